"""Writes a closed loop as the rosbag2 that a recorder beside the two nodes would make."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

import numpy as np
from rosbags.interfaces import Connection, Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime
from rosbags.rosbag2 import StoragePlugin, Writer, WriterError
from rosbags.typesys import Stores, get_typestore

from bult_ros.evaluation.closed_loop import ClosedLoop, Step
from bult_ros.files.text_file import FilePath
from bult_ros.messages.beam_aim import BEAM_AIM, encode_twist
from bult_ros.messages.beam_request import BEAM_REQUEST, BeamCodec
from bult_ros.messages.config import InputConfig
from bult_ros.messages.paths import encode_paths
from bult_ros.messages.pilot_codes import PILOT_CODES, encode_codes
from bult_ros.messages.signal import encode_signal
from bult_ros.messages.stamps import encode_stamp
from bult_ros.model.codes import pilot_codes
from bult_ros.model.errors import BultError
from bult_ros.model.pose import Pose
from bult_ros.model.types import Real

VERSION: Final = 8  # of rosbag2's metadata; Humble cannot read the QoS profiles of version 9
LATCHED = (BEAM_REQUEST, BEAM_AIM, PILOT_CODES, "pose")
BASE_FRAME, ODOM_FRAME = InputConfig.base_frame, "odom"


@contextmanager
def record_loop(path: FilePath, loop: ClosedLoop, storage: str = "mcap") -> Iterator["LoopBag"]:
    """A new bag for a loop that has not begun. `storage` is mcap or sqlite3."""
    try:
        with Writer(Path(path).expanduser(), version=VERSION, storage_plugin=StoragePlugin[storage.upper()]) as writer:
            yield LoopBag(writer, loop)
    except WriterError:
        raise BultError(f"{path}: exists already, and a bag is never overwritten; remove it or name another") from None
    except OSError as error:
        raise BultError(f"{path}: cannot write the bag: {error.strerror}") from None


class LoopBag:
    """Messages are logged at their stamps, a microsecond apart in the order in which they would be published."""

    def __init__(self, writer: Writer, loop: ClosedLoop) -> None:
        self._writer, self._loop, self._site = writer, loop, loop.scenario.site
        self._store, self._codec = get_typestore(Stores.ROS2_JAZZY), BeamCodec(self._site)
        self._connections: dict[str, Connection] = {}
        self._logged, self._start_covariance = 0, loop.scenario.start_covariance
        config, self._answered = loop.tracker.config, 0.0  # the stamp of the last signal
        if config.pilot_mode == "coded":
            codes = encode_codes(pilot_codes(config.pilots, len(self._site.surfaces)))
            header = self._header(0.0, self._site.frame_id)
            self._write(PILOT_CODES, self._make("sensor_msgs/Image", header=header, **codes))
        self._request(0.0)

    def add(self, step: Step) -> None:
        """Write the step that the loop has just taken."""
        slot, estimate, stamp, frame = step.slot, step.estimate, step.slot.stamp, self._site.frame_id
        if self._loop.gives_patterns:  # the controller's answer to the last aim
            self._write(BEAM_REQUEST, self._cloud(self._answered, self._codec.encode(step.beams)))
        if self._start_covariance is not None:
            self._write("initialpose", self._belief(0.0, self._start(slot.imu), self._start_covariance))
            self._start_covariance = None
        imu = self._make(
            "sensor_msgs/Imu",
            header=self._header(stamp, BASE_FRAME),
            orientation=self._make("geometry_msgs/Quaternion", *slot.imu),
            orientation_covariance=np.zeros(9),
            angular_velocity=self._vector(slot.twist[3:]),
            angular_velocity_covariance=np.zeros(9),
            linear_acceleration=self._vector(np.zeros(3)),
            linear_acceleration_covariance=-np.eye(9)[0],  # not measured
        )
        self._write("imu/data", imu)
        self._write("odom", self._odometry(self._header(stamp, ODOM_FRAME), slot.odometry, np.zeros(36), slot.twist))
        truth = self._make("geometry_msgs/PoseStamped", self._header(stamp, frame), self._pose(slot.truth))
        self._write("ground_truth", truth)
        if slot.samples is None:
            return
        image = self._make("sensor_msgs/Image", header=self._header(stamp, BASE_FRAME), **encode_signal(slot.samples))
        self._write("signal", image)
        self._request(stamp)
        if estimate:
            self._write("pose", self._belief(stamp, Pose(estimate.position, estimate.orientation), estimate.covariance))
            self._write("paths", self._cloud(stamp, encode_paths(self._site, estimate)))

    def _request(self, stamp: float) -> None:
        self._answered = stamp
        if beams := self._loop.tracker.beams:
            self._write(BEAM_REQUEST, self._cloud(stamp, self._codec.encode(beams)))
            return
        aim, covariance = self._loop.tracker.aim, np.zeros((6, 6))
        covariance[:3, :3] = aim.spread
        header, twist = self._header(stamp, self._site.frame_id), encode_twist(aim)
        self._write(BEAM_AIM, self._odometry(header, Pose(aim.position, np.array([0, 0, 0, 1.0])), covariance, twist))

    def _odometry(self, header: Any, pose: Pose, covariance: Real, twist: Real) -> Any:
        velocities = self._make("geometry_msgs/Twist", self._vector(twist[:3]), self._vector(twist[3:]))
        return self._make(
            "nav_msgs/Odometry",
            header=header,
            child_frame_id=BASE_FRAME,
            pose=self._make("geometry_msgs/PoseWithCovariance", self._pose(pose), covariance.ravel()),
            twist=self._make("geometry_msgs/TwistWithCovariance", velocities, np.zeros(36)),
        )

    def _start(self, imu: Real) -> Pose:
        """What the tracker was told of the start: the position, and the heading if the IMU has none."""
        start, config = self._loop.simulator.told_start, self._loop.scenario.tracker
        return start if config.imu_heading == "relative" else Pose(start.position, imu)

    def _write(self, topic: str, message: Any) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                f"/{topic}", message.__msgtype__, typestore=self._store, offered_qos_profiles=[_qos(topic)]
            )
        stamp = message.header.stamp
        self._logged = max(self._logged + 1000, stamp.sec * 10**9 + stamp.nanosec)
        data = self._store.serialize_cdr(message, message.__msgtype__)
        self._writer.write(self._connections[topic], self._logged, data)

    def _make(self, kind: str, *values: Any, **fields: Any) -> Any:
        return self._store.types[kind.replace("/", "/msg/")](*values, **fields)

    def _header(self, stamp: float, frame: str) -> Any:
        return self._make("std_msgs/Header", self._make("builtin_interfaces/Time", **encode_stamp(stamp)), frame)

    def _vector(self, values: Real) -> Any:
        return self._make("geometry_msgs/Vector3", *values)

    def _pose(self, pose: Pose) -> Any:
        point = self._make("geometry_msgs/Point", *pose.position)
        return self._make("geometry_msgs/Pose", point, self._make("geometry_msgs/Quaternion", *pose.orientation))

    def _belief(self, stamp: float, pose: Pose, covariance: Real) -> Any:
        belief = self._make("geometry_msgs/PoseWithCovariance", self._pose(pose), covariance.ravel())
        return self._make("geometry_msgs/PoseWithCovarianceStamped", self._header(stamp, self._site.frame_id), belief)

    def _cloud(self, stamp: float, encoded: dict[str, Any]) -> Any:
        fields = [self._make("sensor_msgs/PointField", **field) for field in encoded["fields"]]
        header = self._header(stamp, self._site.frame_id)
        return self._make("sensor_msgs/PointCloud2", header=header, **encoded | {"fields": fields})


def _qos(topic: str) -> Qos:
    """Reliable, which serves every subscriber when the bag is played."""
    durability = QosDurability.TRANSIENT_LOCAL if topic in LATCHED else QosDurability.VOLATILE
    never = QosTime(0, 0)
    return Qos(
        QosHistory.KEEP_LAST,
        10,
        QosReliability.RELIABLE,
        durability,
        never,
        never,
        QosLiveliness.AUTOMATIC,
        never,
        False,
    )
