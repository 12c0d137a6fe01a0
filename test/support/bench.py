"""The simulated bench's stream into a receiver, with no clock."""

from dataclasses import replace

import numpy as np

from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.bench_run import BenchRun
from bult_ros.radio.receiver import Receiver

EPOCH, LATENCY = 1.7e9, 0.03  # s
ONE_ANTENNA = {"antenna_positions": (0.0, 0.0, 0.0), "slot_period": 0.025}


def bench_scenario(panels=4, tracker=None, **world):
    usual = site_scenario("bench")
    usual = replace(usual, site=replace(usual.site, surfaces=usual.site.surfaces[:panels]))
    return with_settings(usual, world, tracker or {})


class Rig:
    def __init__(self, scenario, rate=50e3, told_rate=None):
        site, world = scenario.site, scenario.simulator
        self.run, self.rounds, self.moves = BenchRun(site, world, rate), [], []
        names = [surface.name for surface in site.surfaces]
        self.receiver = Receiver(told_rate or rate, world.antennas, names, world.slot_period)
        self.blocks = self.run.blocks()

    def signals(self, seconds, radio=lambda samples: samples, flips=lambda flips: flips):
        """The slots of that time, stamped from the stream's start. `radio` and `flips` may spoil or drop each."""
        for _ in range(round(seconds / self.run.stream.block_time)):
            samples, move, rounds = next(self.blocks)
            self.rounds += rounds
            self.moves.append(move)
            for each in filter(None, (flips(each.flips) for each in rounds)):
                self.receiver.add_flips(each._make(EPOCH + times for times in each))
            if (samples := radio(samples)) is not None:
                for signal in self.receiver.add_samples(samples, EPOCH + move.stamp + LATENCY):
                    yield signal._replace(stamp=signal.stamp - EPOCH)

    def round_of(self, signal):
        return next(each for each in reversed(self.rounds) if each.stamp < signal.stamp)

    def move_at(self, stamp):
        return self.moves[round(stamp / self.run.stream.block_time) - 1]

    def timing_errors(self, signals):
        """Of each stamp, from the mean of its round's acknowledgements, which follow the jumps by 0.8 ms."""
        return np.array([each.stamp + 8e-4 - self.round_of(each).flips.acknowledged.mean() for each in signals])
