"""The phases of a beam that covers where a robot may be."""

from typing import NamedTuple

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.model.links import Links
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.types import Real

COVERED_DEVIATIONS = 2.5  # of the position, on either side; a robot is outside in 1% of the slots
# A wide beam is flat, and its strength would tell nothing. So one that is dithered scans the spread. If it must widen
# too, it covers this many deviations of what its own width leaves of the spread, and scans this share.
DITHERED_DEVIATIONS, SCANNED = 1.5, 0.4
HALF_POWER = 0.44  # of the way to the first null: what a focused beam covers as it is
MAX_LIFT = 0.4  # of the way to the first null; the robot then still gets 57% of the power


class Cover(NamedTuple):
    """Each surface's beam, in the cosines (K, 2) to its `axis` and `up`."""

    half_widths: Real  # by which it is widened on either side
    lifts: Real  # from the robot to its middle
    blur: Real | float = 0.0  # by which a second beam that merges with it may widen it further


def pointing_variances(links: Links) -> Real:
    """(K, 1) of each beam's direction, from the survey's errors.

    A mirror that is turned by an angle turns its beam by twice that. A misplaced feed turns it as well.
    """
    site = links.site
    places, turns = np.array([(each.position_error, each.orientation_error) for each in site.surfaces]).T
    return ((places**2 + site.base_station.position_error**2) / links.feed_ranges**2 + (2 * turns) ** 2)[:, None]


def second_beams(links: Links) -> tuple[Real, Real]:
    """A feed also comes over a declared ceiling, and that makes a second beam under the first.

    Returns its offset (K, 2) in the cosines, and from 0 to 1 how far the two merge into one beam of unknown shape.
    That counts only among racks, where no path can be spared. Elsewhere the floor's echo matters more.
    """
    site, station = links.site, links.site.base_station.position
    if site.room is None or not Obstacles(site).has_racks:
        return np.zeros((len(links.sizes), 2)), np.zeros(len(links.sizes))
    image = np.append(station[:2], 2 * site.room.max[2] - station[2])
    offsets = links.departures(station)[0] - links.departures(image)[0]
    return offsets, (links.counts[:, 1] > 1) * np.exp(-(((offsets / links.beam_widths) ** 2).sum(1) ** 3))


class Focuser:
    """Focuses the surfaces (paper, Section V-B), and widens each beam by a quadratic phase along both sides."""

    def __init__(self, links: Links) -> None:
        self._links, site = links, links.site
        self._natural = (HALF_POWER * links.beam_widths) ** 2
        self._steerable = (links.counts > 1).astype(float)
        # To first order, element x of a surface of length L points at the cosine `lift - 2 x half_width / L`.
        chirps = links.offsets**2 / links.apertures[:, :, None]
        self._shapes = (links.wavenumber * np.concatenate((chirps, -links.offsets), axis=1)).astype(np.float32)
        self._floor = None if site.room is None or not site.planar else site.room.min[2]
        self._misplaced = np.array([[surface.position_error**2] for surface in site.surfaces])
        self._mispointed = pointing_variances(links)
        self._second, self._split = second_beams(links)
        self._blur = self._split[:, None] * abs(self._second)
        self._surveyed = bool(self._mispointed.any())

    def cover(self, aim: Aim) -> Cover:
        """Beams that hold the aim's spread and the survey's errors. A panel spares a declared room's floor.

        The floor's echo leaves toward the robot's mirror image under the floor. No array resolves it from its
        path, so the beam is lifted until that image lies in its first null, as far as the robot stays lit.
        Where two beams merge, the robot is put at the lower edge of the pair, which is lit whether they add or cancel.
        """
        links, focus = self._links, self._links.focus(aim.position)
        variances = self._variances(aim)
        if aim.dither:
            widening = aim.widen * DITHERED_DEVIATIONS**2 * (variances - self._natural)
        else:
            widening = COVERED_DEVIATIONS**2 * variances - self._natural
        half_widths = np.sqrt(np.minimum(np.maximum(widening, 0.0), 1.0))
        if self._floor is None:
            return Cover(half_widths, np.zeros_like(half_widths))
        climbs = focus.gradients[:, :, 2]
        steepness = np.hypot(*(climbs / links.beam_widths).T) + 1e-12  # null spacings for a metre of height
        lifts = np.minimum(np.maximum(1 / steepness - 2 * (aim.position[2] - self._floor), 0.0), MAX_LIFT / steepness)
        lifts += self._split * (HALF_POWER / steepness - lifts)
        lifts = self._steerable * (lifts[:, None] * climbs - self._split[:, None] * self._second / 2)
        return Cover(half_widths, lifts, self._blur)

    def dithered(self, cover: Cover, aim: Aim, rng: np.random.Generator) -> Cover:
        """The cover of this aim, with each beam pointed aside at random if the aim asks for that."""
        if not aim.dither:
            return cover
        shape, widths = cover.lifts.shape, np.where(self._steerable, self._links.beam_widths, 0.0)
        variances = self._variances(aim)
        variances = variances - aim.widen * (1 - SCANNED) * np.maximum(variances - self._natural, 0.0)
        scan = self._steerable * np.sqrt(variances) * rng.standard_normal(shape)
        return cover._replace(lifts=cover.lifts + aim.dither * widths * rng.uniform(-1, 1, shape) + scan)

    def _variances(self, aim: Aim) -> Real:
        """(K, 2) of the cosines in which each surface's beam must find the robot."""
        focus = self._links.focus(aim.position)
        variances = focus.variances(aim.spread)
        return (
            variances + self._mispointed + self._misplaced / focus.ranges[:, None] ** 2 if self._surveyed else variances
        )

    def phases(self, delays: Real, cover: Cover) -> Real:
        """The table of phases for beams that are focused by `delays`."""
        return delays + (np.concatenate(cover[:2], axis=1, dtype=np.float32)[:, None] @ self._shapes)[:, 0]

    def powers(self, losses: Real, cover: Cover) -> Real:
        """Each path's power under such beams, for a unit of power at its surface."""
        widening = np.hypot(1, 2 * cover.half_widths / self._links.beam_widths)
        return (losses * self._links.sizes) ** 2 / (widening[:, 0] * widening[:, 1])
