"""The tracker's statuses on /diagnostics: the track, the inputs, the surfaces and the installation."""

import math
import time
from collections import Counter, deque

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from bult_ros.messages.alignment import IMU, ODOM, SIGNAL, describe_offset
from bult_ros.messages.pipeline import Pipeline, Step
from bult_ros.nodes.common.clock import LazyClock
from bult_ros.nodes.common.reports import ERROR, OK, TIMED_SLOTS, WARN, Reports
from bult_ros.nodes.display.paths import PRESENT
from bult_ros.nodes.tracker.input_watch import InputWatch
from bult_ros.tracking.setup import FULL_SITE

LEAST_ODOMETRY = 0.25  # share of the slots; odometry that is merely slow or late serves more
LEAST_SNR = 1e-10  # shown for a path that is not there


class Diagnostics:
    """Also logs each change of state, and each lasting problem."""

    def __init__(self, node: Node, clock: LazyClock, pipeline: Pipeline, watch: InputWatch, reports: Reports) -> None:
        self._node, self._clock, self._pipeline, self._watch, self._reports = node, clock, pipeline, watch, reports
        self._durations: deque[float] = deque(maxlen=TIMED_SLOTS)
        self._last: Step | None = None
        self._last_time = -math.inf
        self._age_when_taken = 0.0  # of the last signal
        self._slots = self._poses = 0
        self._with_odometry: list[bool] = []  # of each slot since the last report
        self._rejections: Counter[str] = Counter()  # slots so far, by path
        self._has_fix = False

    @property
    def idle_time(self) -> float:
        """Seconds since the tracker last took a slot."""
        return time.monotonic() - self._last_time

    def record(self, steps: list[Step], seconds: float) -> None:
        """Note steps that took this long together."""
        self._durations.extend([seconds / len(steps)] * len(steps))
        self._last, self._last_time = steps[-1], time.monotonic()
        self._age_when_taken = self._clock.now() - self._last.measurement.stamp
        for measurement, estimate, status in steps:
            self._slots += 1
            self._poses += estimate is not None
            self._with_odometry.append(measurement.odometry is not None)
            self._rejections.update(status.rejected)
            if estimate and not self._has_fix:
                self._node.get_logger().info(f"tracking from {estimate.position.round(2).tolist()}")
            elif self._has_fix and not estimate:
                self._node.get_logger().info(f"no pose until a new fix: {status.reason or 'restarted'}")
            self._has_fix = estimate is not None

    def publish(self, silence_timeout: float, links: dict[str, str], set_up: dict[str, str]) -> None:
        """The node adds what it knows to be wrong with its `links` to TF and a controller, and with its `set_up`."""
        idle = self.idle_time > silence_timeout
        inputs = self._inputs(silence_timeout, links)
        statuses = [self._track(idle), inputs, self._surfaces(idle), self._installation(set_up)]
        self._reports.publish(self._clock.now(), statuses)
        self._with_odometry = []

    def _track(self, idle: bool) -> DiagnosticStatus:
        status, state = self._pipeline.tracker.status, "searching" if idle else self._pipeline.state
        values: dict[str, object] = {"state": state, "slots": self._slots, "poses": self._poses}
        values |= {"stray paths": status.stray_paths, "clock jumps": self._pipeline.clock_jumps}
        if self._pipeline.setup.phase:
            values["carrier phase"] = "locked" if status.phase_locked and not idle else "not locked"
        level, text = (OK, state) if state == "tracking" else (WARN, ": ".join(filter(None, (state, status.reason))))
        if idle or not self._last:
            return self._reports.status("track", ERROR, "searching: no usable input", values)
        if self._last.estimate:
            values["position error (m)"] = f"{math.sqrt(np.trace(self._last.estimate.covariance[:3, :3])):.3f}"
        mean, period = np.mean(self._durations), self._pipeline.tracker.config.slot_period
        values["compute time, mean (ms)"] = f"{1e3 * mean:.2f}"
        values["compute time, max (ms)"] = f"{1e3 * max(self._durations):.2f}"
        if mean > period:
            level, text = WARN, f"{text}; a slot takes longer than slot_period, so old signals are skipped"
        return self._reports.status("track", level, text, values)

    def _inputs(self, silence_timeout: float, links: dict[str, str]) -> DiagnosticStatus:
        rates, aligner = self._watch.take_rates(), self._pipeline.aligner
        values: dict[str, object] = {f"{topic} rate (Hz)": f"{rate:.1f}" for topic, rate in rates.items()}
        problems = self._watch.silent(silence_timeout)
        level = ERROR if problems.keys() & {SIGNAL, IMU} else WARN
        if self._last:
            values["signal age (s)"] = f"{self._age_when_taken + self.idle_time:.3f}"
        if aligner.imu_lag is not None:
            values["signal minus IMU stamp (s)"] = f"{aligner.imu_lag:.3f}"
        if self._with_odometry and (offset := self._watch.offset()):
            problems["offset"] = describe_offset(offset)
        if rates[ODOM] and sum(self._with_odometry) < LEAST_ODOMETRY * len(self._with_odometry):
            problems["odometry"] = f"{ODOM} is not used: its stamps are not within odom_timeout of the signal's"
        if self._pipeline.setup.odometry and self._with_odometry and not any(self._with_odometry):
            problems["needed odometry"] = self._pipeline.setup.odometry
        if (
            self._node.get_parameter("use_sim_time").value
            and rates[SIGNAL]
            and not self._node.count_publishers("/clock")
        ):
            problems["clock"] = "use_sim_time is set, and nobody publishes /clock"
        problems |= {matter: text for matter, text in links.items() if text}
        for matter, text in problems.items():
            self._reports.warn(matter, text)
        texts = [*problems.values(), *self._reports.recent_drops()]
        values |= self._reports.drop_counts()
        return self._reports.status("inputs", level if texts else OK, " | ".join(texts) or "ok", values)

    def _surfaces(self, idle: bool) -> DiagnosticStatus:
        status, names = self._pipeline.tracker.status, [surface.name for surface in self._pipeline.site.surfaces]
        if idle or self._pipeline.state == "searching":  # not STALE, which diagnostic_aggregator turns into ERROR
            return self._reports.status("surfaces", WARN, "unknown without a fix", {})
        values: dict[str, object] = {}
        for name, snr, presence in zip(names, status.snr, status.presence, strict=True):
            values[f"{name} SNR (dB)"] = f"{10 * math.log10(max(snr, LEAST_SNR)):.1f}"
            values[f"{name} presence"] = f"{presence:.2f}"
        values["rejected"] = ", ".join(status.rejected)
        values |= {f"{name} rejected slots": count for name, count in self._rejections.items()}
        absent = [name for name, presence in zip(names, status.presence, strict=True) if presence < PRESENT]
        text = f"{len(names) - len(absent)} of {len(names)} paths present"
        if absent:
            text += f"; absent: {', '.join(absent)}"
        if status.rejected:
            text += f"; rejected: {values['rejected']}"
        return self._reports.status(
            "surfaces", OK if len(names) - len(absent) >= min(FULL_SITE, len(names)) else WARN, text, values
        )

    def _installation(self, problems: dict[str, str]) -> DiagnosticStatus:
        problems = dict(problems)
        for finding in self._pipeline.tracker.status.findings:  # several may have one cause
            problems[finding.cause] = " | ".join(filter(None, [problems.get(finding.cause), finding.text]))
        for cause, text in problems.items():
            self._reports.warn(cause, text)
        text = " | ".join(problems.values())
        return self._reports.status("installation", WARN if problems else OK, text or "ok", problems)
