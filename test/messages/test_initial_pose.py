import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from support.sensor_messages import rviz_pose

from bult_ros.messages.config import InputConfig
from bult_ros.messages.initial_pose import configured_start, decode_initial_pose
from bult_ros.model.errors import BultError, InputError
from bult_ros.model.pose import Pose


def test_the_height_from_rviz_is_anywhere_in_the_area(hall_site):
    start = decode_initial_pose(rviz_pose(*hall_site.area.centre[:2], 1.0), hall_site, None)
    heights = np.linspace(hall_site.area.min[2], hall_site.area.max[2], 10_001)
    assert start.position[2] == pytest.approx(heights.mean())
    assert np.diag(start.covariance)[[0, 1, 2, 5]] == pytest.approx([0.25, 0.25, heights.var(), 0.0685], rel=1e-3)


def test_a_given_height_is_kept_and_a_zero_variance_is_not_believed(paper_site):
    message = rviz_pose(-10, 0, 0)
    message.pose.pose.position.z, message.pose.covariance = 2.0, np.zeros(36)
    start = decode_initial_pose(message, paper_site, None)
    assert start.position[2] == 2 and np.linalg.eigvalsh(start.covariance).min() > 0.01


def test_a_pose_in_another_frame_is_turned_with_its_covariance(paper_site):
    message = rviz_pose(2, 0, 0, "dock")
    message.pose.covariance[0] = 4.0
    dock = Pose(np.array([-10.0, 1, 0]), np.array([0, 0, 0.5**0.5, 0.5**0.5]))
    start = decode_initial_pose(message, paper_site, lambda *frames: {("map", "dock"): dock}[frames])
    assert start.position == pytest.approx([-10, 3, 0]) and start.orientation == pytest.approx(dock.orientation)
    assert np.diag(start.covariance)[:2] == pytest.approx([0.25, 4])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda m: setattr(m.pose.pose.position, "x", np.nan), "bad position"),
        (lambda m: setattr(m.pose.pose.position, "y", 100.0), "outside the area"),
        (lambda m: setattr(m.pose.pose.orientation, "w", 0.0), "bad quaternion"),
        (lambda m: m.pose.covariance.put(7, np.nan), "bad covariance"),
        (lambda m: m.pose.covariance.put(7, -1), "bad covariance"),
        (lambda m: m.pose.covariance.put([1, 6], 3), "bad covariance"),
        (lambda m: setattr(m.header, "frame_id", "odom"), "wrong frame"),
    ],
)
def test_a_bad_pose_is_refused(paper_site, spoil, cause):
    message = rviz_pose(-10, 0, 0)
    spoil(message)
    with pytest.raises(InputError, match=cause):
        decode_initial_pose(message, paper_site, None)


def test_an_initial_position_outside_the_area_is_refused(paper_site):
    with pytest.raises(BultError, match=r"initial_position .* 5.0 m outside"):
        configured_start(paper_site, InputConfig(initial_position=(10, 0, 0)))
