"""The parameters of bult_sim beyond the simulator's own settings."""

from dataclasses import dataclass

from bult_ros.messages.config import check_frame, site_setting
from bult_ros.model.errors import BultError
from bult_ros.model.settings import Settings, setting


@dataclass(frozen=True)
class SimNodeConfig(Settings):
    """How the simulated robot appears in ROS."""

    site: str = site_setting()
    base_frame: str = setting("base_link", "The frame of signal and imu/data, and the child of odom")
    odom_frame: str = setting("odom", "The odometry's frame")
    tf_broadcast: bool = setting(True, "Broadcast odom_frame to base_frame, where tf2_ros is installed")
    publish_clock: bool = setting(False, "Publish the simulated time on /clock, for nodes with use_sim_time")
    wait_for_tracker: bool = setting(False, "Start only once a beam_request has come and signal has a subscriber")
    lock_step: bool = setting(False, "Send each slot as soon as the last is answered, instead of in real time")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_frame("base_frame", self.base_frame)
        check_frame("odom_frame", self.odom_frame)
        if self.base_frame == self.odom_frame:
            raise BultError(f"base_frame and odom_frame must differ, and both are {self.base_frame}")
