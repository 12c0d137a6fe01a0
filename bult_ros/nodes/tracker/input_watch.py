"""Watches the rates of the node's inputs, their silence, and the offset between their stamps."""

import time
from collections import Counter, deque

from rclpy.node import Node

from bult_ros.messages.alignment import IMU, ODOM, SIGNAL

SUSPECT_OFFSET = 0.1  # s between the stamps of signals and of the IMU messages that come with them: a 10 Hz IMU's step
OFFSET_EVIDENCE = 10  # signals in a row; a busy machine that stalls the node between two reads spoils single ones


class InputWatch:
    """Its times are the steady clock's, which runs when /clock does not."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.restart()

    def restart(self) -> None:
        """Count from now."""
        self._counted_since = time.monotonic()
        self._counts: Counter[str] = Counter()
        self._heard = dict.fromkeys((SIGNAL, IMU), self._counted_since)  # odom is optional until it has spoken
        self._imu_lags: deque[float] = deque(maxlen=OFFSET_EVIDENCE)

    def count(self, topic: str) -> None:
        self._counts[topic] += 1
        self._heard[topic] = time.monotonic()

    def add_imu_lag(self, lag: float) -> None:
        """The stamp of the newest signal less the IMU's newest, with both queues read to their ends."""
        self._imu_lags.append(lag)

    def offset(self) -> float:
        """The lag that all the latest signals have shown, if it is suspect; otherwise zero."""
        lags = self._imu_lags
        if len(lags) == OFFSET_EVIDENCE and (min(lags) > SUSPECT_OFFSET or max(lags) < -SUSPECT_OFFSET):
            return min(lags, key=abs)
        return 0.0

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
