"""A node that answers each signal with an empty pose: the cost of DDS and rclpy alone."""

import sys

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from sensor_msgs.msg import Image

from bult_ros.messages.alignment import SIGNAL
from bult_ros.nodes.common.spin import run
from bult_ros.nodes.common.topics import POSE, SENSOR, advertise, subscribe


class EchoNode(Node):
    def __init__(self) -> None:
        super().__init__("echo")
        self._poses = advertise(self, PoseWithCovarianceStamped, POSE)
        subscribe(self, Image, SIGNAL, self._on_signal, SENSOR)

    def _on_signal(self, image: Image) -> None:
        self._poses.publish(PoseWithCovarianceStamped(header=image.header))


if __name__ == "__main__":
    sys.exit(run(EchoNode))
