"""bult_sim with a robot that obeys `cmd_vel`, for Nav2 to drive."""

import sys

import numpy as np
from geometry_msgs.msg import Twist

from bult_ros.nodes.common.spin import run
from bult_ros.nodes.sim.node import SimNode
from bult_ros.simulation import robot
from bult_ros.simulation.motion import Parked, yaw_rotations


class Steered(Parked):
    command = Twist()

    def __init__(self, area, config):
        super().__init__(area, config)
        self._period = config.slot_period

    def advance(self, _):
        self.heading += self._period * self.command.angular.z
        forward = np.array([np.cos(self.heading), np.sin(self.heading), 0.0])
        self.position = self.position + self._period * self.command.linear.x * forward
        return self.position[None], yaw_rotations(np.array([self.heading]))


def steered_node():
    node = SimNode()
    node.create_subscription(Twist, "cmd_vel", lambda command: setattr(Steered, "command", command), 1)
    return node


if __name__ == "__main__":
    robot.BLOCK, robot.make_motion = 1, Steered  # a slot at a time, as each depends on the latest command
    sys.exit(run(steered_node))
