"""The rows of a track's measurements at a chosen pose, beside their finite differences."""

import numpy as np

from bult_ros.model.calibration import Calibration
from bult_ros.tracking.equipment import equip
from bult_ros.tracking.errors.imu import Imu
from bult_ros.tracking.integrity.learner import Learner
from bult_ros.tracking.start import Start
from bult_ros.tracking.track import Track


def linearised(site, config, position, attitude, heading):
    """The IMU turns, and has been seen to wander, so the state holds all of its errors."""
    imu, start = Imu(tuple(attitude.as_quat())), Start(np.r_[position, 0, 0, 0, heading], np.eye(7))
    imu.rate = np.array([0.3, -0.5, 0.8])
    equipment = equip(site, config, Calibration(np.ones(config.antennas, complex)))
    track = Track(equipment, config, start, imu, Learner({"wander": 1e-3}), {})
    state = track.filter.state

    def rows(mean):
        return track.stack.linearise(track.filter.state_at(mean, state.covariance))

    steps = 1e-6 * np.eye(len(state.mean))
    differences = [(rows(state.mean + step).values - rows(state.mean - step).values) / 2e-6 for step in steps]
    return rows(state.mean), np.transpose(differences)
