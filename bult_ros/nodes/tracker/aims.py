"""A tracker's side of a controller: `beam_aim` out, and the controller's acknowledgements in."""

import time

from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import Header

from bult_ros.beamforming.aim import Aim
from bult_ros.messages.beam_aim import ACK_SUFFIX, BEAM_AIM, MAX_NAME
from bult_ros.model.errors import BultError
from bult_ros.nodes.common.convert import aim_message
from bult_ros.nodes.common.topics import LATCHED, SENSOR, advertise, subscribe


def default_name(namespace: str, base_frame: str) -> str:
    """The base frame under the namespace, unless it has a prefix of its own."""
    return base_frame if "/" in base_frame else f"{namespace}/{base_frame}".lstrip("/")


class AimPublisher:
    """DDS keeps a killed controller in its graph for a long time, so only an acknowledgement shows that one lives."""

    def __init__(self, node: Node, site_frame: str, name: str) -> None:
        if len(name) > MAX_NAME:
            raise BultError(f"the robot's name has {len(name)} characters; set robot_name to at most {MAX_NAME}")
        self._frame, self._name = site_frame, name
        self._aims = advertise(node, Odometry, BEAM_AIM, LATCHED)
        subscribe(node, Header, self._aims.topic_name + ACK_SUFFIX, self._on_ack, SENSOR)
        self._sent: Time | None = None
        self._unanswered_since: float | None = None
        self._acknowledged = False  # ever

    def send(self, aim: Aim, stamp: Time) -> None:
        """`stamp` is that of the signal which the aim answers. A controller takes one aim for each."""
        if stamp == self._sent:
            return
        first_signal, self._sent = self._sent == Time(), stamp
        self._aims.publish(aim_message(Header(stamp=stamp, frame_id=self._frame), self._name, aim))
        if self._unanswered_since is None or first_signal:
            self._unanswered_since = time.monotonic()

    def served(self, timeout: float) -> bool:
        """Whether a controller has taken this robot on, and has not left an aim unanswered for this long."""
        return self._acknowledged and not self._overdue(timeout)

    def problem(self, timeout: float) -> str:
        """Why this robot is not served, if it has waited for this long."""
        if not self._overdue(timeout):
            return ""
        topic = self._aims.topic_name
        if not self._aims.get_subscription_count():
            return f"no controller: nobody subscribes to {topic}; start bult_controller in or above this namespace"
        if self._sent == Time():  # the aim of start-up may have gone out before discovery
            return ""
        return f"no controller acknowledges {self._name} on {topic}: it has stopped, or its diagnostics say why not"

    def _overdue(self, timeout: float) -> bool:
        return self._unanswered_since is not None and time.monotonic() - self._unanswered_since >= timeout

    def _on_ack(self, ack: Header) -> None:
        if ack.frame_id == self._name:
            self._unanswered_since, self._acknowledged = None, True
