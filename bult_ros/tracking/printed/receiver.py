"""Lets the paper's Algorithm 1 stand in for the `Receiver`. Like the paper, it trusts every slot."""

import numpy as np

from bult_ros.model.types import Complex, Real
from bult_ros.tracking.angles.channel import MAX_SNR
from bult_ros.tracking.angles.illumination import Illumination
from bult_ros.tracking.angles.likelihood import angle_message, split
from bult_ros.tracking.exchange.passing import SlotPrior, predict_cosines
from bult_ros.tracking.exchange.paths import Paths
from bult_ros.tracking.integrity.health import Health
from bult_ros.tracking.integrity.verdict import Verdict
from bult_ros.tracking.printed.filter import PrintedFilter
from bult_ros.tracking.receiver import Reception


class PrintedReceiver:
    def __init__(self, anchors: Real, element_phases: Real) -> None:
        self._anchors, self._phases = anchors, element_phases
        self._filter = PrintedFilter(anchors, element_phases)

    def receive(self, samples: Complex, prior: SlotPrior, light: Illumination, _health: Health) -> Reception:
        expected = light.expected()
        predicted = prior.covariance[:3, :3] + 1e-10 * np.eye(3)
        mean, covariance, angles = self._filter.update(prior.mean[:3], predicted, prior.axis, samples[None])
        precision = np.linalg.inv(covariance)
        information, shift = precision - np.linalg.inv(predicted), precision @ (mean - prior.mean)
        cosines, gradients = predict_cosines(self._anchors, prior, mean)
        snr = np.minimum(abs(angles.gains) ** 2 / angles.noise, MAX_SNR)
        level = (snr.sum() + 1) / expected.sum()
        yields = level * angle_message(split(samples), self._phases, cosines, 1 / (level * expected)).yields
        paths = Paths(angles.cosines, gradients, angles.gains, angles.gain_variances, np.ones(len(snr)), snr, yields)
        return Reception(Verdict.GOOD, paths, information, shift)
