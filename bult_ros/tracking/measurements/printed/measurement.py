"""The paper's Algorithm 1 as a measurement. It ends with a belief in the position, so its rows are the position."""

import numpy as np

from bult_ros.tracking.equipment import Equipment
from bult_ros.tracking.filter.measurement import Evidence, Message, Prediction, Rows, Slot
from bult_ros.tracking.filter.state import POSE, State
from bult_ros.tracking.integrity.path_status import CLEAR, SWITCHES
from bult_ros.tracking.measurements.directions.likelihood import Likelihood
from bult_ros.tracking.measurements.directions.noise import MAX_SNR, STEADIEST
from bult_ros.tracking.measurements.printed.algorithm import PrintedFilter
from bult_ros.tracking.measurements.radio import RADIO, Paths, RadioMeasurement, unheard_paths
from bult_ros.tracking.measurements.requests import Requests

LEAST_VARIANCE = 1e-10  # m²; the paper inverts the prediction's covariance, which a fixed height makes singular


class PrintedAlgorithm(RadioMeasurement):
    """Like the paper, it takes every path to be clear. Its rows belong to no one path, so none can be left out."""

    paths, enough = (None, None, None), 1

    def __init__(self, equipment: Equipment, requests: Requests) -> None:
        self._array, self._aperture, self._requests = equipment.array, equipment.aperture, requests
        anchors = equipment.links.site.surface_positions
        self._algorithm = PrintedFilter(anchors, self._aperture.phases[:, 0])
        self.report = unheard_paths(len(anchors))._replace(yields=np.ones((len(anchors), 1)))
        self._evidence = Evidence(np.eye(len(SWITCHES))[[CLEAR] * len(anchors)], np.ones(len(anchors), bool))

    def predict(self, state: State) -> Rows:
        return Rows(state.position + state.rotation @ self._array.centre, {POSE: np.eye(3, 6)})

    def measure(self, slot: Slot, prediction: Prediction) -> Message:
        samples, axis = slot.readings[RADIO].samples / self._aperture.weights, self._array.basis[0]
        centre, predicted = prediction.values, prediction.covariance + LEAST_VARIANCE * np.eye(3)
        mean, covariance, angles = self._algorithm.update(centre, predicted, prediction.state.rotation @ axis, samples)
        snr, expected = (
            np.minimum(abs(angles.gains) ** 2 / angles.noise, MAX_SNR),
            self._requests.expected(False).powers,
        )
        level = (snr.sum() + 1) / expected.sum()
        message = Likelihood(self._aperture, samples, STEADIEST).message(
            angles.cosines[:, None], 1 / (level * expected)
        )
        self.report = Paths(angles.gains, angles.gain_variances, snr, 2 * level * message.slope_energies[:, None])
        precision = np.linalg.inv(covariance)
        return Message(precision - np.linalg.inv(predicted), precision @ (mean - centre), self._evidence)
