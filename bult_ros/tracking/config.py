"""The tracker's settings, which are also the node's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bult_ros.model.antennas import Vector, array_setting, settle_array
from bult_ros.model.codes import DEFAULT_PILOTS, MAX_PILOTS
from bult_ros.model.errors import BultError
from bult_ros.model.settings import Settings, setting

MIN_SHARED_ANTENNAS = 8  # with 4, wrong poses fitted the surfaces' paths as well as the right one


@dataclass(frozen=True)
class TrackerConfig(Settings):
    """Defaults suit a real robot. Units are metres, seconds and radians."""

    antennas: int = array_setting("antennas")
    array_axis: Vector = array_setting("array_axis")
    array_offset: Vector = array_setting("array_offset")
    slot_period: float = setting(0.02, "Nominal seconds a slot; real steps come from the stamps", 1e-4, 10)
    motion_model: str = setting(
        "constant_velocity", "random_walk is the paper's model", choices=("constant_velocity", "random_walk")
    )
    random_walk_variance: Vector = setting(
        (1.5, 1.5, 0.5), "Growth of the variance in x, y, z under random_walk, m²/s", 0, 1e4, tunable=True
    )
    estimate_attitude: bool = setting(True, "Estimate the IMU's attitude error; false trusts the IMU")
    imu_heading: str = setting(
        "absolute",
        "absolute: the IMU's yaw is in the site frame to a few degrees; relative: its zero is arbitrary",
        choices=("absolute", "relative"),
    )
    beamformer: str = setting(
        "directional",
        "Beam design; controller leaves it to a controller, which gets the tracker's aim",
        choices=("directional", "bcrb", "random", "controller"),
    )
    algorithm: str = setting(
        "joint",
        "joint keeps the correlation between angles; printed is the paper's Algorithm 1, which trusts the IMU",
        choices=("joint", "printed"),
    )
    array_spacing: float | None = array_setting("array_spacing")
    calibration: str = setting("", "Path of a per-antenna calibration file; empty for none")
    calibration_error: float = setting(
        0.0, "RMS complex gain error left in each antenna after calibration; 0.06 is 25 dB from the model", 0, 0.5
    )
    fixed_height: float | None = setting(
        None, "Site z of a ground robot's base, m; unset estimates it", -1e4, 1e4, kind=float
    )
    acceleration_noise: Vector = setting(
        (0.5, 0.5, 0.2),
        "Growth of the velocity's variance in x, y, z while manoeuvring, m²/s³",
        1e-6,
        1e4,
        tunable=True,
    )
    max_speed: float = setting(2.0, "Speed up to which the search finds a moving robot, m/s", 0.01, 100, tunable=True)
    odometry_noise: float = setting(
        0.05, "Odometry's velocity error as a share of the speed, when it does not slip", 0, 1, tunable=True
    )
    imu_heading_error: float = setting(0.07, "Standard deviation of an absolute IMU's yaw error, rad", 1e-5, 1)
    imu_tilt_error: float = setting(0.007, "Standard deviation of the IMU's roll and pitch error, rad", 1e-5, 0.3)
    imu_drift: float = setting(0.002, "Standard deviation of the IMU's yaw drift, rad/s", 1e-7, 0.1, tunable=True)
    imu_noise: float = setting(0.001, "White noise on the IMU's orientation, rad", 1e-6, 0.1, tunable=True)
    max_beam_delay: int = setting(3, "Slots by which requested beams may be applied late", 0, 10)
    open_loop: bool = setting(False, "The beams in force are unknown, as in a recording without beam_request")
    max_stray_paths: int = setting(3, "Paths from no surface, the direct one included, to model at once", 0, 8)
    coast_time: float = setting(0.5, "Seconds of poses without a usable signal before the search", 0, 60, tunable=True)
    max_position_error: float = setting(
        1.5, "Standard deviation of the position beyond which the track is lost, m", 0.01, 1e3, tunable=True
    )
    seed: int = setting(0, "Seed of the beams' random phases and of the search", 0, 2**31 - 1)
    antenna_positions: Vector | None = array_setting("antenna_positions")
    array_rpy: Vector = array_setting("array_rpy")
    pilot_mode: str = array_setting("pilot_mode")
    pilots: int = setting(DEFAULT_PILOTS, "Rows of a coded slot", 1, MAX_PILOTS)
    beam_period: float | None = setting(
        None, "Seconds for which the hardware holds a request; unset is slot_period", 1e-4, 60, kind=float
    )
    angle_error: float = setting(0.0, "A lasting error in each path's direction that is known of, rad", 0, 0.5)
    self_calibrate: bool = setting(False, "Calibrate the array at start-up, and again whenever its phases have changed")
    beam_strength: bool | None = setting(
        None, "Measure each surface's direction from its dithered beam's strength; unset is where it helps", kind=bool
    )
    carrier_phase: bool = setting(
        False, "Measure the differences of the paths' lengths from their phases, in coded pilots"
    )

    @property
    def beam_slots(self) -> int:
        """The slots for which the hardware holds a request."""
        return max(round((self.beam_period or 0) / self.slot_period), 1)

    @property
    def told_patterns(self) -> bool:
        """Whether each slot comes with the pattern that it held. A controller that flips the panels knows that."""
        return self.pilot_mode == "switched" and self.beamformer == "controller"

    @property
    def delays(self) -> int:
        """How many of the last requests may be the one in force."""
        return 1 if self.told_patterns else self.max_beam_delay + self.beam_slots

    @property
    def estimates_attitude(self) -> bool:
        """Whether the IMU's errors are in the state. The paper's algorithm trusts the IMU."""
        return self.estimate_attitude and self.algorithm == "joint"

    @property
    def names_surfaces(self) -> bool:
        """Whether a snapshot can hold one known surface. A shared pilot does only while they take turns."""
        return self.pilot_mode != "shared" or (self.beam_slots == 1 and not self.open_loop)

    @classmethod
    def overruled(cls, given: Mapping[str, Any]) -> set[str]:
        return {"carrier_phase"} if given.get("pilot_mode", "coded") != "coded" or given.get("open_loop") else set()

    def __post_init__(self) -> None:
        super().__post_init__()
        settle_array(self)
        if self.pilot_mode == "shared" and self.antennas < MIN_SHARED_ANTENNAS:
            raise BultError(
                f"antennas is {self.antennas}, and shared pilots need at least {MIN_SHARED_ANTENNAS};"
                " set pilot_mode to coded or separate"
            )
        if self.algorithm == "printed" and (self.pilot_mode != "shared" or self.antenna_positions):
            raise BultError("algorithm: printed needs shared pilots and a uniform line; set algorithm to joint")
        if self.beamformer == "controller" and self.pilot_mode == "shared":
            raise BultError("a controller needs pilots that name their surface; set pilot_mode to coded or separate")
        if self.carrier_phase and self.pilot_mode != "coded":
            raise BultError(f"carrier_phase needs coded pilots, not {self.pilot_mode} ones; unset it")
        if self.carrier_phase and self.open_loop:
            raise BultError(
                "carrier_phase needs the beams in force, and open_loop says that they are unknown; unset one"
            )
        if self.self_calibrate and self.algorithm == "printed":
            raise BultError("self_calibrate needs algorithm: joint")
        if self.self_calibrate and not self.names_surfaces:
            raise BultError(
                "self_calibrate needs to hear the surfaces one by one, which shared pilots do not allow with open_loop"
                " or a beam_period; set pilot_mode to coded or separate"
            )
        if self.imu_heading == "relative" and not self.estimates_attitude:
            raise BultError("imu_heading: relative needs estimate_attitude: true and algorithm: joint")
