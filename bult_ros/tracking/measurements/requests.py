"""The last beam requests, and a belief in which of them is in force.

The hardware applies a request some slots late. That delay is a hidden Markov chain which seldom changes. Whatever
differs between the requests tells of it: the paths' powers, whose turn a shared pilot is, and the beams' dither.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.types import Index, Real

NULL_FLOOR = 0.3  # of a random beam's gain; no null is trusted to be deeper
STATION_FLOOR = 0.05  # the same for the base station
ALONE = 0.8  # of the power; with all surfaces lit, the base station spreads a quarter of it evenly
ALIKE = 0.7  # in log power: requests within 3 dB of the newest for every path need not be told from it
INHERITED = 0.9  # the chance that a search has weighed the delays rightly
DELAY_CHANGES = 0.005  # a slot; a network's delay is assumed to stay alike for some seconds
POWER_ERROR, MAX_MISS = 2.2, 3.0  # in log power: the standard deviation of a prediction, and the most that counts


def expected_powers(links: Links, beams: Beams | None, position: Real) -> Real:
    """Each path's power, up to a factor that is learned. None stands for unknown beams, which are taken as focused."""
    focus = links.focus(position)
    if beams is None:
        return (focus.losses * links.sizes) ** 2
    station = abs(links.station_steering @ beams.base_station) ** 2 + STATION_FLOOR
    surfaces = abs(links.array_factors(beams, focus.delays)) ** 2 + NULL_FLOOR * links.sizes
    return focus.losses**2 * station * surfaces


class DelayBelief:
    """`probabilities[d]` is that of a delay of d slots."""

    def __init__(self, max_delay: int) -> None:
        self.probabilities = np.full(max_delay + 1, 1 / (max_delay + 1))

    def inherit(self, probabilities: Real) -> None:
        """Begin from what a search has found, with some doubt left."""
        self.probabilities = INHERITED * probabilities + (1 - INHERITED) * self.probabilities

    def posterior(self, log_likelihoods: Real) -> Real:
        """Of the first delays, for which the log-likelihoods are given."""
        weights = self.probabilities[: len(log_likelihoods)] * np.exp(log_likelihoods - log_likelihoods.max())
        return weights / weights.sum()

    def update(self, log_likelihoods: Real) -> None:
        """Take the evidence on the first delays. The others keep their share."""
        told = self.probabilities[: len(log_likelihoods)]
        told[:] = told.sum() * self.posterior(log_likelihoods)
        self.probabilities += DELAY_CHANGES * (1 / len(self.probabilities) - self.probabilities)


class Expected(NamedTuple):
    """Of each path, over the requests that may be in force."""

    powers: Real  # as `expected_powers`
    spreads: Real  # the variance of their logarithm


class Requests:
    """`beams[d]` is in force if the delay is d slots. `aim` is what the beams in force are taken to cover."""

    def __init__(self, links: Links, max_delay: int, aim: Aim) -> None:
        self._links, self.delay, self.aim = links, DelayBelief(max_delay), aim
        self.beams: deque[Beams | None] = deque(maxlen=max_delay + 1)
        self._powers: Real = np.zeros((0, len(links.sizes)))
        self._alike = self._steady = False  # the requests that may be in force are alike; and like the one before

    def record(self, beams: Beams | None, aim: Aim, slots: int = 1, following: bool = False) -> None:
        """Take the latest request, which has stood for this many slots. None stands for unknown beams.

        A request that is only `following` the robot gives the powers of the last ones, if those were alike.
        """
        slots, self.aim = min(slots, len(self.delay.probabilities)), aim
        self.beams.extendleft([beams] * slots)
        if following and self._steady:
            return
        powers = expected_powers(self._links, beams, aim.position)
        history = np.concatenate(([powers] * slots, self._powers))
        alike = (abs(np.log(history / powers)) <= ALIKE).all(1).tolist()
        self._powers, self._alike, self._steady = history[: len(self.beams)], all(alike[: len(self.beams)]), all(alike)

    def turns(self) -> Index | None:
        """The surface that each of the last requests lights, if each lights only one."""
        powers = self._powers
        return powers.argmax(1) if (powers.max(1) > ALONE * powers.sum(1)).all() else None

    def expected(self, named: bool, total: float | None = None) -> Expected:
        """`total` is the power of a shared pilot, in the unit of `expected_powers`.

        A snapshot that is `named` after its surface shows that the surface was lit.
        """
        powers = self._powers
        if self._alike:
            return Expected(powers[0], np.zeros(powers.shape[1]))
        misses = np.minimum(abs(np.log(powers.sum(1) / total)), MAX_MISS) if total else np.zeros(len(powers))
        weights = self.delay.posterior(-(misses**2))[:, None]
        if named:
            weights = weights * powers / (weights * powers).sum(0)
        mean = (weights * powers).sum(0)
        return Expected(mean, (weights * np.log(powers / mean) ** 2).sum(0))

    def learn(self, seen: Real) -> None:
        """Take the powers that all the paths had, in the unit of `expected_powers`."""
        misses = np.minimum(abs(np.log(self._powers / (seen + 1e-300))), MAX_MISS)
        self.delay.update(-0.5 * ((misses / POWER_ERROR) ** 2).sum(1))
