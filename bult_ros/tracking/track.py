"""One track: predicts the state, takes each slot's message, and says where the beams should go."""

import math

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.beamforming.directional import COVERED_DEVIATIONS
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.rotations import Quaternion
from bult_ros.model.small import quadratic_forms
from bult_ros.model.types import Complex, Real
from bult_ros.tracking.angles.illumination import Illumination
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.estimate import Estimate
from bult_ros.tracking.exchange.paths import unheard_paths
from bult_ros.tracking.integrity.health import Health
from bult_ros.tracking.integrity.verdict import Verdict
from bult_ros.tracking.position.belief import Belief
from bult_ros.tracking.position.motion import Motion
from bult_ros.tracking.position.odometry import Odometer, Reading
from bult_ros.tracking.position.state import Body, Layout
from bult_ros.tracking.printed.receiver import PrintedReceiver
from bult_ros.tracking.receiver import Receiver
from bult_ros.tracking.start import Start

# Added to the standard deviations of position, velocity and heading by a doubtful slot, to catch a jump.
DOUBT = (0.2, 0.2, 0.1, 0.3, 0.3, 0.15, 0.02)
AREA_MARGIN = 2.0  # m beyond the area, and beyond three standard deviations, at which a track is lost
# Silence may be an outage, or a robot that was carried out of the beams. To tell, they widen until a clear path
# would be left with this SNR.
FLOOD_SNR = 10.0
PLANNING_SLOTS = 10  # over which a smooth motion gathers its information; the beams serve that span


class Track:
    """`antennas` is the mean and covariance of the antennas' errors, if those are estimated."""

    def __init__(
        self,
        links: Links,
        config: TrackerConfig,
        start: Start,
        antenna_error: float,
        antennas: tuple[Real, Real] | None,
    ) -> None:
        self._site, self._antenna_error = links.site, antenna_error
        self.layout = layout = Layout(config, antenna_error > 0)
        self._body, self._odometer = Body(config, layout), Odometer()
        self.configure(config)
        self._illumination = Illumination(links, config.max_beam_delay)
        self.health = Health(start.levels is not None, config.max_beam_delay)
        anchors, phases = links.site.surface_positions, links.site.element_phases(config.antennas, config.array_spacing)
        self._receiver = (
            PrintedReceiver(anchors, phases)
            if config.algorithm == "printed"
            else Receiver(anchors, phases, config.max_stray_paths, start)
        )
        place = np.zeros((layout.size, 7))
        place[:3, :3] = np.eye(3)
        place[layout.velocity, 3:6] = np.eye(3)[: 3 * layout.moving]
        place[layout.heading, 6] = 1
        mean, covariance = place @ start.mean, place @ start.covariance @ place.T + self._motion.stationary
        if antennas is not None:
            mean[layout.antennas], covariance[layout.antennas, layout.antennas] = antennas
        self.belief = Belief(mean, covariance, self._motion.weights)
        free = np.array([1, 1, config.fixed_height is None] * 2 + [1])
        self._doubt = place @ np.diag(np.square(DOUBT) * free) @ place.T
        self.verdict = Verdict.SILENT
        ranges = links.departures(mean[:3])[1]
        self._beam_width = float(np.median(ranges * links.site.wavelength / links.apertures)) / (2 * COVERED_DEVIATIONS)
        self._aimed = mean[:3]
        self._flood = 0.0  # m of standard deviation that the beams cover in an outage

    def configure(self, config: TrackerConfig) -> None:
        self._config, self._motion = config, Motion(config, self.layout, self._antenna_error)
        self._growth = self._motion.transition(config.slot_period).noises[:, :3, :3]

    def face(self, imu: Quaternion) -> None:
        """Take an orientation to aim the first beams by, before any slot."""
        self._frame = self._body.frame(imu, self.belief.mean)
        self._posterior = self._body.prior(self._frame, self.belief.mean, self.belief.covariance)
        self.paths = unheard_paths(self._site.surface_positions, self._posterior)

    def advance(self, step: float, samples: Complex, imu: Quaternion, odometry: Reading | None, beams: Beams) -> None:
        """Take one slot. `beams` is the latest request."""
        belief, health, config = self.belief, self.health, self._config
        self._frame = frame = self._body.frame(imu, belief.mean)
        velocities = self._odometer.advance(step, odometry, frame.rotation)
        belief.predict(self._motion.driven(step, *velocities) if velocities else self._motion.transition(step))
        prior = self._body.prior(frame, belief.mean, belief.covariance)
        if step > config.coast_time and self._deviation(prior.covariance) > config.max_position_error:
            health.lost, health.publish = f"no signal for {step:.3g} s", False
            return
        self._illumination.record(None if config.open_loop else beams, self._aimed)
        reception = self._receiver.receive(samples, prior, self._illumination, health)
        self.verdict, self.paths = reception.verdict, reception.paths
        if self.verdict in (Verdict.GOOD, Verdict.PARTIAL):
            belief.update(frame.view, reception.information, reception.shift)
        elif self.verdict is Verdict.DOUBTFUL and health.doubt:
            belief.widen(self._doubt)
        if reception.swap is not None:
            self._allow(reception.swap)
        if self.verdict is not Verdict.SILENT:
            self._flood = 0.0
        elif not self._flood:
            self._flood = self._beam_width * self.paths.clear_snr / FLOOD_SNR
        health.judge(self.verdict, step, config)
        self._posterior = self._body.prior(frame, belief.mean, belief.covariance)
        deviation = self._deviation(belief.covariance)
        if not deviation < config.max_position_error:
            health.publish = False
            if health.confirmed and (self.verdict is not Verdict.GOOD or not deviation < 3 * config.max_position_error):
                health.lost = f"the position's standard deviation reached {deviation:.3g} m"
        if math.hypot(*self._site.area.excess(belief.mean[:3]).tolist()) > AREA_MARGIN + 3 * deviation:
            health.lost, health.publish = "the track left the area", False

    def aim(self) -> Aim:
        """For the coming slot, and those in which late beams may be applied instead."""
        config, posterior, pose = self._config, self._posterior, self._posterior.pose
        position, prior = posterior.mean[:3], posterior.covariance[:pose, :pose].copy()
        prior[:3, :3] += self._growth[0]
        spread = prior[:3, :3]
        if self.layout.moving:
            span = config.slot_period * (1 + config.max_beam_delay / 2)
            velocity = self.belief.mean[3:6]
            position = position + span * velocity
            spread = spread + span**2 * (self.belief.covariance[3:6, 3:6] + np.outer(velocity, velocity) / 10)
            prior = PLANNING_SLOTS * prior
        if self._flood:
            spread = spread + min(self._flood, self._site.area.size.max() / 3) ** 2 * np.eye(3)
        self._aimed = position
        return Aim(position, spread, prior, self.paths.gradients[:, :pose], self.paths.yields)

    def estimate(self, stamp: float) -> Estimate:
        paths = self.paths
        return Estimate(
            stamp,
            *self._body.pose(self._frame, self.belief.mean, self.belief.covariance),
            np.minimum(np.maximum(paths.cosines, -1.0), 1.0),
            quadratic_forms(paths.gradients, self._posterior.covariance),
            paths.gains,
            paths.gain_variances,
            paths.presence,
            self.verdict is not Verdict.GOOD,
        )

    @property
    def turn(self) -> tuple[float, float]:
        """The mean and variance of the turn from the IMU's heading to the site's."""
        part = self.layout.heading
        return self.belief.mean[part].sum(), self.belief.covariance[part, part].sum()

    @property
    def antennas(self) -> tuple[Real, Real] | None:
        part = self.layout.antennas
        return (self.belief.mean[part], self.belief.covariance[part, part]) if self._antenna_error else None

    def _allow(self, change: Real) -> None:
        """Widen the belief toward the nearest state whose cosines differ by about this much."""
        gradients = self.paths.gradients @ self._frame.view
        leverage = gradients @ (self._doubt + self._motion.stationary)
        slack = 1e-3 * (change @ change) * np.eye(len(change))
        step = np.linalg.solve(leverage @ gradients.T + slack, change) @ leverage
        self.belief.widen(np.outer(step, step))

    @staticmethod
    def _deviation(covariance: Real) -> float:
        return math.sqrt(abs(covariance.item(0, 0) + covariance.item(1, 1) + covariance.item(2, 2)))
