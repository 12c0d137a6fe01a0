"""The demo's simulator, which starts the other nodes, and keeps their poses beside the truth."""

import argparse
import dataclasses
import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node

from bult_ros.evaluation.closed_loop import uses_odometry
from bult_ros.evaluation.record import Bound, Recorder
from bult_ros.evaluation.run_bound import RunBound
from bult_ros.files.site_file import load_site, site_path
from bult_ros.files.text_file import prepare_outputs
from bult_ros.messages.config import InputConfig
from bult_ros.messages.history import SAME_STAMP
from bult_ros.messages.poses import decode_pose
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.model.errors import BultError
from bult_ros.model.pose import Pose
from bult_ros.model.types import Real
from bult_ros.nodes.common.parameters import Parameters, check_names
from bult_ros.nodes.harness.peers import CONTROLLER, RADIO, TRACKER, Peer, parameter, ros_arguments
from bult_ros.nodes.harness.rig import Rig
from bult_ros.nodes.sim.config import fleet_parameters
from bult_ros.nodes.tracker.config import SETTINGS
from bult_ros.simulation.bench.stream import BLOCK_TIME
from bult_ros.simulation.robot import Move
from bult_ros.simulation.simulator import Slot
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.setup import plan_setup

DEFAULT_SECONDS = 20.0
POSE_WAIT = 25  # slots that a pose may take to arrive
PROGRESS_PERIOD = 2.0  # s
PATIENT = ["aim_wait:=0.5", "robot_timeout:=5"]  # a controller in lock step, where a slot takes as long as it takes
PERFECT_IMU = ["imu_yaw_bias:=0", "imu_yaw_drift:=0", "imu_noise:=0"]


@dataclasses.dataclass
class _Row:
    stamp: float
    truth: Pose
    bound: Bound
    pose: Pose | None = None
    covariance: Real | None = None

    def take(self, message: PoseWithCovarianceStamped) -> None:
        self.pose = decode_pose(message.pose.pose.position, message.pose.pose.orientation)
        self.covariance = np.reshape(message.pose.covariance, (6, 6))


class Demo(Rig):
    """Keeps each slot's truth and bound, and joins them with the pose that comes back over DDS."""

    def __init__(self, args: argparse.Namespace, more: Sequence[str] = ()) -> None:
        """`more` are further parameters of the simulator."""
        world = [f"lock_step:={args.fast}", f"centre_trajectory:={args.centre}", f"robots:={args.robots}"]
        if args.trajectory:
            world += ["motion:=recorded", parameter("trajectory", args.trajectory)]
        super().__init__(args.site, [*world, *more, *PERFECT_IMU * args.perfect_imu, *args.sim])
        site, names = parameter("site", self.config.site), self.config.namespaces
        tracker, _ = _read_tracker_settings([site, *args.tracker, *self._as_member(names[0])])
        if tracker.pilot_mode != self.world.pilot_mode:
            modes = f"{self.world.pilot_mode} in the simulator and {tracker.pilot_mode} in the tracker"
            raise BultError(f"pilot_mode is {modes}; set it with both --sim and --tracker")
        setup = plan_setup(self.site, tracker)
        told = [site, f"use_odometry:={uses_odometry(setup, args.odometry or None)}", *args.tracker]
        self.peers = [Peer(TRACKER, told + self._as_member(name), name) for name in names]
        _, inputs = _read_tracker_settings(self.peers[0].parameters)
        if tracker.beamformer == "controller":
            shared = [parameter(name, getattr(tracker, name)) for name in ("pilot_mode", "pilots", "slot_period")]
            self.peers.append(Peer(CONTROLLER, [site, *shared, *PATIENT * self.config.lock_step]))
        self.picture, self.uses_odometry = args.out / "demo.png", inputs.use_odometry
        prepare_outputs([self.picture], [site_path(self.config.site), self.world.trajectory, tracker.calibration])
        start = None if inputs.initial_position is None else inputs.initial_position_error**2 * np.eye(3)
        robots = self.fleet.robots
        #: The bound knows only the directions of arrival, so a pose that rests on the beams' strength has none.
        self.bounds = [] if setup.by_strength else [RunBound(self.site, each.config, tracker, start) for each in robots]
        self.seconds = args.duration or (robots[0].duration if math.isfinite(robots[0].duration) else DEFAULT_SECONDS)
        self.recorders = [Recorder() for _ in robots]
        self._rows: dict[int, list[_Row]] = {}  # of each robot, by slot number, oldest first
        self._recorded_until = 0.0

    @property
    def finished(self) -> bool:
        return self._recorded_until >= self.seconds - SAME_STAMP

    def send(self, stamp: float, slot: Slot, robot: int) -> None:
        super().send(stamp, slot, robot)
        # A pose has no cosines to set beside their bound.
        bound = self.bounds[robot].update(slot)._replace(cosine=math.nan) if self.bounds else Bound()
        self._keep(self.slot_number(stamp), _Row(slot.stamp, slot.truth, bound))

    def _keep(self, number: int, new: _Row) -> None:
        self._rows.setdefault(number, []).append(new)
        if len(self._rows) > POSE_WAIT and not self.finished:
            rows = self._rows.pop(next(iter(self._rows)))
            for recorder, row in zip(self.recorders, rows, strict=True):
                recorder.add(row.stamp, row.truth, row.pose, row.covariance, row.bound)
            if int(rows[0].stamp / PROGRESS_PERIOD) > int(self._recorded_until / PROGRESS_PERIOD):
                print(_progress(rows), flush=True)
            self._recorded_until = rows[0].stamp

    def on_pose(self, robot: int, message: PoseWithCovarianceStamped) -> None:
        if rows := self._rows.get(self.slot_number(stamp_seconds(message.header.stamp))):
            rows[robot].take(message)

    def _as_member(self, namespace: str) -> list[str]:
        return [parameter(*pair) for pair in fleet_parameters(self.config, namespace).items()] if namespace else []


class BenchDemo(Demo):
    """The ports and the stream's socket lie in a `folder`. The rounds keep no even pace, so a pose takes a free row."""

    def __init__(self, args: argparse.Namespace, folder: str) -> None:
        ports = ",".join(f"{folder}/panel_{k}" for k in range(len(load_site(args.site).surfaces)))
        serial, stream = parameter("serial_ports", ports), parameter("stream", f"ipc://{folder}/stream")
        super().__init__(args, ["emulate:=true", serial, stream])
        if self.world.pilot_mode != "switched" or self.peers[-1].module != CONTROLLER:
            raise BultError("--bench needs pilot_mode switched and beamformer controller, as the site bench has")
        self.peers[-1].parameters.append(serial)
        radio = {
            "site": self.config.site,
            "sample_rate": self.config.sample_rate,
            "slot_period": self.world.slot_period,
        }
        radio["antenna_positions"] = self.world.antenna_positions or [0.0] * (3 * self.world.antennas)
        self.peers.append(Peer(RADIO, [stream, *(parameter(*pair) for pair in radio.items())]))
        self._moves: deque[tuple[float, Move]] = deque(maxlen=round(POSE_WAIT * self.world.slot_period / BLOCK_TIME))

    def send_move(self, stamp: float, move: Move) -> None:
        super().send_move(stamp, move)
        self._moves.append((stamp, move))
        if (number := self.slot_number(stamp)) and number not in self._rows:
            self._keep(number, _Row(number * self.world.slot_period, move.truth, Bound()))

    def on_pose(self, robot: int, message: PoseWithCovarianceStamped) -> None:
        stamp = stamp_seconds(message.header.stamp)
        near = (self._rows.get(self.slot_number(stamp) + shift) for shift in (-1, 0, 1))
        if row := next((rows[robot] for rows in near if rows and not rows[robot].pose), None):
            row.truth = min(self._moves, key=lambda each: abs(each[0] - stamp))[1].truth
            row.take(message)


def _progress(rows: list[_Row]) -> str:
    errors = [f"{math.dist(row.pose.position, row.truth.position):.3f} m" if row.pose else "no pose" for row in rows]
    spreads = [math.sqrt(np.trace(row.covariance[:3, :3])) for row in rows if row.covariance is not None]
    claims = f"   claims {', '.join(f'{each:.3f} m' for each in spreads)}" if spreads else ""
    return f"{rows[0].stamp:6.1f} s   error {', '.join(errors)}{claims}"


def _read_tracker_settings(parameters: list[str]) -> tuple[TrackerConfig, InputConfig]:
    """The bound starts from what the tracker is told, so read its parameters just as it will."""
    try:
        node = Node("reader", cli_args=ros_arguments(parameters), enable_rosout=False, start_parameter_services=False)
    except RuntimeError:
        raise BultError(f"ROS cannot read the tracker's parameters: {' '.join(parameters)}") from None
    try:
        settings = Parameters(node, *SETTINGS, section="bult_tracker")
        check_names(node)
        return settings[TrackerConfig], settings[InputConfig]
    finally:
        node.destroy_node()
