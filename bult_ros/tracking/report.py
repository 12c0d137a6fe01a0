"""From the filter's state to the estimate that a user gets."""

import dataclasses

import numpy as np

from bult_ros.model.geometry import pose_jacobians, sight_lines
from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.errors.imu import trusted_variances
from bult_ros.tracking.errors.survey import SURVEY, by_path
from bult_ros.tracking.estimate import Estimate
from bult_ros.tracking.filter.state import POSITION, State
from bult_ros.tracking.measurements.radio import Paths
from bult_ros.tracking.measurements.sight import Sight
from bult_ros.tracking.view import View

HEIGHT_VARIANCE = 1e-4  # m² reported for a fixed height: a fuser takes zero as perfect
WALL_ERROR, WALL_DEVIATIONS = 0.03, 3.0  # m by which a wall or the floor is typed wrongly, and the deviations allowed
LEAST_VARIANCE = 1e-12  # keeps the covariance invertible


def unmodelled_covariance(site: Site, config: TrackerConfig) -> Real:
    """What a published pose has beyond the state's covariance."""
    height = HEIGHT_VARIANCE * (config.fixed_height is not None)
    return np.diag(np.r_[0.0, 0.0, height, trusted_variances(config)] + LEAST_VARIANCE) + site.frame_covariance


def outside_room(site: Site, state: State) -> bool:
    """Whether the base is outside the declared room, by more than its errors and the walls' own allow."""
    if site.room is None or not (excess := site.room.excess(state.position)).any():
        return False
    variances = state.covariance.diagonal()[POSITION]
    return bool((excess**2 * (variances > 0) > WALL_DEVIATIONS**2 * (variances + WALL_ERROR**2)).any())


def inside_room(site: Site, estimate: Estimate) -> Estimate:
    """With the likeliest position that is in the room, as for a base on the floor whose estimate is under it."""
    if site.room is None or not (excess := site.room.excess(estimate.position)).any():
        return estimate
    axes = np.flatnonzero(excess)
    spread = estimate.covariance[POSITION, axes]
    position = estimate.position - spread @ np.linalg.solve(spread[axes], excess[axes])
    return dataclasses.replace(estimate, position=position.clip(site.room.min, site.room.max))


def make_estimate(
    stamp: float,
    axis: Real,
    state: State,
    covariance: Real,
    unmodelled: Real,
    sight: Sight,
    paths: Paths,
    presence: Real,
    coasting: bool,
) -> Estimate:
    """`covariance` is the pose's, which may be wider than the state's. `axis` is the array's."""
    spreads = sight.jacobians @ covariance @ sight.jacobians.swapaxes(1, 2)
    if state.holds(SURVEY):
        # A surface's own error adds to its direction's, and the error that the robot shares with it does not.
        jacobians = sight.jacobians @ state.pose_jacobian
        jacobians[:, :, state.layout.slices[SURVEY]] = by_path(-sight.jacobians[:, :, :3]).reshape(len(spreads), 3, -1)
        spreads += jacobians @ state.covariance @ jacobians.swapaxes(1, 2)
        spreads -= sight.jacobians @ state.pose_covariance @ sight.jacobians.swapaxes(1, 2)
    return Estimate(
        stamp,
        state.position.copy(),
        np.array(state.orientation),
        covariance + unmodelled,
        sight.units.dot(axis),
        spreads.dot(axis).dot(axis),
        paths.gains,
        paths.gain_variances,
        presence,
        coasting,
        sight.units.copy(),
        spreads,
    )


def whole_estimate(estimate: Estimate, view: View, state: State, covariance: Real) -> Estimate:
    """With a value for each of the site's surfaces. Those out of view have their direction, and no gain."""
    if not view.partial:
        return estimate
    array, lever = view.whole.array, state.rotation @ view.whole.array.centre
    lines, ranges = sight_lines(view.whole.links.site.surface_positions, state.position + lever)
    jacobians = pose_jacobians(lines, ranges, state.rotation.T, lever)
    units, spreads = lines @ state.rotation, jacobians @ covariance @ jacobians.swapaxes(1, 2)
    units[view.surfaces], spreads[view.surfaces] = estimate.directions, estimate.direction_covariances
    heard = {name: view.widen(getattr(estimate, name)) for name in ("gains", "gain_variances", "presence")}
    cosines = {"cosines": units @ array.axis, "cosine_variances": spreads @ array.axis @ array.axis}
    return dataclasses.replace(estimate, directions=units, direction_covariances=spreads, **heard, **cosines)
