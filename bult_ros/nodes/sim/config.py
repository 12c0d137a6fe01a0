"""The parameters of bult_sim beyond the simulator's own settings."""

from dataclasses import dataclass
from pathlib import Path

from bult_ros.beamforming.controller import MAX_ROBOTS
from bult_ros.files.resources import config_path
from bult_ros.files.site_file import site_parameters
from bult_ros.messages.config import check_frame, site_setting
from bult_ros.model.errors import BultError
from bult_ros.model.flips import stream_setting
from bult_ros.model.settings import Settings, setting

DEMO_SITE = "concrete_hall"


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
    robots: int = setting(1, "Robots in the room; several are in the namespaces robot_1 and so on", 1, MAX_ROBOTS)
    emulate: bool = setting(False, "Be a bench: serial panels and a stream of samples, in place of signal")
    serial_ports: str = setting("", "Paths that become links to the emulated panels, with commas between")
    stream: str = stream_setting("stream")
    sample_rate: float = stream_setting("sample_rate")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_frame("base_frame", self.base_frame)
        check_frame("odom_frame", self.odom_frame)
        if self.base_frame == self.odom_frame:
            raise BultError(f"base_frame and odom_frame must differ, and both are {self.base_frame}")
        if self.emulate and (self.robots > 1 or self.lock_step or self.publish_clock):
            raise BultError("an emulated bench has one robot, in real time; unset robots, lock_step and publish_clock")

    @property
    def namespaces(self) -> list[str]:
        """Of each robot's topics and frames, within the node's own. A single robot has none."""
        return [f"robot_{number + 1}" for number in range(self.robots)] if self.robots > 1 else [""]


def within(namespace: str, name: str) -> str:
    """A robot's topic or frame."""
    return f"{namespace}/{name}" if namespace else name


def fleet_parameters(config: SimNodeConfig, namespace: str) -> dict[str, str]:
    """What the tracker of one robot of a simulated fleet must be told."""
    frames = {name: within(namespace, getattr(config, name)) for name in ("base_frame", "odom_frame")}
    return {"beamformer": "controller", **frames}


def demo_parameter_file(site: str) -> Path:
    """The simulator's parameters for a demo: a shipped site's own, or else sim.yaml."""
    return site_parameters(site) or config_path("sim.yaml")
