"""Lets the paper's Algorithm 1 stand in for the `Receiver`. Like the paper, it trusts every slot."""

import numpy as np

from bult_ros.model.types import Real
from bult_ros.tracking.angles.aperture import Aperture
from bult_ros.tracking.angles.illumination import Illumination
from bult_ros.tracking.angles.likelihood import Likelihood
from bult_ros.tracking.angles.noise import MAX_SNR, STEADIEST
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.exchange.passing import SlotPrior
from bult_ros.tracking.exchange.paths import Paths
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.integrity.verdict import Verdict
from bult_ros.tracking.position.filter import PositionFilter
from bult_ros.tracking.printed.filter import PrintedFilter
from bult_ros.tracking.receiver import Reception

LEAST_VARIANCE = 1e-10  # m²; the paper inverts the prediction's covariance, which a fixed height makes singular


class PrintedReceiver:
    """Algorithm 1 ends with a belief in the position, which it hands to the position module itself."""

    def __init__(self, anchors: Real, aperture: Aperture, light: Illumination, position: PositionFilter) -> None:
        self._aperture, self._light, self._position = aperture, light, position
        self._filter = PrintedFilter(anchors, aperture.phases[:, 0])

    def receive(
        self, slot: Snapshots, prior: SlotPrior, _step: float, _config: TrackerConfig, _review: bool
    ) -> Reception:
        expected, position = self._light.expected(), self._position
        centre, predicted = position.prior.sight.centre, position.belief.covariance[:3, :3] + LEAST_VARIANCE * np.eye(3)
        samples = slot.samples / self._aperture.weights
        mean, covariance, angles = self._filter.update(centre, predicted, prior.basis[0], samples)
        precision = np.linalg.inv(covariance)
        position.take_position(precision - np.linalg.inv(predicted), precision @ (mean - centre))
        snr = np.minimum(abs(angles.gains) ** 2 / angles.noise, MAX_SNR)
        level = (snr.sum() + 1) / expected.sum()
        message = Likelihood(self._aperture, samples, STEADIEST).message(
            angles.cosines[:, None], 1 / (level * expected)
        )
        yields = 2 * level * message.slope_energies[:, None]
        return Reception(Verdict.GOOD, Paths(angles.gains, angles.gain_variances, np.ones(len(snr)), snr, yields))
