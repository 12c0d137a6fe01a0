"""Says where a track's next beams should go, and how much they must cover."""

import numpy as np

from bult_ros.beamforming.aim import Aim, Worth
from bult_ros.beamforming.focus import COVERED_DEVIATIONS
from bult_ros.model.antennas import RobotArray
from bult_ros.model.links import Links
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.filter.filter import Filter
from bult_ros.tracking.filter.state import POSITION, VELOCITY
from bult_ros.tracking.measurements.sight import Geometry

# Silence may be an outage, or a robot that was carried out of the beams. To tell, they widen until a clear path
# would be left with this SNR.
FLOOD_SNR = 10.0
PLANNING_SLOTS = 10  # over which a smooth motion gathers its information; the beams serve that span


class Aimer:
    """A request may come into force up to `max_beam_delay` slots late, and then stands for `beam_slots`.

    The beams aim at the middle of that time, and cover the way that the array goes in it.
    """

    def __init__(self, links: Links, array: RobotArray, geometry: Geometry, kalman: Filter, widen: bool) -> None:
        self._area, self._array, self._geometry, self._filter = links.site.area, array, geometry, kalman
        sight, self._widen = geometry.sight(kalman.state), widen
        widths = sight.ranges * np.minimum(links.beam_widths.min(1), 2.0)
        self._focused = float(np.median(widths)) / (2 * COVERED_DEVIATIONS)  # the deviation that such a beam covers
        self._sides = 2 if links.site.planar else 1  # along which a beam widens
        self._flood = 0.0  # m of standard deviation that the beams cover in an outage
        self.last = Aim(sight.centre, kalman.state.covariance[POSITION, POSITION])

    def hear(self, silent: bool, clear_snr: float) -> None:
        """Take a slot's outcome."""
        if not silent:
            self._flood = 0.0
        elif not self._flood:
            self._flood = min(self._focused * (clear_snr / FLOOD_SNR) ** (1 / self._sides), self._area.size.max() / 3)

    def aim(self, config: TrackerConfig, yields: Real | None, anew: bool, dither: float) -> Aim:
        """An aim that is made `anew` has a new spread, and a worth if there are `yields`. Any other only moves."""
        state, half = self._filter.state, config.slot_period * (config.max_beam_delay + config.beam_slots - 1) / 2
        # A request that is measured under is held for `beam_slots`, so the hardware may take it that much later.
        half += config.slot_period * (config.beam_slots - 1) / 2 * bool(dither or config.carrier_phase)
        ahead, velocity = config.slot_period + half, state.mean[VELOCITY].copy()
        centre = self._geometry.sight(state).centre + ahead * velocity
        if not anew:
            self.last = Aim(centre, self.last.spread, velocity, dither=dither, widen=self._widen)
            return self.last
        way = velocity * (half / COVERED_DEVIATIONS)
        spread = state.covariance[POSITION, POSITION] + ahead**2 * state.covariance[VELOCITY, VELOCITY]
        spread += self._filter.growth + np.outer(way, way) + self._flood**2 * np.eye(3)
        worth = None if yields is None else self._worth(config, yields)
        self.last = Aim(centre, spread, velocity, worth, dither, self._widen)
        return self.last

    def _worth(self, config: TrackerConfig, yields: Real) -> Worth:
        state, unknowns = self._filter.state, 6 if config.estimates_attitude else 3
        prior = state.pose_covariance[:unknowns, :unknowns]
        prior[POSITION, POSITION] += self._filter.growth
        gradients = (self._array.basis @ self._geometry.sight(state).jacobians).reshape(-1, 6)[:, :unknowns]
        return Worth(PLANNING_SLOTS * prior if config.motion_model == "constant_velocity" else prior, gradients, yields)
