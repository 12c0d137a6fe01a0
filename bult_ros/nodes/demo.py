"""Runs bult_sim and bult_tracker as two ROS 2 processes, and shows the error beside the bound."""

import argparse
import contextlib
import dataclasses
import math
import os
import sys
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node

from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.picture import save_picture
from bult_ros.evaluation.record import Bound, Recorder
from bult_ros.evaluation.run_bound import RunBound
from bult_ros.files.site_file import site_path
from bult_ros.files.text_file import prepare_outputs
from bult_ros.messages.config import InputConfig
from bult_ros.messages.poses import decode_pose
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.model.errors import BultError
from bult_ros.model.pose import Pose
from bult_ros.model.types import Real
from bult_ros.nodes.common.parameters import Parameters, check_names
from bult_ros.nodes.harness.rig import TRACKER, Rig, parameter, ros_arguments, run_rig
from bult_ros.nodes.tracker.config import SETTINGS
from bult_ros.simulation.simulator import Slot
from bult_ros.tracking.config import TrackerConfig

DEFAULT_SECONDS, MAX_SECONDS = 20.0, 86_400.0
POSE_WAIT = 25  # slots that a pose may take to arrive
PERFECT_IMU = ["imu_yaw_bias:=0", "imu_yaw_drift:=0", "imu_noise:=0"]


@dataclasses.dataclass
class _Row:
    stamp: float
    truth: Pose
    bound: Bound
    pose: Pose | None = None
    covariance: Real | None = None


class Demo(Rig):
    """Keeps each slot's truth and bound, and joins them with the pose that comes back over DDS."""

    def __init__(self, args: argparse.Namespace) -> None:
        world = [parameter("site", args.site), f"lock_step:={args.fast}", f"centre_trajectory:={args.centre}"]
        if args.trajectory:
            world += ["motion:=recorded", parameter("trajectory", args.trajectory)]
        super().__init__([*world, *PERFECT_IMU * args.perfect_imu, *args.sim])
        self.tracker_parameters = [parameter("site", self.config.site), f"use_odometry:={args.odometry}", *args.tracker]
        simulator, (tracker, inputs) = self.simulator, _read_tracker_settings(self.tracker_parameters)
        self.picture, self.uses_odometry = args.out / "demo.png", inputs.use_odometry
        prepare_outputs([self.picture], [site_path(self.config.site), simulator.config.trajectory, tracker.calibration])
        start = None if inputs.initial_position is None else inputs.initial_position_error**2 * np.eye(3)
        self._bound = RunBound(simulator.site, simulator.config, tracker, start)
        self.seconds = args.duration or (simulator.duration if math.isfinite(simulator.duration) else DEFAULT_SECONDS)
        self.recorder = Recorder()
        self._rows: dict[int, _Row] = {}  # by slot number, oldest first
        self._recorded_until = 0.0

    @property
    def finished(self) -> bool:
        return self._recorded_until >= self.seconds - 1e-9

    def send(self, stamp: float, slot: Slot) -> None:
        super().send(stamp, slot)
        bound = self._bound.update(slot)._replace(cosine=math.nan)  # a pose has no cosines to set beside it
        self._rows[self.slot_number(stamp)] = _Row(slot.stamp, slot.truth, bound)
        if len(self._rows) > POSE_WAIT and not self.finished:
            row = self._rows.pop(next(iter(self._rows)))
            self.recorder.add(row.stamp, row.truth, row.pose, row.covariance, row.bound)
            if int(row.stamp / 2) > int(self._recorded_until / 2):
                print(_progress(row), flush=True)
            self._recorded_until = row.stamp

    def on_pose(self, message: PoseWithCovarianceStamped) -> None:
        if row := self._rows.get(self.slot_number(stamp_seconds(message.header.stamp))):
            row.pose = decode_pose(message.pose.pose.position, message.pose.pose.orientation)
            row.covariance = np.reshape(message.pose.covariance, (6, 6))


def _progress(row: _Row) -> str:
    error = "no pose" if row.pose is None else f"{math.dist(row.pose.position, row.truth.position):.3f} m"
    return f"{row.stamp:6.1f} s   error {error}   bound {row.bound.position:.3f} m"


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


def _pair(text: str) -> str:
    """NAME=VALUE, as the bult command takes it, in the form that ROS reads."""
    name, _, value = text.partition("=")
    if not (name and value):
        raise argparse.ArgumentTypeError(f"takes NAME=VALUE, not {text!r}")
    with contextlib.suppress(ValueError):  # ROS needs brackets around a list, and one type of number in it
        if "," in value:
            value = str([float(part) for part in value.strip("[]").split(",")])
    return f"{name.removesuffix(':')}:={value}"


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bult_ros.nodes.demo", description=__doc__)
    parser.add_argument("--site", default="hall", help="a site file, or paper or hall (default: hall)")
    parser.add_argument("--trajectory", metavar="FILE", help="follow a TUM file instead of driving")
    parser.add_argument("--centre", action="store_true", help="shift that path to the middle of the area")
    parser.add_argument("--odometry", action="store_true", help="let the tracker use odom, which the bound leaves out")
    parser.add_argument("--perfect-imu", action="store_true", help="take away the IMU's bias, drift and noise")
    parser.add_argument("--duration", type=float, help=f"seconds (default: {DEFAULT_SECONDS:g}, or the trajectory)")
    parser.add_argument("--fast", action="store_true", help="run in lock step instead of real time")
    parser.add_argument("--out", type=Path, default="out", metavar="DIR", help="the folder for demo.png (default: out)")
    for node in ("sim", "tracker"):
        text = f"a parameter of bult_{node}; may be repeated"
        parser.add_argument(f"--{node}", action="append", default=[], type=_pair, metavar="NAME=VALUE", help=text)
    args = parser.parse_args()
    if args.duration is not None and not 0 < args.duration <= MAX_SECONDS:
        parser.error(f"--duration must be above 0 and at most {MAX_SECONDS:g}")
    return args


def main() -> int:
    args = _parse()
    demo = run_rig(lambda: Demo(args), TRACKER, lambda rig: rig.tracker_parameters)
    record = demo.recorder.record()
    if not len(record.stamps):
        return 0
    pace = "in lock step" if demo.config.lock_step else "in real time"
    print(f"\nSimulated: bult_sim (process {os.getpid()}) and bult_tracker (process {demo.peer.pid}) over DDS, {pace}")
    print(summarise(record))
    if demo.uses_odometry:
        print("the bound leaves out odometry, so the tracker can beat it")
    if missed := round(record.stamps[-1] / demo.simulator.config.slot_period) - len(record.stamps):
        print(f"slots left out because the machine was busy: {missed}; --fast leaves out none")
    try:
        save_picture(demo.picture, demo.simulator.site, record, "bult_sim and bult_tracker over DDS (simulated)")
    except BultError as error:
        sys.exit(f"error: {error}")
    print(f"wrote {demo.picture}")
    if demo.finished and not record.has_pose.any():
        sys.exit("error: the tracker published no pose")
    return 0


if __name__ == "__main__":
    sys.exit(main())
