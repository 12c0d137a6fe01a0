"""A configured tracker: the message pipeline between ROS topics."""

import time
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import Image, Imu, PointCloud2
from std_msgs.msg import Header
from std_srvs.srv import Empty

from bult_ros.files.site_file import load_site
from bult_ros.messages.alignment import IMU, ODOM, SIGNAL, Measurement
from bult_ros.messages.config import InputConfig
from bult_ros.messages.pipeline import INITIAL_POSE, RECORDED_REQUEST, Pipeline, Step
from bult_ros.model.beams import Beams
from bult_ros.model.errors import BultError
from bult_ros.model.pose import Pose
from bult_ros.nodes.common.batch import Batch, take_queued
from bult_ros.nodes.common.clock import LazyClock, steady_timer
from bult_ros.nodes.common.frames import HAS_TF, Frames
from bult_ros.nodes.common.parameters import Parameters
from bult_ros.nodes.common.reports import NO_SITE, REPORT_PERIOD, Reports
from bult_ros.nodes.common.requests import RequestPublisher
from bult_ros.nodes.common.topics import FAST_SENSOR, RELIABLE, SENSOR, subscribe
from bult_ros.nodes.display.robot import NO_INPUT
from bult_ros.nodes.tracker.aims import AimPublisher, default_name
from bult_ros.nodes.tracker.backlog import Backlog, Signal
from bult_ros.nodes.tracker.broadcast import Broadcaster
from bult_ros.nodes.tracker.config import NodeConfig
from bult_ros.nodes.tracker.diagnostics import Diagnostics
from bult_ros.nodes.tracker.display import Display
from bult_ros.nodes.tracker.input_watch import InputWatch
from bult_ros.nodes.tracker.nav2 import offer_set_initial_pose
from bult_ros.nodes.tracker.patterns import PatternListener
from bult_ros.nodes.tracker.poses import PosePublisher
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.estimate import Estimate


class Session:
    """Lives from the node's configure to its clean-up. Until `start`, and after `pause`, it reads no sensor."""

    def __init__(self, node: Node, settings: Parameters, clock: LazyClock) -> None:
        self._node, self._settings, self._active = node, settings, False
        config, inputs, tracker = settings[NodeConfig], settings[InputConfig], settings[TrackerConfig]
        self.site = site = load_site(config.site)
        frames = [site.frame_id, inputs.base_frame, *[config.odom_frame] * (config.tf_mode == "map_to_odom")]
        if len(set(frames)) < len(frames):
            raise BultError(f"the site's frame_id, base_frame and odom_frame must differ, and are {', '.join(frames)}")
        self._frames = Frames(node, broadcast=config.tf_mode != "none") if HAS_TF else None
        self._broadcaster = Broadcaster(self._frames, site.frame_id, inputs.base_frame) if self._frames else None
        self._watch, reports = InputWatch(node), Reports(node)
        self._pipeline = Pipeline(
            site,
            tracker,
            inputs,
            drops=reports.drops,
            lookup=self._frames.lookup if self._frames else None,
            notify=lambda text: reports.warn(text.partition(":")[0], text),
        )
        self._answered = Time()  # the stamp of the last slot taken
        self._requested: Beams | None = None  # the last that this node has published
        self._poses = PosePublisher(node, site, euler=config.rotation_covariance == "euler")
        self._steering: AimPublisher | RequestPublisher
        if tracker.beamformer == "controller":
            name = config.robot_name or default_name(node.get_namespace(), inputs.base_frame)
            self._steering = AimPublisher(node, site.frame_id, name)
        else:
            self._steering = RequestPublisher(node, site, coded=tracker.pilot_mode == "coded")
        self._diagnostics = Diagnostics(node, clock, self._pipeline, self._watch, reports)
        self._display = Display(node, self._pipeline, config.trajectory_length, self._state)
        self._timers = [*self._display.timers, steady_timer(node, REPORT_PERIOD, self._report)]
        self._listen()
        self.pause()

    def start(self) -> None:
        self._active = True
        self._watch.restart()
        for timer in self._timers:
            timer.reset()
        self._steer()

    def pause(self) -> None:
        """The track is kept, and goes on if the signal still fits it."""
        self._active = self._batch.paused = False
        for timer in self._timers:
            timer.cancel()
        if self._backlog:
            self._backlog.take()

    def retune(self) -> None:
        """Take the present values of the tunable parameters."""
        self._pipeline.configure(self._settings[TrackerConfig], self._settings[InputConfig])

    def _listen(self) -> None:
        node = self._node
        self._batch = batch = Batch()  # what a signal needs, and is of no use before one comes
        if self._frames:
            batch.adopt(self._frames.subscription)
        if self._settings[InputConfig].use_odometry:
            batch.adopt(subscribe(node, Odometry, ODOM, self._on_odometry, FAST_SENSOR))
        self._requests = requests = Batch()  # a batch of their own, as they are also read before each request
        requests.adopt(subscribe(node, PointCloud2, RECORDED_REQUEST, self._pipeline.on_recorded_request, RELIABLE))
        needed = self._pipeline.needs_patterns  # they are large, so no other tracker subscribes
        self._patterns = PatternListener(node, requests, self._pipeline.on_pattern) if needed else None
        batch.adopt(subscribe(node, Imu, IMU, self._on_imu, FAST_SENSOR))
        self._signals = subscribe(node, Image, SIGNAL, self._on_signal, SENSOR)
        exact = self._pipeline.setup.needs_beams or self._pipeline.setup.reserve
        self._backlog = Backlog(node, self._signals, self._standing, self._take) if exact else None
        subscribe(node, PoseWithCovarianceStamped, INITIAL_POSE, self._on_initial_pose, RELIABLE)
        node.create_service(Empty, "reinitialize_global_localization", self._on_reinitialize)
        offer_set_initial_pose(node, self._on_initial_pose)

    def _standing(self, image: Image) -> Beams | None:
        self._requests.read()
        return self._pipeline.heard_before(image) or self._requested

    def _gather(self, taken: tuple[Image, ...]) -> list[Signal]:
        if self._backlog:
            self._backlog.collect(*taken)
            return self._backlog.take()
        images = [*taken, *take_queued(self._signals)]
        self._requests.read()
        return [(image, None) for image in images]

    def _on_signal(self, first: Image) -> None:
        if self._active:
            self._take(first)

    def _take(self, *taken: Image) -> None:
        """Process these signals, after any backlog and before those still in the queue."""
        signals = self._gather(taken)
        if isinstance(self._steering, AimPublisher) and not self._settings[TrackerConfig].open_loop:
            self._pipeline.served = self._steering.served(self._settings[NodeConfig].silence_timeout)
        self._batch.read()
        for image, beams in signals:
            self._watch.count(SIGNAL)
            began, jumps = time.perf_counter(), self._pipeline.clock_jumps
            steps = self._pipeline.on_signal(image, beams)
            if self._pipeline.clock_jumps != jumps:
                self._forget()
                if self._frames:
                    self._frames.clear()
            self._publish(steps, began)
        self._watch.add_imu_lag(self._pipeline.aligner.imu_lag or 0.0)

    def _on_imu(self, imu: Imu) -> None:
        if self._active:
            self._watch.count(IMU)
            began = time.perf_counter()
            self._publish(self._pipeline.on_imu(imu), began)

    def _on_odometry(self, odometry: Odometry) -> None:
        if self._active:
            self._watch.count(ODOM)
            self._pipeline.on_odometry(odometry)

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        if self._pipeline.on_initial_pose(message):
            self._restarted("starting anew from initialpose")

    def _on_reinitialize(self, _: Any, response: Empty.Response) -> Empty.Response:
        self._pipeline.search()
        self._restarted("searching the area, as requested")
        return response

    def _restarted(self, text: str) -> None:
        self._node.get_logger().info(text)
        self._forget()
        if self._active:
            self._steer()

    def _forget(self) -> None:
        self._display.forget()
        self._end_track()

    def _end_track(self) -> None:
        self._poses.forget()
        self._display.interrupt()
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
            else:
                self._end_track()
        self._answered = steps[-1].measurement.header.stamp
        self._steer()
        self._diagnostics.record(steps, seconds)

    def _publish_estimate(self, measurement: Measurement, estimate: Estimate) -> None:
        config = self._settings[NodeConfig]
        header = Header(stamp=measurement.header.stamp, frame_id=self.site.frame_id)
        self._poses.send(header, estimate)
        if self._broadcaster:
            pose = Pose(estimate.position, estimate.orientation)
            self._broadcaster.send(config, measurement, pose, self._pipeline.aligner.odometry_frame)
        self._display.add(header, estimate, config.trajectory_spacing)

    def _steer(self) -> None:
        tracker = self._pipeline.tracker
        if self._backlog:
            self._backlog.collect()
        if isinstance(self._steering, AimPublisher):
            self._steering.send(tracker.aim, self._answered)
        elif tracker.beams:
            self._steering.send(tracker.beams, self._answered)
            self._requested = tracker.beams

    def _state(self) -> str:
        idle = self._diagnostics.idle_time > self._settings[NodeConfig].silence_timeout
        return NO_INPUT if idle else self._pipeline.state

    def _report(self) -> None:
        self._batch.paused = False  # in case the signals have stopped
        self._batch.read()
        timeout = self._settings[NodeConfig].silence_timeout
        links = {"tf": self._broadcaster.problem if self._broadcaster else ""}
        if isinstance(self._steering, AimPublisher):
            links["controller"] = self._steering.problem(timeout)
            if self._patterns and self._steering.served(timeout) and not self._pipeline.replaying:
                links["patterns"] = self._patterns.problem
        set_up = {} if "site" in self._settings.given else {"no_site": NO_SITE}
        self._diagnostics.publish(timeout, links, set_up)
