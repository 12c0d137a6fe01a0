"""The rows of a track's measurements at a chosen pose, beside their finite differences."""

import numpy as np

from bult_ros.model.calibration import Calibration
from bult_ros.tracking.array.knowledge import ArrayKnowledge
from bult_ros.tracking.equipment import equip
from bult_ros.tracking.errors.imu import Imu
from bult_ros.tracking.filter.measurement import Slot
from bult_ros.tracking.integrity.learner import Learner
from bult_ros.tracking.memory import Memory
from bult_ros.tracking.start import Start
from bult_ros.tracking.track import Track


def linearised(site, config, position, attitude, heading):
    """The IMU turns, and has been seen to wander, so the state holds all of its errors."""
    imu, start = Imu(tuple(attitude.as_quat())), Start(np.r_[position, 0, 0, 0, heading], np.eye(7))
    imu.rate = np.array([0.3, -0.5, 0.8])
    imu._steady = imu.rate
    equipment = equip(site, config, exact := Calibration(np.ones(config.antennas, complex)))
    memory = Memory(Learner({"wander": 1e-3}), ArrayKnowledge(equipment.array, len(site.surfaces), config, exact))
    track = Track(equipment, config, start, imu, memory)
    state = track.filter.state
    for measurement in track.suite.stack.measurements:
        measurement.prepare(Slot(0.0, 0.02, {}), state)

    def rows(mean):
        return track.suite.stack.linearise(track.filter.state_at(mean, state.covariance))

    steps = 1e-6 * np.eye(len(state.mean))
    differences = [(rows(state.mean + step).values - rows(state.mean - step).values) / 2e-6 for step in steps]
    return rows(state.mean), np.transpose(differences)
