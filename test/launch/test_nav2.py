"""nav2.launch.py with Nav2's own lifecycle manager, map server and simple commander."""

import os
import re
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.dds import Graph
from support.launching import assert_clean_stop, launch, parameters, require

for package in ("nav2_map_server", "nav2_lifecycle_manager", "nav2_simple_commander"):
    require(package)

# ruff: noqa: E402
from ament_index_python.packages import get_package_share_path
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from nav2_msgs.srv import ManageLifecycleNodes, SetInitialPose
from nav_msgs.msg import OccupancyGrid
from support.sensor_messages import rviz_pose, xyz

from bult_ros.files.site_file import site_path
from bult_ros.nodes.common.topics import LATCHED
from bult_ros.nodes.tracker.nav2 import HAS_BOND

HERE = Path(__file__).parent
MANAGER = "lifecycle_manager_localization"
UP = "Managed nodes are active"
START, GOAL = [-2.0, -1.0, 0.0], [2.0, -1.0, 0.0]  # in the lab, on either side of the map's wall
CELL, CELLS, WALL = 0.1, (70, 90), np.s_[35:, 44:46]  # the lab's floor; the wall runs south from its middle
FREE, OCCUPIED = 254, 0
CLOSE, ARRIVED = 0.2, 0.35  # m; Nav2 stops within 0.25 m of where it takes the goal to be
POSES = 25  # half a second of them
BOND_TIMEOUT_POSES = 300  # six seconds of them, against the manager's four
SERVERS = {
    "controller_server": "nav2_controller",
    "planner_server": "nav2_planner",
    "bt_navigator": "nav2_bt_navigator",
}
COMMANDER = """
import rclpy
from geometry_msgs.msg import PoseStamped
from nav2_simple_commander.robot_navigator import BasicNavigator
rclpy.init()
commander = BasicNavigator()
"""
DRIVE = f"""
commander.waitUntilNav2Active(localizer="bult_tracker")
goal = PoseStamped()
goal.header.frame_id = "map"
goal.pose.position.x, goal.pose.position.y, _ = {GOAL}
commander.goToPose(goal)
while not commander.isTaskComplete():
    pass
print(commander.getResult())
"""
LONGEST_DRIVE = 90  # s


class Localization:
    """The launch file, with a map of the lab."""

    def __init__(self, graph, namespace="", name="bult_tracker", site="lab", **arguments):
        self.graph, self.namespace, self.node = graph, namespace, f"{namespace}/{name}"
        image = np.full(CELLS, FREE, np.uint8)
        image[WALL] = OCCUPIED
        (graph.folder / "map.pgm").write_bytes(b"P5 %d %d 255 " % CELLS[::-1] + image.tobytes())
        grid = {"image": "map.pgm", "resolution": CELL, "origin": [-CELL * CELLS[1] / 2, -CELL * CELLS[0] / 2, 0.0]}
        grid |= {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.25}
        (file := graph.folder / "map.yaml").write_text(yaml.dump(grid))
        self.poses = graph.listen(PoseWithCovarianceStamped, f"{namespace}/amcl_pose", LATCHED)
        self.truths = graph.listen(PoseStamped, f"{namespace}/ground_truth")
        self._manager = graph.node.create_client(ManageLifecycleNodes, f"{namespace}/{MANAGER}/manage_nodes")
        arguments |= {"map": file, "site": site, "name": name, "namespace": namespace or "/"}
        self.process = launch(graph, "nav2.launch.py", **arguments)

    def simulate(self, **world):
        world |= {"site": "lab", "motion": "parked", "start_position": START}
        self.graph.start_node("bult_ros.nodes.sim.node", self.namespace or "/", world, ["-r", "/tf:=tf"])

    def logged(self, text, times=1):
        self.graph.wait(lambda: self.process.log.count(text) >= times, f"'{text}' in the log")

    def assert_tracks(self, count=POSES):
        self.poses.clear()
        self.graph.wait(lambda: len(self.poses) > count, "amcl_pose")
        assert xyz(self.poses[-1].pose.pose.position) == pytest.approx(START, abs=CLOSE)

    def state(self, node=None):
        return self.graph.call(GetState, f"{node or self.node}/get_state", GetState.Request()).current_state.label

    def command(self, name):
        """The tracker's state after the manager has carried out a command. It is sent once, as a repeat would fail."""
        self.graph.wait(self._manager.service_is_ready, "the manager")
        request = ManageLifecycleNodes.Request(command=getattr(ManageLifecycleNodes.Request, name))
        answer = self._manager.call_async(request)
        self.graph.wait(answer.done, f"an answer to {name}")
        assert answer.result().success, self.process.log
        return self.state()


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph


@pytest.mark.parametrize("bonded", [True, False], ids=["bond", "no bondpy"])
def test_the_manager_takes_it_up_through_a_pause_and_a_reset_and_down(graph, tmp_path, bonded):
    if bonded and not HAS_BOND:
        pytest.skip("needs bondpy")
    if not bonded:
        (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['bondpy'] = None\n")  # as if not installed
        graph.environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    nav2 = Localization(graph, "/rover")
    maps = graph.listen(OccupancyGrid, "/rover/map", LATCHED)
    nav2.simulate()
    nav2.logged(UP)
    assert graph.wait(lambda: maps, "the map")[0].header.frame_id == "map" and len(maps[0].data) == np.prod(CELLS)
    nav2.assert_tracks(BOND_TIMEOUT_POSES)
    assert graph.node.count_publishers("/rover/tf") and not graph.node.count_publishers("/tf")
    for down, state, up in (("PAUSE", "inactive", "RESUME"), ("RESET", "unconfigured", "STARTUP")):
        assert [nav2.command(down), nav2.command(up)] == [state, "active"]
        nav2.assert_tracks(BOND_TIMEOUT_POSES)
    assert nav2.command("SHUTDOWN") == "finalized"
    assert nav2.process.log.count("Server bult_tracker connected with bond") == 3 * bonded
    assert ("bondpy is not installed" in nav2.process.log) != bonded and "[ERROR]" not in nav2.process.log
    assert_clean_stop(nav2.process, "bult_tracker")


@pytest.mark.skipif(not HAS_BOND, reason="needs bondpy")
def test_the_bond_tells_the_manager_of_a_tracker_that_has_frozen_and_it_comes_back(graph):
    nav2 = Localization(graph)
    nav2.simulate()
    tracker = graph.wait(
        lambda: re.search(r"bult_tracker-\d+\]: process started with pid \[(\d+)", nav2.process.log), "it"
    )
    for round_ in (1, 2):
        nav2.logged(UP, round_)
        nav2.assert_tracks()
        os.kill(int(tracker[1]), signal.SIGSTOP)
        try:
            nav2.logged("SERVER bult_tracker IS DOWN", round_)
        finally:
            os.kill(int(tracker[1]), signal.SIGCONT)
    nav2.logged(UP, 3)
    nav2.assert_tracks()
    assert_clean_stop(nav2.process, "bult_tracker")


def test_a_bad_site_fails_the_transition_and_a_mended_one_comes_up(graph, tmp_path):
    (site := tmp_path / "site.yaml").write_text("surfaces: 3")
    nav2 = Localization(graph, site=site)
    nav2.logged("Failed to bring up all requested nodes")
    assert f"cannot configure: {site}" in nav2.process.log and nav2.state() == "unconfigured"
    shutil.copy(site_path("lab"), site)
    assert nav2.command("STARTUP") == "active"
    assert_clean_stop(nav2.process, "bult_tracker")


def test_a_script_for_amcl_finds_it_under_that_name_and_its_wrong_initial_pose_does_no_harm(graph):
    """The commander sends the origin as the initial pose until it hears `amcl_pose`."""
    nav2 = Localization(graph, name="amcl", use_sim_time=True)
    nav2.logged(UP)  # the commander never repeats a request, and one sent to a starting node may go unanswered
    script = graph.start([sys.executable, "-c", COMMANDER + "commander.waitUntilNav2Active(navigator='map_server')"])
    nav2.logged("starting anew")
    nav2.simulate(publish_clock=True)
    graph.wait(lambda: not script.alive, "the commander")
    assert script.finish() == 0 and "Nav2 is ready for use" in script.log
    first = nav2.poses[0].pose
    assert np.linalg.norm(xyz(first.pose.position) - START) < min(3 * np.sqrt(first.covariance[:15:7].sum()), 1.0)
    nav2.assert_tracks()
    assert parameters(graph, "/amcl", "transform_tolerance", "pilot_mode") == [1.0, "coded"]

    restarts = nav2.process.log.count("starting anew")
    graph.call(SetInitialPose, "/set_initial_pose", SetInitialPose.Request(pose=rviz_pose(*START[:2], 0.0)))
    nav2.logged("starting anew", restarts + 1)
    nav2.assert_tracks()


def test_nav2_drives_the_robot_round_a_wall_to_a_goal(graph):
    for package in (*SERVERS.values(), "nav2_navfn_planner", "nav2_regulated_pure_pursuit_controller"):
        require(package)
    nav2 = Localization(graph)
    world = ["-p", "site:=lab", "-p", "motion:=parked", "-p", f"start_position:={START}"]
    faults = ["-p", "odometry_scale_error:=0.1", "-p", "odometry_yaw_drift:=0.03"]
    graph.start([sys.executable, HERE / "steered_sim.py", "--ros-args", *world, *faults])
    nav2.assert_tracks()
    tree = get_package_share_path("nav2_bt_navigator") / "behavior_trees" / "navigate_w_replanning_time.xml"
    common = ["--ros-args", "--params-file", HERE / "navigation.yaml", "-p", f"default_nav_to_pose_bt_xml:={tree}"]
    for server, package in (SERVERS | {"lifecycle_manager": "nav2_lifecycle_manager"}).items():
        graph.start(["ros2", "run", package, server, *common])
    script = graph.start([sys.executable, "-c", COMMANDER + DRIVE])
    graph.wait(lambda: not script.alive, "the goal", timeout=LONGEST_DRIVE)
    assert "TaskResult.SUCCEEDED" in script.log, "\n".join(each.log for each in graph.processes)
    path = np.array([xyz(truth.pose.position) for truth in nav2.truths])
    miss, length = np.linalg.norm(path[-1] - GOAL), np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    error = np.linalg.norm(path[-1] - xyz(nav2.poses[-1].pose.pose.position))
    print(f"\ndrove {length:.1f} m, and stopped {miss:.3f} m from the goal, with amcl_pose {error:.3f} m off")
    assert miss < ARRIVED and error < CLOSE and path[abs(path[:, 0]).argmin(), 1] > 0
    assert "[ERROR]" not in nav2.process.log
