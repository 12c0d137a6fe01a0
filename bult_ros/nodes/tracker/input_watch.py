"""Watches the node's inputs, and tells the log what is wrong with them at a limited rate."""

import math
import time
from collections import Counter

from rclpy.node import Node

from bult_ros.messages.alignment import IMU, ODOM, SIGNAL
from bult_ros.messages.drops import Drops
from bult_ros.model.errors import InputError

LOG_PERIOD = 10.0  # s between two lines on the same matter
DROP_MEMORY = 3.0  # s for which a drop counts as a current problem


class InputWatch:
    """Rates, silence and drops. Its times are the steady clock's, which runs when /clock does not."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.drops = Drops(self._on_drop)
        self._counted_since = time.monotonic()
        self._counts: Counter[str] = Counter()
        self._heard = dict.fromkeys((SIGNAL, IMU), self._counted_since)  # odom is optional until it has spoken
        self._dropped: dict[tuple[str, str], float] = {}
        self._logged: dict[object, float] = {}

    def count(self, topic: str) -> None:
        self._counts[topic] += 1
        self._heard[topic] = time.monotonic()

    def take_rates(self) -> dict[str, float]:
        """Each topic's rate in Hz since the last call."""
        now = time.monotonic()
        rates = {topic: self._counts[topic] / (now - self._counted_since) for topic in (SIGNAL, IMU, ODOM)}
        self._counts.clear()
        self._counted_since = now
        return rates

    def silent(self, timeout: float) -> dict[str, str]:
        """A sentence for each silent topic."""
        found = {}
        for topic, heard in self._heard.items():
            if (seconds := time.monotonic() - heard) > timeout:
                name = self._node.resolve_topic_name(topic)
                why = "its publisher sends nothing that arrives"
                if not self._node.count_publishers(name):
                    why = "nobody publishes it"
                found[topic] = f"{name} has been silent for {seconds:.0f} s: {why}"
        return found

    def recent_drops(self) -> list[str]:
        """A sentence for each cause of a recent drop."""
        now = time.monotonic()
        return [self._describe(key) for key, when in self._dropped.items() if now - when < DROP_MEMORY]

    def warn(self, matter: object, text: str) -> None:
        """Log the text, unless the same matter was logged lately. rclpy's own throttle would hide other matters."""
        now = time.monotonic()
        if now - self._logged.get(matter, -math.inf) >= LOG_PERIOD:
            self._logged[matter] = now
            self._node.get_logger().warning(text)

    def _on_drop(self, topic: str, error: InputError) -> None:
        key = (topic, error.cause)
        self._dropped[key] = time.monotonic()
        self.warn(key, self._describe(key))

    def _describe(self, key: tuple[str, str]) -> str:
        return f"dropped {key[0]} ({self.drops.counts[key]} so far): {key[1]}: {self.drops.details[key]}"
