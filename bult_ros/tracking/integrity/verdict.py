"""Judges whether a slot bears the pose out, by a vote of the paths.

After a kidnap the beams still leak to the robot, and a model with free gains and stray paths can fit much of
that. So a good fit is not enough: a path must also have the strength that well-aimed beams give it.

| A path that is | Votes |
|---|---|
| Strong, where the pose puts it | For |
| Elsewhere, by the monitor's test; or audible but dim, in a pilot that others share | Against |
| Weak or drowned, while something else arrives in its snapshot | Hidden: it counts against only where none is for |
| Weak, in a quiet snapshot | Not at all |

A path that the beams do not light in this slot keeps its last vote.
"""

from enum import Enum

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Mask
from bult_ros.tracking.angles.likelihood import owners
from bult_ros.tracking.exchange.slot import Explanation

STRONG = 0.1  # least share of its expected power: 10 dB, the depth of a floor echo's fade
SHOWN = 0.02  # least share that the samples themselves must show, where the prior leaves the rest possible
LEAST_ENERGY = 7.0  # of the mean clear path, in noise powers; noise passes for a weaker one once in 1,000
AUDIBLE = 10.0  # energy of a path that noise reaches once in 20,000
POSE_UNKNOWNS = 4  # the position and the heading; as many components of directions fit any pose
ABSENT, FOR, AGAINST, HIDDEN = range(4)


class Verdict(Enum):
    GOOD = "good"
    PARTIAL = "too few paths arrive"
    SILENT = "no path arrives"
    DOUBTFUL = "the signal does not fit the pose"


def strong_paths(found: Explanation) -> Mask:
    """Which paths have their expected strength, beside what else is in their snapshot."""
    powers, weights = found.powers, found.fit.angles.weights
    heard = found.heard[: len(powers)] * weights[owners(len(powers), len(weights))]
    return (heard + found.variances[: len(powers)] >= STRONG * powers) & (heard > SHOWN * powers)


class Ballot:
    """`enough` paths fix a pose."""

    def __init__(self, paths: int, enough: int) -> None:
        self.votes, self._enough = np.full(paths, ABSENT), enough
        self._ages = np.zeros(paths)
        self.counts = [paths, 0, 0, 0]  # of each vote

    def checked(self, dimensions: int) -> bool:
        """Whether all the paths are for the pose, or more than it takes to fix one."""
        return self.counts[FOR] == len(self.votes) or self.counts[FOR] * min(dimensions, 2) > POSE_UNKNOWNS

    def judge(
        self, found: Explanation, strong: Mask, faulty: Mask, loud: Mask, step: float, memory: float, doubted: bool
    ) -> Verdict:
        """The verdict. `loud` are the snapshots whose residual is more than noise; a vote lasts `memory` seconds."""
        powers, lit, crowded, *_ = found.expectation
        antennas, before = found.likelihood.aperture.antennas, self.votes
        if sums(powers) * antennas < LEAST_ENERGY * np.count_nonzero(lit):
            votes = np.full(len(lit), ABSENT)
        elif np.count_nonzero(strong) == len(lit) and not np.count_nonzero(faulty):
            votes = np.full(len(lit), FOR)
        else:
            audible = found.heard[: len(lit)] * antennas > AUDIBLE
            dim = crowded & audible & ((found.heard + found.variances)[: len(lit)] < STRONG * powers)
            votes = np.select([faulty, strong, dim, loud[owners(len(lit), len(loud))]], [AGAINST, FOR, AGAINST, HIDDEN])
        if np.count_nonzero(lit) < len(lit):
            self._ages = np.where(lit, 0.0, self._ages + step)
            votes = np.where(lit, votes, np.where(self._ages < memory, before, ABSENT))
        self.votes, self.counts = votes, np.bincount(votes, minlength=4).tolist()
        _, backing, against, hidden = self.counts
        if crowded and backing < len(lit):
            # Strays that appear as paths vanish are those paths, seen from elsewhere.
            lost = np.count_nonzero((before == FOR) & (votes != FOR) & (found.fades != 0))
            if found.new_strays * lost > 1 or (doubted and lost):
                return Verdict.DOUBTFUL
        if backing >= self._enough and backing > against:
            return Verdict.GOOD
        if against or (crowded and found.new_strays) or (hidden and (crowded or not backing)) or (backing and doubted):
            return Verdict.DOUBTFUL
        return Verdict.PARTIAL if backing else Verdict.SILENT
