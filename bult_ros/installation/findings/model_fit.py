"""The one test of whether the model fits at all, whatever the trouble may be.

Where the model holds and the surfaces are heard, a track is soon found, and it lasts. Where it does not, the search
fails, or its tracks are doubted and lost. So Page's test sums the slots:

| The slot | Counts |
|---|---|
| Has a good pose from most of the paths, of a track that has lasted | For the model |
| Has one from fewer, in a burst that follows its codes | A tenth of that |
| Is silent or jammed, has too few paths, or has only a vague pose | Not at all |
| Any other | Against it |

A trusted track that the signal turns against counts a quarter of the alarm. From half of it, a new track must last
before it publishes. From the alarm on there is no pose, until a track has lasted and earned the sum back to three
quarters of it. That takes one to three seconds, and longest after many failures, among which one may last by luck.
"""

from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.integrity.path_status import CLEAR
from bult_ros.tracking.integrity.track_status import Stage, Verdict
from bult_ros.tracking.track import Track

# Slots against the model: three times what a slow start takes, with its probation. A shared pilot's search takes twice
# as long, and slow hardware adds this many of its periods.
ALARM, PERIODS = 100, 6
PROBATION = 20  # slots that a track must have lasted; a wrong one's beams are seen to miss within them
CREDIT = 0.5  # of a slot for the model, so that it fails if over a third of the slots are against it
FEW = 0.1  # of that, where half of the paths or more are missing: any pose fits a few
MOST, CLEARED, TROUBLED, REFUTED = 1.5, 0.75, 0.5, 0.25  # of the alarm


class ModelFit:
    def __init__(self, config: TrackerConfig) -> None:
        self._alarm = ALARM * (1 + (config.pilot_mode == "shared")) + PERIODS * (config.beam_slots - 1)
        self._probation, self._sum = PROBATION + config.max_beam_delay + config.beam_slots, 0.0
        self.failed = False

    @property
    def troubled(self) -> bool:
        return self._sum > TROUBLED * self._alarm

    def established(self, track: Track | None) -> bool:
        """Whether there is a track that publishes, and has lasted."""
        return track is not None and track.status.stage is Stage.TRUSTED and track.status.slots > self._probation

    def refute(self) -> None:
        self._sum += REFUTED * self._alarm

    def borne_out(self, track: Track | None) -> bool:
        """Whether it also hears most of the paths in sight."""
        if track is None or not self.established(track):
            return False
        return 2 * track.suite.paths.statuses.tolist().count(CLEAR) > track.suite.paths.sight.sum()

    def take(self, track: Track | None, audible: bool, garbled: bool) -> None:
        """Take a slot's outcome, and whether the surfaces have been `audible` of late, or the bursts `garbled`."""
        if track is None or not self.established(track):
            count = float(audible and not (track and (track.status.vague or track.status.verdict is Verdict.SPOILT)))
        elif self.borne_out(track):
            count = -CREDIT * (track.status.verdict is Verdict.GOOD)
        else:
            count = 1.0 if garbled else -FEW * CREDIT * (track.status.verdict is Verdict.GOOD)
        self._sum = min(max(self._sum + count, 0.0), MOST * self._alarm)
        self.failed = self._sum >= (CLEARED if self.failed else 1.0) * self._alarm
