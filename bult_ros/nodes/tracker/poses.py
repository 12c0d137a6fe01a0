"""The topics that carry an estimate: `pose`, `new_fix` and `paths`."""

from geometry_msgs.msg import PoseWithCovariance, PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from bult_ros.messages.covariance import euler_covariance
from bult_ros.messages.paths import encode_paths
from bult_ros.model.pose import Pose
from bult_ros.model.site import Site
from bult_ros.nodes.common.convert import cloud_message, pose_message
from bult_ros.nodes.common.topics import POSE, RELIABLE, advertise
from bult_ros.tracking.estimate import Estimate

#: Nav2's simple commander subscribes to AMCL's pose as transient local, which a volatile publisher never reaches.
KEPT = QoSProfile(depth=RELIABLE.depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class PosePublisher:
    """`new_fix` repeats the first pose of each track, for a gated filter that would refuse it after a kidnap."""

    def __init__(self, node: Node, site: Site, euler: bool) -> None:
        self._site, self._euler = site, euler
        self._poses = advertise(node, PoseWithCovarianceStamped, POSE, KEPT)
        self._fixes = advertise(node, PoseWithCovarianceStamped, "new_fix")
        self._paths = advertise(node, PointCloud2, "paths")
        self._has_fix = False

    def forget(self) -> None:
        """The next pose begins a new track."""
        self._has_fix = False

    def send(self, header: Header, estimate: Estimate) -> None:
        covariance = euler_covariance(estimate.covariance, estimate.orientation) if self._euler else estimate.covariance
        pose = pose_message(Pose(estimate.position, estimate.orientation))
        belief = PoseWithCovariance(pose=pose, covariance=covariance.flatten())
        message = PoseWithCovarianceStamped(header=header, pose=belief)
        self._poses.publish(message)
        if not self._has_fix:
            self._fixes.publish(message)
            self._has_fix = True
        if self._paths.get_subscription_count():
            self._paths.publish(cloud_message(header, encode_paths(self._site, estimate)))
