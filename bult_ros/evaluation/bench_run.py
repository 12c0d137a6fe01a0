"""The bench with no clock, ports or sockets: the controller's rounds on the simulated stream."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bult_ros.beamforming.aim import Aim, covering
from bult_ros.beamforming.controller import Controller
from bult_ros.beamforming.schedule import WIRE_TIME, Schedule
from bult_ros.model.beams import Beams
from bult_ros.model.flips import Flips
from bult_ros.model.site import Site
from bult_ros.model.types import Complex
from bult_ros.simulation.bench.panels import ANSWER_TIMES
from bult_ros.simulation.bench.stream import Stream
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.robot import Move
from bult_ros.simulation.timeline import stream

SENDING_TIME = 1e-3  # s: the most that a command waits for its frame of USB


class Round(NamedTuple):
    stamp: float  # from which its pattern can stand
    beams: Beams
    flips: Flips


class Block(NamedTuple):
    """One block of the stream, and the rounds that have ended in it."""

    samples: Complex
    move: Move
    rounds: list[Round]


class BenchRun:
    """Each round serves the `aim` that stands when it begins. The `dead` panels acknowledge, and do not switch."""

    def __init__(self, site: Site, config: SimulatorConfig, sample_rate: float) -> None:
        self.stream, self._period = Stream(site, config, sample_rate), config.slot_period
        self._rng, self._controller = stream(config.seed, "rounds"), Controller(site, "switched")
        self._schedule = Schedule(len(site.surfaces), config.slot_period, self._rng)
        self.aim: Aim = covering(site.area)
        self.dead: set[int] = set()

    def blocks(self) -> Iterator[Block]:
        now, due, waiting = 0.0, 0.0, list[Round]()
        while True:
            while due < now + self.stream.block_time:
                waiting.append(self._round(due))
                due = max(due + self._period, waiting[-1].flips.acknowledged.max())
            samples, move = self.stream.block()
            now = move.stamp
            ended = [each for each in waiting if each.flips.acknowledged.max() <= now]
            del waiting[: len(ended)]
            yield Block(samples, move, ended)

    def _round(self, start: float) -> Round:
        beams = self._controller.design([self.aim])
        flips = Flips(*np.zeros((2, len(beams.surfaces))))
        now = max([self._command(start, k, weights) for k, weights in enumerate(beams.surfaces)])
        for k, pause in self._schedule.next_round():
            flips.sent[k] = now + pause
            flips.acknowledged[k] = now = self._command(now + pause, k, -beams.surfaces[k])
        return Round(start + WIRE_TIME, beams, flips)

    def _command(self, sent: float, panel: int, weights: Complex) -> float:
        """Returns the time of the acknowledgement."""
        switch = sent + self._rng.uniform(0, SENDING_TIME) + WIRE_TIME
        if panel not in self.dead:
            self.stream.switch(switch, panel, weights.real < 0)
        return switch + self._rng.uniform(*ANSWER_TIMES)
