"""All that a tracker knows of its array: the calibration, and what it has learned since. It outlives the tracks."""

import dataclasses
import math

import numpy as np

from bult_ros.files.calibration_file import load_calibration
from bult_ros.model.antennas import RobotArray
from bult_ros.model.calibration import MAX_ERROR, Calibration, Curve
from bult_ros.model.errors import BultError
from bult_ros.model.types import Real
from bult_ros.tracking.array.channels import USUAL_ERROR, Channels
from bult_ros.tracking.array.roughness import Residuals, Roughness
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.errors.deviation import GAINS, ROUGHNESS, Deviation
from bult_ros.tracking.filter.blocks import Sizes
from bult_ros.tracking.filter.gaussian import Natural

STEP = 2.0  # by which a size must have changed before the state's prior follows it
DRIFT = 0.03  # RMS, by which the channels are assumed to have changed since a calibration: 1 degree and 0.2 dB
NONE = 1e-7  # a size that stands for none: -70 dB


def first_calibration(array: RobotArray, config: TrackerConfig) -> Calibration:
    """The calibration file's, or else that of an array as it is drawn."""
    if not config.calibration:
        return Calibration(np.ones(config.antennas, complex))
    calibration, size = load_calibration(config.calibration, config.antennas), Deviation(array).size
    if calibration.curve and len(calibration.curve.mean) != size:
        raise BultError(
            f"{config.calibration}: its deviation has {len(calibration.curve.mean)} values, and this"
            f" array's has {size}; it is of another shape of array, so run bult calibrate again"
        )
    return calibration


class ArrayKnowledge:
    """`applied` is what the front end corrects the samples by. `deviation` is None for an array that is trusted."""

    def __init__(self, array: RobotArray, paths: int, config: TrackerConfig, applied: Calibration) -> None:
        self.applied, self.error = applied, max(config.calibration_error, applied.error)
        doubted = config.estimates_attitude or (self.error > 0 and config.algorithm == "joint")
        self.deviation = Deviation(array) if doubted and config.antennas > 1 else None
        self.channels = Channels(array.phases, self.error)
        self._roughness = Roughness(paths, config.antennas, applied.curve.roughness**2 if applied.curve else None)
        # What a calibration leaves is mostly a ramp, which bends a direction as far as this much error at random.
        unstated = DRIFT if config.calibration or applied.error else USUAL_ERROR
        self._stated = max(config.calibration_error**2, 2 * config.antennas * applied.error**2, unstated**2)
        # The roughness whose effect `angle_error` already states.
        self._covered = 2 * config.angle_error**2 * float((array.phases**2).sum(0).max())
        self.sizes: Sizes = self._sizes()

    @property
    def prior(self) -> Curve | None:
        """The belief in the deviation by the calibration, or else by the residuals alone."""
        if self.deviation is None or self.applied.curve:
            return self.applied.curve if self.deviation else None
        variances = self.deviation.variances(self.sizes)
        return Curve(np.zeros(len(variances)), np.diag(variances), math.sqrt(self.sizes[ROUGHNESS]))

    def learn(self, residuals: Residuals, channels: Natural | None, worth: float) -> None:
        """Take what a slot says of the array, of whose residual the share `worth` is new."""
        self._roughness.learn(residuals, worth)
        if channels is not None:
            self.channels.learn(channels, worth)
        sizes = self._sizes()
        if any(not 1 / STEP < size / self.sizes[name] < STEP for name, size in sizes.items()):
            self.sizes = sizes

    def refined(self, learned: tuple[Real, Real] | None) -> Calibration:
        """`applied`, with the channels' errors and a belief in the deviation taken in. Its ramp goes into the gains."""
        if self.deviation is None or learned is None:
            return dataclasses.replace(self.applied, error=self.error)
        (mean, covariance), ramp, phases = learned, self.deviation.ramp, self.deviation.phases
        gains, curve = self.applied.gains * self.channels.gains * np.exp(1j * phases @ mean[ramp]), mean.copy()
        curve[ramp] = 0.0
        # What the residuals show of the channels and what the deviation shows are independent.
        variances = self.channels.variances + (phases @ covariance[ramp, ramp] * phases).sum(1)
        error = math.sqrt(np.average(variances, weights=abs(gains) ** 2))
        return Calibration(gains, min(error, MAX_ERROR), Curve(curve, covariance, math.sqrt(self._roughness.power)))

    def _sizes(self) -> Sizes:
        errors, roughness = self.channels.errors, max(self._roughness.power - self._covered, 0.0)
        return {ROUGHNESS: roughness + NONE, GAINS: max(self._stated, 2 * errors @ errors / len(errors))}
