"""The Bayesian bound along a simulated run, for the beams that were really in force."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from bult_ros.evaluation.record import Bound
from bult_ros.model.antennas import robot_array
from bult_ros.model.bound import BayesianBound, BoundModel, direction_information, path_signatures, pose_gradients
from bult_ros.model.geometry import sight_lines
from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.layout import true_site
from bult_ros.simulation.robot import site_motion
from bult_ros.simulation.simulator import Slot
from bult_ros.tracking.config import TrackerConfig

SAMPLED_SLOTS = 6000  # of the motion, from which its acceleration is taken


class RunBound:
    """The bound from the radio and the IMU, without odometry.

    The signal, the motion and the IMU's white noise are the simulator's, so no tuning of the tracker moves the
    bound. What is known beforehand of the height, the speed and the IMU's error is what the tracker is told.
    `start_covariance` has the position first, and is None for a cold start.
    """

    def __init__(
        self, site: Site, simulator: SimulatorConfig, tracker: TrackerConfig, start_covariance: Real | None
    ) -> None:
        self._anchors = true_site(site, simulator).surface_positions
        self._array, self._mode = robot_array(simulator, site.wavelength), simulator.pilot_mode
        free = np.array([1.0, 1.0, tracker.fixed_height is None])
        self._anywhere = np.diag(free * site.area.size**2 / 12)
        start = self._anywhere if start_covariance is None else start_covariance[:3, :3] * np.outer(free, free)
        self._bound = BayesianBound(_model(site, simulator, tracker, free), start)
        self._known_powers = simulator.motion != "random_walk"  # the paper's motion gets the paper's bound
        self._stamp = 0.0

    def update(self, slot: Slot) -> Bound:
        """Take the next slot, dropped or not."""
        bound = self._bound
        if slot.kidnapped:
            bound.relocate(self._anywhere)
        bound.predict(round(slot.stamp - self._stamp, 9))
        self._stamp = slot.stamp
        lever = slot.array_position - slot.truth.position
        gradients = pose_gradients(self._anchors, slot.array_position, slot.array_axis, lever)
        if slot.samples is not None:
            axes = Rotation.from_quat(slot.truth.orientation).apply(self._array.basis)
            components = sight_lines(self._anchors, slot.array_position)[0] @ axes.T
            signatures = path_signatures(self._mode, len(components), slot.codes)
            signal = self._array.phases, components, slot.gains, slot.noise_power, signatures, self._known_powers
            bound.update(
                pose_gradients(self._anchors, slot.array_position, axes, lever), direction_information(*signal)
            )
        variances = bound.pose_covariance.diagonal().tolist()
        totals = sum(variances[:3]), sum(variances[3:]), bound.cosine_variances(gradients).mean()
        return Bound(*(math.sqrt(max(total, 0.0)) for total in totals))


def _model(site: Site, simulator: SimulatorConfig, tracker: TrackerConfig, free: Real) -> BoundModel:
    walk, unsure = simulator.motion == "random_walk", tracker.estimate_attitude
    heading = tracker.imu_heading_error**2 if tracker.imu_heading == "absolute" else np.pi**2 / 3
    return BoundModel(
        position_growth=walk * free * simulator.random_walk_variance,
        velocity_growth=0.0 if walk else free * _velocity_growth(site, simulator),
        velocity=(not walk) * free * tracker.max_speed**2 / 3,
        attitude=unsure * np.array([tracker.imu_tilt_error**2, tracker.imu_tilt_error**2, heading]),
        yaw_drift=unsure * tracker.imu_drift**2,
        imu_noise=simulator.imu_noise**2,
    )


def _velocity_growth(site: Site, simulator: SimulatorConfig) -> Real:
    """The white acceleration, level and vertical, that changes the velocity in a slot as much as the motion does."""
    motion, period = site_motion(site, simulator), simulator.slot_period
    slots = max(int(min(SAMPLED_SLOTS, motion.duration / period)), 3)
    positions = motion.advance(period * np.arange(1, slots + 1))[0]
    x, y, z = (np.diff(positions, 2, axis=0) ** 2).mean(0) / period**3
    return np.array([(x + y) / 2, (x + y) / 2, z])
