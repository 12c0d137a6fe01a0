"""Header stamps: their value, and whether a topic's stamps can be trusted."""

from typing import Any, Generic, TypeVar

from bult_ros.messages.drops import Drops
from bult_ros.model.errors import InputError

_T = TypeVar("_T")

JUMP_EVIDENCE = 3  # messages in a row that make old stamps a jump of the clock
MAX_STAMP = 2**31 - 100  # s; a transform dated ahead of it must still fit a header
MIN_LEAP = 0.15  # s; a longer step, if unusual for the topic, must be confirmed by the next message


def stamp_seconds(stamp: Any) -> float:
    """The value of a builtin_interfaces/Time."""
    return stamp.sec + stamp.nanosec / 1e9


def encode_stamp(seconds: float) -> dict[str, int]:
    """The fields of a builtin_interfaces/Time."""
    whole = int(seconds // 1)
    carry, nanosec = divmod(round((seconds - whole) * 1e9), 10**9)
    return {"sec": whole + carry, "nanosec": nanosec}


class StampGate(Generic[_T]):
    """Passes a topic's messages in the order of their stamps, and tells a stray stamp from a jump of the clock."""

    def __init__(self, topic: str, drops: Drops) -> None:
        self._topic, self._drops = topic, drops
        self.forget()

    def forget(self) -> None:
        """Take the next message whatever its stamp."""
        self.latest = 0.0
        self._interval = 0.0
        self._held: tuple[float, _T] | None = None
        self._old: list[float] = []

    def admit(self, stamp: float, item: _T) -> tuple[list[tuple[float, _T]], float]:
        """The messages that may be used now, and the seconds by which the clock went back before them."""
        if stamp <= 0:
            raise InputError("zero stamp", "header.stamp is not set; stamp each message with the time of measurement")
        if stamp > MAX_STAMP:
            raise InputError("stray stamp", f"{stamp:.0f} s is at the end of ROS time")
        passed = self._settle_leap(stamp)
        step, jump = stamp - self.latest, 0.0
        if step <= 0:
            jump = self._confirm_jump(stamp)
        elif self.latest and step > max(MIN_LEAP, 3 * self._interval):
            self._held = (stamp, item)
            return passed, 0.0
        elif self.latest:
            self._interval = step
        self.latest, self._old = stamp, []
        return [*passed, (stamp, item)], jump

    def _settle_leap(self, stamp: float) -> list[tuple[float, _T]]:
        held, self._held = self._held, None
        if held is None:
            return []
        if stamp < held[0]:
            detail = f"one stamp was {held[0] - stamp:.3f} s ahead of the next"
            self._drops.add(self._topic, InputError("stray stamp", detail))
            return []
        if stamp == held[0]:
            self._held = held
            raise _repeated(stamp)
        self._interval, self.latest = held[0] - self.latest, held[0]
        return [held]

    def _confirm_jump(self, stamp: float) -> float:
        if stamp == self.latest:
            raise _repeated(stamp)
        self._old = [*self._old, stamp] if self._old and stamp > self._old[-1] else [stamp]
        if len(self._old) < JUMP_EVIDENCE:
            raise InputError("out of order", f"the stamp is {self.latest - stamp:.3f} s before the latest")
        return self.latest - self._old[0]


def _repeated(stamp: float) -> InputError:
    return InputError("repeated stamp", f"{stamp:.6f} s came twice")
