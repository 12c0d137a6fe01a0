"""A simulated bag's bytes, published over DDS as a bag player does, drive the node."""

import numpy as np
import pytest
from support.dds import Graph

pytest.importorskip("rosbags")

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rosbags.rosbag2 import Reader
from sensor_msgs.msg import Image, Imu, PointCloud2

from bult_ros.evaluation.closed_loop import ClosedLoop, Scenario
from bult_ros.recordings.writer import record_loop

PLAYED = {"/signal": Image, "/imu/data": Imu, "/odom": Odometry, "/beam_request": PointCloud2}


def test_the_node_tracks_a_played_bag(tmp_path, hall_site):
    loop = ClosedLoop(Scenario(hall_site))
    with record_loop(tmp_path / "bag", loop) as bag:
        for step in loop.steps(150):
            bag.add(step)
    truth = loop.record().true_positions
    with Graph() as graph, Reader(tmp_path / "bag") as reader:
        graph.start_node("bult_ros.nodes.tracker.node", "/", {"site": "hall", "initial_position": [0.0, 0.0, 1.0]})
        poses, answers = graph.listen(PoseWithCovarianceStamped, "/pose"), graph.listen(PointCloud2, "/beam_request")
        publishers = {
            topic: graph.advertise(kind, topic.replace("beam", "recorded_beam")) for topic, kind in PLAYED.items()
        }
        for connection, _, data in reader.messages([each for each in reader.connections if each.topic in PLAYED]):
            answered = len(answers)
            publishers[connection.topic].publish(bytes(data))
            if connection.topic == "/signal":
                # Pace by the node's answers. The first signals may be lost while discovery completes.
                polls = iter(range(40 if poses else 4))
                graph.wait(lambda n=answered, polls=polls: len(answers) > n or next(polls, None) is None, "an answer")
    assert len(poses) > 75
    for pose in poses[-50:]:
        slot, place = round((pose.header.stamp.sec + pose.header.stamp.nanosec / 1e9) / 0.02), pose.pose.pose.position
        assert np.linalg.norm([place.x, place.y, place.z] - truth[slot - 1]) < 0.15
