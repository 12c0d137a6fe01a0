"""bult_tracker with the real tf2_ros, which only a full ROS installation has."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("tf2_ros", reason="needs tf2_ros, of a full ROS 2 installation")

import tf2_ros
from geometry_msgs.msg import PoseWithCovarianceStamped
from support.dds import Graph
from support.robot import MAX_ERROR, Robot
from support.sensor_messages import rviz_pose, xyz, xyzw
from tf2_msgs.msg import TFMessage

from bult_ros.messages.stamps import stamp_seconds
from bult_ros.model.pose import Pose
from bult_ros.nodes.common.convert import header_message, quaternion_message, transform_message

TOLERANCE = 0.2  # s, the default
TURNED = {"start_heading": 1.0, "odometry_yaw_drift": 0.02}  # so that odom is neither the site's frame nor fixed in it


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph


def publish_static(graph, *edges):
    broadcaster = tf2_ros.StaticTransformBroadcaster(graph.node)
    broadcaster.sendTransform(
        [
            transform_message(header_message(0, parent), child, Pose(np.array(position), rotation.as_quat()))
            for parent, child, position, rotation in edges
        ]
    )


def latest_edge(robot, messages, parent, child):
    """Drive until the tracker has sent this transform for one of the last few slots."""

    def sent():
        edges = [edge for message in messages[-20:] for edge in message.transforms if edge.header.frame_id == parent]
        return edges[-1] if edges and abs(stamp_seconds(edges[-1].header.stamp) - robot.stamp) < 0.3 else None

    edge = robot.graph.wait(sent, f"{parent} to {child}", repeat=lambda: robot.drive(5))
    assert edge.child_frame_id == child
    return edge


def assert_corrects_odometry(robot, edge):
    slot, turn = robot.slot_at(edge, ahead=TOLERANCE), Rotation.from_quat(xyzw(edge.transform.rotation))
    position = xyz(edge.transform.translation) + turn.apply(slot.odometry.position)
    orientation = turn * Rotation.from_quat(slot.odometry.orientation)
    assert np.linalg.norm(position - slot.truth.position) < MAX_ERROR
    assert (orientation * Rotation.from_quat(slot.truth.orientation).inv()).magnitude() < 0.03


def test_map_to_odom_completes_the_tree_also_after_a_restart(graph):
    def send_odometry(_):
        """At 10 Hz, and only on TF."""
        if round(robot.slot.stamp / 0.02) % 5 == 0:
            odometry.sendTransform(
                transform_message(header_message(robot.stamp, "odom"), "base_link", robot.slot.odometry)
            )

    odometry = tf2_ros.TransformBroadcaster(graph.node)
    robot, messages = Robot(graph, "/robot", world=TURNED), graph.listen(TFMessage, "/tf")
    robot.track()
    assert "set tf_mode to map_to_base" in robot.logged("no transform is sent")
    assert not messages
    robot.adapt = send_odometry
    robot.track(100)
    assert_corrects_odometry(robot, latest_edge(robot, messages, "map", "odom"))
    robot.restart()
    robot.set_clock(robot.epoch - 500)
    robot.track(30)
    assert_corrects_odometry(robot, latest_edge(robot, messages, "map", "odom"))


def test_map_to_odom_needs_only_the_odom_topic(graph):
    robot, messages = Robot(graph, "/robot", world=TURNED, odometry=True), graph.listen(TFMessage, "/tf")
    robot.track(50)
    assert_corrects_odometry(robot, latest_edge(robot, messages, "map", "odom"))


def test_mountings_and_an_initial_pose_go_through_tf_and_map_to_base_is_the_pose(graph):
    def mount(messages):
        messages.imu.orientation = quaternion_message((Rotation.from_quat(robot.slot.imu) * imu).as_quat())
        messages.imu.header.frame_id, messages.signal.header.frame_id = "imu_link", "array_link"

    imu, quarter = Rotation.from_euler("xz", [180, 40], degrees=True), Rotation.from_euler("z", 90, degrees=True)
    world = {"array_axis": (0.0, 1.0, 0.0), "array_offset": (0.5, 0.2, 0.6), "motion": "parked", "start_heading": 0.7}
    robot = Robot(graph, "/robot", {"tf_mode": "map_to_base"}, world=world, adapt=mount)
    messages = graph.listen(TFMessage, "/tf")
    robot.logged("TF does not connect 'array_link' to base_link", repeat=lambda: robot.spoil(1))
    assert not robot.poses
    publish_static(
        graph,
        ("base_link", "imu_link", (0.1, 0.0, 0.0), imu),
        ("base_link", "mast", (0.5, 0.0, 0.6), quarter),
        ("mast", "array_link", (0.2, 0.0, 0.0), Rotation.identity()),
        ("map", "dock", (-10.0, -30.0, 0.0), quarter),
    )
    robot.track(30)
    edge = latest_edge(robot, messages, "map", "base_link")
    pose = graph.wait(lambda: [each for each in robot.poses if each.header == edge.header], "its pose")[0].pose.pose
    assert (xyz(edge.transform.translation) == xyz(pose.position)).all() and edge.transform.rotation == pose.orientation

    graph.advertise(PoseWithCovarianceStamped, "/robot/initialpose").publish(rviz_pose(30, 0, 0.7 - np.pi / 2, "dock"))
    robot.logged("anew from initialpose")  # taken as it stands, that pose would be far outside the area
    robot.track()


def test_tf_mode_none_opens_no_tf_publisher(graph):
    Robot(graph, "/robot", {"tf_mode": "none"}, odometry=True).track()
    assert graph.node.count_subscribers("/tf") == 1 and graph.node.count_publishers("/tf") == 0
