"""The controller's `beam_request`, for a tracker that measures the gains of those beams."""

from collections.abc import Callable

from rclpy.node import Node
from rclpy.qos import QoSProfile
from sensor_msgs.msg import PointCloud2

from bult_ros.messages.beam_aim import BEAM_AIM
from bult_ros.messages.beam_request import BEAM_REQUEST
from bult_ros.messages.heard_requests import KEPT
from bult_ros.nodes.common.batch import Batch
from bult_ros.nodes.common.nearest import Nearest
from bult_ros.nodes.common.topics import LATCHED
from bult_ros.tracking.setup import NO_BEAMS

PATTERNS = QoSProfile(depth=KEPT, durability=LATCHED.durability)  # a late start still learns the pattern that stands


class PatternListener(Nearest):
    def __init__(self, node: Node, batch: Batch, take: Callable[[PointCloud2], None]) -> None:
        super().__init__(node, PointCloud2, BEAM_REQUEST, BEAM_AIM, take, PATTERNS)
        for subscription in self.subscriptions:
            batch.adopt(subscription)

    @property
    def problem(self) -> str:
        """Why the patterns are unknown, if they are."""
        return "" if self.heard else f"{NO_BEAMS}; none has come on {' or '.join(self.topics)}"
