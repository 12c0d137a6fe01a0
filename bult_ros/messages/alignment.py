"""Joins each signal with the IMU's orientation and the odometry at its stamp. Only stamps count, never arrival."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bult_ros.messages.config import InputConfig
from bult_ros.messages.drops import Drops
from bult_ros.messages.history import PoseHistory
from bult_ros.messages.imu import ImuFrames, decode_imu
from bult_ros.messages.mountings import Mountings
from bult_ros.messages.poses import compose, decode_pose, frame_name, invert
from bult_ros.messages.stamps import StampGate, stamp_seconds
from bult_ros.model.beams import Beams
from bult_ros.model.errors import InputError
from bult_ros.model.pose import Pose
from bult_ros.model.types import Complex, Real

SIGNAL, IMU, ODOM = "signal", "imu/data", "odom"
MAX_WAITING = 128  # signals
MAX_SIGNAL_LAG = 1.0  # s behind the IMU, beyond which the two have different clocks

_ORIGIN = np.zeros(3)


@dataclass(frozen=True, eq=False)
class Measurement:
    """All that the tracker takes for one slot."""

    stamp: float
    header: Any  # the signal's own
    samples: Complex
    beams: Beams | None  # the latest request when the signal came; None if it is unknown
    orientation: Real  # of the base, by the IMU
    odometry: Pose | None  # the base in the odometry's frame


class _Signal(NamedTuple):
    header: Any
    samples: Complex
    beams: Beams | None
    imu_latest: float | None  # when the signal came


class Aligner:
    """A signal waits for the IMU message that follows it. Odometry never delays it, and is extrapolated instead."""

    def __init__(self, config: InputConfig, mountings: Mountings, drops: Drops) -> None:
        self.config = config
        self.odometry_frame = ""
        self.imu_lag: float | None = None  # the newest signal's stamp less the IMU's newest, when that signal came
        self._mountings, self._drops = mountings, drops
        self._imu, self._odometry = PoseHistory(IMU, drops), PoseHistory(ODOM, drops)
        self._imu_frames = ImuFrames(config)
        self._gate: StampGate[_Signal] = StampGate(SIGNAL, drops)
        self._waiting: deque[tuple[float, _Signal]] = deque()

    @property
    def waiting(self) -> bool:
        """Whether a signal waits for the IMU."""
        return bool(self._waiting)

    def add_imu(self, imu: Any) -> None:
        orientation, stamp = decode_imu(imu), stamp_seconds(imu.header.stamp)
        if self.config.imu_rpy is None:
            mounting = self._mountings.find("IMU", imu.header.frame_id, "set imu_rpy if it is turned")
            if mounting is not self._imu_frames.mounting:
                self._imu_frames = ImuFrames(self.config, mounting)
                self._imu.forget()
        self._imu.add(stamp, Pose(_ORIGIN, orientation))

    def add_odometry(self, odometry: Any) -> None:
        pose = decode_pose(odometry.pose.pose.position, odometry.pose.pose.orientation)
        mounting = self._mountings.find("odometry", odometry.child_frame_id, "set base_frame to it")
        self._odometry.add(
            stamp_seconds(odometry.header.stamp), pose if mounting is None else compose(pose, invert(mounting))
        )
        self.odometry_frame = frame_name(odometry.header.frame_id)

    def add_signal(self, header: Any, samples: Complex, beams: Beams | None) -> float:
        """Returns the seconds by which the signal's clock went back, usually zero."""
        stamp = stamp_seconds(header.stamp)
        passed, jump = self._gate.admit(stamp, _Signal(header, samples, beams, self._imu.latest))
        if jump:
            self._drop_waiting(0, InputError("clock jump", "the clock went back while the signal waited for the IMU"))
            for history, offset in ((self._imu, self.config.imu_time_offset), (self._odometry, 0.0)):
                if (history.latest or 0) + offset > stamp + jump / 2:  # still from before the jump
                    history.forget()
        self._waiting.extend(passed)
        self._drop_waiting(MAX_WAITING, InputError("overload", f"over {MAX_WAITING} signals waited for the IMU"))
        if passed:
            self.imu_lag = self._lag(self._gate.latest)
        return jump

    def ready(self) -> Iterator[Measurement]:
        """The measurements that are complete, oldest first. Signals that never will be are dropped."""
        config = self.config
        while self._waiting:
            stamp, signal = self._waiting[0]
            lag, imu = self._lag(stamp), None
            if lag is not None and lag > -MAX_SIGNAL_LAG:
                imu = self._imu.at(stamp - config.imu_time_offset, config.imu_timeout, config.imu_extrapolation)
            if imu is None and (lag is None or lag > 0) and self._gate.latest - stamp <= config.imu_timeout:
                return
            self._waiting.popleft()
            if imu is None:
                self._drops.add(SIGNAL, self._why_no_imu(stamp, signal))
                continue
            orientation = self._imu_frames.base_orientation(imu.orientation)
            odometry = self._odometry.at(stamp, config.odom_timeout, config.odom_timeout)
            yield Measurement(stamp, signal.header, signal.samples, signal.beams, orientation, odometry)

    def _lag(self, stamp: float) -> float | None:
        return None if self._imu.latest is None else stamp - self.config.imu_time_offset - self._imu.latest

    def _drop_waiting(self, keep: int, error: InputError) -> None:
        while len(self._waiting) > keep:
            self._waiting.popleft()
            self._drops.add(SIGNAL, error)

    def _why_no_imu(self, stamp: float, signal: _Signal) -> InputError:
        lag = self._lag(self._gate.latest)
        if lag is None:
            return InputError("no IMU", f"no usable orientation has come on {IMU}")
        if lag > 0 and self._imu.latest == signal.imu_latest:
            return InputError("stale IMU", f"the last usable orientation on {IMU} is {lag:.3f} s older than the signal")
        own_lag = lag + stamp - self._gate.latest
        if -MAX_SIGNAL_LAG < own_lag <= 0:
            return InputError("stale IMU", f"{IMU} has no orientation within imu_timeout around the signal's stamp")
        return InputError("clock offset", describe_offset(lag))


def describe_offset(lag: float) -> str:
    """What to tell a user whose signal is stamped `lag` seconds after the IMU's newest message."""
    side = "behind" if lag > 0 else "ahead of"
    return (
        f"stamps on {IMU} are {abs(lag):.3f} s {side} those on {SIGNAL}; "
        f"if they come from different clocks, use one or add {lag:.3f} to imu_time_offset"
    )
