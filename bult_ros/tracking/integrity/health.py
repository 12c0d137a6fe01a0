"""Decides from slot to slot whether a track may publish, and when it is lost."""

from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.integrity.verdict import Verdict

# Good slots in a row that a search's fix needs: where pilots name their surface, and where they are shared.
NAMED_SLOTS, SHARED_SLOTS = 4, 10
MAX_CONFIRMING_SLOTS = 25  # the wait for them
PROBATION_SLOTS = 10  # good ones after which a given start is as trusted as a search's
MAX_DOUBT = 6.0  # a doubtful slot adds one
RELIEF = 0.25  # what a good slot takes off


class Health:
    """A silent slot is an outage, and the prediction still holds. A doubtful one may mean that the robot is
    elsewhere, so nothing is published until good slots have outweighed it.
    """

    def __init__(self, searched: bool, config: TrackerConfig) -> None:
        self.searched, self._settling = searched, config.max_beam_delay + config.beam_slots
        self._needed = (SHARED_SLOTS if config.pilot_mode == "shared" else NAMED_SLOTS) if searched else 1
        self._good = 0
        self._unheard = 0.0  # seconds since the last good slot
        self.doubt = 0.0
        self.publish = False
        self.lost = ""  # the reason, once it is

    @property
    def settling(self) -> bool:
        """The beams in force may still be from before this track."""
        return self._settling > 0

    @property
    def unproven(self) -> bool:
        """The start was given, and may be wrong. Stray paths must not be called on to explain the signal."""
        return not self.searched and self._good < PROBATION_SLOTS

    @property
    def confirmed(self) -> bool:
        return self._good >= self._needed

    def judge(self, verdict: Verdict, step: float, config: TrackerConfig) -> None:
        self._unheard += step
        if verdict is Verdict.GOOD:
            self._good, self._unheard, self.doubt = self._good + 1, 0.0, max(self.doubt - RELIEF, 0.0)
        elif not self.settling and verdict is Verdict.DOUBTFUL:
            self.doubt += 1
        if verdict is not Verdict.GOOD and not self.confirmed:
            self._good = 0
        if self._settling < -MAX_CONFIRMING_SLOTS and not self.confirmed:
            self.lost = "the fix was not confirmed"
        if self.doubt >= MAX_DOUBT or (self._unheard > config.coast_time and not self.settling):
            self.lost = verdict.value
        self._settling -= 1
        self.publish = self.confirmed and self.doubt < 1 and verdict is not Verdict.DOUBTFUL and not self.lost
