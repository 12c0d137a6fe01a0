"""Decides whether a track may publish, and when it is lost, by Wald's sequential test.

The score is the sum of the slots' log-likelihood ratios that the pose is right, up to `SURE`.

                 score = SURE               a slot contradicts the pose, or it is too vague
    TENTATIVE ────────────────▶ TRUSTED ─────────────────────────────────────────────────▶ DOUBTED
        │                          │    ◀─────────────────────────────────────────────────    │
        │                          │                 score > SURE - MAX_LOSS                  │
        ▼                          ▼                                                          ▼
      LOST: score ≤ 0, no good slot in time, a vague pose that no slot mends, or a pose outside the area

Only a trusted track publishes. It coasts through a slot that has too few paths.
"""

from enum import Enum

from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.integrity.path_status import Support

# One slot shares its errors with the next, so it counts only this much for the pose, and this much against it.
MAX_GAIN, MAX_LOSS = 1.0, 4.0
SURE = 6 * MAX_LOSS  # six slots against the pose end a track
PROOF = 7.0  # that a start must earn: odds of a thousand to one
CONTRADICTION = 1.0  # of a slot's log ratio against the pose, from which it is set aside
CONFIRMING_SLOTS = 25  # that a tentative track may take, or twice those that it needs if that is more
AREA_MARGIN, AREA_DEVIATIONS = 2.0, 3.0  # m and standard deviations beyond the area, at which a track is lost
ROUNDING = 1e-9
HOPELESS = 3.0  # of `max_position_error`, beyond which even good slots do not save a track
BEAMS_MISS = "the beams miss the robot"


class Stage(Enum):
    TENTATIVE = "tentative"
    TRUSTED = "trusted"
    DOUBTED = "doubted"
    LOST = "lost"


class Verdict(Enum):
    """On one slot. Each value is the reason that a user is given."""

    GOOD = "good"
    PARTIAL = "too few paths arrive"
    SILENT = "no path arrives"
    DOUBTFUL = "the signal does not fit the pose"
    SPOILT = "the samples are jammed or corrupt"


SET_ASIDE = (Verdict.DOUBTFUL, Verdict.SPOILT)  # slots that teach nothing


class TrackStatus:
    """The start must earn `PROOF` in no fewer than `slots`. Of the `surfaces`, `enough` clear ones fix the pose.

    A track `coasts` in silence if wider beams will tell an outage from a kidnap, which takes directions of arrival.
    """

    def __init__(self, slots: int, enough: int, surfaces: int, config: TrackerConfig, coasts: bool = True) -> None:
        self._doubtful = (Verdict.DOUBTFUL,) if coasts else (Verdict.DOUBTFUL, Verdict.SILENT)
        self.stage, self.verdict, self.score = Stage.TENTATIVE, Verdict.SILENT, SURE - PROOF
        self.reason = ""  # why it was lost
        self.confirmed = False  # it has been trusted
        self.vague = False  # it has been trusted, and its pose is too uncertain to publish
        self._enough, self._surfaces = min(enough, surfaces), surfaces
        self.slots, self._settling = 0, config.max_beam_delay + config.beam_slots
        self._patience = self._settling + max(CONFIRMING_SLOTS, 2 * slots)
        self._first_gain = PROOF / slots
        self._unheard = 0.0  # seconds since the last good slot

    @property
    def settling(self) -> bool:
        """The beams in force may still be from before this track, so no slot counts against it yet."""
        return self.slots < self._settling

    @property
    def refuted(self) -> bool:
        """It was lost because the signal turned against it, and not for want of one."""
        return self.reason in (Verdict.DOUBTFUL.value, BEAMS_MISS)

    def judge(self, support: Support, surge: bool = False) -> Verdict:
        """Take what a slot's paths say of the pose. A poor slot that came with a `surge` says nothing of it."""
        checked = support.clear >= min(self._enough + 1, self._surfaces)
        gain = max(min(support.log_ratio, MAX_GAIN if self.confirmed else self._first_gain), -MAX_LOSS)
        if gain < -CONTRADICTION:
            self.verdict = Verdict.DOUBTFUL
        elif support.clear >= self._enough:
            self.verdict = Verdict.GOOD
        else:
            self.verdict = Verdict.PARTIAL if support.clear else Verdict.SILENT
        if surge and self.verdict is not Verdict.GOOD:
            self.verdict, gain = Verdict.SPOILT, 0.0
        # Any start can be fitted to a few paths, so only a slot with a path to spare speaks for a new one.
        counts = not self.settling if gain < 0 else self.confirmed or (checked and support.conclusive)
        self.score = min(self.score + counts * gain, SURE)
        return self.verdict

    def contradict(self) -> None:
        """The slot that was just judged speaks against the pose after all."""
        self.verdict, self.score = Verdict.DOUBTFUL, self.score - MAX_LOSS * (not self.settling)

    def advance(self, step: float, deviation: float, outside: float, walled: bool, config: TrackerConfig) -> None:
        """End the slot, after which the position has this standard deviation and is this far outside the area.

        It is `walled` if it is surely outside the room.
        """
        good, vague = self.verdict is Verdict.GOOD, not deviation < config.max_position_error
        self.vague = self.confirmed and vague
        self._unheard = 0.0 if good else self._unheard + step
        self.confirmed |= self.score > SURE - ROUNDING
        if outside > AREA_MARGIN + AREA_DEVIATIONS * deviation:
            self.lose("the track left the area")
        elif self.confirmed and vague and not (good and deviation < HOPELESS * config.max_position_error):
            self.lose(f"the position's standard deviation reached {deviation:.3g} m")
        elif self.score <= 0 or (self._unheard > config.coast_time and not self.settling):
            self.lose((Verdict.DOUBTFUL if good else self.verdict).value)
        elif not self.confirmed and self.slots > self._patience:
            self.lose("the fix was not confirmed")
        elif self.confirmed:
            doubted = vague or walled or self.verdict in self._doubtful or self.score <= SURE - MAX_LOSS
            self.stage = Stage.DOUBTED if doubted else Stage.TRUSTED
        self.slots += 1

    def lose(self, reason: str) -> None:
        self.stage, self.reason = Stage.LOST, reason
