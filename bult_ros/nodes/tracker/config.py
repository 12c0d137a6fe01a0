"""The parameters of bult_tracker."""

from dataclasses import dataclass

from bult_ros.messages.config import InputConfig, check_frame, site_setting
from bult_ros.model.settings import Settings, setting
from bult_ros.tracking.config import TrackerConfig


@dataclass(frozen=True)
class NodeConfig(Settings):
    """What a replay has no use for. Units are metres and seconds."""

    site: str = site_setting()
    odom_frame: str = setting("odom", "The odometry's frame, for map_to_odom")
    tf_mode: str = setting(
        "map_to_odom", "The transform to broadcast (REP 105)", choices=("map_to_odom", "map_to_base", "none")
    )
    transform_tolerance: float = setting(0.2, "Time by which map_to_odom is dated ahead, s", 0, 10, tunable=True)
    silence_timeout: float = setting(2.0, "Time without a message that makes a topic silent, s", 0.1, 600, tunable=True)
    trajectory_length: int = setting(500, "Poses kept in trajectory", 2, 5000)
    trajectory_spacing: float = setting(0.1, "Least distance between poses of trajectory, m", 0, 100, tunable=True)
    autostart: bool = setting(True, "Configure and activate at start-up; false leaves that to a lifecycle manager")
    rotation_covariance: str = setting(
        "fixed_axes",
        "The rotation block of the pose's covariance; robot_localization reads it as euler",
        choices=("fixed_axes", "euler"),
    )
    robot_name: str = setting("", "What a controller calls this robot; empty is base_frame under the namespace")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_frame("odom_frame", self.odom_frame)
        if self.robot_name:
            check_frame("robot_name", self.robot_name)


SETTINGS = (NodeConfig, InputConfig, TrackerConfig)
