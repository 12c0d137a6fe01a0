"""What outlives a track: all that has been learned of the errors that belong to the robot, wherever it is."""

from bult_ros.model.calibration import Calibration
from bult_ros.model.types import Real
from bult_ros.tracking.array.knowledge import ArrayKnowledge
from bult_ros.tracking.errors.deviation import DEVIATION
from bult_ros.tracking.filter.blocks import Sizes
from bult_ros.tracking.filter.state import State
from bult_ros.tracking.integrity.learner import Learner

LASTING = (DEVIATION, "drift", "lag", "odometry_scale")
KEPT = 0.96  # of each one's covariance. The rest is its first doubt again, for what may have ended the track


class Memory:
    def __init__(self, learner: Learner, array: ArrayKnowledge) -> None:
        self.learner, self.array = learner, array
        self._beliefs: dict[str, tuple[Real, Real]] = {}

    @property
    def sizes(self) -> Sizes:
        return {**self.learner.sizes, **self.array.sizes}

    @property
    def beliefs(self) -> dict[str, tuple[Real, Real]]:
        """The mean and covariance of each block that is known, from the last track or else from the calibration."""
        curve = self.array.applied.curve
        return {**({DEVIATION: (curve.mean, curve.covariance)} if curve else {}), **self._beliefs}

    def keep(self, state: State) -> None:
        """Take the last state of a track that was trusted."""
        for name in LASTING:
            if part := state.layout.slices.get(name):
                doubt = (1 - KEPT) * state.layout.stationary[part, part]
                self._beliefs[name] = state.mean[part], KEPT * state.covariance[part, part] + doubt

    def forget_deviation(self) -> None:
        self._beliefs.pop(DEVIATION, None)

    def calibration(self, state: State | None) -> Calibration:
        """The calibration in use, refined by what is known now. `state` is that of a trusted track."""
        learned = self.beliefs.get(DEVIATION)
        if state and (part := state.layout.slices.get(DEVIATION)):
            learned = state.mean[part], state.covariance[part, part]
        return self.array.refined(learned)
