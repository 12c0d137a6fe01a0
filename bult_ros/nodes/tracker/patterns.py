"""The controller's `beam_request`, for a tracker that measures the strength of those beams."""

from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from rclpy.qos import QoSProfile
from sensor_msgs.msg import PointCloud2

from bult_ros.messages.beam_aim import BEAM_AIM
from bult_ros.messages.beam_request import BEAM_REQUEST
from bult_ros.messages.heard_requests import KEPT
from bult_ros.nodes.common.batch import Batch
from bult_ros.nodes.common.topics import LATCHED, subscribe
from bult_ros.tracking.setup import NO_BEAMS

PATTERNS = QoSProfile(depth=KEPT, durability=LATCHED.durability)  # a late start still learns the pattern that stands


def request_topics(aim_topic: str) -> list[str]:
    """Where a controller that serves this full name of `beam_aim` may publish, from the nearest namespace up."""
    parts = aim_topic.split("/")
    return ["/".join([*parts[:depth], BEAM_REQUEST]) for depth in range(len(parts) - 1, 0, -1)]


class PatternListener:
    """Listens on the node's own `beam_request`, which may be remapped, and in each namespace from the aims' up.

    The nearest topic that has a publisher counts, as one further up belongs to another site.
    """

    def __init__(self, node: Node, batch: Batch, take: Callable[[PointCloud2], None]) -> None:
        self._node, self._take, self._heard = node, take, False
        names = [BEAM_REQUEST, *request_topics(node.resolve_topic_name(BEAM_AIM))]
        self._topics: list[str] = []
        for name in names:
            if (topic := node.resolve_topic_name(name)) not in self._topics:
                batch.adopt(
                    subscribe(node, PointCloud2, name, partial(self._on_request, tuple(self._topics)), PATTERNS)
                )
                self._topics.append(topic)

    @property
    def problem(self) -> str:
        """Why the patterns are unknown, if they are."""
        return "" if self._heard else f"{NO_BEAMS}; none has come on {' or '.join(self._topics)}"

    def _on_request(self, nearer: tuple[str, ...], cloud: PointCloud2) -> None:
        if not any(map(self._node.count_publishers, nearer)):
            self._heard = True
            self._take(cloud)
