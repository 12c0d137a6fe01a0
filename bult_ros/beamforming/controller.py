"""Beams that serve a fleet in one pattern."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from bult_ros.beamforming.aim import MAX_DITHER, Aim
from bult_ros.beamforming.focus import Focuser
from bult_ros.beamforming.phases import PhaseShifters
from bult_ros.beamforming.station import StationWeights
from bult_ros.beamforming.sweep import Sweep
from bult_ros.model.antennas import PILOT_MODES
from bult_ros.model.beams import Beams
from bult_ros.model.codes import DEFAULT_PILOTS, MAX_PILOTS, pilot_codes
from bult_ros.model.errors import BultError, InputError
from bult_ros.model.links import Links, phasors
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.site import Site
from bult_ros.model.types import Complex, Mask

MAX_ROBOTS = 128
MAX_COORDINATE = 1e8  # m
ROUNDS = 2  # of the weighted Gerchberg-Saxton iteration; a third changes the weakest robot's power by under 1 dB
REACH = 0.5  # m beyond an aim's spread from which a surface must be in sight, so that it is lit as the robot comes
ANYWHERE = 4.0  # m of spread, over the width of an aisle, from which a robot may see any surface
MAX_BOOST = 2.0  # by which one round may change a robot's amplitude


class Controller:
    """Designs the beams of a site from its robots' aims alone. It keeps nothing about any robot.

    Each surface takes the phase of a weighted sum of the robots' own beams. Robots in one direction from a
    surface would cancel each other by chance, so the weights are then turned to the phase that each robot
    really gets, and raised where it gets less than the others. A surface serves only the robots that it
    may have in sight, and the base station feeds only those surfaces.
    """

    def __init__(self, site: Site, pilot_mode: str = "coded", pilots: int = DEFAULT_PILOTS, seed: int = 0) -> None:
        if pilot_mode not in PILOT_MODES[1:]:
            raise BultError(f"a controller needs named paths; set pilot_mode to coded or separate, not {pilot_mode!r}")
        if not (isinstance(pilots, int | np.integer) and 0 < pilots <= MAX_PILOTS):
            raise BultError(f"pilots must be an integer from 1 to {MAX_PILOTS}, not {pilots!r}")
        self.site = site
        #: As `Beams.codes`.
        self.codes = pilot_codes(int(pilots), len(site.surfaces)) if pilot_mode == "coded" else None
        self._links = links = Links(site)
        self._rng = rng = np.random.default_rng(seed)
        self._focuser, self._shifters = Focuser(links), PhaseShifters(links, rng)
        self._sweep, self._obstacles = Sweep(links, site.area, rng, False), Obstacles(site)
        self._fed: Mask = np.ones(len(site.surfaces), bool)
        self._station = StationWeights(links.station_steering).weights

    def design(self, aims: Sequence[Aim]) -> Beams:
        """The beams that serve these robots in the coming slot. With none, they cover the area."""
        if len(aims) > MAX_ROBOTS:
            raise BultError(f"there are {len(aims)} robots, and a controller serves at most {MAX_ROBOTS}")
        if not aims:
            return dataclasses.replace(self._sweep.next()[1], codes=self.codes)
        own = np.stack([self._own_beams(aim) for aim in aims], axis=1)  # (K, robots, elements)
        served = np.column_stack([self._serving(aim) for aim in aims])
        self._feed(served.sum(1) > 0)
        weights = phasors(2 * np.pi * self._rng.random(own.shape[:2])) * served
        for _ in range(ROUNDS):
            pattern = phasors(np.angle(weights[:, None] @ own))
            received = (own @ pattern.conj().swapaxes(1, 2))[..., 0].conj()
            sizes = abs(received) + 1e-9
            means = (sizes * served).sum(1, keepdims=True) / np.maximum(served.sum(1, keepdims=True), 1)
            boosts = (means / sizes).clip(1 / MAX_BOOST, MAX_BOOST)
            weights = abs(weights) * boosts * received / sizes
        phases = np.angle(weights[:, None] @ own)[:, 0]
        if len(aims) == 1:
            phases = self._shifters.turned(np.angle(own[:, 0]))
        return self._links.beams(self._station, self._shifters.nearest(phases), self.codes)

    def _serving(self, aim: Aim) -> Mask:
        return (self._obstacles.chances(aim.position, aim.spread, REACH) > 0) | (np.trace(aim.spread) > ANYWHERE**2)

    def _feed(self, surfaces: Mask) -> None:
        if (surfaces != self._fed).any():
            self._fed, self._station = surfaces, StationWeights(self._links.station_steering[surfaces]).weights

    def _own_beams(self, aim: Aim) -> Complex:
        shapes = np.shape(aim.position), np.shape(aim.spread)
        if shapes != ((3,), (3, 3)) or not abs(np.append(aim.position, aim.spread)).max() < MAX_COORDINATE:
            raise InputError("aim", "need a finite position, and a finite 3 x 3 spread")
        if not 0 <= aim.dither <= MAX_DITHER:
            raise InputError("aim", f"need a dither from 0 to {MAX_DITHER:g}")
        cover = self._focuser.dithered(self._focuser.cover(aim), aim, self._rng)
        phases = self._focuser.phases(self._links.focus(aim.position).delays, cover)
        return phasors(phases) * self._links.exists
