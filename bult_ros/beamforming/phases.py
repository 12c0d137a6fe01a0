"""From the phases that a design would like to the weights that the surfaces can take."""

import numpy as np

from bult_ros.model.links import Links, phasors
from bult_ros.model.types import Complex, Real

FINE = 2**20  # phases that stand for any
SIGNS = np.array([1, -1], complex)


class PhaseShifters:
    """A surface of b bits takes the 2^b equally spaced phases, of which one is 0."""

    def __init__(self, links: Links, rng: np.random.Generator) -> None:
        self._rng, self._counts = rng, links.phase_counts
        self._stepped = np.flatnonzero(self._counts)
        self._steps = 2 * np.pi / self._counts[self._stepped, None]
        self._one_bit = bool((self._counts == 2).all())
        self._averaging = (links.exists * ((self._counts > 0) / links.sizes)[:, None]).astype(np.float32)[:, :, None]
        self._choices = np.where(self._counts, self._counts, FINE).astype(float)
        self._spacings = 2 * np.pi / self._choices

    def nearest(self, phases: Real) -> Complex:
        """The table of weights nearest to these phases."""
        if self._one_bit:
            return SIGNS.take((np.cos(phases) < 0).view(np.int8))
        weights = phasors(phases).astype(complex)
        if len(self._stepped):
            weights[self._stepped] = np.exp(1j * self._steps * np.rint(phases[self._stepped] / self._steps))
        return weights

    def turned(self, phases: Real) -> Real:
        """The phases with a random one added to each surface: it decorrelates a parked robot's paths from slot to slot.

        A stepped surface is turned so that its mean phase is one of its own. Near the specular direction, where
        all its phases are alike, any other turn would round half of them up and half down, and split the beam.
        """
        turns = np.floor(self._rng.random(len(phases)) * self._choices) * self._spacings
        if len(self._stepped):
            turns -= (phases[:, None] @ self._averaging)[:, 0, 0]
        return phases + turns.astype(np.float32)[:, None]
