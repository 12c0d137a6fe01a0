"""Finds a robot whose pose is unknown, by listening to beams that cover the whole area."""

from collections import deque
from collections.abc import Generator

import numpy as np

from bult_ros.beamforming.aim import Aim, covering
from bult_ros.beamforming.sweep import Sweep
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.types import Index, Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.measurements.directions.peaks import Peaks, find_peaks, with_lobes
from bult_ros.tracking.search.beside_leak import peaks_beside_leak
from bult_ros.tracking.search.handover import Heard, lasting_strays, surface_levels
from bult_ros.tracking.search.solver import MAX_ROWS, MIN_SURFACES, Fix, Solver
from bult_ros.tracking.start import Hints, Reference, Start

ROUNDS, MIN_ROWS = 3, 18  # times that one attempt hears each surface, and sightings in all
ENOUGH_SURFACES = 8  # that an attempt waits to have been lit, where the site has more
MAX_GAP = 25  # slot periods without samples after which what was heard is too old
AUDIBLE = 0.4  # share of the sightings that must hold a path
LIT = 0.1  # of the best-fed surface's power, from which a surface counts as lit by recorded beams
# The track will meet the directions' lasting errors again, so a fix keeps only a share of its information. A shared
# pilot that holds all the paths at once needs most of it, to tell them apart.
SHARED_TRUST, NAMED_TRUST = 0.75, 0.1
SHARED_PROOF, NAMED_PROOF = 10, 4  # good slots that a fix needs; free gains fit much of a shared pilot by chance
REMEMBERED = 64  # requests of its own that the search knows again


class DirectionSearch:
    """Shared pilots do not name their paths, so the surfaces are then lit in turn, if the hardware is quick enough."""

    def __init__(
        self, links: Links, aperture: Aperture, config: TrackerConfig, hints: Hints, rng: np.random.Generator
    ) -> None:
        self._links, self._aperture, self._config, self._hints, self._rng = links, aperture, config, hints, rng
        self._shared = config.pilot_mode == "shared"
        self._trust = SHARED_TRUST if self._shared and not links.site.room else NAMED_TRUST
        self._in_turn = self._shared and config.beam_slots == 1
        self._lead = config.max_beam_delay * (
            self._in_turn and not config.open_loop
        )  # slots heard only for their requests
        self._solver = Solver(links.site.surface_positions, aperture, self._lead + 1, config.angle_error, rng)
        self._heard: deque[Heard] = deque(maxlen=MAX_ROWS + self._lead)
        self._own: deque[tuple[Index, Beams]] = deque(maxlen=REMEMBERED)
        self._attempt: Generator[None, None, Fix | None] | None = None
        self._prior, self.region = hints.search(config)
        self._sweep = Sweep(links, self.region, rng, self._in_turn)

    @property
    def peaks(self) -> list[Peaks]:
        """Of each snapshot of the last slot."""
        return self._heard[-1].peaks if self._heard else []

    def aim(self) -> Aim:
        return covering(self.region)

    def next_beams(self, codes: Real | None) -> Beams:
        lit, beams = self._sweep.next()
        self._own.append((lit, Beams(beams.base_station, beams.surfaces, codes)))
        return self._own[-1][1]

    def advance(self, stamp: float, slot: Snapshots, frame: Real, beams: Beams | None) -> Start | None:
        """Take one slot, and return a fix for its stamp once there is one. It still needs confirming."""
        if self._heard and stamp - self._heard[-1].stamp > MAX_GAP * self._config.slot_period:
            self._heard.clear()
            self._attempt = None
        lit = self._lit(beams) if self._shared else np.flatnonzero(slot.heard)
        self._sweep.tick_off(lit)
        if self._config.pilot_mode == "separate" and len(lit) >= MIN_SURFACES:
            found = peaks_beside_leak(self._aperture, slot.samples)
        else:
            paths = len(lit) + self._config.max_stray_paths if self._shared else 1
            found = find_peaks(self._aperture, slot.samples, paths)
        found, noise = (
            [with_lobes(self._aperture, peaks) for peaks in found],
            0.0 if slot.noise is None else slot.noise.item(0),
        )
        self._heard.append(Heard(stamp, frame, found, beams, lit, noise))
        if self._attempt is None:
            if not (window := self._window()):
                return None
            self._attempt = self._solver.attempt(window, self._prior, self.region, self._trust)
        try:
            next(self._attempt)
        except StopIteration as end:
            self._attempt = None
            if end.value is not None:
                return self._hand_over(end.value)
            self._fail()
        return None

    def _lit(self, beams: Beams | None) -> Index:
        if beams is None:
            return np.arange(len(self._links.sizes))
        for lit, own in reversed(self._own):
            if own is beams:
                return lit
        fed = abs(self._links.station_steering @ beams.base_station) ** 2
        return np.flatnonzero(fed >= LIT * fed.max())

    def _window(self) -> list[Heard]:
        """The latest slots, if they are enough. It takes more of them if a slow IMU lets each request stand."""
        heard, surfaces = list(self._heard), min(len(self._links.sizes), ENOUGH_SURFACES)
        least = min(max(ROUNDS * surfaces, MIN_ROWS), MAX_ROWS)
        times, audible = np.zeros(len(self._links.sizes)), []
        for count in range(1, len(heard) - self._lead + 1):
            slot = heard[-count]
            times[slot.lit] += 1
            # A shared pilot counts once, however many surfaces are lit: it does not tell them apart.
            audible += [slot.peaks_of(surface).audible for surface in slot.lit[: len(slot.peaks)]]
            all_heard = np.count_nonzero(times >= (1 if self._shared else ROUNDS)) >= surfaces
            if len(audible) >= least and (all_heard or count == MAX_ROWS):
                return heard[-count - self._lead :] if np.mean(audible) >= AUDIBLE else []
        return []

    def _fail(self) -> None:
        self._hints.failures += 1
        self._prior, region = self._hints.search(self._config)
        if (region.size != self.region.size).any():
            self.region, self._sweep = region, Sweep(self._links, region, self._rng, self._in_turn)
            self._heard.clear()

    def _hand_over(self, fix: Fix) -> Start:
        """The fix, carried on to the newest slot."""
        transition = np.eye(7)
        transition[:3, 3:6] = (self._heard[-1].stamp - fix.stamp) * np.eye(3)
        lit_power = float(np.median([match.power for match in fix.matches]))
        strays = lasting_strays(list(self._heard), self._aperture, fix.mean[6], lit_power)
        covariance = transition @ fix.covariance @ transition.T
        requests = tuple(slot.beams for slot in list(self._heard)[len(self._heard) - self._lead :])
        proof = SHARED_PROOF if self._shared else NAMED_PROOF
        levels, noise = surface_levels(self._links, fix.matches), float(np.median([slot.noise for slot in self._heard]))
        paths = np.unique([match.surface for match in fix.matches])
        reference = Reference(paths, levels[paths], noise) if noise and fix.matches[0].beams else None
        return Start(transition @ fix.mean, covariance, True, levels, strays, requests, proof, reference=reference)
