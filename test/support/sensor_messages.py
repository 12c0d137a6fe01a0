"""A simulated slot as the real ROS messages that a robot would send."""

from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Image, Imu

from bult_ros.model.pose import Pose
from bult_ros.nodes.common.convert import header_message, pose_message, quaternion_message, signal_message


@dataclass
class Sensed:
    """One slot's messages. Set one to None to leave it out."""

    imu: Imu | None
    odometry: Odometry | None
    signal: Image | None


def imu_message(stamp, orientation, frame="base_link"):
    return Imu(header=header_message(stamp, frame), orientation=quaternion_message(orientation))


def odometry_message(stamp, pose, frame="odom", child="base_link"):
    message = Odometry(header=header_message(stamp, frame), child_frame_id=child)
    message.pose.pose = pose_message(pose)
    return message


def sensed(slot, epoch, odometry=False):
    stamp = epoch + slot.stamp
    return Sensed(
        imu_message(stamp, slot.imu),
        odometry_message(stamp, slot.odometry) if odometry else None,
        signal_message(header_message(stamp, "base_link"), slot.samples),
    )


def rviz_pose(x, y, yaw, frame="map"):
    """What the "2D Pose Estimate" tool sends."""
    message = PoseWithCovarianceStamped(header=header_message(1.7e9, frame))
    message.pose.pose = pose_message(Pose(np.array([x, y, 0]), np.array([0, 0, np.sin(yaw / 2), np.cos(yaw / 2)])))
    message.pose.covariance = np.diag([0.25, 0.25, 0, 0, 0, 0.0685]).ravel()
    return message


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def xyzw(quaternion):
    return np.array([quaternion.x, quaternion.y, quaternion.z, quaternion.w])
