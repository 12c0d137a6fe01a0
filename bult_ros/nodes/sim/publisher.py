"""A simulated slot as the messages of a robot's drivers."""

from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image, Imu
from std_msgs.msg import Header

from bult_ros.messages.alignment import IMU, ODOM, SIGNAL
from bult_ros.nodes.common.convert import (
    header_message,
    pose_message,
    quaternion_message,
    signal_message,
    transform_message,
)
from bult_ros.nodes.common.frames import tf2_ros
from bult_ros.nodes.common.topics import advertise
from bult_ros.nodes.sim.config import SimNodeConfig, within
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.robot import Move
from bult_ros.simulation.simulator import Slot

TWIST_NOISE = 0.01  # m/s and rad/s; the least that odom claims, since a filter takes zero for perfect


class SlotPublisher:
    """One robot's topics. All are reliable, which serves best-effort subscribers too."""

    def __init__(self, node: Node, config: SimNodeConfig, world: SimulatorConfig, site_frame: str, robot: int) -> None:
        self._world, self._site_frame, own = world, site_frame, partial(within, config.namespaces[robot])
        self._base_frame, self._odom_frame = own(config.base_frame), own(config.odom_frame)
        self.signal = None if config.emulate else advertise(node, Image, own(SIGNAL))
        self._imu, self._odometry = advertise(node, Imu, own(IMU)), advertise(node, Odometry, own(ODOM))
        self._truth = advertise(node, PoseStamped, own("ground_truth"))
        self._clock = advertise(node, Clock, "/clock") if config.publish_clock and not robot else None
        self._tf = tf2_ros.TransformBroadcaster(node) if tf2_ros and config.tf_broadcast else None

    @property
    def heard(self) -> bool:
        """Whether `signal` has a subscriber."""
        return bool(self.signal and self.signal.get_subscription_count())

    def publish_state(self, stamp: float, slot: Slot | Move) -> None:
        """All but the signal, which goes after them so that it finds them waiting."""
        base = header_message(stamp, self._base_frame)
        odom = Header(stamp=base.stamp, frame_id=self._odom_frame)
        if self._clock:
            self._clock.publish(Clock(clock=base.stamp))
        site = Header(stamp=base.stamp, frame_id=self._site_frame)
        self._truth.publish(PoseStamped(header=site, pose=pose_message(slot.truth)))
        self._imu.publish(self._imu_message(base, slot))
        self._odometry.publish(self._odometry_message(odom, slot))
        if self._tf:
            self._tf.sendTransform(transform_message(odom, base.frame_id, slot.odometry))

    def publish_signal(self, stamp: float, slot: Slot) -> None:
        if self.signal and slot.samples is not None:
            self.signal.publish(signal_message(header_message(stamp, self._base_frame), slot.samples))

    def _imu_message(self, header: Header, slot: Slot | Move) -> Imu:
        imu = Imu(header=header, orientation=quaternion_message(slot.imu))
        imu.angular_velocity_covariance[0] = imu.linear_acceleration_covariance[0] = -1.0  # not measured
        return imu

    def _odometry_message(self, header: Header, slot: Slot | Move) -> Odometry:
        odometry = Odometry(header=header, child_frame_id=self._base_frame)
        odometry.pose.pose = pose_message(slot.odometry)
        linear, angular = odometry.twist.twist.linear, odometry.twist.twist.angular
        linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = slot.twist.tolist()
        noise = self._world.odometry_noise * np.linalg.norm(slot.twist[:3])
        odometry.twist.covariance = np.diag(TWIST_NOISE**2 + np.repeat([noise**2, 0.0], 3)).flatten()
        return odometry
