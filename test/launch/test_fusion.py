import copy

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
from scipy.spatial.transform import Rotation
from support.sensor_messages import xyz, xyzw
from tf2_msgs.msg import TFMessage

from bult_ros.messages.stamps import stamp_seconds
from bult_ros.nodes.common.topics import LATCHED
from bult_ros.nodes.sim.config import demo_parameter_file

OUTAGE_START, OUTAGE, END = 8.0, 3.0, 17.0
LONGEST_RUN = 180  # s on a busy machine
KIDNAP, TOUR, SETTLE = 8.0, 40.0, 0.5  # s; the tour takes the robot through every heading
WRONG, PLAUSIBLE, CLOSE = 2.0, 0.3, 0.1  # m
HONEST, NEES_95 = (2.0, 8.0), 12.59  # a mean NEES near 6, and chi-square's quantile for six degrees of freedom
# The robot starts far from the origin, at which the odometry starts the filter.
WORLD = {
    "start_position": [6.0, -3.0, 1.0],
    "start_heading": 2.5,
    "odometry_noise": 0.05,
    "odometry_scale_error": 0.03,
    "odometry_yaw_drift": 0.01,
    "wait_for_tracker": True,
    "publish_clock": True,
    "use_sim_time": True,
}


def stamps(messages):
    return np.array([stamp_seconds(message.header.stamp) for message in messages])


def during(messages, start, end):
    return [each for each in messages if start < stamp_seconds(each.header.stamp) < end]


def coordinates(pose):
    return [*xyz(pose.position), *Rotation.from_quat(xyzw(pose.orientation)).as_euler("xyz")]


class Run:
    """fusion.launch.py beside the simulator."""

    def __init__(self, graph, site="hall", **world):
        self.graph, self.fused = graph, graph.listen(Odometry, "/rover/odometry/filtered")
        self.poses = graph.listen(PoseWithCovarianceStamped, "/rover/pose")
        self.truths = graph.listen(PoseStamped, "/rover/ground_truth")
        self.process = launch(graph, "fusion.launch.py", namespace="rover", site=site, use_sim_time=True)
        defaults = ["--params-file", demo_parameter_file(site)]
        graph.start_node("bult_ros.nodes.sim.node", "/rover", WORLD | world, defaults)

    def until(self, stamp):
        passed = lambda: self.truths and stamp_seconds(self.truths[-1].header.stamp) > stamp  # noqa: E731
        self.graph.wait(passed, f"second {stamp}", timeout=LONGEST_RUN)

    def errors(self, messages):
        """Of x, y, z, roll, pitch and yaw."""
        true = np.array([coordinates(truth.pose) for truth in self.truths])
        true[:, 3:] = np.unwrap(true[:, 3:], axis=0)
        true = np.column_stack([np.interp(stamps(messages), stamps(self.truths), each) for each in true.T])
        errors = np.array([coordinates(each.pose.pose) for each in messages]) - true
        errors[:, 3:] = (errors[:, 3:] + np.pi) % (2 * np.pi) - np.pi
        return errors

    def nees(self, messages):
        errors = self.errors(messages)
        information = np.linalg.inv([np.reshape(each.pose.covariance, (6, 6)) for each in messages])
        return np.einsum("ni,nij,nj->n", errors, information, errors)


@pytest.mark.parametrize("outage_silent", [False, True], ids=["noise", "silence"])
def test_the_fused_pose_rides_out_a_radio_outage(outage_silent):
    with Graph() as graph:
        tf = graph.listen(TFMessage, "/tf")
        run = Run(graph, outage_start=OUTAGE_START, outage_duration=OUTAGE, outage_silent=outage_silent)
        fused, poses, truths = run.fused, run.poses, run.truths
        run.until(END)

        def names(endpoints):
            return sorted(endpoint.node_name for endpoint in endpoints)

        assert names(graph.node.get_publishers_info_by_topic("/tf")) == ["bult_sim", "ekf_filter_node"]
        assert names(graph.node.get_subscriptions_info_by_topic("/rover/odom")) == ["ekf_filter_node"]
        assert names(graph.node.get_subscriptions_info_by_topic("/rover/imu/data")) == ["bult_tracker"]
        assert_clean_stop(run.process, "bult_tracker")

    fixes = stamps(poses)
    assert fixes[0] < OUTAGE_START - 2 and fixes[-1] > END - 1
    gap = np.diff(fixes).max()
    assert gap > OUTAGE - 1, "the tracker must have stopped publishing"

    fused = during(fused, fixes[0] + SETTLE, END)
    times, misses = stamps(fused), run.errors(fused)[:, :3]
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


def test_before_the_first_fix_the_filter_claims_nothing():
    """An outage holds the fix back, as ekf_node can take a second to start."""
    with Graph() as graph:
        run = Run(graph, outage_start=0.0, outage_duration=OUTAGE)
        graph.wait(lambda: run.poses, "a fix", timeout=LONGEST_RUN)
    unplaced = [each.pose.covariance[0] for each in during(run.fused, -np.inf, OUTAGE)]
    assert unplaced and min(unplaced) > 1e4


def test_the_fused_covariance_is_honest_at_each_heading():
    """The hall's robot has a line of antennas, so its roll is far less certain than its pitch."""
    with Graph() as graph:
        run = Run(graph)
        run.until(TOUR)
    fused = during(run.fused, stamps(run.poses)[0] + SETTLE, TOUR)
    nees, quarters = run.nees(fused), np.round([coordinates(each.pose.pose)[5] / (np.pi / 2) for each in fused]) % 4
    means = [nees[quarters == quarter].mean() for quarter in range(4)]
    print(f"\nNEES facing east, north, west and south: {np.round(means, 1)}; {np.mean(nees < NEES_95):.0%} inside")
    assert HONEST[0] < np.min(means) and np.max(means) < HONEST[1]


def test_the_gate_refuses_a_wrong_pose_and_takes_a_plausible_one():
    """The test speaks for the tracker in an outage, as the filter would drop a pose older than the tracker's last."""
    with Graph() as graph:
        run = Run(graph, motion="parked", outage_start=OUTAGE_START, outage_duration=LONGEST_RUN, outage_silent=True)
        publisher = graph.advertise(PoseWithCovarianceStamped, "/rover/pose", LATCHED)
        run.until(OUTAGE_START + SETTLE)
        last, moved = run.poses[-1], []
        for shift in (WRONG, PLAUSIBLE):
            start, pose = stamp_seconds(run.truths[-1].header.stamp), copy.deepcopy(last)
            pose.pose.pose.position.x += shift
            for stamp in start + np.linspace(0, SETTLE, 10):
                run.until(stamp)
                pose.header.stamp = run.truths[-1].header.stamp
                publisher.publish(pose)
            moved.append(abs(run.errors(during(run.fused, start, start + SETTLE))[:, 0]).max())
    print(f"\nposes {WRONG} m and {PLAUSIBLE} m off move the fused pose by {moved[0]:.3f} m and {moved[1]:.3f} m")
    assert moved == pytest.approx([0, PLAUSIBLE], abs=CLOSE)


def test_the_fused_pose_follows_a_kidnap_past_the_gate():
    with Graph() as graph:
        run = Run(graph, kidnap_time=KIDNAP)
        run.until(END)
    poses = during(run.poses, KIDNAP, END)
    found = stamps(poses)[np.linalg.norm(run.errors(poses)[:, :3], axis=1) < CLOSE][0]
    fused = during(run.fused, KIDNAP, END)
    errors = np.linalg.norm(run.errors(fused)[:, :3], axis=1)
    back = stamps(fused)[1:][errors[:-1] > 2 * CLOSE][-1]
    print(f"\ncarried {errors.max():.1f} m: found in {found - KIDNAP:.2f} s, and fused in {back - KIDNAP:.2f} s")
    assert errors.max() > WRONG and back < found + SETTLE < END - SETTLE
