"""Runs a baseline over the slots of the tracker's closed loop, so that it has the same beams and the same noise."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from bult_ros.evaluation.baselines.ekf import IteratedEkf
from bult_ros.evaluation.baselines.locator import AtomicNormLocator
from bult_ros.evaluation.closed_loop import START_ERROR, ClosedLoop
from bult_ros.evaluation.record import Record
from bult_ros.model.geometry import arrival_cosines
from bult_ros.model.types import Real
from bult_ros.simulation.simulator import Slot

EKF, ATOMIC = "iterated EKF", "atomic norm"
_UNKNOWN = np.full((3, 3), np.nan)

#: From a slot to the array's position and its covariance, which is NaN if the baseline gives none.
Baseline = Callable[[Slot], tuple[Real, Real]]


def make_baseline(name: str, loop: ClosedLoop) -> Baseline:
    """A baseline at the start of this loop, which must drop no slot. It is given the array's true axis."""
    site, config = loop.scenario.site, loop.scenario.tracker
    phases = site.element_phases(config.antennas, config.array_spacing)
    growth = config.slot_period * np.diag(config.random_walk_variance)
    ekf = IteratedEkf(site.surface_positions, phases, loop.simulator.start.position, START_ERROR**2 * np.eye(3), growth)
    locator = AtomicNormLocator(site, phases)

    def step(slot: Slot) -> tuple[Real, Real]:
        assert slot.samples is not None
        if name == EKF:
            return ekf.step(slot.samples.mean(0), slot.array_axis, slot.noise_power), ekf.covariance
        return locator.locate(slot.samples.mean(0), slot.array_axis, slot.noise_power, slot.cosines), _UNKNOWN

    return step


def baseline_record(name: str, loop: ClosedLoop, slots: Sequence[Slot]) -> Record:
    """The loop's record with the baseline's estimates in place of the tracker's. Angles follow from the positions."""
    positions, covariances = map(np.array, zip(*map(make_baseline(name, loop), slots), strict=True))
    axes, truth = np.array([slot.array_axis for slot in slots]), np.array([slot.cosines for slot in slots])
    misses = arrival_cosines(loop.scenario.site.surface_positions, positions, axes)[0] - truth
    record = loop.record()
    return dataclasses.replace(
        record,
        positions=positions,
        orientations=record.true_orientations,
        covariances=covariances,
        cosine_errors=np.sqrt((misses**2).mean(1)),
    )
