"""A controller's topic, from a robot's node in any namespace at or below the controller's."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile

from bult_ros.nodes.common.topics import subscribe


def topics_above(full_name: str, name: str) -> list[str]:
    """That name beside this topic and in each namespace above, from the nearest up."""
    parts = full_name.split("/")
    return ["/".join([*parts[:depth], name]) for depth in range(len(parts) - 1, 0, -1)]


class Nearest:
    """Listens on the node's own `name`, which may be remapped, and in each namespace from that of `beside` up.

    The nearest topic that has a publisher counts, as one further up belongs to another site.
    """

    def __init__(
        self, node: Node, kind: type, name: str, beside: str, take: Callable[[Any], None], qos: QoSProfile
    ) -> None:
        self._node, self._take, self.heard = node, take, False
        self.topics: list[str] = []
        self.subscriptions = []
        for each in [name, *topics_above(node.resolve_topic_name(beside), name)]:
            if (topic := node.resolve_topic_name(each)) not in self.topics:
                self.subscriptions.append(subscribe(node, kind, each, partial(self._on, tuple(self.topics)), qos))
                self.topics.append(topic)

    def _on(self, nearer: tuple[str, ...], message: Any) -> None:
        if not any(map(self._node.count_publishers, nearer)):
            self.heard = True
            self._take(message)
