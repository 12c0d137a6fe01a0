"""Judges whether a slot bears the pose out, by a vote of the paths.

After a kidnap the beams still leak to the robot, and a model with free gains and stray paths can fit much of
that. So a good fit is not enough: a path must also have the strength that well-aimed beams give it.

| A path that is | Votes |
|---|---|
| Strong, where the pose puts it | For |
| Elsewhere, by the monitor's test; or audible but dim, in a pilot that others share | Against |
| Weak or drowned, while something else arrives in its snapshot | Hidden |
| Weak, in a quiet snapshot | Absent |

A path that was not heard in this slot keeps its last vote. Shadows take the paths one at a time, and an outage leaves
nothing. So when half of the paths fall away at once while something still arrives, the robot may be elsewhere.
"""

from enum import Enum

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Index, Mask
from bult_ros.tracking.angles.likelihood import owners
from bult_ros.tracking.angles.presence import CLEAR, STRONG
from bult_ros.tracking.exchange.slot import Explanation

SHOWN = 0.02  # of its expected power that the samples themselves must show, where the prior leaves the rest possible
ECHO_SNR = 1.0  # among echoes, a path must have as much power as all else in its snapshot, or it may be one of them
LEAST_ENERGY = 7.0  # of the mean clear path, in noise powers; noise passes for a weaker one once in 1,000
AUDIBLE = 10.0  # energy of a path that noise reaches once in 20,000
SHADOW_RATE = 10.0  # paths a second that shadows may take
ENOUGH_COSINES, ENOUGH_DIRECTIONS = 3, 2  # paths that fix a position, for a line of antennas and for any other array
ABSENT, FOR, AGAINST, HIDDEN = range(4)


class Verdict(Enum):
    GOOD = "good"
    PARTIAL = "too few paths arrive"
    SILENT = "no path arrives"
    DOUBTFUL = "the signal does not fit the pose"

    @property
    def usable(self) -> bool:
        """Whether such a slot corrects the state."""
        return self is Verdict.GOOD or self is Verdict.PARTIAL


def strong_paths(found: Explanation, echoes: bool) -> Mask:
    """Which paths have their expected strength, beside what else is in their snapshot."""
    powers, weights = found.powers, found.fit.angles.weights
    heard = found.heard[: len(powers)] * weights[owners(len(powers), len(weights))]
    least = np.maximum(SHOWN * powers, ECHO_SNR) if echoes else SHOWN * powers
    return (heard + found.variances[: len(powers)] >= STRONG * powers) & (heard > least)


def cast_votes(found: Explanation, strong: Mask, faulty: Mask, loud: Mask) -> Index:
    """Each path's vote. `loud` are the snapshots whose residual is more than noise."""
    powers, lit, crowded, *_ = found.expectation
    paths, antennas = len(lit), found.likelihood.aperture.antennas
    if sums(powers) * antennas < LEAST_ENERGY * np.count_nonzero(lit):
        return np.full(paths, ABSENT)
    if np.count_nonzero(strong > faulty) == paths:
        return np.full(paths, FOR)
    audible = found.heard[:paths] * antennas > AUDIBLE
    dim = crowded & audible & ((found.heard + found.variances)[:paths] < STRONG * powers)
    return np.where(
        faulty, AGAINST, np.where(strong, FOR, np.where(dim, AGAINST, HIDDEN * loud[owners(paths, len(loud))]))
    )


class Ballot:
    """The votes that stand, and their verdict."""

    def __init__(self, paths: int, dimensions: int) -> None:
        self.votes, self.counts = np.full(paths, ABSENT), [paths, 0, 0, 0]
        self._enough = ENOUGH_COSINES if dimensions == 1 else ENOUGH_DIRECTIONS
        self._ages = np.zeros(paths)
        self._usual = 0.0  # paths that have lately been for the pose

    @property
    def checked(self) -> bool:
        """Whether all the paths are for the pose, or so many that any one of them could be left out."""
        return self.counts[FOR] >= min(self._enough + 1, len(self.votes))

    def judge(self, found: Explanation, votes: Index, step: float, memory: float, doubted: bool) -> Verdict:
        """Take a slot's votes. One lasts `memory` seconds, and a pose that is already `doubted` needs more."""
        before, lit = self.votes, found.expectation.lit
        if np.count_nonzero(lit) < len(lit):
            self._ages = np.where(lit, 0.0, self._ages + step)
            votes = np.where(lit, votes, before * (self._ages < memory))
        self.votes, self.counts = votes, np.bincount(votes, minlength=4).tolist()
        _, backing, against, hidden = self.counts
        if backing < len(lit):
            lost = np.count_nonzero((before == FOR) & (votes != FOR) & (found.fades != CLEAR))
            if self._collapsed(found, int(lost), doubted) or (against and backing < max(self._enough, against + 1)):
                return Verdict.DOUBTFUL
        self._usual = max(backing, self._usual - SHADOW_RATE * step)
        if backing >= self._enough:
            return Verdict.GOOD
        if hidden and (found.expectation.crowded or not backing):
            return Verdict.DOUBTFUL
        return Verdict.PARTIAL if backing else Verdict.SILENT

    def _collapsed(self, found: Explanation, lost: int, doubted: bool) -> bool:
        _, backing, against, hidden = self.counts
        if found.expectation.crowded:
            # In a shared pilot, strays that appear as paths vanish are those paths, seen from elsewhere.
            displaced = found.new_strays * lost > 1 or (len(found.strays) > 0 and 2 * backing < len(self.votes))
            if displaced or (doubted and (lost > 0 or 0 < backing < self._enough)):
                return True
        return against + hidden > 0 and 2 * backing < self._usual + doubted
