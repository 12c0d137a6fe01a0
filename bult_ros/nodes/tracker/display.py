"""The `markers` and `trajectory` topics, which are built only while someone subscribes."""

import itertools
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from bult_ros.messages.pipeline import Pipeline
from bult_ros.model.pose import Pose
from bult_ros.nodes.common.clock import steady_timer
from bult_ros.nodes.common.convert import pose_message
from bult_ros.nodes.common.topics import MARKERS, advertise
from bult_ros.nodes.display.paths import path_markers
from bult_ros.nodes.display.robot import robot_markers
from bult_ros.nodes.display.shapes import MARKER_PERIOD, Pen, Shapes
from bult_ros.nodes.display.site import site_markers
from bult_ros.tracking.estimate import Estimate

TRAJECTORY_PERIOD = 0.5  # s
GAP_SLOTS = 25  # without a pose, over which a line would show a way that nobody saw: half a second at 50 Hz
TRACK = Pen((0.25, 0.6, 1.0, 1.0), 0.15)


@dataclass(frozen=True, eq=False)
class _Place:
    header: Header
    pose: Pose
    stretch: int  # of the track, between two gaps

    @cached_property
    def message(self) -> PoseStamped:
        return PoseStamped(header=self.header, pose=pose_message(self.pose))


class Display:
    """Publishes from timers on the steady clock, so the site shows before the first signal or /clock.

    A Path cannot hold a gap, so `trajectory` has the latest stretch, and the marker `track` has them all.
    """

    def __init__(self, node: Node, pipeline: Pipeline, trajectory_length: int, state: Callable[[], str]) -> None:
        self._pipeline, self._state, self._shapes = pipeline, state, Shapes(pipeline.site, expiring=True)
        self._markers, self._trajectory = advertise(node, MarkerArray, MARKERS), advertise(node, Path, "trajectory")
        self._places: deque[_Place] = deque(maxlen=trajectory_length)
        self._header, self._stretch = Header(frame_id=pipeline.site.frame_id), 0
        self._estimate: Estimate | None = None
        self.timers = [
            steady_timer(node, MARKER_PERIOD, self._publish_markers),
            steady_timer(node, TRAJECTORY_PERIOD, self._publish_trajectory),
        ]

    def add(self, header: Header, estimate: Estimate, spacing: float) -> None:
        longest = GAP_SLOTS * self._pipeline.tracker.config.slot_period
        if self._estimate is None or estimate.stamp - self._estimate.stamp > longest:
            self._stretch += 1
        self._header, self._estimate = header, estimate
        last = self._places[-1] if self._places else None
        if not last or last.stretch != self._stretch or math.dist(last.pose.position, estimate.position) >= spacing:
            self._places.append(_Place(header, Pose(estimate.position, estimate.orientation), self._stretch))

    def interrupt(self) -> None:
        """There is no pose now."""
        self._estimate = None

    def forget(self) -> None:
        """Wipe the track."""
        self._places.clear()

    @cached_property
    def _site_markers(self) -> list[Marker]:
        return site_markers(self._pipeline.site)

    def _publish_markers(self) -> None:
        if not self._markers.get_subscription_count():
            return
        tracker, state, array = self._pipeline.tracker, self._state(), None
        estimate = self._estimate if state in ("tracking", "coasting") else None
        if estimate:
            mounting = list(tracker.config.array_offset)
            array = estimate.position + Rotation.from_quat(estimate.orientation).apply(mounting)
        steps = (pair for pair in itertools.pairwise(self._places) if pair[0].stretch == pair[1].stretch)
        markers = [
            *self._site_markers,
            *path_markers(self._shapes, tracker.site, array, tracker.status.presence),
            *robot_markers(self._shapes, state, estimate, tracker.status.phase_locked),
            self._shapes.lines("track", [end.message.pose.position for step in steps for end in step], TRACK),
        ]
        self._markers.publish(MarkerArray(markers=markers))

    def _publish_trajectory(self) -> None:
        if self._trajectory.get_subscription_count():
            poses = [place.message for place in self._places if place.stretch == self._stretch]
            self._trajectory.publish(Path(header=self._header, poses=poses))
