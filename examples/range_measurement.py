"""A measurement of one's own: the range to a beacon at a known place, as a UWB radio gives it.

tracker = Tracker(site, config, [Range("door", (4.0, 0.0, 2.5))])
tracker.step(stamp, samples, orientation, readings={"door": metres})
"""

import numpy as np

from bult_ros import Block, Measurement, Message, Rows

NOISE, BIAS = 0.05, 0.1  # m: the standard deviations of one reading, and of the radio's lasting error


class Range(Measurement):
    def __init__(self, name, place):
        self.name, self.place, self.paths = name, np.array(place), [name]

    def blocks(self, _sizes):
        return [Block(self.name, np.array([BIAS**2]), time=60.0)]

    def predict(self, state):
        line = state.position - self.place
        distance = np.linalg.norm(line)
        in_pose = np.append(line / distance, np.zeros(3))
        return Rows(distance + state.block(self.name), {"pose": in_pose[None], self.name: np.ones((1, 1))})

    def measure(self, slot, prediction):
        if self.name not in slot.readings:
            return None
        return Message.gaussian(slot.readings[self.name] - prediction.values, NOISE**2)
