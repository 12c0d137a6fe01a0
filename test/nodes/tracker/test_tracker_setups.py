"""bult_tracker over DDS, in set-ups that each need a process of their own."""

import os
import signal
import sys
import time

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("rclpy", reason="needs ROS 2")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2
from support.dds import Graph
from support.robot import MAX_ERROR, TRACKER, Robot
from support.sensor_messages import xyz
from visualization_msgs.msg import Marker, MarkerArray

from bult_ros.files.resources import config_path
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.nodes.common.convert import header_message, quaternion_message


@pytest.fixture(scope="module")
def graph():
    with Graph() as graph:
        yield graph


def test_two_robots_in_two_namespaces_keep_their_own_tracks(graph):
    def upside_down_ned(messages):
        base = Rotation.from_quat(second.slot.imu).as_matrix()
        in_ned = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]) @ base @ np.diag([1, -1, -1])
        messages.imu.orientation = quaternion_message(Rotation.from_matrix(in_ned).as_quat())
        messages.imu.header.frame_id = "imu_link"

    array = {"array_axis": (0.6, 0.8, 0.0), "array_offset": (0.5, 0.0, 0.4)}
    mountings = {"imu_convention": "ned", "imu_rpy": (np.pi, 0.0, 0.0), **array}
    world = {"start_position": (-15.0, 5.0, 1.0), "seed": 1, **array}
    first = Robot(graph, "/a", odometry=True)
    second = Robot(graph, "/b", mountings, world=world, adapt=upside_down_ned, epoch=50.0)
    for _ in range(10):
        first.track(3)
        second.track(3)
    first.set_clock(7.0)
    first.track()
    second.track(3, within=5)
    jumps = [robot.diagnostic("track") for robot in (first, second)]
    assert [values["clock jumps"] for _, values in jumps] == ["1", "0"]
    for robot, number in ((first, signal.SIGINT), (second, signal.SIGTERM)):
        robot.spoil(5)
        assert robot.process.stop(number) == 0 and "Traceback" not in robot.process.log


def test_a_cold_start_on_simulated_time_with_the_shipped_file(graph, tmp_path):
    edited = tmp_path / "tracker.yaml"
    edited.write_text(config_path("tracker.yaml").read_text().replace("# antennas: 17", "antennas: 24"))
    arguments = ["-r", "__node:=other_name", "--params-file", edited]
    parameters = {"use_sim_time": True, "initial_position": None}
    robot = Robot(graph, "/deep/down", parameters, arguments, name="other_name", world={"antennas": 24}, epoch=0.0)
    robot.logged("nobody publishes /clock", repeat=robot.drive)
    clock = graph.advertise(Clock, "/clock")
    robot.adapt = lambda messages: clock.publish(Clock(clock=messages.signal.header.stamp))
    robot.track(within=300)
    reports = graph.listen(DiagnosticArray, "/diagnostics")
    now = header_message(robot.stamp, "").stamp
    graph.wait(lambda: any(report.header.stamp == now for report in reports), "a report at the simulated time")

    wakes = robot.process.status("voluntary_ctxt_switches")  # of the main thread
    for _ in range(500):
        clock.publish(Clock(clock=now))
        time.sleep(0.001)
    assert robot.process.status("voluntary_ctxt_switches") - wakes < 250, "a tick of /clock must not wake the node"
    robot.process.stop()


def test_markers_show_the_site_the_state_the_paths_silence_and_a_gap(graph):
    def markers(condition):
        latest = lambda: {(marker.ns, marker.id): marker for marker in arrays[-1].markers}  # noqa: E731
        arrays.clear()
        return graph.wait(lambda: arrays and condition(latest()) and latest(), "markers")

    def points(marker):
        return np.array([xyz(point) for point in marker.points])

    def after_a_slot(state, blocked=0):
        def fits(shown):
            return shown["state", 0].text.startswith(state) and len(shown["blocked_paths", 0].points) == 2 * blocked

        assert graph.set_parameter(robot.node, "silence_timeout", 600).successful
        return markers(fits)

    world = {"blocked_surfaces": 1, "blockage_start": 0.3, "blockage_period": 100, "kidnap_time": 2.0}
    robot = Robot(graph, "/shown", {"site": "paper"}, world=world)
    arrays = graph.listen(MarkerArray, "/shown/markers")
    shown = markers(lambda _: True)
    assert {marker.header.frame_id for marker in shown.values()} == {"map"}
    assert [shown["names", k].text for k in range(8)] == ["base_station", *(f"ris{k}" for k in range(1, 8))]
    assert points(shown["surfaces", 0]).reshape(7, 2, 3).mean(1) == pytest.approx(robot.site.surface_positions)
    assert points(shown["base_station", 0]).mean(0) == pytest.approx([20, 0, 0])
    edges = np.linalg.norm(np.diff(points(shown["area", 0]).reshape(12, 2, 3), axis=1), axis=2)
    assert sorted(edges.ravel()) == [6] * 4 + [30] * 8
    assert shown["live_paths", 0].action == Marker.DELETE and shown["state", 0].text == "NO INPUT"
    assert robot.diagnostic("installation")[0].message == "ok"

    robot.track(50)
    shown = after_a_slot("tracking, within 0.", blocked=1)
    surface, end = points(shown["blocked_paths", 0])
    assert surface == pytest.approx(robot.site.surface_positions[robot.slot.gains == 0][0])
    assert end == pytest.approx(robot.slot.truth.position, abs=MAX_ERROR)
    assert len(shown["live_paths", 0].points) == 6 * 4
    assert xyz(shown["robot", 0].pose.position) == pytest.approx(robot.slot.truth.position, abs=MAX_ERROR)
    assert all(shown[name, 0].lifetime.sec for name in ("robot", "uncertainty", "state", "live_paths", "blocked_paths"))

    assert graph.set_parameter(robot.node, "silence_timeout", 0.1).successful
    shown = markers(lambda shown: shown["state", 0].text == "NO INPUT")
    assert shown["live_paths", 0].action == shown["robot", 0].action == Marker.DELETE

    robot.drive(round((2.0 - robot.slot.stamp) / 0.02) - 1)
    before = robot.slot.truth.position
    for _ in range(100):  # through the kidnap, until the poses have stopped
        robot.drive()
        if robot.stamp > stamp_seconds(robot.poses[-1].header.stamp) + 0.09:
            break
    robot.poses.clear()
    robot.track(20, within=400)
    steps = points(after_a_slot("tracking", blocked=1)["track", 0]).reshape(-1, 2, 3)
    assert np.linalg.norm(robot.slot.truth.position - before) > 3
    for end in (before, robot.slot.truth.position):
        assert np.linalg.norm(steps - end, axis=2).min() < 0.5
    assert np.linalg.norm(steps[:, 1] - steps[:, 0], axis=1).max() < 1
    robot.process.stop()


def test_a_finding_reaches_the_diagnostics_and_the_log(graph):
    robot = Robot(graph, "/miswired", {"site": "paper"}, world={"dead_antenna": 5})
    status, values = robot.diagnostic("installation", lambda _, v: "antenna_errors" in v, lambda: robot.drive(25))
    assert status.level == DiagnosticStatus.WARN and "antenna 5" in values["antenna_errors"]
    robot.logged("antenna 5")
    robot.process.stop()


def test_a_flood_of_signals_loses_the_oldest_and_takes_no_memory(graph):
    robot = Robot(graph, "/flooded", world={"motion": "parked"})
    robot.track(20)
    answered, memory = len(robot.requests), robot.process.status("VmRSS")
    os.kill(robot.process.popen.pid, signal.SIGSTOP)  # the slowest tracker there can be
    robot.spoil(100)
    os.kill(robot.process.popen.pid, signal.SIGCONT)
    robot.spoil(1)
    robot.drive()
    assert len(robot.requests) - answered < 80
    robot.track()
    assert robot.process.status("VmRSS") < min(memory + 10_000, 150_000)
    robot.process.stop()


def test_a_time_offset_is_advised_for_shifted_stamps_and_not_for_a_stalled_node(graph):
    def stall():
        os.kill(robot.process.popen.pid, signal.SIGSTOP)
        robot.spoil(12)
        os.kill(robot.process.popen.pid, signal.SIGCONT)
        # Best effort may have lost them all. The next stamp is then a leap, which waits for one more to confirm it.
        graph.wait(robot.answered, "a beam request", repeat=lambda: robot.spoil(1))

    def shift(messages):
        messages.imu.header = header_message(robot.stamp + 0.14, "base_link")

    deep = {"qos_overrides./stalled/signal.subscription.depth": 20}
    robot = Robot(graph, "/stalled", deep, world={"motion": "parked"})
    robot.track()
    for _ in range(2):
        status, _ = robot.diagnostic("inputs", lambda _, values: float(values["signal rate (Hz)"]), stall)
        assert "imu_time_offset" not in status.message + robot.process.log
    robot.adapt = shift
    robot.spoil(10)
    robot.diagnostic("inputs", lambda status, _: "add -0.140 to imu_time_offset" in status.message, robot.drive)
    robot.process.stop()


def test_a_recording_is_tracked_with_its_own_beam_requests(graph):
    live = Robot(graph, "/live")
    recording = []
    live.adapt = lambda messages: recording.append((live.requests[-1], messages))
    live.track(40)
    live.process.stop()
    played = Robot(graph, "/played", {"seed": 5})
    requests = graph.advertise(PointCloud2, "/played/recorded_beam_request")
    played.slots = live.slots
    for (request, messages), played.stamp in zip(recording, live.slots, strict=True):
        requests.publish(request)
        graph.wait(lambda: played.requests and played.answered(), "an answer", repeat=lambda m=messages: played.send(m))
    graph.wait(lambda: played.poses and played.poses[-1].header.stamp == live.poses[-1].header.stamp, "the last pose")
    assert xyz(played.poses[-1].pose.pose.position) == pytest.approx(xyz(live.poses[-1].pose.pose.position), abs=0.02)
    played.process.stop()


@pytest.mark.parametrize(
    ("argument", "words"),
    [
        ("antenas:=16", "unknown parameter 'antenas'; did you mean 'antennas'?"),
        ("antennas:=0", "antennas must be an integer from 1 to 256, not 0"),
        ("tf_mode:=off", "tf_mode must be one of map_to_odom, map_to_base, none"),
        ("array_axis:=[1, 0.5, 0]", "write every number of a list with a decimal point"),
        ("site:=missing.yaml", "missing.yaml"),
        ("qos_overrides./signal.subscription.reliability:=sometimes", "cannot open signal with its qos_overrides"),
    ],
)
def test_a_bad_parameter_is_refused_in_one_line(graph, argument, words):
    process = graph.start_node(TRACKER, arguments=["-p", argument])
    assert process.finish() == 2 and "Traceback" not in process.log
    assert words in process.log.splitlines()[-1]


def test_blas_starts_no_threads(graph):
    """rclpy has threads of its own, so the count is compared with that under an explicit limit."""
    unlimited = {name: value for name, value in graph.environment.items() if not name.endswith("_NUM_THREADS")}
    command = [sys.executable, "-c", f"import os, {TRACKER}; print(len(os.listdir('/proc/self/task')))"]
    default, limited = graph.start(command, unlimited), graph.start(command, unlimited | {"OPENBLAS_NUM_THREADS": "1"})
    assert default.finish() == limited.finish() == 0 and int(default.log) == int(limited.log)
