"""The /diagnostics topic: one status each for the track, the inputs and the surfaces."""

import math
import time
from collections import deque

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from bult_ros.files.site_file import MIN_SURFACES
from bult_ros.messages.alignment import IMU, ODOM, SIGNAL, describe_offset
from bult_ros.messages.pipeline import Pipeline, Step
from bult_ros.nodes.common.topics import advertise
from bult_ros.nodes.tracker.input_watch import InputWatch
from bult_ros.nodes.tracker.markers import PRESENT

PERIOD = 1.0  # s
TIMED_SLOTS = 250
SUSPECT_OFFSET = 0.1  # s between the stamps of signals and of the IMU messages that come with them
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Diagnostics:
    """Also logs each change of state, and each lasting problem of the inputs."""

    def __init__(self, node: Node, pipeline: Pipeline, watch: InputWatch) -> None:
        self._node, self._pipeline, self._watch = node, pipeline, watch
        self._publisher = advertise(node, DiagnosticArray, "/diagnostics")
        self._durations: deque[float] = deque(maxlen=TIMED_SLOTS)
        self._last: Step | None = None
        self._last_time = -math.inf
        self._signal_age = 0.0
        self._slots = self._poses = 0
        self._with_odometry: list[bool] = []  # of each slot since the last report
        self._imu_lags: list[float] = []
        self._has_fix = False

    def record(self, steps: list[Step], seconds: float) -> None:
        """Note steps that took this long together."""
        self._durations.extend([seconds / len(steps)] * len(steps))
        self._last, self._last_time = steps[-1], time.monotonic()
        self._signal_age = self._node.get_clock().now().nanoseconds / 1e9 - self._last.measurement.stamp
        self._imu_lags.append(self._pipeline.aligner.imu_lag or 0.0)
        for measurement, estimate, status in steps:
            self._slots += 1
            self._poses += estimate is not None
            self._with_odometry.append(measurement.odometry is not None)
            if estimate and not self._has_fix:
                self._node.get_logger().info(f"tracking from {estimate.position.round(2).tolist()}")
            elif self._has_fix and not estimate:
                self._node.get_logger().info(f"no pose until a new fix: {status.reason or 'restarted'}")
            self._has_fix = estimate is not None

    def publish(self, silence_timeout: float, tf_problem: str) -> None:
        idle = time.monotonic() - self._last_time > silence_timeout
        message = DiagnosticArray(
            status=[self._track(idle), self._inputs(silence_timeout, tf_problem), self._surfaces(idle)]
        )
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._with_odometry, self._imu_lags = [], []
        self._publisher.publish(message)

    def _track(self, idle: bool) -> DiagnosticStatus:
        status, state = self._pipeline.tracker.status, "searching" if idle else self._pipeline.state
        values: dict[str, object] = {"state": state, "slots": self._slots, "poses": self._poses}
        values |= {"stray paths": status.stray_paths, "clock jumps": self._pipeline.clock_jumps}
        level, text = (OK, state) if state == "tracking" else (WARN, ": ".join(filter(None, (state, status.reason))))
        if idle or not self._last:
            return self._status("track", ERROR, "searching: no usable input", values)
        if self._last.estimate:
            values["position error (m)"] = f"{math.sqrt(np.trace(self._last.estimate.covariance[:3, :3])):.3f}"
        mean, period = np.mean(self._durations), self._pipeline.tracker.config.slot_period
        values["compute time, mean (ms)"] = f"{1e3 * mean:.2f}"
        values["compute time, max (ms)"] = f"{1e3 * max(self._durations):.2f}"
        if mean > period:
            level, text = WARN, f"{text}; a slot takes longer than slot_period, so old signals are skipped"
        return self._status("track", level, text, values)

    def _inputs(self, silence_timeout: float, tf_problem: str) -> DiagnosticStatus:
        rates, aligner = self._watch.take_rates(), self._pipeline.aligner
        values: dict[str, object] = {f"{topic} rate (Hz)": f"{rate:.1f}" for topic, rate in rates.items()}
        problems = self._watch.silent(silence_timeout)
        level = ERROR if problems.keys() & {SIGNAL, IMU} else WARN
        if self._last:
            values["signal age (s)"] = f"{self._signal_age:.3f}"
        if aligner.imu_lag is not None:
            values["signal minus IMU stamp (s)"] = f"{aligner.imu_lag:.3f}"
        if abs(offset := min(self._imu_lags, key=abs, default=0.0)) > SUSPECT_OFFSET:
            problems["offset"] = describe_offset(offset)
        if rates[ODOM] and sum(self._with_odometry) < len(self._with_odometry) / 4:
            problems["odometry"] = f"{ODOM} is not used: its stamps are not within odom_timeout of the signal's"
        if (
            self._node.get_parameter("use_sim_time").value
            and rates[SIGNAL]
            and not self._node.count_publishers("/clock")
        ):
            problems["clock"] = "use_sim_time is set, and nobody publishes /clock"
        if tf_problem:
            problems["tf"] = tf_problem
        for matter, text in problems.items():
            self._watch.warn(matter, text)
        counts = self._watch.drops.counts
        values["dropped"] = sum(counts.values())
        values |= {f"dropped {topic}: {cause}": count for (topic, cause), count in counts.items()}
        texts = [*problems.values(), *self._watch.recent_drops()]
        return self._status("inputs", level if texts else OK, " | ".join(texts) or "ok", values)

    def _surfaces(self, idle: bool) -> DiagnosticStatus:
        status, names = self._pipeline.tracker.status, [surface.name for surface in self._pipeline.site.surfaces]
        if idle or self._pipeline.state == "searching":
            return self._status("surfaces", DiagnosticStatus.STALE, "unknown without a fix", {})
        values: dict[str, object] = {}
        for name, snr, presence in zip(names, status.snr, status.presence, strict=True):
            values[f"{name} SNR (dB)"] = f"{10 * math.log10(max(snr, 1e-10)):.1f}"
            values[f"{name} presence"] = f"{presence:.2f}"
        absent = [name for name, presence in zip(names, status.presence, strict=True) if presence < PRESENT]
        text = f"{len(names) - len(absent)} of {len(names)} paths present"
        if absent:
            text += f"; absent: {', '.join(absent)}"
        return self._status("surfaces", OK if len(names) - len(absent) >= MIN_SURFACES else WARN, text, values)

    def _status(self, part: str, level: bytes, text: str, values: dict[str, object]) -> DiagnosticStatus:
        node = self._node.get_fully_qualified_name()
        pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        return DiagnosticStatus(level=level, name=f"{node[1:]}: {part}", message=text, hardware_id=node, values=pairs)
