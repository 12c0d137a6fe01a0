"""One track: the position module and the receiver, slot after slot, until it is lost."""

import math

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.model.beams import Beams
from bult_ros.model.geometry import sight_lines
from bult_ros.model.small import identity, sums
from bult_ros.model.types import Complex, Index, Real
from bult_ros.tracking.aiming import Aimer
from bult_ros.tracking.angles.illumination import Illumination
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.equipment import Equipment
from bult_ros.tracking.estimate import Estimate
from bult_ros.tracking.exchange.channel import Channel
from bult_ros.tracking.exchange.passing import SlotPrior
from bult_ros.tracking.exchange.paths import unheard_paths
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.integrity.echo_watch import EchoWatch
from bult_ros.tracking.integrity.health import Health
from bult_ros.tracking.integrity.monitor import Innovation
from bult_ros.tracking.integrity.verdict import FOR, Ballot, Verdict
from bult_ros.tracking.position.body import Imu
from bult_ros.tracking.position.directions import Prior
from bult_ros.tracking.position.filter import PositionFilter
from bult_ros.tracking.position.odometry import Reading
from bult_ros.tracking.printed.receiver import PrintedReceiver
from bult_ros.tracking.receiver import Receiver, Reception
from bult_ros.tracking.start import Start

AREA_MARGIN, AREA_DEVIATIONS = 2.0, 3.0  # m and standard deviations beyond the area, at which a track is lost
HOPELESS = 3.0  # of `max_position_error`, beyond which even good slots do not save a track
# What changes over metres or seconds is reviewed only in every so many slots, once a track is this old and all is well:
# the echoes, the noise, the paths' levels, the radio's offset, and the beams' widths and shares of the power.
REVIEW_SLOTS, YOUNG_SLOTS = 5, 40


class Track:
    """`antennas` is the mean and covariance of the antennas' errors, if those are estimated."""

    def __init__(
        self, equipment: Equipment, config: TrackerConfig, start: Start, antennas: tuple[Real, Real] | None, imu: Imu
    ) -> None:
        links, array, _, aperture, _, learner, antenna_error = self._equipment = equipment
        self._config, paths = config, len(links.sizes)
        self._filter = PositionFilter(links, array, aperture, config, learner.sizes, antenna_error)
        self._filter.begin(start.mean, start.covariance, antennas, imu)
        self._light = Illumination(links, config.max_beam_delay + config.beam_slots - 1)
        for beams in start.requests if learner.sizes.echoes else ():
            self._light.record(beams, start.mean[:3])
        self.health, self.verdict = Health(start.searched, config), Verdict.SILENT
        self._channel = Channel(
            aperture, self._light, np.ones(paths) if start.levels is None else start.levels, start.strays
        )
        self._ballot = Ballot(paths, aperture.dimensions)
        self._receiver: Receiver | PrintedReceiver = (
            PrintedReceiver(links.site.surface_positions, aperture, self._light, self._filter)
            if config.algorithm == "printed"
            else Receiver(self._channel, self._ballot, self._filter, self.health)
        )
        self.paths = unheard_paths(paths, aperture.dimensions)
        self.reception: Reception | None = None
        self._aimer = Aimer(links, array, self._filter)
        self._slots, self._echo_watch, self._reviewing = 0, EchoWatch(), True
        # Random beams, and the turns of a shared pilot, change the paths' powers from slot to slot.
        self._steady_beams = config.beamformer != "random" and config.pilot_mode != "shared"

    def configure(self, config: TrackerConfig) -> None:
        self._config = config
        self._filter.rebuild(config, self._filter.sizes)
        self._slots = 0

    def advance(self, step: float, slot: Snapshots, odometry: Reading | None, beams: Beams | None) -> None:
        """Take one slot. `beams` is the latest request, if it is known."""
        position, health, config = self._filter, self.health, self._config
        settled = self.verdict is Verdict.GOOD and self._slots >= YOUNG_SLOTS and not health.settling
        self._reviewing, self._slots = not settled or self._slots % REVIEW_SLOTS == 0, self._slots + 1
        if self._reviewing:
            self._review_errors()
        prior = position.predict(step, odometry, self._reviewing)
        if step > config.coast_time and self._deviation() > config.max_position_error:
            health.lost, health.publish = f"no signal for {step:.3g} s", False
            return
        if self._reviewing or not self._steady_beams:
            self._light.record(beams, self._aimer.last.position)
        else:
            self._light.repeat()
        message = self._message(prior)
        self.reception = reception = self._receiver.receive(slot, message, step, config, self._reviewing)
        self.verdict, self.paths = reception.verdict, reception.paths
        if reception.message is not None:
            position.update(*reception.message)
        elif self.verdict is Verdict.DOUBTFUL and health.doubt:
            position.allow_jolt()
        if reception.swap is not None:
            position.allow(reception.swap)
        self._learn(reception, step, beams is not None)
        self._aimer.hear(self.verdict is Verdict.SILENT, self.paths.clear_snr)
        health.judge(self.verdict, step, config)
        self._check_limits()

    def aim(self) -> Aim:
        anew = self._reviewing or self.verdict is not Verdict.GOOD or self._config.beamformer == "bcrb"
        return self._aimer.aim(self._config, self.paths.yields if anew else None, self._steady_beams)

    def estimate(self, stamp: float) -> Estimate:
        position, paths, axis = self._filter, self.paths, self._equipment.array.axis
        belief, sight = position.belief, position.prior.sight
        used = sight.jacobian.shape[2]
        pose, spread = position.body.moved(sight.pose, position.moved[:used]), belief.covariance[:used, :used]
        if position.sizes.echoes and not self._ballot.checked:
            spread = spread.copy()
            spread[:3, :3] = position.unchecked(self._ballot.votes == FOR)
        directions = sight.units + sight.jacobian.dot(position.moved[:used])
        directions /= np.sqrt(sums(directions * directions))[:, None]
        covariances = sight.jacobian @ spread @ sight.jacobian.swapaxes(1, 2)
        return Estimate(
            stamp,
            pose.position,
            pose.orientation,
            position.body.covariance(sight.pose, spread) + self._equipment.links.site.frame_covariance,
            np.minimum(np.maximum(directions.dot(axis), -1.0), 1.0),
            covariances.dot(axis).dot(axis),
            paths.gains,
            paths.gain_variances,
            paths.presence,
            self.verdict is not Verdict.GOOD,
            directions,
            covariances,
        )

    def signals(self) -> Complex | None:
        """(S, antennas): the paths' part of the last slot's snapshots, up to a factor, if it is one to look at."""
        found = self.reception and self.reception.found
        return found.fit.angles.signals() if found and self.verdict is Verdict.GOOD and self._reviewing else None

    @property
    def reviewing(self) -> bool:
        """Whether the last slot was under review."""
        return self._reviewing

    @property
    def votes(self) -> Index:
        return self._ballot.votes

    @property
    def backing(self) -> float:
        """The share of the paths that are for the pose."""
        return self._ballot.counts[FOR] / len(self._ballot.votes)

    @property
    def echoes(self) -> bool:
        return self._filter.sizes.echoes

    @property
    def turn(self) -> tuple[float, float]:
        """The mean and variance of the turn from the IMU's heading to the site's."""
        belief, part = self._filter.belief, self._filter.layout.heading
        return belief.mean[part].sum(), belief.covariance[part, part].sum()

    @property
    def antennas(self) -> tuple[Real, Real] | None:
        belief, part = self._filter.belief, self._filter.layout.antennas
        return (belief.mean[part], belief.covariance[part, part]) if self._equipment.antenna_error else None

    def _message(self, prior: Prior) -> SlotPrior:
        """The position module's message, as the angle module takes it."""
        (links, array, *_), sight, station = self._equipment, prior.sight, None
        if self._config.pilot_mode == "separate" and not self._config.open_loop:
            station = sight_lines(links.site.base_station.position[None], sight.centre)[0][0]
        covariance = prior.covariance + prior.curvature * identity(len(prior.mean))
        return SlotPrior(prior.mean, covariance, prior.antennas, array.basis.dot(sight.pose.rotation.T), station)

    def _review_errors(self) -> None:
        """Take up what has been learned of the errors' sizes, and keep the echoes up to date."""
        position, sizes = self._filter, self._equipment.learner.sizes
        if sizes is not position.sizes:
            position.rebuild(self._config, sizes)
        if sizes.echoes:
            # Until the first requests stand, the search's wide beams may light the floor.
            aim = self._aimer.flooding() if self.health.settling and not self.health.unproven else self._aimer.last
            channel = self._channel
            position.place_echoes(self._equipment.focuser.cover(aim), channel.clutter, channel.levels.strengths)

    def _learn(self, reception: Reception, step: float, known_beams: bool) -> None:
        position, array, learner = self._filter, self._equipment.array, self._equipment.learner
        looking = self._reviewing and not (position.sizes.echoes or self.health.settling)
        if (
            looking
            and reception.found
            and reception.message
            and self._echo_watch.hears_echoes(reception.found, known_beams)
        ):
            learner.hear_echoes()
        if reception.innovation is not None:
            first, (weighted, weights) = position.prior.antennas, reception.innovation
            if learner.take(Innovation(weighted[first:], weights[first:, first:]), step):
                gradients = array.basis @ position.prior.sight.gradients
                learner.conclude(gradients, position.vertical_echoes, self._config)

    def _check_limits(self) -> None:
        health, limit, deviation = self.health, self._config.max_position_error, self._deviation()
        if not deviation < limit:
            health.publish = False
            if health.confirmed and (self.verdict is not Verdict.GOOD or not deviation < HOPELESS * limit):
                health.lost = f"the position's standard deviation reached {deviation:.3g} m"
        excess = self._equipment.links.site.area.excess(self._filter.belief.mean[:3])
        if math.hypot(*excess.tolist()) > AREA_MARGIN + AREA_DEVIATIONS * deviation:
            health.lost, health.publish = "the track left the area", False

    def _deviation(self) -> float:
        covariance = self._filter.belief.covariance
        return math.sqrt(abs(covariance.item(0, 0) + covariance.item(1, 1) + covariance.item(2, 2)))
