"""Clocks for a node that works from its messages' stamps."""

from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.constants import S_TO_NS
from rclpy.node import Node
from rclpy.timer import Timer
from rosgraph_msgs.msg import Clock as ClockMessage

from bult_ros.nodes.common.batch import Batch, take_queued


def ros_seconds(node: Node) -> float:
    return node.get_clock().now().nanoseconds / S_TO_NS


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Timer:
    """A timer that also runs while /clock does not."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class LazyClock:
    """Reads /clock only when asked for the time. A simulator's 1 kHz would otherwise wake the executor at each tick.

    The node must have no timer on its ROS clock.
    """

    def __init__(self, node: Node) -> None:
        self._node, self._asleep = node, Batch()
        self._asleep.paused = True
        self.now()

    def now(self) -> float:
        """The node's ROS time in seconds."""
        for subscription in self._node.subscriptions:  # rclpy makes and destroys it as use_sim_time changes
            if subscription.msg_type is ClockMessage:
                if subscription.callback_group is not self._asleep:
                    self._asleep.adopt(subscription)
                for tick in take_queued(subscription):
                    subscription.callback(tick)
        return ros_seconds(self._node)
