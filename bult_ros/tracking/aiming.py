"""Says where a track's next beams should go, and how much they must cover."""

import math

import numpy as np

from bult_ros.beamforming.aim import Aim, Worth
from bult_ros.beamforming.focus import COVERED_DEVIATIONS
from bult_ros.model.antennas import RobotArray
from bult_ros.model.links import Links
from bult_ros.model.site import Area
from bult_ros.model.small import identity
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.position.filter import PositionFilter

# Silence may be an outage, or a robot that was carried out of the beams. To tell, they widen until a clear path
# would be left with this SNR.
FLOOD_SNR = 10.0
DRIFT = 0.5  # of the deviation that a focused beam covers: a tenth of the way to its null, which costs 0.15 dB
PLANNING_SLOTS = 10  # over which a smooth motion gathers its information; the beams serve that span


def covering(region: Area) -> Aim:
    """The aim of a robot that may be anywhere in a region."""
    return Aim(region.centre, np.diag(region.size**2 / 12))


class Aimer:
    """A request may come into force up to `max_beam_delay` slots late, and then stands for `beam_slots`.

    The beams aim at the middle of that time, and cover the way that the array goes in it.
    """

    def __init__(self, links: Links, array: RobotArray, position: PositionFilter) -> None:
        self._area, self._array, self._filter = links.site.area, array, position
        sight = position.prior.sight
        widths = sight.ranges * np.minimum(links.beam_widths.min(1), 2.0)
        self._focused = float(np.median(widths)) / (2 * COVERED_DEVIATIONS)  # the deviation that such a beam covers
        self._sides = 2 if links.site.planar else 1  # along which a beam widens
        self._flood = 0.0  # m of standard deviation that the beams cover in an outage
        self.last = Aim(sight.centre, position.belief.covariance[:3, :3])

    def hear(self, silent: bool, clear_snr: float) -> None:
        """Take a slot's outcome."""
        if not silent:
            self._flood = 0.0
        elif not self._flood:
            self._flood = min(self._focused * (clear_snr / FLOOD_SNR) ** (1 / self._sides), self._area.size.max() / 3)

    def flooding(self) -> Aim:
        """Like the beams of a search."""
        return Aim(self.last.position, covering(self._area).spread)

    def aim(self, config: TrackerConfig, yields: Real | None, lazy: bool) -> Aim:
        """With the paths' `yields`, the aim has a new spread and a worth. Without them it only moves.

        A `lazy` one stays the very same while the array is near the middle of the beams, which spares their design.
        """
        position = self._filter
        belief, sight, layout = position.belief, position.prior.sight, position.layout
        half = config.slot_period * (config.max_beam_delay + config.beam_slots - 1) / 2
        ahead, velocity = config.slot_period + half, belief.mean[3:6].copy() if layout.moving else np.zeros(3)
        centre = sight.centre + position.moved[:3] + ahead * velocity
        if yields is None:
            if not lazy or math.dist(centre.tolist(), self.last.position.tolist()) > DRIFT * self._focused:
                self.last = Aim(centre, self.last.spread, velocity)
            return self.last
        way = velocity * (half / COVERED_DEVIATIONS)
        spread = belief.covariance[:3, :3] + position.growth + way[:, None] * way + self._flood**2 * identity(3)
        if layout.moving:
            spread += ahead**2 * belief.covariance[3:6, 3:6]
        self.last = Aim(centre, spread, velocity, self._worth(yields))
        return self.last

    def _worth(self, yields: Real) -> Worth:
        position = self._filter
        sight, layout = position.prior.sight, position.layout
        pose = sight.pose.jacobian[: 6 if layout.attitude else 3]
        prior = pose.dot(position.belief.covariance[: pose.shape[1], : pose.shape[1]]).dot(pose.T)
        prior[:3, :3] += position.growth
        gradients = (self._array.basis @ sight.gradients).reshape(-1, 6)[:, : len(prior)]
        return Worth(PLANNING_SLOTS * prior if layout.moving else prior, gradients, yields)
