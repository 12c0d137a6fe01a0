"""Finds a robot by the strength of the beams, where the directions of arrival do not suffice.

Each request aims at a particle that is drawn by its weight, which is Thompson's sampling. Once all the particles are
within one beam of each surface, and explain the strength far better than its own mean does, they become a Gaussian.
"""

import dataclasses
import math

import numpy as np

from bult_ros.beamforming.aim import DITHER, Aim
from bult_ros.model.beams import Beams
from bult_ros.model.geometry import position_jacobians, sight_lines
from bult_ros.model.rotations import as_matrix, from_vector
from bult_ros.model.types import Real
from bult_ros.model.von_mises import wrap
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.equipment import Equipment
from bult_ros.tracking.errors.beams import POINTING, SQUINT_ERRORS, beam_errors, pointing_errors
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.measurements.beam_strength.scatter import Scatter
from bult_ros.tracking.measurements.requests import Requests
from bult_ros.tracking.search.cloud import PARTICLES, Cloud
from bult_ros.tracking.start import LOCAL_ATTEMPTS, Hints, Start

MOST_PATHS = 2  # that one slot weighs, so that it ends within 20 ms; a larger site's take turns
NARROW = 0.4  # of a beam's width: the cloud's deviation under which the pattern is nearly a parabola across it
STRAYS, GATE = 0.002, 3.5  # the weight that may lie beyond this many such deviations, as another hypothesis
TRACKABLE_HEADING = 0.2  # rad of deviation, under which the way driven is nearly linear in the heading
EXPLAINED, HOPELESS = (
    7.0,
    -30.0,
)  # log-likelihood ratios to the strength's own mean: a fix, and a new cloud
WIDENING = 4.0  # of the cloud's variances, as the track will meet the same lasting errors again
MIRROR_WAY = 0.5  # of a beam's width that the robot must cross, before its mirror image has had another history
SCAN = 0.8  # beam widths of deviation by which the beams scan up and down, so that they meet the echoes' lobes too
PROOF = 10  # slots that must bear a fix out
TOO_VAGUE = "the beams find the robot only to {:.1f} m: drive on, hang a panel higher, or raise max_position_error"


class StrengthSearch:
    """`reason` says why there is no fix, if more slots alone may not bring one."""

    def __init__(self, equipment: Equipment, config: TrackerConfig, hints: Hints, rng: np.random.Generator) -> None:
        self._links, self._centre, self._config = equipment.links, equipment.array.centre, config
        self._hints, self._rng, self._slots = hints, rng, 0
        self._delays = config.delays
        self._begin()
        self._requests = Requests(self._links, self._delays - 1, self.aim())

    def _begin(self) -> None:
        self._coarse, self.reason = self._links.site.room is not None, ""
        # The strength does not depend on the heading, so a failure is no reason to doubt a compass.
        failures = self._hints.failures
        failures = failures if self._config.imu_heading == "relative" else min(failures, LOCAL_ATTEMPTS)
        self._prior, self._region = dataclasses.replace(self._hints, failures=failures).search(self._config)
        self._cloud = Cloud(self._links, self._config, self._prior, self._region, self._delays, self._rng)
        self._unaimed, self._score, self._shift = Scatter(len(self._links.sizes)), 0.0, np.zeros(3)

    def aim(self) -> Aim:
        cloud, config = self._cloud, self._config
        drawn = min(int(np.searchsorted(cloud.weights.cumsum(), self._rng.random())), PARTICLES - 1)
        place = cloud.positions[drawn] + as_matrix(from_vector(0.0, 0.0, cloud.turns[drawn])) @ cloud.lever
        place += config.slot_period * (config.max_beam_delay + config.beam_slots) / 2 * cloud.velocities[drawn]
        scan = SCAN * self._links.beam_widths.min() * np.median(self._links.departures(place)[1])
        return Aim(place, np.diag([0.0, 0.0, scan**2]), dither=DITHER)

    def advance(self, step: float, slot: Snapshots, rotation: Real, wheels: Real | None, beams: Beams) -> Start | None:
        """Take one slot, and return a fix once there is one. `rotation` is the base's by the IMU alone."""
        cloud, links = self._cloud, self._links
        self._requests.record(beams, self._requests.aim, max(round(step / self._config.slot_period), 1))
        cloud.move(step, None if wheels is None else rotation @ wheels, rotation @ self._centre)
        self._shift += 0.0 if wheels is None else step * rotation @ wheels
        paths, self._slots = np.roll(np.flatnonzero(slot.heard), MOST_PATHS * self._slots)[:MOST_PATHS], self._slots + 1
        logs = np.log(np.where(slot.heard, np.mean(abs(slot.samples) ** 2, axis=1), 1.0))
        rival = self._unaimed.log_densities(logs)[paths[np.isfinite(cloud.variances[0, paths])]].sum()
        self._score += cloud.weigh(logs, paths, [each or beams for each in self._requests.beams]) - rival
        self._unaimed.learn(logs, slot.heard)
        if self._score < HOPELESS:
            self._hints.failures += 1
            self._begin()
            return None
        if cloud.depleted:
            cloud.resample()
        if len(links.sizes) == 1 and links.phase_counts[0] == 2:
            width = links.beam_widths.min() * math.dist(
                cloud.weights @ cloud.positions, links.site.surface_positions[0]
            )
            if math.hypot(*self._shift) < MIRROR_WAY * width:
                cloud.mirror()
        fix = self._fix() if self._coarse or self._score > EXPLAINED else None
        if fix and self._coarse:
            # So few particles were near the robot at first that chance has chosen among the lobes.
            cloud.scatter(self._region)
            self._coarse, self._score, fix = False, 0.0, None
        return fix

    def _fix(self) -> Start | None:
        """The cloud as a Gaussian, if it is one hypothesis and narrow enough to track from."""
        cloud, links, weights = self._cloud, self._links, self._cloud.weights
        directions = cloud.sights()[0] + cloud.pointing
        offsets = (directions - np.tensordot(weights, directions, 1)) / (NARROW * links.beam_widths)
        turns = wrap(cloud.turns - np.angle(weights @ np.exp(1j * cloud.turns)))
        far = weights @ (abs(offsets).max((1, 2)) > GATE) > STRAYS
        if far or np.tensordot(weights, offsets**2, 1).max() > 1 or weights @ turns**2 > TRACKABLE_HEADING**2:
            return None
        paths = len(links.sizes)
        values = np.column_stack((cloud.positions, cloud.velocities, cloud.turns[0] - turns[0] + turns))
        mean, covariance = weights @ values, WIDENING * np.cov(values.T, aweights=weights + 1e-300)
        if (error := math.sqrt(covariance[:3, :3].trace())) > self._config.max_position_error:
            self.reason = TOO_VAGUE.format(error) if self._score > EXPLAINED else ""
            return None
        covariance[6], covariance[:, 6] = 0.0, 0.0
        covariance[6, 6] = min(WIDENING * weights @ turns**2, self._prior.covariance[6, 6])
        # What the cloud knows well is where the beams find the robot, which is its direction plus the pointing error.
        # That enters as a measurement, so that the track knows how those two errors are tied.
        joint = np.diag(np.r_[np.zeros(7), pointing_errors(links).ravel()])
        joint[:7, :7], centre = covariance, mean[:3] + cloud.lever
        jacobian = np.eye(2 * paths, len(joint), 7)
        jacobian[:, :3] = -position_jacobians(*sight_lines(links.site.surface_positions, centre), links.planes).reshape(
            -1, 3
        )
        misses = (np.tensordot(weights, directions, 1) - links.departures(centre)[0]).ravel()
        noise = np.cov(directions.reshape(PARTICLES, -1).T, aweights=weights + 1e-300) + np.diag(
            beam_errors(links, SQUINT_ERRORS).ravel() + 1e-12
        )
        gain = np.linalg.solve(jacobian @ joint @ jacobian.T + noise, jacobian @ joint).T
        delays = np.bincount(cloud.delays, weights, self._delays)
        requests = tuple(reversed(self._requests.beams))
        mean, joint = np.r_[mean, np.zeros(2 * paths)] + gain @ misses, joint - gain @ jacobian @ joint
        return Start(mean, joint, True, None, (), requests, PROOF, (POINTING,), delays)
