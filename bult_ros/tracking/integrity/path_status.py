"""One posterior for each surface's path, as a hidden Markov chain.

| Status | Meaning | Its rows |
|---|---|---|
| Clear | It has about the strength that the beams should give it, and agrees with the pose | Correct the state |
| Echo | Something arrives, but too weak or too mixed to be the path | Are left out, unless the site has no echoes |
| Gone | Only noise arrives | Are left out |
| Faulty | It is there, and fails the monitor's test | Are left out |

The measurements give the likelihoods of the statuses, and the monitor's test is one more observation. The same
likelihoods also say how much more probable the slot is if the pose is right than if the robot is elsewhere:

    ratio = RIGHT @ likelihoods / WRONG @ likelihoods
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Index, Mask, Real
from bult_ros.tracking.filter.measurement import Evidence
from bult_ros.tracking.integrity.monitor import FALSE_FAULTS

CLEAR, ECHO, GONE, FAULTY = range(4)
#: A slot, from row to column. A path stays clear for about 1.5 s between the floor's fades, an echo for 0.2 s, and
#: gone for 1.5 s.
SWITCHES = np.array(
    [
        [0.9875, 0.010, 0.0015, 0.001],
        [0.080, 0.900, 0.015, 0.005],
        [0.010, 0.002, 0.987, 0.001],
        [0.200, 0.020, 0.010, 0.770],
    ]
)
FIRST_PROBABILITIES = np.array([0.89, 0.03, 0.07, 0.01])
MISSED_FAULTS = 0.1  # share of the slots in which a faulty path is assumed to pass the monitor's test
# The statuses of a path that was there before (first row) and of one that was not, if the pose is right and if it is
# wrong. Shadows come several at once, so RIGHT has wider tails than SWITCHES. Silence is an outage under both. A path
# that is newly an echo weighs as much as a clear one, so the pose is in doubt when over half of the paths fall away.
RIGHT = np.array([[0.90, 0.05, 0.04, 0.01], [0.10, 0.40, 0.49, 0.01]])
WRONG = np.array([[0.05, 0.55, 0.04, 0.36], [0.005, 0.45, 0.49, 0.055]])
_THERE, _SILENT = np.array([1.0, 0.0, 0.0, 1.0]), np.eye(4)[GONE]
_THERE_OR_NOT = 2 * _THERE - 1
_HYPOTHESES = np.column_stack((RIGHT[0], WRONG[0], RIGHT[1], WRONG[1]))
_TESTS = np.array([[1 - FALSE_FAULTS, 1, 1, MISSED_FAULTS], [FALSE_FAULTS, FALSE_FAULTS, FALSE_FAULTS, 1]])


def joined(evidences: Sequence[Evidence], surfaces: int) -> Evidence:
    """The product of the measurements' evidence. The first of them says which paths are genuine."""
    if len(evidences) < 2:
        return evidences[0] if evidences else Evidence(np.ones((surfaces, len(SWITCHES))), np.zeros(surfaces, bool))
    likelihoods = [np.where(heard[:, None], likelihoods, 1.0) for likelihoods, heard, *_ in evidences]
    heard = np.any([evidence.heard for evidence in evidences], axis=0)
    conclusive = all(evidence.conclusive for evidence in evidences)
    return Evidence(np.prod(likelihoods, axis=0), heard, conclusive, evidences[0].genuine)


class Support(NamedTuple):
    """What the paths say of the pose."""

    log_ratio: float  # of the likelihoods that it is right and that it is wrong
    clear: int  # paths
    conclusive: bool


class PathStatuses:
    """`statuses` has the likeliest of each path, and `presence` the probability that it is there."""

    def __init__(self, surfaces: int) -> None:
        #: For the coming slot.
        self.priors = np.tile(FIRST_PROBABILITIES, (surfaces, 1))
        self._posteriors, self._log_ratios, self._ages = np.tile(_SILENT, (surfaces, 1)), *np.zeros((2, surfaces))
        self.statuses: Index = self._posteriors.argmax(1)
        self.presence = self._posteriors @ _THERE
        self.sight: Real = np.ones(surfaces)

    def expect(self, sight: Real) -> None:
        """Take the chance that no obstacle stands before each surface. Only one that is surely in sight is missed."""
        self.sight, hidden = sight, sight == 0
        self.priors[hidden], self._ages[hidden] = SWITCHES[GONE], np.inf

    def unhidden(self, evidence: Evidence) -> Evidence:
        """Without the hidden surfaces, of which only echoes can be heard."""
        return evidence._replace(heard=evidence.heard & (self.sight > 0), genuine=evidence.genuine & (self.sight > 0))

    def there(self, evidence: Evidence) -> Mask:
        """The paths that are more likely there than not, before the monitor has tested them."""
        return evidence.heard & ((self.priors * evidence.likelihoods).dot(_THERE_OR_NOT) > 0)

    def weigh(self, evidence: Evidence, faulty: Mask, step: float, memory: float) -> Support:
        """Take a slot. What it says of a path stands for `memory` seconds, unless a later slot says more."""
        likelihoods, heard = evidence.likelihoods * _TESTS.take(faulty, axis=0), evidence.heard
        # The test has no power where noise alone would do as well.
        untested = np.minimum(evidence.likelihoods[:, FAULTY], evidence.likelihoods[:, GONE])
        np.maximum(likelihoods[:, FAULTY], untested, out=likelihoods[:, FAULTY])
        # Where no echo can take its place, a dim path is one whose beam misses the robot. So it counts as there.
        there = self.priors.dot(_THERE) + evidence.genuine * self.priors[:, ECHO]
        pairs = likelihoods.dot(_HYPOTHESES)
        right, wrong = there * pairs[:, :2].T + (1 - there) * pairs[:, 2:].T
        weights = self.priors * likelihoods
        posteriors = weights / sums(weights)[:, None]
        log_ratios = np.log(right / wrong) * (1 - posteriors[:, GONE])  # noise that looks like a faint echo is none
        log_ratios[(self.sight < 1) & (log_ratios < 0) & ~faulty] = 0.0
        self._ages = np.where(heard, 0.0, self._ages + step)
        if np.count_nonzero(heard) < len(heard):
            standing = self._ages <= memory
            log_ratios = np.where(heard, log_ratios, standing * self._log_ratios)
            posteriors = np.where(heard[:, None], posteriors, np.where(standing[:, None], self._posteriors, _SILENT))
        self._posteriors, self._log_ratios = posteriors, log_ratios
        self.statuses, self.presence = posteriors.argmax(1), posteriors.dot(_THERE)
        return Support(float(sums(log_ratios)), self.statuses.tolist().count(CLEAR), evidence.conclusive)

    def advance(self, heard: Mask) -> None:
        """Believe the last slot. One that contradicts the pose says nothing of the paths, and is not followed."""
        self.priors = np.where(heard[:, None], self._posteriors.dot(SWITCHES), self.priors)
