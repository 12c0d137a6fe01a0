"""A tracker on the simulator, for tests that step in between the two."""

import dataclasses

import numpy as np

from bult_ros import Tracker, TrackerConfig
from bult_ros.evaluation.closed_loop import DEMO_SIMULATOR
from bult_ros.simulation.simulator import Simulator


class Loop:
    def __init__(self, site, world=None, told=True, **settings):
        self.simulator = Simulator(site, dataclasses.replace(DEMO_SIMULATOR, **(world or {})))
        self.tracker = Tracker(site, TrackerConfig(**settings))
        if told:
            self.tracker.reset(self.simulator.start.position, 0.01 * np.eye(3))

    def next_slot(self):
        self.simulator.request(self.tracker.beams)
        self.slot = self.simulator.step()
        return self.slot

    def run(self, slots, spoil=lambda samples: samples):
        """Rows of error and NEES, NaN without a pose. The last estimate is kept."""
        rows = np.full((slots, 2), np.nan)
        for row in rows:
            slot = self.next_slot()
            self.estimate = self.tracker.step(slot.stamp, spoil(slot.samples), slot.imu)
            if self.estimate is not None:
                error = self.estimate.position - slot.truth.position
                row[:] = np.linalg.norm(error), error @ np.linalg.solve(self.estimate.covariance[:3, :3], error)
        return rows


def misleading(rows):
    return int(((rows[:, 0] > 1) & (rows[:, 1] > 30)).sum())
