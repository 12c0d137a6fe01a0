"""rclpy messages from the package's own values."""

import array
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Quaternion, Transform, TransformStamped, Vector3
from geometry_msgs.msg import Pose as PoseMessage
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Image, PointCloud2, PointField
from std_msgs.msg import Header

from bult_ros.beamforming.aim import Aim
from bult_ros.messages.beam_aim import encode_twist
from bult_ros.messages.pilot_codes import encode_codes
from bult_ros.messages.signal import encode_signal
from bult_ros.messages.stamps import encode_stamp
from bult_ros.model.pose import Pose
from bult_ros.model.types import Complex, Real


def header_message(seconds: float, frame: str) -> Header:
    return Header(stamp=Time(**encode_stamp(seconds)), frame_id=frame)


def signal_message(header: Header, samples: Complex) -> Image:
    return Image(header=header, **_with_array(encode_signal(samples)))


def codes_message(header: Header, codes: Real) -> Image:
    return Image(header=header, **_with_array(encode_codes(codes)))


def cloud_message(header: Header, encoded: dict[str, Any]) -> PointCloud2:
    """The PointCloud2 for the result of `BeamCodec.encode` or `encode_paths`."""
    fields = [PointField(**field) for field in encoded["fields"]]
    return PointCloud2(header=header, **_with_array(encoded | {"fields": fields}))


def point_message(position: Real) -> Point:
    x, y, z = map(float, position)
    return Point(x=x, y=y, z=z)


def quaternion_message(orientation: Real) -> Quaternion:
    x, y, z, w = map(float, orientation)
    return Quaternion(x=x, y=y, z=z, w=w)


def pose_message(pose: Pose) -> PoseMessage:
    return PoseMessage(position=point_message(pose.position), orientation=quaternion_message(pose.orientation))


def transform_message(header: Header, child_frame: str, pose: Pose) -> TransformStamped:
    x, y, z = map(float, pose.position)
    transform = Transform(translation=Vector3(x=x, y=y, z=z), rotation=quaternion_message(pose.orientation))
    return TransformStamped(header=header, child_frame_id=child_frame, transform=transform)


def aim_message(header: Header, robot: str, aim: Aim) -> Odometry:
    message = Odometry(header=header, child_frame_id=robot)
    message.pose.pose.position = point_message(aim.position)
    message.pose.covariance.reshape(6, 6)[:3, :3] = aim.spread
    linear, angular = message.twist.twist.linear, message.twist.twist.angular
    linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = encode_twist(aim).tolist()
    return message


def _with_array(fields: dict[str, Any]) -> dict[str, Any]:
    # rclpy takes an array.array as it is, and may check any other sequence byte by byte.
    return fields | {"data": array.array("B", fields["data"].tobytes())}
