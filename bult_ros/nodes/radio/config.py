"""The parameters of bult_radio."""

from dataclasses import dataclass

from bult_ros.messages.config import check_frame, site_setting
from bult_ros.model.antennas import Vector
from bult_ros.model.errors import BultError
from bult_ros.model.flips import MAX_CHANNELS, stream_setting
from bult_ros.model.settings import Settings, setting


@dataclass(frozen=True)
class RadioConfig(Settings):
    """Times are seconds."""

    site: str = site_setting()
    stream: str = stream_setting("stream")
    sample_rate: float = stream_setting("sample_rate")
    antennas: int | None = setting(
        None, "Channels in each item; unset follows antenna_positions, or is 1", 1, MAX_CHANNELS, kind=int
    )
    antenna_positions: Vector | None = setting(None, "As the tracker's; only their number counts", -10, 10, kind=tuple)
    slot_period: float = setting(0.02, "Seconds of one round of all the panels, as the controller's", 1e-4, 10)
    base_frame: str = setting("base_link", "The robot's frame")
    array_frame: str = setting("", "The frame of signal, if TF has the array's mounting; empty is base_frame")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_frame("base_frame", self.base_frame)
        if self.array_frame:
            check_frame("array_frame", self.array_frame)
        if self.antenna_positions and len(self.antenna_positions) != 3 * self.channels:
            raise BultError(f"antenna_positions needs x y z for each of {self.channels} antennas; leave antennas out")

    @property
    def channels(self) -> int:
        return self.antennas or max(len(self.antenna_positions or ()) // 3, 1)
