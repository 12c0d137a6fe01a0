"""A node's two ways to tell a user what is wrong: /diagnostics, and the log at a limited rate."""

import math
import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from bult_ros.messages.drops import Drops
from bult_ros.model.errors import InputError
from bult_ros.nodes.common.convert import header_message
from bult_ros.nodes.common.topics import advertise

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
REPORT_PERIOD = 1.0  # s, as diagnostic_updater's
LOG_PERIOD = 10.0  # s between two lines on the same matter
DROP_MEMORY = 3.0  # s for which a drop counts as a current problem: a few reports
TIMED_SLOTS = 250  # over which a compute time is reported: five seconds at 50 Hz
NO_SITE = "NO SITE WAS GIVEN: this is the paper's simulated site, not your room; set the parameter site to your file"


class Reports:
    """Each drop in `drops` is logged. Times are the steady clock's, which runs when /clock does not."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = advertise(node, DiagnosticArray, "/diagnostics")
        self.drops = Drops(self._on_drop)
        self._dropped: dict[tuple[str, str], float] = {}
        self._logged: dict[object, float] = {}

    def warn(self, matter: object, text: str) -> None:
        """Log the text, unless the same matter was logged lately. rclpy's own throttle would hide other matters."""
        now = time.monotonic()
        if now - self._logged.get(matter, -math.inf) >= LOG_PERIOD:
            self._logged[matter] = now
            self._node.get_logger().warning(text)

    def recent_drops(self) -> list[str]:
        """A sentence for each cause of a recent drop."""
        now = time.monotonic()
        return [self._describe(key) for key, when in self._dropped.items() if now - when < DROP_MEMORY]

    def drop_counts(self) -> dict[str, object]:
        """The drops so far, as the values of a status."""
        by_cause = {f"dropped {topic}: {cause}": count for (topic, cause), count in self.drops.counts.items()}
        return {"dropped": sum(by_cause.values()), **by_cause}

    def status(self, part: str, level: bytes, text: str, values: Mapping[str, object]) -> DiagnosticStatus:
        node = self._node.get_fully_qualified_name()
        pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        return DiagnosticStatus(level=level, name=f"{node[1:]}: {part}", message=text, hardware_id=node, values=pairs)

    def publish(self, stamp: float, statuses: list[DiagnosticStatus]) -> None:
        self._publisher.publish(DiagnosticArray(header=header_message(stamp, ""), status=statuses))

    def _on_drop(self, topic: str, error: InputError) -> None:
        key = (topic, error.cause)
        self._dropped[key] = time.monotonic()
        self.warn(key, self._describe(key))

    def _describe(self, key: tuple[str, str]) -> str:
        return f"dropped {key[0]} ({self.drops.counts[key]} so far): {key[1]}: {self.drops.details[key]}"
