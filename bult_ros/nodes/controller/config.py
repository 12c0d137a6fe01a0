"""The parameters of bult_controller."""

from dataclasses import dataclass

from bult_ros.beamforming.controller import MAX_ROBOTS
from bult_ros.messages.config import site_setting
from bult_ros.model.antennas import PILOT_MODES
from bult_ros.model.codes import DEFAULT_PILOTS, MAX_PILOTS
from bult_ros.model.errors import BultError
from bult_ros.model.settings import Settings, setting


@dataclass(frozen=True)
class ControllerConfig(Settings):
    """Times are seconds."""

    site: str = site_setting()
    pilot_mode: str = setting("coded", "As the trackers' pilot_mode", choices=PILOT_MODES[1:])
    pilots: int = setting(DEFAULT_PILOTS, "Rows of a coded slot, as the trackers' pilots", 1, MAX_PILOTS)
    slot_period: float = setting(
        0.02, "Seconds of a slot, and with switched pilots of one round of all the panels", 1e-4, 10
    )
    aim_wait: float = setting(0.01, "Longest wait for the other robots after a slot's first aim, s", 1e-3, 60)
    robot_timeout: float = setting(1.0, "Silence after which a robot is dropped, s", 0.01, 600)
    max_robots: int = setting(MAX_ROBOTS, "Robots beyond this number are refused", 1, MAX_ROBOTS)
    publish_request: bool = setting(True, "Publish beam_request and pilot_codes; false waits until a robot needs them")
    serial_ports: str = setting("", "The ports of OpenSourceRIS panels, in site order, with commas between")
    serial_timeout: float = setting(0.5, "Wait for a panel's acknowledgement before the pattern is resent, s", 0.01, 60)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.serial_ports and self.pilot_mode == "coded":
            raise BultError("serial panels cannot flip within a slot, as coded pilots need; set pilot_mode to switched")
        if not (self.serial_ports or self.publish_request):
            raise BultError("the beams would go nowhere; set serial_ports, or leave publish_request true")
