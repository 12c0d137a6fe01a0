"""Signals that came while the tracker was busy, each with the request that stood when it came."""

from collections import deque
from collections.abc import Callable

from rclpy.node import Node
from rclpy.subscription import Subscription
from sensor_msgs.msg import Image

from bult_ros.model.beams import Beams
from bult_ros.nodes.common.batch import take_queued
from bult_ros.nodes.common.clock import steady_timer

SOON = 0.001  # s; the executor serves the node's other callbacks meanwhile

Signal = tuple[Image, Beams | None]


class Backlog:
    """A path's gain means nothing under the wrong request, and a queued signal is older than the next one.

    So the queue is emptied into here before each request goes out. Like the queue, this loses the oldest.
    """

    def __init__(
        self, node: Node, queue: Subscription, standing: Callable[[Image], Beams | None], resume: Callable[[], None]
    ) -> None:
        self._queue, self._standing = queue, standing
        self._signals: deque[Signal] = deque(maxlen=queue.qos_profile.depth + 1)
        self._timer = steady_timer(node, SOON, resume)

    def collect(self, *taken: Image) -> None:
        """Add the signals that have been taken from the queue, and those still in it."""
        self._signals.extend((image, self._standing(image)) for image in (*taken, *take_queued(self._queue)))
        if self._signals:
            self._timer.reset()

    def take(self) -> list[Signal]:
        self._timer.cancel()
        signals = list(self._signals)
        self._signals.clear()
        return signals
