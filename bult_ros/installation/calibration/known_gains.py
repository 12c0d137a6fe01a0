"""What a tracker knows of its antennas' gains. It outlives the tracks."""

import math

import numpy as np

from bult_ros.files.calibration_file import load_calibration
from bult_ros.installation.calibration.solve import Solution
from bult_ros.model.calibration import MAX_ERROR, Calibration
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.errors.antennas import antenna_gains


class KnownGains:
    def __init__(self, config: TrackerConfig) -> None:
        #: What the front end corrects the samples by.
        self.applied = Calibration(np.ones(config.antennas, complex))
        if config.calibration:
            self.applied = load_calibration(config.calibration, config.antennas)
        #: The mean and covariance of the errors that remain, as `antenna_gains` takes them, once a track has them.
        self.errors: tuple[Real, Real] | None = None
        #: No track may start before a calibration from nothing.
        self.awaited = config.self_calibrate

    def adopt(self, solution: Solution) -> None:
        """Take a calibration from nothing. It is of samples whose phases `applied` had corrected."""
        gains = solution.gains * self.applied.gains / abs(self.applied.gains)
        self.applied, self.awaited = Calibration(gains, min(solution.error, MAX_ERROR)), False
        self.errors = np.zeros(2 * len(gains)), solution.covariance

    def refined(self, errors: tuple[Real, Real]) -> Calibration:
        """`applied`, with a belief in its errors taken in."""
        error = math.sqrt(abs(errors[1].trace()) / len(self.applied.gains))
        return Calibration(self.applied.gains * antenna_gains(errors[0]), min(error, MAX_ERROR))
