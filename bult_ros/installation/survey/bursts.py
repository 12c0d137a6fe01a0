"""Thins a long recording to short bursts of slots, since tracking them is most of a survey's time."""

import numpy as np

from bult_ros.tracking.config import TrackerConfig

ENOUGH_SLOTS = 6000  # two minutes; half of that leaves the shipped hall within a centimetre
BURST = 8  # slots in a row: twice the usual `max_beam_delay`, so that most follow the request that made them
LONGEST_PAUSE = 0.42  # s on average, after which the default motion model predicts a robot to about 0.15 m
JITTER = 0.2  # share by which pauses differ, so that they do not fall in step with the surfaces' turns
LEAD = 2  # slots before a burst from which the requests are read, as a request precedes its slot


class Bursts:
    """Says which of a recording's messages to skip. Up to `ENOUGH_SLOTS` none are, and beyond, the pauses grow."""

    def __init__(self, slots: int, config: TrackerConfig) -> None:
        whole = config.motion_model == "random_walk" or config.carrier_phase  # a pause would lose a walk, or the lock
        longest = 0.0 if whole else LONGEST_PAUSE / config.slot_period
        self._pause = min(BURST * max(slots / ENOUGH_SLOTS - 1, 0.0), longest)
        self._rng, self._taken, self._left = np.random.default_rng(config.seed), 0, 0

    def skip(self, topic: str, tracking: bool) -> bool:
        """Take the next message's topic. A search gets every slot."""
        if topic != "signal":
            return topic == "beam_request" and self._left >= LEAD
        if self._left:
            self._left -= 1
            return True
        self._taken = self._taken + 1 if tracking else 0
        if self._taken == BURST:
            self._taken, self._left = 0, round(self._pause * self._rng.uniform(1 - JITTER, 1 + JITTER))
        return False
