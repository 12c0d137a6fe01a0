"""The position module: predicts the paths' directions from the state, and takes the angle module's message back."""

import math

import numpy as np
from scipy.linalg.lapack import dgesv

from bult_ros.beamforming.focus import Cover
from bult_ros.model.antennas import RobotArray
from bult_ros.model.links import Links
from bult_ros.model.small import identity
from bult_ros.model.types import Mask, Real
from bult_ros.tracking.angles.aperture import Aperture
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.position.belief import Belief
from bult_ros.tracking.position.body import Body, Imu
from bult_ros.tracking.position.directions import Geometry, Prior, bends
from bult_ros.tracking.position.echoes import first_echoes
from bult_ros.tracking.position.motion import Motion
from bult_ros.tracking.position.odometry import Odometer, Reading
from bult_ros.tracking.position.path_errors import PathErrors
from bult_ros.tracking.position.state import ErrorSizes, Layout
from bult_ros.tracking.position.unchecked import unchecked_covariance

# Standard deviations of a sudden change in the position, the velocity and the heading, as from a kerb or a shove.
JOLT = (0.2, 0.2, 0.1, 0.3, 0.3, 0.15, 0.02)
RELINEARISATIONS = 3
SWAP_SLACK = 1e-3  # of a swap's squared change that the widened belief need not explain
UNSEEN_PULL = 0.03  # rad by which echoes may have bent the directions before they were noticed
STILL = 4.0  # of its own variance that a squared speed must pass, before it counts as travel


class PositionFilter:
    """`prior` is its latest message to the angle module."""

    _place: Real  # from the position, the velocity and the heading to the state
    _errors: PathErrors

    def __init__(
        self,
        links: Links,
        array: RobotArray,
        aperture: Aperture,
        config: TrackerConfig,
        sizes: ErrorSizes,
        antenna_error: float,
    ) -> None:
        self._links, self._array, self._aperture, self._antenna_error = links, array, aperture, antenna_error
        self._odometer, self._travelling = Odometer(), False
        self._build(config, sizes)

    def begin(self, mean: Real, covariance: Real, antennas: tuple[Real, Real] | None, imu: Imu) -> None:
        """Start from a belief as in `Start`, and in the antennas' errors if there is one."""
        mean, covariance = self._place @ mean, self._place @ covariance @ self._place.T + self._motion.stationary
        if antennas is not None:
            mean[self.layout.antennas], covariance[self.layout.antennas, self.layout.antennas] = antennas
        self._first = mean
        self.belief, self.imu = Belief(mean, covariance, self._motion.weights), imu
        self.prior = self._geometry.prior(imu, mean, covariance)

    def rebuild(self, config: TrackerConfig, sizes: ErrorSizes) -> None:
        """Go on with other settings or error sizes. What an error has grown by is added to its variance."""
        layout, stationary, surprised = self.layout, self._motion.stationary, sizes.echoes > self.sizes.echoes
        self._build(config, sizes)
        taking, belief = self.layout.taking(layout), self.belief
        belief.transform(taking)
        if surprised:
            # Echoes that nobody knew of have bent the pose, and all that was learned beside it.
            shift = UNSEEN_PULL * np.r_[np.median(self.prior.sight.ranges) * self._free, 0, 0, 0, 1]
            covariance = self._place.T @ belief.covariance @ self._place + np.diag(shift**2)
            self.begin(self._place.T @ belief.mean, covariance, None, self.imu)
            return
        belief.widen(np.diag((self._motion.stationary - taking @ stationary @ taking.T).diagonal().clip(0)))
        self._first, self.prior = belief.mean, self._geometry.prior(self.imu, belief.mean, belief.covariance)

    def place_echoes(self, cover: Cover, clutter: Real, strengths: Real) -> None:
        """Work out the echoes where the array is now, under beams with this cover.

        `clutter` is as in `Channel`, and `strengths` as in `Levels`.
        """
        sight, height_error = self.prior.sight, math.sqrt(abs(self.belief.covariance.item(2, 2)))
        basis = self._array.basis @ sight.pose.rotation.T
        echoes = first_echoes(self._links, self._aperture, basis, sight.centre, height_error, cover, clutter)
        before = self._errors.matrix.copy()
        # The message already has the walls' echoes as white noise. This share adds what their lasting does.
        self._errors.place(echoes, 1 - self.freshness(), strengths)
        if not self._travelling:
            kept = np.ones(self.layout.size)
            kept[self.layout.path_errors] = self._errors.stand(before, self._config.slot_period * self._rates)
            self.belief.fade(kept, self._motion.stationary.diagonal())

    @property
    def growth(self) -> Real:
        """(3, 3): what the motion is likely to add to the position's covariance while a request stands."""
        return self._growths.T.dot(self.belief.weights)

    @property
    def vertical_echoes(self) -> Real | None:
        """(K D, n): how the floor's and the ceiling's echoes move the directions, if the state holds them."""
        return self.prior.view[self.prior.antennas :, self.layout.vertical] if self.sizes.echoes else None

    def predict(self, step: float, odometry: Reading | None, review: bool) -> Prior:
        """Move on to the IMU's latest orientation, and return the message to the angle module.

        The rates at which the paths' errors fade follow the robot's speed only in a slot under `review`.
        """
        belief, motion = self.belief, self._motion
        rotation = (
            self.prior.sight.pose.rotation if odometry is None else self.body.pose(self.imu, belief.mean).rotation
        )
        velocities = self._odometer.advance(step, odometry, rotation)
        transition = motion.driven(step, *velocities) if velocities else motion.transition(step)
        if self.layout.survey.start < self.layout.size:
            if review:
                self._rates = self._fading(velocities[1] if velocities else None)
            transition = motion.fading(transition, step, self._rates)
        belief.predict(transition)
        self.prior = self._geometry.prior(self.imu, belief.mean, belief.covariance, first=self._first_estimate())
        self.moved = np.zeros(self.layout.size)
        return self.prior

    def update(self, information: Real, vector: Real) -> None:
        """Take the message on the offset from the prior's mean, by the iterated extended Kalman filter."""
        belief, prior, first = self.belief, self.prior, self.prior.mean
        before, sharpest, shifted = belief.mean, max(information.diagonal()[prior.antennas :].tolist()), vector
        # The update cannot move the state much beyond its prediction's spread, and that is seldom far enough to bend.
        for _ in range(RELINEARISATIONS * prior.may_bend(sharpest)):
            dual = dgesv(information.dot(prior.covariance) + identity(len(vector)), shifted)[2]
            shift = belief.covariance.dot(dual.dot(prior.view))
            if not bends(prior, shift, sharpest):
                break
            prior = self._geometry.prior(self.imu, before, belief.covariance, shift)
            shifted = vector + information.dot(first - prior.mean)
        belief.update(prior.view, information, shifted)
        self.prior, self.moved = prior, belief.mean - before - prior.shift

    def take_position(self, information: Real, vector: Real) -> None:
        """Take a message on the offset of the position itself."""
        before = self.belief.mean
        self.belief.update(np.eye(3, self.layout.size), information, vector)
        self.moved = self.belief.mean - before

    def jolt(self) -> Real:
        """What a sudden move would add to the prior's covariance."""
        return self.prior.view @ self._jolt @ self.prior.view.T

    def glint(self, excess: Real) -> Real:
        """What is added to the prior's covariance if each path's vertical echoes have this much more variance."""
        shapes = self.prior.view[:, self.layout.vertical]
        return (shapes * (self.sizes.floor * excess.repeat(shapes.shape[1] // len(excess)))).dot(shapes.T)

    def freshness(self) -> float:
        """What a slot's echoes from the walls are worth, in independent samples: none at rest, and one at speed."""
        return math.tanh(self._config.slot_period * float(self._rates.max()) / 2)

    def unchecked(self, paths: Mask) -> Real:
        """(3, 3): the position's covariance if it rests on these paths, and they cannot check each other."""
        sight, anchors = self.prior.sight, self._links.site.surface_positions[paths]
        phases = self._aperture.spreads[:, None] * (self._array.basis @ sight.pose.rotation.T)
        return unchecked_covariance(anchors, sight.centre, self.belief.covariance[:3, :3], phases, self._free)

    def allow_jolt(self) -> None:
        self.belief.widen(self._jolt)

    def allow(self, change: Real) -> None:
        """Widen the belief toward the nearest state whose directions differ by about this much."""
        view = self.prior.view[self.prior.antennas :]
        cross = view @ (self._jolt + self._motion.stationary)
        slack = SWAP_SLACK * (change @ change) * np.eye(len(change))
        step = np.linalg.solve(cross @ view.T + slack, change) @ cross
        self.belief.widen(np.outer(step, step))

    def _first_estimate(self) -> Real | None:
        """An earlier state at which to take the slopes, while the position is still within its spread of there.

        With lasting errors, slopes that follow the estimate would let a robot that stands learn from the change in
        them, as if it had moved (Huang, Mourikis and Roumeliotis's first-estimate Jacobians).
        """
        belief = self.belief
        if self.layout.survey.start < self.layout.size and not self._travelling:
            x, y, z = (belief.mean[:3] - self._first[:3]).tolist()
            if 0 < x * x + y * y + z * z < belief.covariance[:3, :3].trace():
                return self._first
        self._first = belief.mean
        return None

    def _build(self, config: TrackerConfig, sizes: ErrorSizes) -> None:
        site, array = self._links.site, self._array
        self._config, self.sizes = config, sizes
        self.layout = layout = Layout(site, config, sizes, len(array.basis), self._antenna_error > 0)
        self.body, self._motion = Body(config, layout), Motion(site, config, layout, sizes, self._antenna_error)
        self._errors = PathErrors(layout, len(site.surfaces), self._aperture.spreads, array.wavenumber)
        self._geometry = Geometry(site.surface_positions, array, self.body, layout, self._errors)
        self._growths = self._motion.growth(config.slot_period * config.beam_slots)
        self._rates = self._errors.rates(np.zeros(3), 0.0, np.zeros(3))
        self._place = np.zeros((layout.size, 7))
        self._place[:3, :3] = np.eye(3)
        self._place[layout.velocity, 3:6] = np.eye(3)[: 3 * layout.moving]
        self._place[layout.heading, 6] = 1
        self._free = np.array([1, 1, config.fixed_height is None])
        free = np.r_[self._free, self._free, 1]
        self._jolt = self._place @ np.diag(np.square(JOLT) * free) @ self._place.T
        #: From where `prior` was made linear to the belief's mean.
        self.moved = np.zeros(layout.size)

    def _fading(self, driven: Real | None) -> Real:
        """The rate at which each of the paths' errors fades as the array moves. `driven` is odometry's velocity."""
        layout, config = self.layout, self._config
        velocity, diffusion = np.zeros(3) if driven is None else driven, np.zeros(3)
        if layout.moving:
            # What of the speed may be the estimate's own error is no travel.
            velocity = self.belief.mean[3:6]
            squares, doubts = velocity * velocity, STILL * self.belief.covariance.diagonal()[3:6]
            level = max(1 - (doubts[0] + doubts[1]) / (squares[0] + squares[1] + 1e-300), 0.0)
            velocity = velocity * np.sqrt([level, level, max(1 - doubts[2] / (squares[2] + 1e-300), 0.0)])
        elif driven is None:
            diffusion = self._free * config.random_walk_variance
        self._travelling = bool(velocity.any())
        return self._errors.rates(velocity, math.sqrt(self.imu.rate.dot(self.imu.rate)), diffusion)
