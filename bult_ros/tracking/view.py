"""The part of a site that is in view, as a GNSS receiver has channels only for the satellites above its horizon.

A track or a search works on a view as if it were the whole site, so a slot costs what the surfaces in sight do.
"""

import dataclasses
from typing import Any

import numpy as np

from bult_ros.beamforming.focus import Focuser
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.types import Index, Mask, Real
from bult_ros.tracking.equipment import Equipment
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.setup import FULL_SITE

# m around the robot from which a surface must be in sight: to be taken into a new view, and to call for one. The
# second is what a robot goes between two looks, and while the beams follow.
AHEAD, NEEDED = 1.5, 0.5
SPARE = 4  # surfaces that a view may hold in vain; each change costs the paths' learned levels


class View:
    """`surfaces` are their numbers in the `whole` site, in its order. Without them it is the whole site."""

    def __init__(self, whole: Equipment, surfaces: Index | None = None) -> None:
        site, self.whole = whole.links.site, whole
        self.surfaces = np.arange(len(site.surfaces)) if surfaces is None else surfaces
        self.partial, self.equipment = len(self.surfaces) < len(site.surfaces), whole
        if self.partial:
            links = Links(dataclasses.replace(site, surfaces=tuple(site.surfaces[k] for k in self.surfaces)))
            self.equipment = whole._replace(links=links, focuser=Focuser(links), obstacles=Obstacles(links.site))
        self._last: tuple[Beams, Beams] | None = None

    @classmethod
    def of(cls, whole: Equipment, seen: Mask, position: Real) -> "View":
        """Of these surfaces, and as many of the nearest others as a site needs."""
        ranges = np.linalg.norm(whole.links.site.surface_positions - position, axis=1)
        return cls(whole, np.sort(np.lexsort((ranges, ~seen))[: max(np.count_nonzero(seen), FULL_SITE)]))

    def following(self, position: Real, covariance: Real) -> "View":
        """This view while it serves an array with this belief, and then another."""
        obstacles = self.whole.obstacles
        needed = obstacles.chances(position, covariance, NEEDED) > 0
        wanted = needed | (obstacles.chances(position, covariance, AHEAD) > 0)
        serves = needed[self.surfaces].sum() == needed.sum() and len(self.surfaces) <= wanted.sum() + SPARE
        return self if serves else View.of(self.whole, wanted, position)

    def picking(self, other: "View") -> Real:
        """The matrix that takes a value of each path of another view to this one. New paths get zero."""
        return (self.surfaces[:, None] == other.surfaces).astype(float)

    def snapshots(self, slot: Snapshots) -> Snapshots:
        if not self.partial:
            return slot
        own = {
            name: value for name in ("samples", "heard", "noise", "plain") if (value := getattr(slot, name)) is not None
        }
        return slot._replace(**{name: value[self.surfaces] for name, value in own.items()})

    def beams(self, beams: Beams | None) -> Beams | None:
        """One request gives one answer, as the filter tells requests apart by their identity."""
        if beams is None or not self.partial:
            return beams
        if self._last is None or self._last[0] is not beams:
            self._last = beams, Beams(beams.base_station, tuple(beams.surfaces[k] for k in self.surfaces))
        return self._last[1]

    def request(self, beams: Beams, standing: Beams) -> Beams:
        """The whole site's request, in which the surfaces out of view keep their `standing` weights."""
        if not self.partial:
            return beams
        surfaces = dict(enumerate(standing.surfaces)) | dict(zip(self.surfaces.tolist(), beams.surfaces, strict=True))
        return Beams(beams.base_station, tuple(surfaces.values()), beams.codes)

    def widen(self, values: Any, others: Any = 0) -> Any:
        """Values (paths, ...) for all the site's surfaces, with `others` for those out of view."""
        if not self.partial:
            return values
        whole = np.full((len(self.whole.links.sizes), *values.shape[1:]), others, values.dtype)
        whole[self.surfaces] = values
        return whole
