"""Keeps a bounded sample of the recorded beams and of the powers that came with them, spread over the whole drive."""

from typing import NamedTuple

import numpy as np

from bult_ros.installation.survey.bursts import BURST
from bult_ros.model.beams import Beams
from bult_ros.model.site import Site
from bult_ros.model.types import Complex, Index, Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.estimate import Estimate

MAX_RUNS, MAX_PHASES = 256, 2**24  # of a byte each, so 16 MB
PHASE_STEP = np.float32(2 * np.pi / 256)
MISSED = 1.5  # slot periods between two stamps that show a missing slot


class Runs(NamedTuple):
    """R runs of `BURST` slots in a row."""

    stamps: Real  # (R, BURST)
    frames: Index  # (R, BURST) the key frame of each
    powers: Real  # (R, BURST, K) of the paths
    stations: Complex  # (R, BURST, base-station elements) the latest request at each slot...
    phases: Real  # (R, BURST, all surfaces' elements) ...in units of `PHASE_STEP`


class BeamLog:
    """When it is full it drops every other run, and from then on keeps half as many."""

    def __init__(self, site: Site, config: TrackerConfig) -> None:
        self._period = config.slot_period
        self._most = min(MAX_PHASES // (BURST * sum(surface.size for surface in site.surfaces)), MAX_RUNS)
        self._open: list[tuple[Estimate, Beams, int]] = []
        self._runs: list[tuple] = []
        self._seen, self._every = 0, 1

    def add(self, estimate: Estimate, beams: Beams, frame: int) -> None:
        if self._open and not 0 < estimate.stamp - self._open[-1][0].stamp < MISSED * self._period:
            self._open = []
        self._open.append((estimate, beams, frame))
        if len(self._open) < BURST:
            return
        if self._seen % self._every == 0:
            self._runs.append(tuple(map(np.array, zip(*(_packed(*slot) for slot in self._open), strict=True))))
        self._open, self._seen = [], self._seen + 1
        if len(self._runs) > self._most:
            self._runs, self._every = self._runs[::2], 2 * self._every

    def runs(self) -> Runs | None:
        return Runs(*map(np.array, zip(*self._runs, strict=True))) if self._runs else None


def _packed(estimate: Estimate, beams: Beams, frame: int) -> tuple:
    phases = np.rint(np.angle(np.concatenate(beams.surfaces)) / PHASE_STEP).astype(int).astype(np.uint8)
    return estimate.stamp, frame, abs(estimate.gains) ** 2, beams.base_station, phases
