import numpy as np
import pytest
from support.dds import Graph
from support.launching import assert_clean_stop, edges, launch, require

require("robot_localization")
pytest.importorskip("tf2_ros", reason="needs tf2_ros")

# ruff: noqa: E402
import tf2_ros
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time
from support.sensor_messages import xyz
from tf2_msgs.msg import TFMessage

from bult_ros.files.resources import config_path
from bult_ros.messages.stamps import stamp_seconds

OUTAGE_START, OUTAGE, END = 8.0, 3.0, 17.0
# The robot starts far from the origin, at which the odometry starts the filter.
WORLD = {
    "start_position": [6.0, -3.0, 1.0],
    "start_heading": 2.5,
    "odometry_noise": 0.05,
    "odometry_scale_error": 0.03,
    "odometry_yaw_drift": 0.01,
    "outage_start": OUTAGE_START,
    "outage_duration": OUTAGE,
    "wait_for_tracker": True,
    "publish_clock": True,
    "use_sim_time": True,
}


def stamps(messages):
    return np.array([stamp_seconds(message.header.stamp) for message in messages])


@pytest.mark.parametrize("outage_silent", [False, True], ids=["noise", "silence"])
def test_the_fused_pose_rides_out_a_radio_outage(outage_silent):
    with Graph() as graph:
        fused, tf = graph.listen(Odometry, "/rover/odometry/filtered"), graph.listen(TFMessage, "/tf")
        poses = graph.listen(PoseWithCovarianceStamped, "/rover/pose")
        truths = graph.listen(PoseStamped, "/rover/ground_truth")
        process = launch(graph, "fusion.launch.py", namespace="rover", site="hall", use_sim_time=True)
        world, defaults = {**WORLD, "outage_silent": outage_silent}, ["--params-file", config_path("sim.yaml")]
        graph.start_node("bult_ros.nodes.sim.node", "/rover", world, defaults)
        graph.wait(lambda: truths and stamps(truths[-1:])[0] > END, "the end of the run", timeout=180)

        def names(endpoints):
            return sorted(endpoint.node_name for endpoint in endpoints)

        assert names(graph.node.get_publishers_info_by_topic("/tf")) == ["bult_sim", "ekf_filter_node"]
        assert names(graph.node.get_subscriptions_info_by_topic("/rover/odom")) == ["ekf_filter_node"]
        assert names(graph.node.get_subscriptions_info_by_topic("/rover/imu/data")) == ["bult_tracker"]
        assert_clean_stop(process, "bult_tracker")

    fixes = stamps(poses)
    assert fixes[0] < OUTAGE_START - 2 and fixes[-1] > END - 1
    gap = np.diff(fixes).max()
    assert gap > OUTAGE - 1, "the tracker must have stopped publishing"

    unplaced = [each.pose.covariance[0] for each in fused if stamp_seconds(each.header.stamp) < fixes[0]]
    assert unplaced and min(unplaced) > 1e4, "before the first fix the filter must claim nothing"

    fused = [each for each in fused if fixes[0] + 0.5 < stamp_seconds(each.header.stamp) < END]
    times, path = stamps(fused), np.array([xyz(truth.pose.position) for truth in truths])
    true = np.column_stack([np.interp(times, stamps(truths), axis) for axis in path.T])
    misses = np.array([xyz(each.pose.pose.position) for each in fused]) - true
    errors, jumps = np.linalg.norm(misses, axis=1), np.linalg.norm(np.diff(misses, axis=0), axis=1)

    assert edges(tf) == {("map", "odom"), ("odom", "base_link")}
    tree = tf2_ros.Buffer()
    for message in tf:
        tree.set_transform(message.transforms[0], "test")
    darkest = min(truths, key=lambda truth: abs(stamp_seconds(truth.header.stamp) - OUTAGE_START - OUTAGE))
    found = tree.lookup_transform("map", "base_link", Time.from_msg(darkest.header.stamp)).transform
    tf_error = np.linalg.norm(xyz(found.translation) - xyz(darkest.pose.position))

    print(
        f"\nno pose for {gap:.2f} s; {len(fused)} fused poses, at most {np.diff(times).max():.2f} s apart; "
        f"RMSE before the outage {np.sqrt(np.mean(errors[times < OUTAGE_START] ** 2)):.3f} m, "
        f"worst {errors.max():.3f} m, largest jump {jumps.max():.3f} m, TF at the outage's end {tf_error:.3f} m"
    )
    assert times[-1] > END - 0.5 and np.diff(times).max() < 0.5
    assert errors.max() < 0.5 and tf_error < 0.5
    assert jumps.max() < 0.25
