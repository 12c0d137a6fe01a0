"""TF through tf2_ros, for an installation that has it."""

from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header

from bult_ros.messages.poses import decode_pose
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.model.pose import Pose
from bult_ros.nodes.common.convert import transform_message

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

HAS_TF = tf2_ros is not None


class Frames:
    """A TF listener and broadcaster that speak in Poses and never wait. Needs HAS_TF."""

    def __init__(self, node: Node, broadcast: bool) -> None:
        self._buffer = tf2_ros.Buffer()
        self._listener = tf2_ros.TransformListener(self._buffer, node)
        self.subscription = self._listener.tf_sub
        self._broadcaster = tf2_ros.TransformBroadcaster(node) if broadcast else None

    def lookup(self, target: str, source: str, stamp: object = None) -> Pose | None:
        """The pose of `source` in `target` at a header's stamp, or the latest; None if TF does not have it."""
        found = self._find(target, source, Time() if stamp is None else Time.from_msg(stamp))
        return found[1] if found else None

    def latest_stamp(self, target: str, source: str) -> float | None:
        """The time up to which `lookup` can answer; zero for a static transform."""
        found = self._find(target, source, Time())
        return found[0] if found else None

    def send(self, header: Header, child_frame: str, pose: Pose) -> None:
        if self._broadcaster:
            self._broadcaster.sendTransform(transform_message(header, child_frame, pose))

    def clear(self) -> None:
        """Forget all but the static transforms. Otherwise tf2 refuses new ones after the clock has gone back."""
        self._buffer.clear()

    def _find(self, target: str, source: str, time: Time) -> tuple[float, Pose] | None:
        try:
            found = self._buffer.lookup_transform_core(target, source, time)
        except tf2_ros.TransformException:
            return None
        return stamp_seconds(found.header.stamp), decode_pose(found.transform.translation, found.transform.rotation)
