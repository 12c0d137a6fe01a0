"""The recent poses of one topic, at any stamp."""

from bisect import bisect_left
from collections import deque

from bult_ros.messages.drops import Drops
from bult_ros.messages.poses import interpolate
from bult_ros.messages.stamps import StampGate
from bult_ros.model.pose import Pose

LENGTH = 2048  # messages
SAME_STAMP = 1e-6  # s
RATE_SPAN = 0.019  # s; a rate taken over less would be mostly noise


class PoseHistory:
    """Keeps the IMU's or the odometry's messages since their clock last went back."""

    def __init__(self, topic: str, drops: Drops) -> None:
        self._gate: StampGate[Pose] = StampGate(topic, drops)
        self._stamps: deque[float] = deque(maxlen=LENGTH)
        self._poses: deque[Pose] = deque(maxlen=LENGTH)

    @property
    def latest(self) -> float | None:
        """The newest stamp."""
        return self._stamps[-1] if self._stamps else None

    def add(self, stamp: float, pose: Pose) -> None:
        passed, jump = self._gate.admit(stamp, pose)
        if jump:
            self._clear()
        for time, value in passed:
            self._stamps.append(time)
            self._poses.append(value)

    def forget(self) -> None:
        """Start anew with the next message."""
        self._gate.forget()
        self._clear()

    def at(self, stamp: float, max_gap: float, max_extrapolation: float) -> Pose | None:
        """The pose between two messages at most `max_gap` apart, or shortly after the last; otherwise None."""
        stamps = self._stamps
        after = bisect_left(stamps, stamp - SAME_STAMP)
        if after < len(stamps) and stamps[after] <= stamp + SAME_STAMP:
            return self._poses[after]
        before = after - 1
        if after == len(stamps):
            if after < 2 or stamp - stamps[-1] > max_extrapolation:
                return None
            after -= 1
            before = max(bisect_left(stamps, stamps[-1] - RATE_SPAN) - 1, 0)
        if before < 0 or stamps[after] - stamps[before] > max_gap:
            return None
        share = (stamp - stamps[before]) / (stamps[after] - stamps[before])
        return interpolate(self._poses[before], self._poses[after], share)

    def _clear(self) -> None:
        self._stamps.clear()
        self._poses.clear()
