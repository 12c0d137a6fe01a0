"""bult_tracker with one panel and one antenna, over DDS."""

import dataclasses

import numpy as np
import pytest
from support.dds import Graph

# isort: split
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from sensor_msgs.msg import PointCloud2
from support.robot import TRACKER, Robot
from support.sensor_messages import xyz
from visualization_msgs.msg import MarkerArray

from bult_ros.commands.scenario import site_scenario
from bult_ros.files.resources import config_path
from bult_ros.messages.paths import decode_paths
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.nodes.common.nearest import topics_above
from bult_ros.nodes.common.topics import LATCHED

CONTROLLER, SIM = "bult_ros.nodes.controller.node", "bult_ros.nodes.sim.node"
SITE = {"site": "one_panel"}
MAX_ERROR = 0.75  # m; a beam is about this wide in the room, and its mirror lobe is metres away
SEARCH_SLOTS = 1000


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph


def test_it_says_that_it_lacks_odometry_and_then_finds_the_robot_on_its_own_beams(graph):
    world, as_launched = dataclasses.asdict(site_scenario("one_panel").simulator), config_path("tracker.yaml")
    told = SITE | {"initial_position": None, "beam_strength": True}
    robot = Robot(graph, "/rover", told, ["--params-file", as_launched], world=world, site="one_panel")
    paths, markers = graph.listen(PointCloud2, "/rover/paths"), graph.listen(MarkerArray, "/rover/markers")
    robot.drive(3)
    robot.diagnostic("track", lambda status, _: "one antenna need odometry" in status.message, robot.drive)
    robot.logged("one antenna need odometry", robot.drive)

    robot.odometry = True
    robot.track(within=SEARCH_SLOTS, max_error=MAX_ERROR)
    _, values = robot.diagnostic("surfaces", lambda status, _: status.message == "1 of 1 paths present", robot.drive)
    assert values["rejected"] == "" and np.isfinite(float(values["west SNR (dB)"]))
    (path,) = decode_paths(graph.wait(lambda: paths, "the paths", repeat=robot.drive)[-1])
    assert np.isfinite(path.tolist()).all()
    drawn = lambda: markers and any(each.ns == "live_paths" and each.points for each in markers[-1].markers)  # noqa: E731
    graph.wait(drawn, "the path's marker", repeat=robot.drive)
    assert robot.process.stop() == 0 and "Traceback" not in robot.process.log


def test_it_finds_the_robot_on_the_patterns_of_the_nearest_controller_above_it(graph):
    poses = graph.listen(PoseWithCovarianceStamped, "/site/rover/pose")
    truths = graph.listen(PoseStamped, "/site/rover/ground_truth")
    tracker = graph.start_node(TRACKER, "/site/rover", SITE | {"beamformer": "controller", "silence_timeout": 600})
    graph.start_node(CONTROLLER, "/site", SITE | {"robot_timeout": 600})
    remaps = ["-r", "beam_request:=/site/beam_request", "-r", "pilot_codes:=/site/pilot_codes"]
    graph.start_node(SIM, "/site/rover", SITE | {"lock_step": True}, remaps)
    graph.wait(lambda: poses and truths, "a pose, and the truth, which may be discovered later", timeout=180)
    graph.advertise(PointCloud2, "/beam_request", LATCHED).publish(PointCloud2())  # of another site
    goal = len(poses) + 100
    graph.wait(lambda: len(poses) > goal, "poses", timeout=180)
    _, values = graph.diagnostic("site/rover/bult_tracker: inputs")
    assert not any(key.startswith("dropped beam_request") for key in values)
    places = {stamp_seconds(each.header.stamp): xyz(each.pose.position) for each in truths}
    pairs = [(xyz(each.pose.pose.position), places.get(stamp_seconds(each.header.stamp))) for each in poses]
    assert np.median([np.linalg.norm(found - true) for found, true in pairs if true is not None]) < MAX_ERROR / 2
    assert tracker.stop() == 0 and "Traceback" not in tracker.log


def test_it_refuses_to_go_without_odometry_in_one_line(graph):
    process = graph.start_node(TRACKER, parameters=SITE | {"use_odometry": False})
    assert process.finish() == 2
    (line,) = process.log.splitlines()
    assert line.startswith("error: use_odometry is false, and one surface and one antenna need odometry")


def test_a_controller_is_looked_for_from_the_aims_namespace_up():
    assert topics_above("/a/b/beam_aim", "beam_request") == ["/a/b/beam_request", "/a/beam_request", "/beam_request"]
    assert topics_above("/beam_aim", "beam_request") == ["/beam_request"]
