"""From the filter's state to the estimate that a user gets."""

import numpy as np

from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.equipment import Equipment
from bult_ros.tracking.errors.imu import trusted_variances
from bult_ros.tracking.errors.survey import SURVEY, by_path
from bult_ros.tracking.estimate import Estimate
from bult_ros.tracking.filter.state import State
from bult_ros.tracking.measurements.radio import Paths
from bult_ros.tracking.measurements.sight import Sight

HEIGHT_VARIANCE = 1e-4  # m² reported for a fixed height: a fuser takes zero as perfect
LEAST_VARIANCE = 1e-12  # keeps the covariance invertible


def make_estimate(
    stamp: float,
    equipment: Equipment,
    config: TrackerConfig,
    state: State,
    covariance: Real,
    sight: Sight,
    paths: Paths,
    presence: Real,
    coasting: bool,
) -> Estimate:
    """`covariance` is the pose's, which may be wider than the state's."""
    spreads, axis = sight.jacobians @ covariance @ sight.jacobians.swapaxes(1, 2), equipment.array.axis
    if state.holds(SURVEY):
        # A surface's own error adds to its direction's, and the error that the robot shares with it does not.
        jacobians = sight.jacobians @ state.pose_jacobian
        jacobians[:, :, state.layout.slices[SURVEY]] = by_path(-sight.jacobians[:, :, :3]).reshape(len(spreads), 3, -1)
        spreads += jacobians @ state.covariance @ jacobians.swapaxes(1, 2)
        spreads -= sight.jacobians @ state.pose_covariance @ sight.jacobians.swapaxes(1, 2)
    height = HEIGHT_VARIANCE * (config.fixed_height is not None)
    unmodelled = np.diag(np.concatenate(([0.0, 0.0, height], trusted_variances(config))) + LEAST_VARIANCE)
    return Estimate(
        stamp,
        state.position.copy(),
        np.array(state.orientation),
        covariance + unmodelled + equipment.links.site.frame_covariance,
        sight.units @ axis,
        spreads @ axis @ axis,
        paths.gains,
        paths.gain_variances,
        presence,
        coasting,
        sight.units.copy(),
        spreads,
    )
