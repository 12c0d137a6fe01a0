"""Notices a surface that has never been heard, though the others are and the robot has been far and wide."""

import numpy as np

from bult_ros.model.obstacles import Obstacles
from bult_ros.model.site import Site
from bult_ros.model.types import Mask, Real
from bult_ros.tracking.estimate import Finding

LEAST_SLOTS = 30  # that were looked at while it was lit
# Share of those in which it seemed to be there. Another path in its direction gives that now and then: in a shared
# pilot, a path of eight is within a beam width of another for about a quarter of the time.
HEARD = 0.25
USUAL = 0.75  # the same share for the median surface; under it the link is weak everywhere
WAY = 0.3  # of the area's diagonal that the robot's way must span; a shadow is seldom so wide


class UnheardWatch:
    def __init__(self, site: Site) -> None:
        self._names, self._reach = [surface.name for surface in site.surfaces], WAY * np.linalg.norm(site.area.size[:2])
        self._lit, self._heard = np.zeros((2, len(self._names)))
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)
        self._never = np.ones(len(self._names), bool)
        self._obstacles = Obstacles(site)
        self.missing: list[int] = []

    @property
    def finding(self) -> Finding | None:
        if not self.missing:
            return None
        names = ", ".join(self._names[k] for k in self.missing)
        remedy = "check its power, its control link, its line of sight, and its position, axis and up in the site file"
        return Finding("surface_unheard", f"surface {names} has not been heard: {remedy}")

    def take(self, position: Real, lit: Mask, heard: Mask) -> None:
        """Take the array's position, and the paths that were lit and that were heard. A known shadow excuses."""
        if not self._never.any():
            return
        if len(self._obstacles):
            lit = lit & (heard | self._obstacles.in_sight(position))
        self._lit, self._heard = self._lit + lit, self._heard + (lit & heard)
        self._low, self._high = np.minimum(self._low, position[:2]), np.maximum(self._high, position[:2])
        # Counted over at least `LEAST_SLOTS`, so that a few chance hits do not clear a surface for good.
        self._never &= self._heard < HEARD * np.clip(self._lit, LEAST_SLOTS, None)
        judged = (
            np.linalg.norm(self._high - self._low) > self._reach
            and np.median((self._heard / (self._lit + 1))[self._lit >= self._lit.max() / 2]) > USUAL
        )
        self.missing = np.flatnonzero(self._never & (self._lit >= LEAST_SLOTS) & judged).tolist()
