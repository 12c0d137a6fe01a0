from pathlib import Path

import numpy as np
import pytest
import yaml
from support.dds import TIMEOUT, Graph
from support.launching import assert_clean_stop, edges, launch, parameters, require

# isort: split
from ament_index_python.packages import get_package_prefix
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from rclpy.duration import Duration
from rclpy.qos import ReliabilityPolicy
from rclpy.time import Time
from support.sensor_messages import xyz, xyzw
from visualization_msgs.msg import MarkerArray

from bult_ros.files.resources import config_path
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.nodes.common.frames import HAS_TF, tf2_ros
from bult_ros.nodes.tracker.config import NodeConfig

if HAS_TF:
    from tf2_msgs.msg import TFMessage
needs_tf = pytest.mark.skipif(not HAS_TF, reason="needs tf2_ros of a full ROS 2 installation")
FILES = [
    "tracker.launch.py",
    "demo.launch.py",
    "fusion.launch.py",
    "nav2.launch.py",
    "controller.launch.py",
    "bench.launch.py",
]
SURE, SURE_YAW = 0.15, np.radians(1)  # standard deviations; the first poses of a track have more
DISCOVERY = 4  # s for a new process to see a node on a busy machine

RVIZ_TYPES = {
    "MarkerArray": "visualization_msgs/msg/MarkerArray",
    "Path": "nav_msgs/msg/Path",
    "Pose": "geometry_msgs/msg/PoseStamped",
    "PoseWithCovariance": "geometry_msgs/msg/PoseWithCovarianceStamped",
}
RENAMING_LAUNCH_FILE = """
from launch import LaunchDescription
from launch.actions import OpaqueFunction
from bult_ros.nodes.launching import tracker_arguments, tracker_node

def generate_launch_description():
    start = OpaqueFunction(function=lambda context: [tracker_node(context, name="amcl")])
    return LaunchDescription([*tracker_arguments(), start])
"""
USERS_LAUNCH_FILE = """<launch>
  <group>
    <push-ros-namespace namespace="fleet"/>
    <include file="$(find-pkg-share bult_ros)/launch/tracker.launch.py">
      <arg name="namespace" value="rover"/>
      <arg name="site" value="hall"/>
    </include>
  </group>
</launch>"""


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph


def spread(pose):
    """Of the position or the yaw, as a share of what counts as sure."""
    variances = np.reshape(pose.pose.covariance, (6, 6)).diagonal()
    return max(np.sqrt(variances[:3].sum()) / SURE, np.sqrt(variances[5]) / SURE_YAW)


class Watch:
    """One demo robot's poses, truth and TF."""

    def __init__(self, graph, namespace, tf_topic):
        self.poses = graph.listen(PoseWithCovarianceStamped, f"{namespace}/pose")
        self.truths = graph.listen(PoseStamped, f"{namespace}/ground_truth")
        self.tf = graph.listen(TFMessage, tf_topic)

    def has(self, count):
        """Whether this many sure poses have come since all three topics were discovered."""
        if not (self.truths and len(edges(self.tf)) > 1):
            self.poses.clear()
            return False
        # On a busy machine the transforms, of which each slot has two, are read later than the poses.
        read = min(stamp_seconds(each.header.stamp) for each in (self.tf[-1].transforms[0], self.truths[-1]))
        return sum(spread(each) < 1 for each in self.poses if stamp_seconds(each.header.stamp) < read) > count

    def assert_tree_gives_the_truth(self):
        assert edges(self.tf) == {("map", "odom"), ("odom", "base_link")}
        tree = tf2_ros.Buffer(cache_time=Duration(seconds=TIMEOUT * 10))
        for message in self.tf:
            tree.set_transform(message.transforms[0], "test")
        # The tree has each pose's correction at a stamp that is transform_tolerance later.
        dated = [stamp_seconds(each.header.stamp) + NodeConfig.transform_tolerance for each in self.poses]
        errors, spreads = [], [spread(each) for each in self.poses]
        for truth in self.truths:
            stamp = Time.from_msg(truth.header.stamp)
            sure = np.interp(stamp_seconds(truth.header.stamp), dated, spreads, np.inf, np.inf) < 1
            if sure and tree.can_transform("map", "base_link", stamp):
                found = tree.lookup_transform("map", "base_link", stamp).transform
                errors.append(np.linalg.norm(xyz(found.translation) - xyz(truth.pose.position)))
                assert abs(xyzw(found.rotation) @ xyzw(truth.pose.orientation)) > np.cos(3 * SURE_YAW / 2)
        print(f"map -> odom -> base_link against the truth: {len(errors)} lookups, worst {max(errors):.3f} m")
        assert len(errors) > 30 and max(errors) < 3 * SURE


@needs_tf
@pytest.mark.parametrize("use_sim_time", [False, True])
def test_the_demo_tracks_and_its_tf_tree_gives_the_truth(graph, use_sim_time):
    robot = Watch(graph, "", "/tf")
    process = launch(graph, "demo.launch.py", rviz=False, use_sim_time=use_sim_time)
    graph.wait(lambda: robot.has(150), "poses")
    robot.assert_tree_gives_the_truth()
    assert (stamp_seconds(robot.poses[0].header.stamp) < 1000) == use_sim_time
    assert parameters(graph, "/bult_tracker", "use_sim_time", "site") == [use_sim_time, "concrete_hall"]
    assert_clean_stop(process, "bult_sim", "bult_tracker")


def test_the_demo_publishes_what_rviz_displays(graph):
    launch(graph, "demo.launch.py", rviz=False, namespace="rover")
    manager = yaml.safe_load(config_path("bult.rviz").read_text())["Visualization Manager"]
    topics = {each["Class"].split("/")[1]: each.get("Topic") for each in manager["Displays"] + manager["Tools"]}
    for display, kind in RVIZ_TYPES.items():
        topic = f"/rover/{topics[display]['Value']}"
        (publisher,) = graph.wait(lambda topic=topic: graph.node.get_publishers_info_by_topic(topic), topic)
        assert (publisher.topic_type, publisher.qos_profile.reliability) == (kind, ReliabilityPolicy.RELIABLE)
    graph.wait(lambda: graph.node.count_subscribers(f"/rover/{topics['SetInitialPose']['Value']}"), "a subscriber")


@needs_tf
def test_two_robots_in_two_namespaces_keep_apart(graph):
    shared_tf = graph.listen(TFMessage, "/tf")
    robots = [Watch(graph, f"/{site}", f"/{site}/tf") for site in ("hall", "lab")]
    for site in ("hall", "lab"):
        launch(graph, "demo.launch.py", rviz=False, namespace=site, site=site, tf_topic="tf")
    graph.wait(lambda: sum(robot.has(100) for robot in robots) == 2, "poses of both")
    for robot in robots:
        robot.assert_tree_gives_the_truth()
    assert not shared_tf


def test_one_argument_shows_a_fleet(graph):
    markers = graph.listen(MarkerArray, "/hall/markers")
    poses = [graph.listen(PoseWithCovarianceStamped, f"/hall/robot_{number}/pose") for number in (1, 2)]
    process = launch(graph, "demo.launch.py", rviz=False, namespace="hall", site="lab", robots=2, use_sim_time=True)
    graph.wait(lambda: all(poses) and markers and sum(m.ns == "fleet" for m in markers[-1].markers) == 2, "both robots")
    assert_clean_stop(process, "bult_sim", "bult_controller", "bult_tracker")


def test_a_fleet_s_controller_takes_its_trackers_pilots(graph, tmp_path):
    (file := tmp_path / "mine.yaml").write_text("/**/bult_tracker:\n  ros__parameters:\n    pilots: 32\n")
    poses = graph.listen(PoseWithCovarianceStamped, "/robot_2/pose")
    process = launch(graph, "demo.launch.py", rviz=False, site="lab", robots=2, params_file=file)
    graph.wait(lambda: poses, "a pose")
    assert parameters(graph, "/bult_controller", "pilots") == [32]
    assert_clean_stop(process, "bult_sim", "bult_controller", "bult_tracker")


def test_a_renamed_tracker_gets_the_tracker_s_section(graph, tmp_path):
    sections = {"/**": {"max_speed": 1.0}, "/**/bult_tracker": {"max_speed": 3.0, "coast_time": 2.0, "antennas": 16}}
    sections["amcl"] = {"antennas": 8}
    text = yaml.safe_dump({name: {"ros__parameters": values} for name, values in sections.items()})
    (file := tmp_path / "mine.yaml").write_text(text)
    (mine := tmp_path / "mine.launch.py").write_text(RENAMING_LAUNCH_FILE)
    launch(graph, mine, params_file=file)
    assert parameters(graph, "/amcl", "max_speed", "coast_time", "antennas") == [3.0, 2.0, 8]


def test_the_controller_takes_its_file_and_its_site(graph, tmp_path):
    (file := tmp_path / "controller.yaml").write_text("/**:\n  ros__parameters:\n    max_robots: 7\n")
    process = launch(graph, "controller.launch.py", site="lab", params_file=file)
    assert parameters(graph, "/bult_controller", "site", "max_robots") == ["lab", 7]
    assert_clean_stop(process, "bult_controller")


def test_one_file_starts_a_bench(graph, tmp_path):
    values = yaml.safe_load(config_path("bench.yaml").read_text())
    own = {"serial_ports": ",".join(str(tmp_path / name) for name in "abcd"), "stream": f"ipc://{tmp_path}/s"}
    values["/**"]["ros__parameters"] |= own
    (file := tmp_path / "bench.yaml").write_text(yaml.safe_dump(values))
    poses = graph.listen(PoseWithCovarianceStamped, "/lab/pose")
    graph.start_node("bult_ros.nodes.sim.node", "/lab", {"emulate": True}, ["--params-file", file])
    process = launch(graph, "bench.launch.py", namespace="lab", params_file=file)
    graph.wait(lambda: len(poses) > 10, "poses")
    assert_clean_stop(process, "bult_controller", "bult_radio", "bult_tracker")


@pytest.mark.parametrize("node", ["/**", "/rover/bult_tracker"])
def test_only_the_arguments_given_override_the_parameter_file(graph, tmp_path, node):
    file = tmp_path / "my robot.yaml"
    file.write_text(f"{node}:\n  ros__parameters:\n    site: paper\n    antennas: 12\n    tf_mode: map_to_base\n")
    site = config_path("hall_site.yaml")
    process = launch(graph, "tracker.launch.py", namespace="rover", params_file=file, site=site, use_sim_time="true")
    values = parameters(graph, "/rover/bult_tracker", "site", "use_sim_time", "antennas", "tf_mode")
    assert values == [str(site), True, 12, "map_to_base"]
    assert_clean_stop(process, "bult_tracker")


def test_one_include_adds_the_tracker_to_a_launch_file(graph, tmp_path):
    file = tmp_path / "robot.launch.xml"
    file.write_text(USERS_LAUNCH_FILE)
    launch(graph, file)
    assert parameters(graph, "/fleet/rover/bult_tracker", "site", "tf_mode") == ["hall", "map_to_odom"]


@pytest.mark.parametrize(
    ("file", "argument"),
    [
        ("tracker.launch.py", "params_file"),
        ("controller.launch.py", "params_file"),
        ("bench.launch.py", "params_file"),
        ("demo.launch.py", "sim_params_file"),
        ("fusion.launch.py", "ekf_params_file"),
    ],
)
def test_a_missing_parameter_file_is_refused_before_any_node_starts(graph, file, argument):
    if file == "fusion.launch.py":
        require("robot_localization")
    process = launch(graph, file, **{argument: "missing.yaml"})
    assert process.finish_alone() != 0
    assert f"{argument}: there is no file missing.yaml" in process.log
    assert "process started" not in process.log


@pytest.mark.parametrize(
    ("file", "package"), [("fusion.launch.py", "robot_localization"), ("nav2.launch.py", "nav2_map_server")]
)
def test_a_missing_package_is_refused_before_any_node_starts(graph, tmp_path, file, package):
    for part in ("share/ament_index/resource_index/packages", "share", "lib"):  # a workspace of this package alone
        (tmp_path / part).mkdir(parents=True, exist_ok=True)
        (tmp_path / part / "bult_ros").symlink_to(Path(get_package_prefix("bult_ros"), part, "bult_ros"))
    graph.environment["AMENT_PREFIX_PATH"] = str(tmp_path)
    process = launch(graph, file, map=__file__)
    assert process.finish_alone() != 0
    assert f"'{package}' not found" in process.log


@pytest.mark.parametrize("file", FILES)
def test_the_common_arguments_are_listed(graph, file):
    process = graph.start(["ros2", "launch", "bult_ros", file, "--show-args"])
    assert process.finish() == 0
    for name in ("namespace", "site", "params_file"):
        assert f"'{name}':" in process.log
    assert ("'use_sim_time':" in process.log) == (file != "bench.launch.py"), "a bench keeps the wall clock"


def test_a_node_starts_from_what_ros2_param_dumps(graph, tmp_path):
    require("ros2param")
    first = launch(graph, "tracker.launch.py", site="lab")
    assert parameters(graph, "/bult_tracker", "site") == ["lab"]
    dump = graph.start(["ros2", "param", "dump", "--no-daemon", "--spin-time", str(DISCOVERY), "/bult_tracker"])
    assert dump.finish() == 0 and first.stop() == 0
    (file := tmp_path / "dump.yaml").write_text(dump.log)
    second = launch(graph, "tracker.launch.py", params_file=file)
    assert parameters(graph, "/bult_tracker", "site", "initial_position") == ["lab", None]
    assert_clean_stop(second, "bult_tracker")


def test_ros2_run_finds_each_executable(graph):
    assert graph.start(["ros2", "run", "bult_ros", "bult", "--help"]).finish() == 0
    poses = graph.listen(PoseWithCovarianceStamped, "/pose")
    for executable in ("bult_sim", "bult_tracker"):
        graph.start(["ros2", "run", "bult_ros", executable])
    assert graph.wait(lambda: poses, "a pose")[0].header.frame_id == "map"
