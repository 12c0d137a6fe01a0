"""Finds each robot's `beam_aim`, so that robots join with no configuration, and acknowledges on `beam_aim/ack`."""

from collections.abc import Callable, Mapping
from functools import partial

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription
from std_msgs.msg import Header

from bult_ros.beamforming.controller import MAX_ROBOTS
from bult_ros.messages.beam_aim import ACK_SUFFIX, BEAM_AIM
from bult_ros.messages.roster import Member
from bult_ros.nodes.common.topics import SENSOR, subscribe

KIND = "nav_msgs/msg/Odometry"
MAX_TOPIC = 247  # characters; the middleware's 255, less the 8 that ROS keeps for its prefixes
SHARED = QoSProfile(depth=MAX_ROBOTS, reliability=SENSOR.reliability)  # holds a slot's aims of a whole fleet


class AimTopics:
    """The node's own `beam_aim`, which robots may share, and any topic of that name in a namespace below the node's.

    All are best effort, as a resent aim would be stale. With a queue of its own, a robot's flood displaces no other.
    """

    def __init__(self, node: Node, on_aim: Callable[[str, Odometry], None]) -> None:
        self._node, self._on_aim = node, on_aim
        self._own = node.resolve_topic_name(BEAM_AIM)
        subscribe(node, Odometry, BEAM_AIM, partial(on_aim, self._own), SHARED)
        self._found: dict[str, Subscription] = {}
        self._refused: set[str] = set()
        self._acks = {self._own: self._advertise(self._own)}

    def discover(self) -> None:
        """Follow the publishers that have come and gone."""
        node, below = self._node, self._node.get_namespace().rstrip("/") + "/"
        names = (name for name, kinds in node.get_topic_names_and_types() if KIND in kinds and name.startswith(below))
        live = {name for name in names if name.endswith(f"/{BEAM_AIM}") and node.count_publishers(name)}
        too_long = {name for name in live if len(name + ACK_SUFFIX) > MAX_TOPIC}
        for name in too_long - self._refused:
            node.get_logger().warning(f"refusing {name}: with {ACK_SUFFIX} its name is over {MAX_TOPIC} characters")
        self._refused = too_long
        for name in live - too_long - self._acks.keys():
            self._found[name] = node.create_subscription(Odometry, name, partial(self._on_aim, name), SENSOR)
            self._acks[name] = self._advertise(name)
        for name in self._found.keys() - live:
            node.destroy_subscription(self._found.pop(name))
            node.destroy_publisher(self._acks.pop(name))

    def acknowledge(self, members: Mapping[str, Member]) -> None:
        """Tell each robot that it is served, by its name and the stamp of its newest aim."""
        for name, member in members.items():
            if publisher := self._acks.get(member.topic):
                publisher.publish(Header(stamp=member.stamp, frame_id=name))

    def _advertise(self, aim_topic: str) -> Publisher:
        return self._node.create_publisher(Header, aim_topic + ACK_SUFFIX, MAX_ROBOTS)
