"""Chooses a few of many mounts, so that most places have enough paths and a small enough error.

The coverage map is too slow to ask of every choice. So its parts, each path's SNR and expected echoes, are summed into
each place's information over the tracker's `MEMORY`, and the error of that is scaled to the map's where one is known.
The error of a cold start is the map's own.
"""

from collections.abc import Callable

import numpy as np
from tqdm import tqdm

from bult_ros.beamforming.sweep import Sweep
from bult_ros.model.antennas import robot_array
from bult_ros.model.links import Links
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.site import Site
from bult_ros.model.types import Mask, Real
from bult_ros.planning.coverage.bound import UNLEARNED, pose_gradients, position_errors, start_prior
from bult_ros.planning.coverage.echoes import MEMORY, expected_variances
from bult_ros.planning.coverage.errors import HEARD, pilot_snr, travel
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.tracking.config import TrackerConfig

CHUNK = 100  # places that are worked out at once
SHARING = 16  # surfaces among which the base station's power is taken to be shared
GRAZING = 0.1  # m by which a path must clear an obstacle: half of its first Fresnel zone at 28 GHz, and a map's pixel
SAFE = 0.8  # of `max_position_error` that a start may be expected to claim, as its echoes scatter that claim
PARTLY = 0.5  # of a covered place's worth that its paths have, before its error counts
WORTHWHILE = 0.002  # of the floor, that a further panel must be worth


class Choice:
    """Among the surfaces of a `site`, of which the first `kept` are there already. Each place `needs` so many paths."""

    def __init__(
        self,
        site: Site,
        config: TrackerConfig,
        world: SimulatorConfig,
        places: Real,
        kept: int,
        needs: int,
        target: float,
    ) -> None:
        self._kept, self._needs, self._target = kept, needs, target
        links = Links(site)
        wide = Sweep(links, site.area, np.random.default_rng(0), False).shares
        starts = tqdm(range(0, len(places), CHUNK), "mounts", disable=None, leave=False)
        parts = [_worths(links, config, world, places[first : first + CHUNK], wide) for first in starts]
        #: (mounts, places): whether a search hears each. And each one's information, on a drive and at a start.
        self.heard, self._information = (np.concatenate(each).swapaxes(0, 1) for each in zip(*parts, strict=True))
        self._prior, self._start_limit = start_prior(links, config), SAFE * config.max_position_error
        #: The map's error over this one's, at each place.
        self.scales: Real = np.ones(len(places))

    def errors(self, chosen: list[int]) -> Real:
        """On a drive at each place, before scaling."""
        return position_errors(self._sum(chosen)[:, 0])

    def covered(self, chosen: list[int]) -> Mask:
        return self._worth(self.heard[chosen].sum(0), self._sum(chosen), self.scales) == 1

    def choose(self, share: float, most: int, progress: Callable[[], object]) -> list[int]:
        """The fewest mounts that cover this share of the places, or `most`, or all that are worthwhile."""
        chosen = list(range(self._kept))
        while len(chosen) < min(most, len(self.heard)) and self.covered(chosen).mean() < share:
            mount, gain = self._best(chosen)
            if gain < WORTHWHILE and len(chosen) >= self._needs:
                break
            chosen.append(mount)
            progress()
        chosen = self._improved(chosen, progress)
        while len(chosen) > max(self._kept, self._needs):
            fewer = max(
                (chosen[:k] + chosen[k + 1 :] for k in range(self._kept, len(chosen))),
                key=lambda each: self.covered(each).sum(),
            )
            if self.covered(fewer := self._improved(fewer, progress)).mean() < share:
                break
            chosen = fewer
        return chosen

    def _improved(self, chosen: list[int], progress: Callable[[], object]) -> list[int]:
        """Each panel in turn moves to the best mount."""
        for k in range(self._kept, len(chosen)):
            chosen[k] = self._best(chosen[:k] + chosen[k + 1 :])[0]
            progress()
        return chosen

    def _best(self, chosen: list[int]) -> tuple[int, float]:
        """The mount that adds the most worth, and that worth as a share of the floor."""
        information, counts = self._sum(chosen), self.heard[chosen].sum(0)
        before = self._worth(counts, information, self.scales)
        mounts, places = np.nonzero(self.heard & (before < 1))
        after = self._worth(
            counts[places] + 1, information[places] + self._information[mounts, places], self.scales[places]
        )
        gains = np.bincount(mounts, after - before[places], len(self.heard))
        gains[chosen] = -1.0
        return int(gains.argmax()), gains.max() / len(counts)

    def _sum(self, chosen: list[int]) -> Real:
        return self._prior + self._information[chosen].sum(0)

    def _worth(self, counts: Real, information: Real, scales: Real) -> Real:
        """1 for a covered place. One that is on its way counts too, or no first panel would be worth anything."""
        worths, enough = PARTLY * np.minimum(counts / self._needs, 1.0), counts >= self._needs
        driven, start = position_errors(information[enough]).T
        shortfalls = np.maximum(scales[enough] * driven / self._target, start / self._start_limit)
        worths[enough] += (1 - PARTLY) / np.maximum(shortfalls, 1.0) ** 2
        return worths


def _worths(links: Links, config: TrackerConfig, world: SimulatorConfig, places: Real, wide: Real) -> tuple[Mask, Real]:
    """Whether each place (M, 3) hears each surface, and that path's information on its position and heading."""
    site, array = links.site, robot_array(config, links.site.wavelength)
    centres, obstacles = places + [0.0, 0.0, array.centre[2]], Obstacles(site)
    obstacles.lows, obstacles.highs = obstacles.lows - GRAZING, obstacles.highs + GRAZING
    clear = obstacles.in_sight(centres) & obstacles.in_sight(site.base_station.position)
    rounding = np.sinc(1 / np.where(links.phase_counts, links.phase_counts, np.inf))
    gains = links.path_loss(*links.departures(centres)) * links.sizes * rounding
    snrs = clear * gains**2 * pilot_snr(config, world) * max(site.base_station.size / SHARING, 1.0)
    unseen = np.zeros((*snrs.shape, len(array.basis)))
    errors = expected_variances(links, config, travel(site, config, world), array.phases, array.basis, centres, unseen)
    errors = errors + np.linalg.inv(array.phases.T @ array.phases) / (2 * snrs[..., None, None] + 1e-9)
    gradients, heard = pose_gradients(links, config, centres, array.basis[None]), snrs * wide * config.antennas > HEARD
    weighted = (
        np.linalg.solve(errors, gradients) * (MEMORY / config.slot_period),
        clear[..., None, None] * gradients / UNLEARNED**2,
    )
    return heard, np.stack([gradients.swapaxes(2, 3) @ each for each in weighted], 2).astype(np.float32)
