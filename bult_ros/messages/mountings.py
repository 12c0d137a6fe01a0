"""Where the sensors sit on the robot: from the settings if they say so, otherwise from TF."""

import dataclasses
import warnings
from collections.abc import Callable

from scipy.spatial.transform import Rotation

from bult_ros.messages.poses import frame_name
from bult_ros.model.antennas import X_AXIS
from bult_ros.model.errors import InputError
from bult_ros.model.pose import Pose
from bult_ros.tracking.config import TrackerConfig

#: The latest pose of the second frame in the first, or None if TF does not connect them.
Lookup = Callable[[str, str], Pose | None]


class Mountings:
    """Mountings are rigid, so each is looked up once. Without `lookup`, every frame counts as the base."""

    def __init__(self, base_frame: str, lookup: Lookup | None, notify: Callable[[str], None]) -> None:
        self._base_frame, self._lookup, self._notify = base_frame, lookup, notify
        self._found: dict[str, Pose] = {}
        self._frames: dict[str, str] = {}  # the last of each sensor, which stands in for an empty frame_id
        self._assumed: set[str] = set()

    def find(self, sensor: str, frame_id: str, remedy: str) -> Pose | None:
        """The frame's pose in the base, the same object each time, or None for the base itself."""
        frame = frame_name(frame_id) or self._frames.get(sensor, self._base_frame)
        if frame == self._base_frame:
            return None
        if self._lookup is None:
            if sensor not in self._assumed:
                self._assumed.add(sensor)
                self._notify(f"with no TF, the {sensor}'s frame {frame[:80]!r} counts as {self._base_frame}; {remedy}")
            return None
        if frame not in self._found:
            pose = self._lookup(self._base_frame, frame)
            if pose is None:
                detail = (
                    f"TF does not connect {frame[:80]!r} to {self._base_frame}; publish that transform, or {remedy}"
                )
                raise InputError("no transform", detail)
            self._found[frame] = pose
        self._frames[sensor] = frame
        return self._found[frame]


def array_is_placed(config: TrackerConfig) -> bool:
    """Whether the settings say where the array sits, so that TF is not asked."""
    names = ("array_axis", "array_rpy", "array_offset")
    return any(getattr(config, name) != getattr(TrackerConfig, name) for name in names)


def mounted_array(config: TrackerConfig, mounting: Pose | None) -> TrackerConfig:
    """The settings for an array whose frame has this pose in the base. A line lies along that frame's x axis."""
    if mounting is None:
        return config
    if abs(mounting.position).max() > TrackerConfig.describe()["array_offset"].high:
        raise InputError("wrong frame", f"TF puts the array at {mounting.position.round(1).tolist()} in the base")
    turn, offset = Rotation.from_quat(mounting.orientation), tuple(mounting.position)
    if config.antenna_positions is None:
        return dataclasses.replace(config, array_axis=tuple(turn.apply(X_AXIS)), array_offset=offset)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of gimbal lock, for an upright array; the angles still give the rotation
        return dataclasses.replace(config, array_rpy=tuple(turn.as_euler("xyz")), array_offset=offset)
