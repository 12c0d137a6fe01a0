"""bult_tracker: the message pipeline between ROS topics."""

import sys
import time

from geometry_msgs.msg import PoseWithCovariance, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from sensor_msgs.msg import Image, Imu, PointCloud2
from std_msgs.msg import Header
from std_srvs.srv import Empty

from bult_ros.files.site_file import load_site
from bult_ros.messages.alignment import IMU, ODOM, SIGNAL, Measurement
from bult_ros.messages.config import InputConfig
from bult_ros.messages.paths import encode_paths
from bult_ros.messages.pipeline import INITIAL_POSE, RECORDED_REQUEST, Pipeline, Step
from bult_ros.model.errors import BultError
from bult_ros.model.pose import Pose
from bult_ros.nodes.common.convert import cloud_message, pose_message
from bult_ros.nodes.common.frames import HAS_TF, Frames
from bult_ros.nodes.common.parameters import Parameters
from bult_ros.nodes.common.spin import run
from bult_ros.nodes.common.topics import FAST_SENSOR, LATCHED, RELIABLE, SENSOR, advertise, subscribe
from bult_ros.nodes.tracker import diagnostics
from bult_ros.nodes.tracker.batch import Batch
from bult_ros.nodes.tracker.broadcast import Broadcaster
from bult_ros.nodes.tracker.config import SETTINGS, NodeConfig
from bult_ros.nodes.tracker.display import Display
from bult_ros.nodes.tracker.input_watch import InputWatch
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.estimate import Estimate

NO_TF = (
    "tf2_ros is not installed: no transform is broadcast, initialpose must be in the site's frame, "
    "and the mountings come from imu_rpy, array_axis and array_offset"
)


class TrackerNode(Node):
    """Localizes one robot; docs/node.md lists its topics and parameters."""

    def __init__(self) -> None:
        super().__init__("bult_tracker")
        self._settings = Parameters(self, *SETTINGS, on_change=self._configure)
        config, inputs = self._settings[NodeConfig], self._settings[InputConfig]
        site = load_site(config.site)
        frames = [site.frame_id, inputs.base_frame, *[config.odom_frame] * (config.tf_mode == "map_to_odom")]
        if len(set(frames)) < len(frames):
            raise BultError(f"the site's frame_id, base_frame and odom_frame must differ, and are {', '.join(frames)}")
        self._frames = Frames(self, broadcast=config.tf_mode != "none") if HAS_TF else None
        self._broadcaster = Broadcaster(self._frames, site.frame_id, inputs.base_frame) if self._frames else None
        self._watch = InputWatch(self)
        self._pipeline = Pipeline(
            site,
            self._settings[TrackerConfig],
            inputs,
            drops=self._watch.drops,
            lookup=self._frames.lookup if self._frames else None,
            notify=lambda text: self._watch.warn(text.partition(":")[0], text),
        )
        self._request_header = Header(frame_id=site.frame_id)
        self._connect()
        self._display = Display(self, self._pipeline, config.trajectory_length)
        self._diagnostics = diagnostics.Diagnostics(self, self._pipeline, self._watch)
        self.create_timer(diagnostics.PERIOD, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))
        start = "searching the area" if inputs.initial_position is None else f"starting at {inputs.initial_position}"
        self.get_logger().info(f"site {config.site} with {len(site.surfaces)} surfaces; {start}")
        if not HAS_TF:
            self.get_logger().warning(NO_TF)
        self._request_beams()

    def _connect(self) -> None:
        self._batch = batch = Batch()  # what a signal needs, and is of no use before one comes
        if self._frames:
            batch.adopt(self._frames.subscription)
        if self._settings[InputConfig].use_odometry:
            batch.adopt(subscribe(self, Odometry, ODOM, self._on_odometry, FAST_SENSOR))
        batch.adopt(subscribe(self, PointCloud2, RECORDED_REQUEST, self._pipeline.on_recorded_request, RELIABLE))
        batch.adopt(subscribe(self, Imu, IMU, self._on_imu, FAST_SENSOR))
        subscribe(self, Image, SIGNAL, self._on_signal, SENSOR)
        subscribe(self, PoseWithCovarianceStamped, INITIAL_POSE, self._on_initial_pose, RELIABLE)
        self._poses = advertise(self, PoseWithCovarianceStamped, "pose")
        self._paths = advertise(self, PointCloud2, "paths")
        self._requests = advertise(self, PointCloud2, "beam_request", LATCHED)
        self.create_service(Empty, "reinitialize_global_localization", self._on_reinitialize)

    def _configure(self) -> None:
        self._pipeline.configure(self._settings[TrackerConfig], self._settings[InputConfig])

    def _on_signal(self, image: Image) -> None:
        self._watch.count(SIGNAL)
        self._batch.read()
        began, jumps = time.perf_counter(), self._pipeline.clock_jumps
        steps = self._pipeline.on_signal(image)
        if self._pipeline.clock_jumps != jumps:
            self._forget()
            if self._frames:
                self._frames.clear()
        self._publish(steps, began)

    def _on_imu(self, imu: Imu) -> None:
        self._watch.count(IMU)
        began = time.perf_counter()
        self._publish(self._pipeline.on_imu(imu), began)

    def _on_odometry(self, odometry: Odometry) -> None:
        self._watch.count(ODOM)
        self._pipeline.on_odometry(odometry)

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        if self._pipeline.on_initial_pose(message):
            self._restarted("starting anew from initialpose")

    def _on_reinitialize(self, _: Empty.Request, response: Empty.Response) -> Empty.Response:
        self._pipeline.search()
        self._restarted("searching the area, as requested")
        return response

    def _restarted(self, text: str) -> None:
        self.get_logger().info(text)
        self._forget()
        self._request_beams()

    def _forget(self) -> None:
        self._display.forget()
        if self._broadcaster:
            self._broadcaster.forget()

    def _publish(self, steps: list[Step], began: float) -> None:
        self._batch.paused = bool(steps) and not self._pipeline.aligner.waiting
        if not steps:
            return
        seconds = time.perf_counter() - began
        for measurement, estimate, _ in steps:
            if estimate:
                self._publish_estimate(measurement, estimate)
            elif self._broadcaster:
                self._broadcaster.forget()
        self._request_header.stamp = steps[-1].measurement.header.stamp
        self._request_beams()
        self._diagnostics.record(steps, seconds)

    def _publish_estimate(self, measurement: Measurement, estimate: Estimate) -> None:
        config, site = self._settings[NodeConfig], self._pipeline.site
        header = Header(stamp=measurement.header.stamp, frame_id=site.frame_id)
        pose = Pose(estimate.position, estimate.orientation)
        belief = PoseWithCovariance(pose=pose_message(pose), covariance=estimate.covariance.flatten())
        self._poses.publish(PoseWithCovarianceStamped(header=header, pose=belief))
        if self._broadcaster:
            self._broadcaster.send(config, measurement, pose, self._pipeline.aligner.odometry_frame)
        if self._paths.get_subscription_count():
            self._paths.publish(cloud_message(header, encode_paths(site, estimate)))
        self._display.add(header, pose, config.trajectory_spacing)

    def _request_beams(self) -> None:
        encoded = self._pipeline.beam_codec.encode(self._pipeline.tracker.beams)
        self._requests.publish(cloud_message(self._request_header, encoded))

    def _report(self) -> None:
        self._batch.paused = False  # in case the signals have stopped
        self._batch.read()
        tf_problem = self._broadcaster.problem if self._broadcaster else ""
        self._diagnostics.publish(self._settings[NodeConfig].silence_timeout, tf_problem)


def main() -> int:
    return run(TrackerNode)


if __name__ == "__main__":
    sys.exit(main())
