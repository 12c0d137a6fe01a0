"""The gain and phase of each antenna of the robot's array."""

from dataclasses import dataclass

from bult_ros.model.types import Complex

MAX_ERROR = 0.5


@dataclass(frozen=True, eq=False)
class Calibration:
    """The real array's samples are the model's times `gains`. `error` is the RMS relative error left in them."""

    gains: Complex
    error: float = 0.0
