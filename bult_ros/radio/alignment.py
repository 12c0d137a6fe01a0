"""Finds the offset from the stream's clock to the controller's, and keeps testing it.

A flip *hits* if a jump lies within `SCATTER` of where its acknowledgement puts it. Every pair of a jump and a flip
votes for an offset. The best is taken once it beats the best other one in McNemar's test, on the jumps that only one of
the two explains. From then on each round adds its hits' log-likelihood ratio to a score, as in Wald's test:

    SEARCHING ──▶ sure, with the score near `SURE` ◀──▶ in doubt ──▶ SEARCHING, at a score of zero

Samples can be lost unmarked. That nearly always breaks the carrier's phase, and a break is a doubt at once.
"""

import math

import numpy as np

from bult_ros.model.types import Mask, Real

ACKNOWLEDGEMENT = 1e-3  # s by which it is taken to follow the jump. Any other constant delay goes into the offset
SCATTER = 1e-3  # s to either side: a frame of USB
STEP = SCATTER / 4  # between the offsets that are tried
RIVAL_DISTANCE = 3 * SCATTER  # from which another offset is a rival, as no jump then votes for both
DEVIATIONS = 4.0  # of McNemar's test; one of two equally good offsets passes once in 30,000 tries
CHANCE = 0.3  # that a flip hits under a wrong offset: five jumps in the 35 ms of four panels
BEST_RATE, RATE_MEMORY = 0.95, 40  # the most that a panel is taken to hit, and the rounds over which that is learned
SURE, DOUBT = 12.0, 1.5  # the highest score, and by how much it may be less: one miss of four panels is none
ALONE = 0.8  # of its flips that a panel must hit, to be trusted by itself; one flip off, about half hit
BROKEN = 6.0  # the score after a break, which takes five hits to earn back
DRIFT_GAIN = 0.02  # of a hit's error that the offset takes up, which follows clocks that are 100 ppm apart


def find_offset(jumps: Real, acknowledged: Real, earliest: float, latest: float) -> float | None:
    """What to add to the jumps' times, if one offset between these two is certain. `acknowledged` is sorted."""
    votes: Real = (acknowledged - ACKNOWLEDGEMENT - jumps[:, None]).ravel()
    votes = np.sort(votes[(earliest < votes) & (votes < latest)])
    if not len(votes):
        return None
    offsets = np.arange(earliest, latest, STEP)
    counts = votes.searchsorted(offsets + SCATTER) - votes.searchsorted(offsets - SCATTER)
    best = offsets[counts.argmax()]
    rival = offsets[np.where(abs(offsets - best) > RIVAL_DISTANCE, counts, -1).argmax()]
    own, other = (near(jumps + offset, acknowledged - ACKNOWLEDGEMENT) for offset in (best, rival))
    if own.sum() - other.sum() <= DEVIATIONS * math.sqrt(np.count_nonzero(own != other)):
        return None
    return float(np.median(votes[abs(votes - best) <= SCATTER]))


def near(times: Real, others: Real) -> Mask:
    """Which times have one of the sorted others within `SCATTER`."""
    return others.searchsorted(times + SCATTER) > others.searchsorted(times - SCATTER)


class Alignment:
    """An `offset` that has been found, and the trust in it. `rates` are the shares of each panel's flips that hit."""

    def __init__(self, offset: float, rates: Real) -> None:
        self.offset, self._rates, self._score = offset, rates, SURE

    @property
    def sure(self) -> bool:
        return self._score > SURE - DOUBT

    @property
    def lost(self) -> bool:
        return self._score <= 0

    def doubt(self) -> None:
        self._score = min(self._score, BROKEN)

    def test(self, jumps: Real, acknowledged: Real) -> None:
        """Take a round, and the times of the jumps that stand out around it."""
        flipped, expected = np.isfinite(acknowledged), acknowledged - ACKNOWLEDGEMENT - self.offset
        hits = near(expected, jumps)
        rates = self._rates.clip(CHANCE, BEST_RATE)
        ratios = np.where(hits, rates / CHANCE, (1 - rates) / (1 - CHANCE))
        self._score = min(self._score + float(np.log(ratios[flipped]).sum()), SURE)
        self._rates += flipped * (hits - self._rates) / RATE_MEMORY
        for time in expected[hits] if self.sure else ():
            self.offset += DRIFT_GAIN * (time - jumps[abs(jumps - time).argmin()])


def align(jumps: Real, acknowledged: Real, earliest: float, latest: float) -> Alignment | None:
    """From the (rounds, panels) acknowledgements. Silent panels' flips only mislead, so each is tried alone too."""
    panels = acknowledged.shape[1]
    for alone in (None, *range(panels * (panels > 1))):
        times = acknowledged if alone is None else acknowledged[:, alone]
        if (offset := find_offset(jumps, np.sort(times[~np.isnan(times)]), earliest, latest)) is not None:
            expected = acknowledged - ACKNOWLEDGEMENT - offset
            heard = (jumps[0] - SCATTER < expected) & (expected < jumps[-1] + SCATTER)
            rates = near(expected, jumps).sum(0) / np.maximum(heard.sum(0), 1)
            if alone is None or rates[alone] >= ALONE:
                return Alignment(offset, rates)
    return None
