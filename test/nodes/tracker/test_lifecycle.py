"""bult_tracker under a lifecycle manager, which these tests play, and what it offers in AMCL's place."""

import shutil
import threading

import numpy as np
import pytest
from support.dds import Graph

# isort: split
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from support.robot import START, TRACKER, Robot
from support.sensor_messages import rviz_pose

from bult_ros.files.site_file import site_path
from bult_ros.nodes.common.entities import Entities
from bult_ros.nodes.common.topics import LATCHED
from bult_ros.nodes.tracker import nav2


@pytest.fixture(scope="module")
def graph():
    with Graph() as graph:
        yield graph


def state(graph, node):
    return graph.call(GetState, f"{node}/get_state", GetState.Request()).current_state.label


def change(graph, node, transition):
    """The state after a transition has been asked for by its number, as Nav2's manager does."""
    wanted = Transition(id=getattr(Transition, f"TRANSITION_{transition.upper()}"))
    graph.call(ChangeState, f"{node}/change_state", ChangeState.Request(transition=wanted))
    return state(graph, node)


def test_a_manager_takes_it_through_a_bad_site_a_pause_a_clean_up_and_back(graph, tmp_path):
    site = tmp_path / "site.yaml"
    site.write_text("surfaces: 3")
    robot = Robot(graph, "/managed", {"autostart": False, "site": site})
    node, logged = robot.node, robot.logged
    assert state(graph, node) == change(graph, node, "configure") == "unconfigured"
    assert str(site) in logged("cannot configure")
    assert change(graph, node, "activate") == "unconfigured"
    logged("transition 3")  # in the node's words on Jazzy, and in rclpy's own on Kilted

    shutil.copy(site_path("paper"), site)
    assert change(graph, node, "configure") == "inactive" and not robot.requests
    assert "read-only until" in graph.set_parameter(node, "antennas", 16).reason
    assert change(graph, node, "activate") == "active"
    robot.track()

    assert change(graph, node, "deactivate") == "inactive"
    last = robot.poses[-1]
    robot.spoil(3)
    assert state(graph, node) == "inactive" and robot.poses[-1] is last
    assert change(graph, node, "activate") == "active"
    robot.track(3, within=10)

    assert [change(graph, node, each) for each in ("deactivate", "cleanup")] == ["inactive", "unconfigured"]
    graph.wait(lambda: not graph.node.count_publishers("/managed/pose"), "the topics to go")
    assert graph.set_parameter(node, "rotation_covariance", "euler").successful
    robot.restart()
    robot.epoch += 100
    assert [change(graph, node, each) for each in ("configure", "activate")] == ["inactive", "active"]
    robot.track()
    assert graph.node.count_publishers("/managed/pose") == 1
    assert change(graph, node, "active_shutdown") == "finalized"
    assert robot.process.stop() == 0 and "Traceback" not in robot.process.log


@pytest.fixture(scope="module")
def amcl(graph):
    """Its IMU has no heading, so it tracks from the first slots only if `initial_yaw` is used."""
    told = {"initial_yaw": 2.0, "imu_heading": "relative"}
    world = {"start_heading": 2.0, "imu_yaw_bias": -2.0, "motion": "parked"}
    robot = Robot(graph, "/nav", told, ["-r", "pose:=amcl_pose"], world=world)
    robot.poses = graph.listen(PoseWithCovarianceStamped, "/nav/amcl_pose")
    robot.track(3, within=15)
    return robot


def test_it_activates_itself_and_a_late_subscriber_gets_the_pose(graph, amcl):
    assert state(graph, amcl.node) == change(graph, amcl.node, "configure") == "active"
    late = graph.listen(PoseWithCovarianceStamped, "/nav/amcl_pose", LATCHED)
    graph.wait(lambda: late and late[-1] == amcl.poses[-1], "the last pose")


def test_set_initial_pose_starts_anew(graph, amcl):
    service = pytest.importorskip("nav2_msgs.srv", reason="needs nav2_msgs").SetInitialPose
    graph.call(service, "/nav/set_initial_pose", service.Request(pose=rviz_pose(*np.add(START[:2], 0.2), 2.0)))
    amcl.logged("starting anew")
    amcl.track(3)


@pytest.mark.skipif(not nav2.HAS_BOND, reason="needs bondpy")
def test_a_bond_lasts_while_it_is_active(graph):
    node = "/bonded/bult_tracker"
    process = graph.start_node(TRACKER, "/bonded", {"autostart": False})
    change(graph, node, "configure")
    for _ in range(2):
        formed, entities = threading.Event(), Entities(graph.node)
        sister = nav2.Bond(graph.node, "/bonded/bond", "bult_tracker", on_formed=formed.set)
        change(graph, node, "activate")
        sister.start()
        entities.seal()
        graph.wait(formed.is_set, "the bond")
        change(graph, node, "deactivate")
        graph.wait(lambda: graph.node.count_publishers("/bonded/bond") == 1, "the tracker's end of it to go")
        sister.shutdown()
        entities.destroy()
    change(graph, node, "activate")
    assert process.stop() == 0 and "Traceback" not in process.log


def test_a_node_that_started_itself_takes_any_parameter_after_a_clean_up(graph):
    graph.start_node(TRACKER, "/cleaned")
    node = "/cleaned/bult_tracker"
    assert "read-only until" in graph.set_parameter(node, "antennas", 16).reason
    for step in (Transition.TRANSITION_DEACTIVATE, Transition.TRANSITION_CLEANUP):
        request = ChangeState.Request(transition=Transition(id=step))
        assert graph.call(ChangeState, f"{node}/change_state", request).success
    assert graph.set_parameter(node, "antennas", 16).successful
