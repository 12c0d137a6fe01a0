"""The beam requests that a tracker did not make itself: a recording's, or a controller's."""

from collections import deque

from bult_ros.model.beams import Beams

KEPT = 8  # requests; more than the five signals that can wait in the node's queue
ROUNDS = 128  # of switched pilots that are kept: the two seconds by which a radio's stream may be late
LEAD_SLOTS = 25  # signals that must all have been overtaken, before a clock is taken to lead: half a second at 50 Hz


class HeardRequests:
    """A request bears the stamp of the signal that it answers, and may overtake that signal.

    A controller's patterns are `shared`. They bear the newest stamp of a fleet, whose clocks need not agree.
    """

    def __init__(self, slot_period: float, shared: bool) -> None:
        self._slot_period, self._shared = slot_period, shared
        self._requests: deque[tuple[float, Beams]] = deque(maxlen=KEPT)
        self._leads: deque[float] = deque(maxlen=LEAD_SLOTS)  # the newest request's stamp less each signal's

    def add(self, stamp: float, beams: Beams) -> None:
        self._requests.append((stamp, beams))

    def before(self, stamp: float, horizon: float) -> Beams | None:
        """The latest request before the signal of this stamp. One that is `horizon` ahead is of another clock."""
        if not self._requests:
            return None
        if self._shared:
            self._leads.append(self._requests[-1][0] - stamp)
            stamp += max(min(self._leads) + self._slot_period / 2, 0.0)
        earlier = (beams for requested, beams in reversed(self._requests) if not stamp <= requested < stamp + horizon)
        return next(earlier, self._requests[0][1])


class HeldPatterns:
    """The patterns of switched pilots. Each bears the time from which it stood, on the clock of the signals' stamps."""

    def __init__(self) -> None:
        self._patterns: deque[tuple[float, Beams]] = deque(maxlen=ROUNDS)

    def add(self, stamp: float, beams: Beams) -> None:
        self._patterns.append((stamp, beams))

    def before(self, stamp: float, _: float) -> Beams | None:
        """The pattern that the signal of this stamp held, if it is known."""
        return next((beams for loaded, beams in reversed(self._patterns) if loaded < stamp), None)
