"""A particle filter on the beams' strength. It holds every hypothesis, a mirror lobe's too, until one is left.

A particle has a pose, a velocity or the wheels' scale, each surface's pointing error, a delay of the beams, and a
diffuse power. Each path's level is a Kalman filter within the particle. The model is that of `beam_strength`.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.site import Area
from bult_ros.model.types import Index, Mask, Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.errors.beams import FADING_ERROR, FADING_LENGTH, SQUINT_ERRORS, beam_errors, pointing_errors
from bult_ros.tracking.filter.motion import SCALE_SHARE
from bult_ros.tracking.measurements.beam_strength.pattern import (
    FIRST_DIFFUSE,
    MOST_DIFFUSE,
    Patterns,
    log_density,
    log_power,
    robust_weights,
)
from bult_ros.tracking.search.guesses import turned
from bult_ros.tracking.start import Start

PARTICLES = 2000  # some for each beam width of a lab, in each of its two directions; they cost 5 ms a path in a room
# Of a slot's log-likelihood that counts, as the pattern's errors return in later slots. The n slots of a pattern that
# is held differ only by the robot's way, and are taken to be worth the root of n.
TEMPER = 0.6
MODEL_ERROR = 0.4  # in log power, that a particle's own distance from the best hypothesis near it gives
ROUGHENING = 0.06  # of a beam's width, by which the copies of a particle are moved apart
TURN_ROUGHENING = 0.03  # rad, likewise for a heading of which nothing was known: half a compass's error
RENEWAL = 0.2  # of their prior's deviation, by which its other values are
REDRAWN = 0.03  # share of the copies that try another delay, or another kind of radio
COMMON_GAIN = 0.3  # variance of a gain control's log about its prediction, which is about that of one path's
GAIN_CONTROLS = 0.3  # share of the radios that are assumed to have one
LOBES = np.array([0.5, 1.5])  # beam widths, level and upright, by which lobes that overlap may have moved the peak
CANDIDATES = 20  # places that are drawn for each particle, when they are spread anew
MARGIN = 0.3  # m by which a particle may leave the area


class Cloud:
    """The arrays have a row for each particle. `turns` take the IMU's heading to the site's."""

    _FIELDS = (
        "positions",
        "velocities",
        "turns",
        "scales",
        "pointing",
        "delays",
        "diffuse",
        "commons",
        "levels",
        "variances",
    )

    def __init__(
        self, links: Links, config: TrackerConfig, prior: Start, region: Area, delays: int, rng: np.random.Generator
    ) -> None:
        self._links, self._config, self._prior, self._rng, self._delays = links, config, prior, rng, delays
        self._patterns, self._free = Patterns(links), np.array([1.0, 1.0, config.fixed_height is None])
        self._pointing = np.sqrt(pointing_errors(links) + beam_errors(links, SQUINT_ERRORS))
        self._speeds, paths = np.sqrt(prior.covariance.diagonal()[3:6]), len(links.sizes)
        self._turn = min(np.sqrt(prior.covariance[6, 6]), np.pi)
        self.positions = region.min + region.size * rng.random((PARTICLES, 3))
        self.velocities = self._speeds * rng.standard_normal((PARTICLES, 3))
        self.turns = prior.mean[6] + self._turn * rng.standard_normal(PARTICLES)
        self.scales = SCALE_SHARE * config.odometry_noise * rng.standard_normal(PARTICLES)
        self.pointing = self._pointing * rng.standard_normal((PARTICLES, paths, 2))
        self.delays = rng.integers(delays, size=PARTICLES)
        self.diffuse = FIRST_DIFFUSE * np.exp(rng.standard_normal(PARTICLES))
        self.commons = COMMON_GAIN * (rng.random(PARTICLES) < GAIN_CONTROLS)
        self.levels, self.variances = np.zeros((PARTICLES, paths)), np.full((PARTICLES, paths), np.inf)
        self.weights: Real = np.full(PARTICLES, 1 / PARTICLES)
        self.lever: Real = np.zeros(3)
        self._total = 0.0  # the log of the last slot's power

    def move(self, step: float, wheels: Real | None, lever: Real) -> None:
        """`wheels` is odometry's velocity, and `lever` leads from the base to the array, both by the IMU's heading."""
        if wheels is None:
            noise = np.sqrt(step * np.array(self._config.acceleration_noise)) * self._free
            self.velocities = self.velocities + noise * self._rng.standard_normal((PARTICLES, 3))
        else:
            self.velocities = turned(np.outer(1 + self.scales, wheels * self._free), self.turns)
        self.positions, self.lever = self.positions + step * self.velocities, lever
        ways = step * np.linalg.norm(self.velocities, axis=1, keepdims=True)
        self.variances = self.variances + FADING_ERROR**2 * np.minimum(2 * ways / FADING_LENGTH, 1.0)

    def sights(self) -> tuple[Real, Real]:
        """The cosines (particles, K, 2) from each surface to each particle's array, and the ranges."""
        return self._links.departures(self._centres())

    def weigh(self, logs: Real, paths: Index, requests: Sequence[Beams]) -> float:
        """Take the log powers of some paths, under the last requests. Returns the log of their density."""
        cosines, ranges = self._links.departures(centres := self._centres())
        losses, feeds = 2 * np.log(self._links.path_loss(cosines, ranges)), self._patterns.log_feeds(requests)
        delays, lobes = np.minimum(self.delays, len(requests) - 1), np.empty((2, PARTICLES, len(paths)))
        floor = self._patterns.floor(centres)
        for delay in np.unique(delays):
            own = np.flatnonzero(delays == delay)
            for column, k in enumerate(paths):
                beams = cosines[own, k] + self.pointing[own, k]
                found = self._patterns.gains(k, [requests[delay]], beams, ranges[own, k], floor.of((own, k)))
                lobes[:, own, column] = np.vstack(found)
        means, noises = log_power(lobes[0], lobes[1] + self.diffuse[:, None])
        seen, noises = logs[paths] - means - losses[:, paths] - feeds[delays][:, paths], noises + MODEL_ERROR**2
        new = np.isinf(self.variances[0, paths])
        self.levels[:, paths[new]], self.variances[:, paths[new]] = seen[:, new], noises[:, new]
        common = np.zeros(PARTICLES)
        if len(paths) == len(logs) > 1 and not new.any():
            # A gain control brings the paths' total power back to what it was.
            common = (self.commons > 0) * (self._total - logsumexp(logs[paths] - seen + self.levels[:, paths], axis=1))
        self._total = logsumexp(logs)
        densities = self._follow_levels(seen[:, ~new], noises[:, ~new], paths[~new], common)
        density = float(logsumexp(densities, b=self.weights))
        outside = (self._links.site.area.excess(self.positions) ** 2 @ self._free) / MARGIN**2
        logs = np.log(self.weights + 1e-300) + TEMPER / self._config.beam_slots**0.5 * densities - outside / 2
        self.weights = np.exp(logs - logsumexp(logs))
        return density

    @property
    def depleted(self) -> bool:
        """Whether the effective number of particles has fallen to a half."""
        return bool(self.weights @ self.weights > 2 / PARTICLES)

    def resample(self) -> None:
        """Systematic resampling. The copies are moved apart by steps that keep each value's prior as it is."""
        rng, links = self._rng, self._links
        chosen = np.searchsorted(self.weights.cumsum(), (rng.random() + np.arange(PARTICLES)) / PARTICLES)
        for name in self._FIELDS:
            setattr(self, name, getattr(self, name)[np.minimum(chosen, PARTICLES - 1)])
        self.weights = np.full(PARTICLES, 1 / PARTICLES)
        reach = ROUGHENING * (self.sights()[1] * links.beam_widths.min(1)).min(1, keepdims=True)
        self.positions += reach * self._free * rng.standard_normal((PARTICLES, 3))
        self.pointing = self._renewed(self.pointing, 0.0, self._pointing)
        if self._turn < np.pi:
            self.turns = self._renewed(self.turns, self._prior.mean[6], self._turn)
        else:
            self.turns += TURN_ROUGHENING * rng.standard_normal(PARTICLES)
        self.scales = self._renewed(self.scales, 0.0, SCALE_SHARE * self._config.odometry_noise)
        self.diffuse = np.exp(self._renewed(np.log(self.diffuse), np.log(FIRST_DIFFUSE), 1.0)).clip(None, MOST_DIFFUSE)
        redrawn = rng.random((2, PARTICLES)) < REDRAWN
        self.delays = np.where(redrawn[0], rng.integers(self._delays, size=PARTICLES), self.delays)
        self.commons = np.where(redrawn[1], COMMON_GAIN * (rng.random(PARTICLES) < GAIN_CONTROLS), self.commons)

    def mirror(self) -> None:
        """Offer half of the particles the place that the first surface's mirror lobe lights, by Metropolis's rule.

        A one-bit pattern is real, so its gain is symmetric about the specular direction. While the robot has not
        moved, both places fit all that was heard, and chance alone must not empty either of them.
        """
        links, (cosines, ranges) = self._links, self.sights()
        specular = -links.departures(links.site.base_station.position)[0][0]
        level = np.arange(2) == abs(links.planes[0, :, 2]).argmin()
        wanted = 2 * specular - cosines[:, 0] - self.pointing[:, 0]
        moved = np.where(level, 2 * specular - cosines[:, 0], cosines[:, 0])
        depths = [1 - (each**2).sum(1, keepdims=True) for each in (moved, cosines[:, 0])]
        forward = np.sqrt(abs(depths[0])) - np.sqrt(abs(depths[1]))
        shifts = ranges * ((moved - cosines[:, 0]) @ links.planes[0] + forward * links.normals[0]) * self._free
        costs = [
            ((each / (self._pointing[0] + 1e-12)) ** 2).sum(1) / 2 for each in (wanted - moved, self.pointing[:, 0])
        ]
        inside = ~(links.site.area.excess(self.positions + shifts) * self._free).any(1) & (depths[0][:, 0] > 0)
        taken: Mask = inside & (np.log(2 * self._rng.random(PARTICLES)) < np.minimum(costs[1] - costs[0], 0.0))
        self.positions[taken] += shifts[taken]
        self.pointing[taken, 0] = (wanted - moved)[taken]

    def scatter(self, region: Area) -> None:
        """Spread the particles over all the places with a lobe where they have found one, and forget the levels."""
        links, rng = self._links, self._rng
        found = np.tensordot(self.weights, self.sights()[0], 1)
        places = region.min + region.size * rng.random((CANDIDATES * PARTICLES, 3))
        offsets = self._patterns.lobes(places + self.weights @ (self._centres() - self.positions)) - found
        costs = (offsets**2 / (beam_errors(links, LOBES) + self._pointing**2 + 1e-12) * (links.counts > 1)).sum(3)
        costs = costs.min(0).sum(1)
        chances = np.exp((costs.min() - costs) / 2)
        self.resample()
        self.positions = places[rng.choice(len(places), PARTICLES, p=chances / chances.sum())]
        self.pointing = self._pointing * rng.standard_normal(self.pointing.shape)
        self.variances[:] = np.inf

    def _centres(self) -> Real:
        return self.positions + turned(np.tile(self.lever, (PARTICLES, 1)), self.turns)

    def _follow_levels(self, seen: Real, noises: Real, paths: Index, common: Real) -> Real:
        """Update these paths' levels, one after the other with the common gain. Returns each particle's log density."""
        densities, doubt = np.zeros(PARTICLES), self.commons * (len(paths) > 1)
        for column, k in enumerate(paths):
            misses, spreads = (
                seen[:, column] - self.levels[:, k] - common,
                noises[:, column] + self.variances[:, k] + doubt,
            )
            densities += log_density(misses, spreads)
            shares = robust_weights(misses, spreads) / spreads
            self.levels[:, k] += self.variances[:, k] * shares * misses
            self.variances[:, k] -= self.variances[:, k] ** 2 * shares
            common, doubt = common + doubt * shares * misses, doubt - doubt**2 * shares
        return densities

    def _renewed(self, values: Real, mean: float, deviations: Real | float) -> Real:
        noise = RENEWAL * deviations * self._rng.standard_normal(values.shape)
        return mean + np.sqrt(1 - RENEWAL**2) * (values - mean) + noise
