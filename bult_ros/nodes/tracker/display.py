"""The `markers` and `trajectory` topics, which are built only while someone subscribes."""

import math
from collections import deque
from dataclasses import dataclass
from functools import cached_property

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from bult_ros.messages.pipeline import Pipeline
from bult_ros.model.pose import Pose
from bult_ros.nodes.common.convert import pose_message
from bult_ros.nodes.common.topics import advertise
from bult_ros.nodes.tracker.markers import SiteMarkers

MARKER_PERIOD, TRAJECTORY_PERIOD = 0.2, 0.5  # s


@dataclass(frozen=True, eq=False)
class _Place:
    header: Header
    pose: Pose

    @cached_property
    def message(self) -> PoseStamped:
        return PoseStamped(header=self.header, pose=pose_message(self.pose))


class Display:
    """Publishes from timers on the steady clock, so the site shows before the first signal or /clock."""

    def __init__(self, node: Node, pipeline: Pipeline, trajectory_length: int) -> None:
        self._pipeline = pipeline
        self._markers, self._trajectory = advertise(node, MarkerArray, "markers"), advertise(node, Path, "trajectory")
        self._places: deque[_Place] = deque(maxlen=trajectory_length)
        self._current: _Place | None = None
        clock = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(MARKER_PERIOD, self._publish_markers, clock=clock)
        node.create_timer(TRAJECTORY_PERIOD, self._publish_trajectory, clock=clock)

    def add(self, header: Header, pose: Pose, spacing: float) -> None:
        self._current = _Place(header, pose)
        if not self._places or math.dist(self._places[-1].pose.position, pose.position) >= spacing:
            self._places.append(self._current)

    def forget(self) -> None:
        """Begin a new trajectory."""
        self._places.clear()
        self._current = None

    @cached_property
    def _site_markers(self) -> SiteMarkers:
        return SiteMarkers(self._pipeline.site)

    def _publish_markers(self) -> None:
        if not self._markers.get_subscription_count():
            return
        tracker, position = self._pipeline.tracker, None
        if self._current and self._pipeline.state != "searching":
            base = self._current.pose
            position = base.position + Rotation.from_quat(base.orientation).apply(list(tracker.config.array_offset))
        self._markers.publish(MarkerArray(markers=self._site_markers.build(position, tracker.status.presence)))

    def _publish_trajectory(self) -> None:
        if self._trajectory.get_subscription_count():
            header = self._current.header if self._current else Header(frame_id=self._pipeline.site.frame_id)
            self._trajectory.publish(Path(header=header, poses=[place.message for place in self._places]))
