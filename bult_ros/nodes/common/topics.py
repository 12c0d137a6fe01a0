"""Publishers and subscriptions with the interface's QoS, which `qos_overrides` parameters can change."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, qos_profile_sensor_data
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.subscription import Subscription

from bult_ros.model.errors import BultError

POSE, MARKERS = "pose", "markers"  # the topics that more than one node names

SENSOR = qos_profile_sensor_data
FAST_SENSOR = QoSProfile(depth=100, reliability=SENSOR.reliability)  # holds a slot's messages
RELIABLE = QoSProfile(depth=10)
DEEP = QoSProfile(depth=100)  # holds two seconds of slots
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_OVERRIDABLE = QoSOverridingOptions(
    (QoSPolicyKind.RELIABILITY, QoSPolicyKind.DURABILITY, QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH)
)


def advertise(node: Node, kind: type, topic: str, qos: QoSProfile = RELIABLE) -> Publisher:
    with _checked(topic):
        # rclpy writes the overrides into the profile that it is given.
        return node.create_publisher(kind, topic, copy.copy(qos), qos_overriding_options=_OVERRIDABLE)


def subscribe(node: Node, kind: type, topic: str, callback: Callable[[Any], Any], qos: QoSProfile) -> Subscription:
    with _checked(topic):
        return node.create_subscription(kind, topic, callback, copy.copy(qos), qos_overriding_options=_OVERRIDABLE)


@contextmanager
def _checked(topic: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ParameterException, TypeError) as error:
        raise BultError(f"cannot open {topic} with its qos_overrides: {str(error).splitlines()[0]}") from None
