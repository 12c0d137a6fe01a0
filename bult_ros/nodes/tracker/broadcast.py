"""The tracker's edge of the TF tree (REP 105)."""

from collections import deque

from std_msgs.msg import Header

from bult_ros.messages.alignment import Measurement
from bult_ros.messages.poses import compose, invert
from bult_ros.model.errors import InputError
from bult_ros.model.pose import Pose
from bult_ros.nodes.common.convert import header_message
from bult_ros.nodes.common.frames import Frames
from bult_ros.nodes.tracker.config import NodeConfig

RECENT = 64  # poses kept until the odometry's transform catches up
MAX_ODOMETRY_LAG = 1.0  # s


class Broadcaster:
    """Sends a transform with each pose. `problem` says why it could not send the last."""

    def __init__(self, frames: Frames, site_frame: str, base_frame: str) -> None:
        self._frames, self._site_frame, self._base_frame = frames, site_frame, base_frame
        self._recent: deque[tuple[Measurement, Pose]] = deque(maxlen=RECENT)
        self.problem = ""

    def forget(self) -> None:
        """The poses so far no longer hold."""
        self._recent.clear()

    def send(self, config: NodeConfig, measurement: Measurement, pose: Pose, odometry_frame: str) -> None:
        """`odometry_frame` is that of `measurement.odometry`."""
        if config.tf_mode == "map_to_base":
            self._frames.send(Header(stamp=measurement.header.stamp, frame_id=self._site_frame), self._base_frame, pose)
        elif config.tf_mode == "map_to_odom":
            self._recent.append((measurement, pose))
            try:
                correction = self._from_tf(config.odom_frame)
            except InputError as error:
                self.problem = f"the transform from {config.odom_frame} to {self._base_frame} is bad: {error}"
                return
            if correction is None and measurement.odometry and odometry_frame in ("", config.odom_frame):
                correction = compose(pose, invert(measurement.odometry))
            if correction is None:
                self.problem = (
                    f"no current {self._base_frame} in {config.odom_frame} from TF or the odom topic, so no transform "
                    "is sent; without odometry, set tf_mode to map_to_base or none"
                )
                return
            header = header_message(measurement.stamp + config.transform_tolerance, self._site_frame)
            self._frames.send(header, config.odom_frame, correction)
        self.problem = ""

    def _from_tf(self, odom_frame: str) -> Pose | None:
        """The odometry's frame in the site, from the newest pose for whose very stamp TF has the odometry."""
        latest = self._frames.latest_stamp(odom_frame, self._base_frame)
        if latest is None or 0 < latest < self._recent[-1][0].stamp - MAX_ODOMETRY_LAG:
            return None
        for measurement, pose in reversed(self._recent):
            if not latest or measurement.stamp <= latest:
                odometry = self._frames.lookup(odom_frame, self._base_frame, measurement.header.stamp)
                return compose(pose, invert(odometry)) if odometry else None
        return None
