"""From messages to estimates: what the node and a replay both do."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bult_ros.messages.alignment import IMU, ODOM, SIGNAL, Aligner, Measurement
from bult_ros.messages.beam_request import BEAM_REQUEST, BeamCodec
from bult_ros.messages.config import InputConfig
from bult_ros.messages.drops import Drops
from bult_ros.messages.heard_requests import HeardRequests, HeldPatterns
from bult_ros.messages.initial_pose import Start, configured_start, decode_initial_pose
from bult_ros.messages.mountings import Lookup, Mountings, array_is_placed, mounted_array
from bult_ros.messages.restart import Restarter
from bult_ros.messages.signal import decode_signal
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.model.beams import Beams
from bult_ros.model.codes import pilot_codes
from bult_ros.model.errors import BultError, InputError
from bult_ros.model.pose import Pose
from bult_ros.model.site import Site
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.estimate import Estimate, State, Status
from bult_ros.tracking.setup import plan_setup
from bult_ros.tracking.tracker import Tracker

INITIAL_POSE, RECORDED_REQUEST = "initialpose", "recorded_beam_request"


class Step(NamedTuple):
    """One slot that the tracker took. `estimate` is None while there is no fix to trust."""

    measurement: Measurement
    estimate: Estimate | None
    status: Status


class Pipeline:
    """Takes messages of rclpy or rosbags as they come. One that it cannot use is counted in `drops`, never raised.

    `lookup` answers for TF. `notify` hears, in words, what a user should know beyond the drops.
    """

    def __init__(
        self,
        site: Site,
        config: TrackerConfig,
        inputs: InputConfig,
        *,
        drops: Drops | None = None,
        lookup: Lookup | None = None,
        notify: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.site, self.drops, self.setup = site, drops or Drops(), plan_setup(site, config)
        if self.setup.odometry and not inputs.use_odometry:
            raise BultError(f"use_odometry is false, and {self.setup.odometry}")
        controlled = config.beamformer == "controller"
        #: Whether the tracker must be given a controller's patterns. Any other under a controller never knows them.
        self.needs_patterns = controlled and (self.setup.needs_beams or config.told_patterns)
        #: Whether the beams are a recording's, which no aim can steer.
        self.replaying = False
        self.beam_codec = BeamCodec(site)
        self.codes = pilot_codes(config.pilots, len(site.surfaces)) if config.pilot_mode == "coded" else None
        self.clock_jumps = 0
        #: Whether the beams follow this robot's aim. A search waits until they do: in the side lobes of other robots'
        #: beams an echo is as strong as its path, and would give a wrong fix.
        self.served = True
        #: Hears each step at once, while the tracker is still as that step left it.
        self.watch: Callable[[Step], object] = lambda _: None
        self._config, self._lookup, self._notify = config, lookup, notify
        self._mountings = Mountings(inputs.base_frame, lookup, notify)
        self._array_mounting: Pose | None = None
        self._requests = HeldPatterns() if config.told_patterns else HeardRequests(config.slot_period, controlled)
        self._restarter = Restarter(Tracker(site, config), configured_start(site, inputs))
        self.aligner = Aligner(inputs, self._mountings, self.drops)

    @property
    def tracker(self) -> Tracker:
        return self._restarter.tracker

    @property
    def state(self) -> State:
        """The tracker's state, but searching until the signal has confirmed its start."""
        return self.tracker.status.state if self._restarter.confirmed else "searching"

    def configure(self, config: TrackerConfig, inputs: InputConfig) -> None:
        """Take new values of the tunable settings."""
        self._config, self.aligner.config = config, inputs
        self.tracker.configure(mounted_array(config, self._array_mounting))

    def search(self) -> None:
        """Forget the pose and search the whole area."""
        self._restarter.start(Start())

    def heard_before(self, image: Any) -> Beams | None:
        """The latest request of a recording or a controller that can have shaped this signal."""
        return self._requests.before(stamp_seconds(image.header.stamp), self.aligner.config.imu_timeout)

    def on_signal(self, image: Any, beams: Beams | None = None) -> list[Step]:
        """`beams` is the request that stood when the signal came, if that was some time ago."""
        with self.drops.catching(SIGNAL):
            samples = decode_signal(image, self._config.antennas)
            beams = beams or self.heard_before(image) or self.tracker.beams
            self._mount_array(image.header.frame_id)
            if jump := self.aligner.add_signal(image.header, samples, beams):
                self.clock_jumps += 1
                self._restarter.resume()
                self._notify(f"starting anew: the clock went back by {jump:.3f} s")
        return self._advance()

    def on_imu(self, imu: Any) -> list[Step]:
        with self.drops.catching(IMU):
            self.aligner.add_imu(imu)
        return self._advance()

    def on_odometry(self, odometry: Any) -> None:
        if self.aligner.config.use_odometry:
            with self.drops.catching(ODOM):
                self.aligner.add_odometry(odometry)

    def on_initial_pose(self, message: Any) -> bool:
        """Returns whether the pose was taken."""
        with self.drops.catching(INITIAL_POSE):
            self._restarter.start(decode_initial_pose(message, self.site, self._lookup))
            return True
        return False

    def on_recorded_request(self, cloud: Any) -> None:
        """A recording's beam_request. From the first on, signals count as made by these, not the tracker's own."""
        if self.needs_patterns or self._config.beamformer != "controller":
            self.replaying = True
            self._hear(RECORDED_REQUEST, cloud)

    def on_pattern(self, cloud: Any) -> None:
        """The controller's beam_request, for a tracker that `needs_patterns`."""
        if not self.replaying:
            self._hear(BEAM_REQUEST, cloud)

    def _hear(self, topic: str, cloud: Any) -> None:
        with self.drops.catching(topic):
            self._requests.add(stamp_seconds(cloud.header.stamp), self.beam_codec.decode(cloud, self.codes))

    def _mount_array(self, frame_id: str) -> None:
        if array_is_placed(self._config):
            return
        turn = "array_rpy" if self._config.antenna_positions else "array_axis"
        mounting = self._mountings.find("array", frame_id, f"set {turn} and array_offset")
        if mounting is not self._array_mounting:
            self._restarter.replace(Tracker(self.site, mounted_array(self._config, mounting)))
            self._array_mounting = mounting

    def _advance(self) -> list[Step]:
        steps = []
        for measurement in self.aligner.ready():
            with self.drops.catching(SIGNAL):
                steps.append(Step(measurement, self._step(measurement), self.tracker.status))
                self.watch(steps[-1])
        return steps

    def _step(self, measurement: Measurement) -> Estimate | None:
        if not (self.served or self.replaying) and self.state == "searching":
            return None
        try:
            estimate = self._restarter.step(measurement)
            if (
                estimate
                and not np.isfinite([*estimate.position, *estimate.orientation, estimate.covariance.sum()]).all()
            ):
                raise FloatingPointError("the pose is not finite")
        except InputError:
            raise
        except (ArithmeticError, ValueError, np.linalg.LinAlgError) as error:
            self.search()
            raise InputError("numerical failure", f"{error}; searching the area") from None
        return estimate
