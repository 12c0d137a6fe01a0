"""bult_tracker over DDS: its outputs, its parameters and bad input. One process serves all of these tests."""

import array
import pathlib
import re
import time

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("rclpy", reason="needs ROS 2")

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Path
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.qos import ReliabilityPolicy
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Empty
from support.dds import Graph
from support.robot import MAX_ERROR, START, Robot
from support.sensor_messages import imu_message, rviz_pose, xyz, xyzw

from bult_ros.files.resources import config_path
from bult_ros.messages.paths import decode_paths
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.nodes.common.convert import header_message
from bult_ros.nodes.common.frames import HAS_TF
from bult_ros.nodes.common.topics import LATCHED
from bult_ros.nodes.tracker.config import SETTINGS

ONLY_WHERE_USED = ("pilot_codes", "beam_aim", "beam_aim/ack", "set_initial_pose")
PARAMETERS = {
    "initial_position": [int(part) for part in START],
    "array_axis": [1, 0, 0],
    "max_speed": 2,
    "tf_mode": "none",
    "trajectory_length": 5,
    "silence_timeout": 1.5,
    "shared_with_another_node": 1,
    "qos_overrides./fleet/one/signal.subscription.depth": 100,  # so that drops can be counted exactly
    "qos_overrides./fleet/one/odom.subscription.reliability": "reliable",
}


@pytest.fixture(scope="module")
def running():
    with Graph() as graph:
        arguments = ["-r", "__node:=renamed", "--params-file", config_path("tracker.yaml")]
        robot = Robot(graph, "/fleet/one", PARAMETERS, arguments, name="renamed")
        yield robot
        assert robot.process.stop() == 0 and "Traceback" not in robot.process.log


@pytest.fixture
def robot(running):
    running.track(3)
    return running


def test_best_effort_inputs_give_the_bases_pose_at_the_signals_stamp(robot):
    for pose in robot.track(20):
        truth = robot.slot_at(pose).truth
        turn = Rotation.from_quat(xyzw(pose.pose.pose.orientation)) * Rotation.from_quat(truth.orientation).inv()
        assert turn.magnitude() < 0.02


def test_a_late_subscriber_gets_the_latest_request(robot):
    requests = robot.graph.listen(PointCloud2, f"{robot.namespace}/beam_request", LATCHED)
    assert robot.graph.wait(lambda: requests, "the request") == robot.requests[-1:]


def test_paths_hold_each_surfaces_angle(robot):
    clouds = robot.graph.listen(PointCloud2, f"{robot.namespace}/paths")
    cloud = robot.graph.wait(lambda: clouds, "paths", repeat=robot.drive)[-1]
    points = decode_paths(cloud)
    assert points["cosine"] == pytest.approx(robot.slot_at(cloud).cosines, abs=0.01)
    assert (points["variance"] > 0).all() and (points["presence"] > 0.5).sum() >= 6


def test_the_trajectory_is_bounded_and_ends_at_the_robot(robot):
    robot.track(60)
    paths = robot.graph.listen(Path, f"{robot.namespace}/trajectory")
    path = robot.graph.wait(lambda: paths, "the trajectory")[-1]
    assert path.header.frame_id == "map" and len(path.poses) == 5
    assert np.linalg.norm(xyz(path.poses[-1].pose.position) - robot.slot.truth.position) < MAX_ERROR


def test_diagnostics_give_state_rates_surfaces_and_compute_time(robot):
    status, track = robot.diagnostic("track", lambda _, values: values["state"] == "tracking", robot.drive)
    assert status.hardware_id == robot.node and float(track["compute time, mean (ms)"]) > 0
    robot.diagnostic(
        "inputs", lambda _, v: float(v["signal rate (Hz)"]) and float(v["imu/data rate (Hz)"]), robot.drive
    )
    _, surfaces = robot.diagnostic("surfaces", lambda _, values: values, robot.drive)
    true_snr = 10 * np.log10(abs(robot.slot.gains) ** 2 / robot.slot.noise_power)
    assert np.median([float(surfaces[f"ris{k} SNR (dB)"]) for k in range(1, 8)] - true_snr) == pytest.approx(0, abs=4)
    assert np.median([float(surfaces[f"ris{k} presence"]) for k in range(1, 8)]) > 0.9


def test_a_silent_topic_is_named(robot):
    def only_imu():
        robot.spoil(1, lambda messages: setattr(messages, "signal", None))

    def only_signal_is_silent(status, _):
        return "/fleet/one/signal has been silent" in status.message and "imu/data has" not in status.message

    assert robot.diagnostic("inputs", only_signal_is_silent, only_imu)[0].level == DiagnosticStatus.ERROR
    robot.logged("/fleet/one/signal has been silent")
    ages = [float(robot.diagnostic("inputs")[1]["signal age (s)"]) for _ in range(2)]
    assert ages[1] > ages[0]
    robot.spoil(1)


def signal(**fields):
    return lambda messages: [setattr(messages.signal, name, value) for name, value in fields.items()]


def samples(value):
    return signal(data=array.array("B", np.full(17, value, "<c8").tobytes()))


def quaternion(value):
    return lambda messages: [setattr(messages.imu.orientation, part, value) for part in "xyzw"]


FAULTS = {
    "NaN": (samples(np.nan), "signal"),
    "infinity": (samples(np.inf), "signal"),
    "zeros": (samples(0), "signal"),
    "short": (signal(data=bytes(40)), "signal: wrong size"),
    "width": (signal(width=16), "signal: wrong width"),
    "camera": (signal(encoding="rgb8"), "signal: wrong encoding"),
    "zero stamp": (lambda messages: setattr(messages.signal.header, "stamp", Time()), "signal: zero stamp"),
    "old stamp": (lambda messages: setattr(messages.signal.header, "stamp", Time(sec=5)), "signal: out of order"),
    "IMU zero stamp": (lambda messages: setattr(messages.imu.header, "stamp", Time()), "imu/data: zero stamp"),
    "NaN quaternion": (quaternion(np.nan), "imu/data: bad quaternion"),
    "zero quaternion": (quaternion(0.0), "imu/data: no orientation"),
    "no orientation": (lambda messages: messages.imu.orientation_covariance.put(0, -1), "imu/data: no orientation"),
}


def test_bad_messages_are_counted_and_logged_once_and_the_track_survives(robot):
    def counts():
        values = robot.diagnostic("inputs")[1]
        return {
            key: int(value) for key, value in values.items() if key.startswith("dropped ") and "repeated" not in key
        }

    before, began = counts(), time.monotonic()
    for spoil, _ in FAULTS.values():
        robot.spoil(3, spoil)
        robot.track(5, within=25)
    added = {key: count - before.get(key, 0) for key, count in counts().items() if count > before.get(key, 0)}
    assert sum(added.values()) == 3 * len(FAULTS)
    for _, cause in FAULTS.values():
        assert any(key.startswith(f"dropped {cause}") for key in added)
    for key in added:
        topic, cause = key.removeprefix("dropped ").split(": ")
        lines = [
            line for line in robot.process.log.splitlines() if f"dropped {topic} (" in line and f"): {cause}:" in line
        ]
        assert 1 <= len(lines) <= 1 + (time.monotonic() - began) // 10
    assert "needs an orientation filter" in robot.process.log


def test_a_repeated_stamp_gives_no_second_pose(robot):
    messages = robot.next_messages()
    robot.send(messages)
    robot.send(messages)
    robot.track(3)
    robot.logged("repeated stamp")
    assert sum(pose.header.stamp == messages.signal.header.stamp for pose in robot.poses) == 1


def test_padded_big_endian_pilots_are_tracked(robot, monkeypatch):
    def repack(messages):
        row = np.frombuffer(messages.signal.data, "<c8").astype(">c16").tobytes() + b"pad"
        signal(data=2 * row, height=2, step=len(row), encoding="64FC2", is_bigendian=1)(messages)

    monkeypatch.setattr(robot, "adapt", repack)
    robot.track(30)


def test_one_stamp_ahead_of_the_rest_reaches_no_output(robot):
    def ahead(messages):
        messages.signal.header = messages.imu.header = header_message(robot.stamp + 0.21, "base_link")

    robot.spoil(1, ahead)
    robot.track(3, within=10)
    robot.logged("stray stamp")


def test_a_stale_imu_is_reported_and_gives_no_pose(robot):
    last = robot.stamp
    robot.spoil(20, lambda messages: setattr(messages, "imu", None))
    robot.logged("stale IMU")
    resumed = robot.stamp
    robot.spoil(1)
    robot.track(5)
    assert not [pose for pose in robot.poses if last + 0.01 < stamp_seconds(pose.header.stamp) <= resumed]


def test_an_imu_on_another_clock_is_reported_with_the_offset(robot):
    def late(messages):
        messages.imu.header.stamp.sec -= 37

    robot.spoil(20, late)
    # In a burst the IMU's queue is read ahead of the signals, so only a slot sent alone shows the exact offset.
    status, _ = robot.diagnostic(
        "inputs", lambda status, _: "37.000 s behind" in status.message, lambda: robot.spoil(1, late)
    )
    assert "imu_time_offset" in status.message and "different clocks" in robot.logged("clock offset")
    robot.spoil(1)
    robot.track(5)


def test_stamps_ahead_of_the_nodes_clock_are_used(robot):
    robot.set_clock(time.time() + 0.2 - robot.slot.stamp)
    robot.track(5)


def test_a_clock_that_is_set_back_costs_few_poses(robot):
    robot.set_clock(robot.epoch - 500)
    robot.track(5, within=15)
    robot.logged("the clock went back")


def test_a_restarted_simulator_is_tracked_again(robot):
    robot.track(60)
    robot.restart()
    robot.set_clock(robot.epoch - 100)
    robot.track(5, within=40)


def test_a_bad_initial_pose_is_refused_and_the_track_goes_on(robot):
    publisher = robot.graph.advertise(PoseWithCovarianceStamped, f"{robot.namespace}/initialpose")
    for message, cause in ((rviz_pose(np.nan, 0, 0), "bad position"), (rviz_pose(-5, 5, 0, "other"), "wrong frame")):
        publisher.publish(message)
        robot.logged(cause)
        robot.track(3, within=5)


def test_the_service_and_rviz_each_start_anew(robot):
    fixes = robot.graph.listen(PoseWithCovarianceStamped, f"{robot.namespace}/new_fix")
    robot.poses.clear()
    robot.graph.call(Empty, f"{robot.namespace}/reinitialize_global_localization", Empty.Request())
    robot.diagnostic("track", lambda _, values: values["state"] == "searching")
    assert robot.diagnostic("surfaces", lambda _, values: not values)[0].level == DiagnosticStatus.WARN
    searched_from = robot.stamp
    robot.track(3, within=300)
    first = next(pose for pose in robot.poses if searched_from < stamp_seconds(pose.header.stamp) <= robot.stamp)
    assert robot.graph.wait(lambda: fixes, "new_fix") == [first]
    publisher = robot.graph.advertise(PoseWithCovarianceStamped, f"{robot.namespace}/initialpose")
    position, orientation = robot.slot.truth
    yaw = Rotation.from_quat(orientation).as_euler("xyz")[2]
    publisher.publish(rviz_pose(position[0] + 0.4, position[1] - 0.3, yaw + 0.2))
    robot.logged("anew from initialpose")
    robot.track(3)


def test_every_parameter_is_described(running):
    settings = {name: each for cls in SETTINGS for name, each in cls.describe().items()}
    request = DescribeParameters.Request(names=list(settings))
    descriptors = running.graph.call(DescribeParameters, f"{running.node}/describe_parameters", request).descriptors
    for descriptor, setting in zip(descriptors, settings.values(), strict=True):
        assert descriptor.description and descriptor.additional_constraints
        assert descriptor.read_only == (descriptor.name == "autostart")
        assert bool(descriptor.integer_range or descriptor.floating_point_range) == (setting.kind in (int, float))


def test_integers_were_taken_for_floats(running):
    request = GetParameters.Request(names=["max_speed", "array_axis"])
    speed, axis = running.graph.call(GetParameters, f"{running.node}/get_parameters", request).values
    assert speed.double_value == 2 and list(axis.double_array_value) == [1, 0, 0]


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("coast_time", -1, "coast_time must be a number from 0 to 60"),
        ("coast_time", 61.5, "coast_time out of range"),
        ("coast_time", "long", "coast_time must be a number"),
        ("coast_time", None, "coast_time must be a number"),
        ("acceleration_noise", [1.0, 1.0], "acceleration_noise must be 3 numbers"),
        ("antennas", 16, "read-only"),
    ],
)
def test_a_bad_change_is_refused_with_the_reason(running, name, value, words):
    result = running.graph.set_parameter(running.node, name, value)
    assert not result.successful and words in result.reason


def test_a_tunable_parameter_acts_at_once(robot):
    def variance():
        return np.median([pose.pose.covariance[0] + pose.pose.covariance[7] for pose in robot.track(20)])

    before = variance()
    assert robot.graph.set_parameter(robot.node, "acceleration_noise", [5000, 5000, 5000]).successful
    after = variance()
    assert robot.graph.set_parameter(robot.node, "acceleration_noise", [0.5, 0.5, 0.2]).successful
    assert after > 1.15 * before  # the array's deviation holds most of the variance


def test_qos_is_the_interfaces_unless_overridden(running):
    def reliability(topic):
        find = running.graph.node.get_subscriptions_info_by_topic
        return running.graph.wait(lambda: find(f"{running.namespace}/{topic}"), topic)[0].qos_profile.reliability

    assert reliability("signal") == reliability("imu/data") == ReliabilityPolicy.BEST_EFFORT
    assert reliability("odom") == reliability("initialpose") == ReliabilityPolicy.RELIABLE


def test_the_manual_lists_the_nodes_topics_and_services(running):
    manual = (pathlib.Path(__file__).parents[3] / "docs" / "node.md").read_text()
    listed = set(re.findall(r"^\| (in|out|service) \| `(\S+)` \| (\S+) \|", manual, re.MULTILINE))
    listed = {row for row in listed if not row[1].startswith("/tf")}  # those of tf2_ros have tests of their own
    listed = {row for row in listed if row[1] not in ONLY_WHERE_USED}
    node = running.graph.node
    finders = {
        "in": node.get_subscriber_names_and_types_by_node,
        "out": node.get_publisher_names_and_types_by_node,
        "service": node.get_service_names_and_types_by_node,
    }
    running.diagnostic("track")
    assert listed == {
        (way, name.removeprefix(f"{running.namespace}/"), re.sub("/(msg|srv)/", "/", types[0]))
        for way, find in finders.items()
        for name, types in find("renamed", running.namespace)
        if not name.startswith(("/tf", "/rosout", "/parameter_events", running.node))
        and name.removeprefix(f"{running.namespace}/") not in ONLY_WHERE_USED
    }


def test_the_log_says_once_what_is_off_or_ignored(running):
    assert "antennas" in running.logged("ignoring unknown parameter 'shared_with_another_node'")
    status, _ = running.diagnostic("installation")
    assert status.level == DiagnosticStatus.WARN and "[WARN]" in running.logged(status.message)
    assert status.message.startswith("NO SITE")
    assert running.process.log.count("tf2_ros is not installed") == (0 if HAS_TF else 1)


def test_every_message_of_a_fast_imu_is_read(robot):
    def refused(values):
        return int(values.get("dropped imu/data: bad quaternion", 0))

    before = refused(robot.diagnostic("inputs")[1])
    for _ in range(10):
        for _ in range(20):
            robot.publishers[0].publish(imu_message(robot.stamp, np.ones(4)))
        robot.drive()
    assert refused(robot.diagnostic("inputs", lambda _, values: refused(values) >= before + 200)[1]) == before + 200
