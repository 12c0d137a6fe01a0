"""The simulator's settings, which are also the parameters of its node."""

from dataclasses import dataclass

from bult_ros.model.antennas import MAX_ANTENNAS, Vector, array_setting, settle_array
from bult_ros.model.errors import BultError
from bult_ros.model.settings import Settings, setting
from bult_ros.simulation.reflection import MATERIALS, POLARISATIONS

LONGEST = 1e7  # s
MAX_SEED = 2**31 - 1


@dataclass(frozen=True)
class SimulatorConfig(Settings):
    """The true world; the defaults have no fault. Units are metres, seconds and radians, and times count from 0."""

    seed: int = setting(0, "Seed of everything random", 0, MAX_SEED)
    slot_period: float = setting(0.02, "Seconds a slot", 1e-4, 10)

    motion: str = setting(
        "drive",
        "drive turns between random waypoints; random_walk is the paper's; recorded follows trajectory",
        choices=("drive", "random_walk", "parked", "recorded"),
    )
    speed: float = setting(1.0, "Speed of the drive, m/s", 0, 50)
    turn_radius: float = setting(1.5, "Tightest turn of the drive, m; at most an eighth of the area's width", 0.1, 1e3)
    random_walk_variance: Vector = setting((1.5, 1.5, 0.5), "Growth of the walk's variance in x, y, z, m²/s", 0, 1e4)
    trajectory: str = setting("", "Path of the TUM file that motion: recorded follows")
    centre_trajectory: bool = setting(False, "Shift the recorded path to the middle of the area")
    start_position: Vector | None = setting(
        None, "Where the base starts, m; unset is the area's centre", kind=tuple, length=3
    )
    start_heading: float | None = setting(
        None, "Yaw at the start, rad; unset is 0, or inward for a drive from the area's edge", -7, 7, kind=float
    )
    random_start: bool = setting(False, "Draw the starting position and heading where they are unset")

    antennas: int = array_setting("antennas")
    array_axis: Vector = array_setting("array_axis")
    array_offset: Vector = array_setting("array_offset")
    array_spacing: float | None = array_setting("array_spacing")
    pilots: int = setting(
        1, "Rows for each surface; coded, the rows of a request without codes, where 1 is 16 or enough", 1, 1024
    )
    transmit_power_dbm: float = setting(0.0, "The base station's power, dBm", -100, 100)
    noise_power_dbm: float = setting(-84.0, "Noise in one sample, dBm", -250, 50)
    rician_factor_db: float | None = setting(
        None, "Line-of-sight over scattered power on each hop, dB; unset is no scattering", -40, 100, kind=float
    )
    reflection_coefficient: float = setting(1.0, "Amplitude that a surface reflects at broadside", 0, 1)
    reflection_falloff: float = setting(
        0.0, "That amplitude falls as this power of the sines of both rays to the surface's axis", 0, 10
    )

    blocked_surfaces: int = setting(0, "Surfaces whose path is blocked at any time", 0, 128)
    blockage_start: float = setting(2.0, "When the blockage begins, s", 0, LONGEST)
    blockage_period: float = setting(2.0, "Seconds after which the blocked surfaces are drawn anew", 1e-4, LONGEST)
    outage_start: float | None = setting(None, "When all paths vanish, s; unset is never", 0, LONGEST, kind=float)
    outage_duration: float = setting(3.0, "Length of the outage, s", 0, LONGEST)
    outage_silent: bool = setting(False, "In the outage the radio delivers nothing, instead of noise")
    drop_probability: float = setting(0.0, "Chance that a slot's samples are lost", 0, 1)
    kidnap_time: float | None = setting(
        None, "When the robot is carried elsewhere, unseen by IMU and odometry, s", 0, LONGEST, kind=float
    )
    direct_path_db: float | None = setting(
        None, "Power of a path straight from the base station over a well-aimed surface's, dB", -100, 60, kind=float
    )
    stray_paths: int = setting(0, "Reflections from fixed points around the area", 0, 64)
    stray_path_db: float = setting(-6.0, "Power of each of those over a well-aimed surface's path, dB", -100, 60)
    beam_delay: int = setting(0, "Slots by which requested beams are applied late", 0, 1000)
    phase_bits: int = setting(0, "Most bits of a surface element's phase; 0 leaves them to the site file", 0, 16)
    antenna_error: float = setting(0.0, "RMS complex gain error of each antenna; 0.06 is 25 dB from the model", 0, 1)

    imu_yaw_bias: float = setting(0.0, "Error of the IMU's yaw at the start, rad", -7, 7)
    imu_tilt_bias: Vector = setting((0.0, 0.0), "Error of the IMU about the site's x and y axes, rad", -1, 1)
    imu_yaw_drift: float = setting(0.0, "Growth of the IMU's yaw error, rad/s", -1, 1)
    imu_noise: float = setting(0.0, "White noise on the IMU's orientation, rad", 0, 1)

    odometry_noise: float = setting(0.0, "White error of odometry's velocity on each axis, as a share of speed", 0, 1)
    odometry_scale_error: float = setting(0.0, "Share by which odometry overstates every distance", -1, 1)
    odometry_yaw_drift: float = setting(0.0, "Growth of odometry's yaw error, rad/s", -1, 1)
    slip_start: float | None = setting(None, "When the wheels begin to slip, s; unset is never", 0, LONGEST, kind=float)
    slip_duration: float = setting(1.0, "Length of the slip, s", 0, LONGEST)
    slip_speed: float = setting(1.0, "Forward speed that odometry adds in the slip, m/s", -50, 50)
    odometry_jump_time: float | None = setting(
        None, "When odometry's position jumps, s; unset is never", 0, LONGEST, kind=float
    )
    odometry_jump: Vector = setting((2.0, 0.0, 0.0), "That jump in the odom frame, m", -1e4, 1e4)
    antenna_positions: Vector | None = array_setting("antenna_positions")
    array_rpy: Vector = array_setting("array_rpy")
    pilot_mode: str = array_setting("pilot_mode")
    pilot_period: float = setting(1e-5, "Seconds from one coded pilot to the next", 0, 1e-2)
    carrier_offset: float = setting(
        0.0, "Frequency error that turns the coded pilots, or the bench's stream, Hz", -1e7, 1e7
    )
    beam_period: float | None = setting(
        None, "Seconds for which the hardware holds a request; unset is slot_period", 1e-4, 60, kind=float
    )

    link_budget: str = setting(
        "auto", "auto is physical if a surface has several rows, or else paper", choices=("auto", "paper", "physical")
    )
    station_front: bool = setting(False, "The base station radiates only toward its axis x up, as a surface does")
    direct_loss_db: float | None = setting(
        None, "Loss on the direct path and its echoes, dB; unset is 0, or 30 with separate pilots", 0, 300, kind=float
    )
    bounces: int = setting(2, "Most reflections of a path in the room; 0 is no echoes", 0, 4)
    wall_material: str = setting("concrete", "Of the walls, the floor and the ceiling", choices=tuple(MATERIALS))
    polarisation: str = setting(
        "horizontal", "Of all antennas; horizontal has the stronger echo from the floor", choices=POLARISATIONS
    )
    enclose: bool = setting(False, "Give a site without a room the smallest one that holds it")
    racks: int = setting(0, "Obstacles that the site file lacks, each before one surface; implies enclose", 0, 128)
    survey_position_error: float = setting(0.0, "RMS shift of each surface from the site file on each axis, m", 0, 2)
    survey_orientation_error: float = setting(0.0, "RMS turn of each surface about each axis, rad", 0, 0.2)

    imu_yaw_wander: float = setting(0.0, "RMS of a smooth error of the IMU's yaw, as a compass has, rad", 0, 1)
    imu_wander_period: float = setting(8.0, "Seconds in which that error swings to and fro", 0.1, 1e4)
    imu_mount_error: Vector = setting((0.0, 0.0), "Roll and pitch by which the IMU sits askew on the base, rad", -1, 1)
    imu_shake: float = setting(0.0, "White noise on the IMU's roll and pitch, rad", 0, 1)
    imu_delay: float = setting(0.0, "Seconds by which the IMU's orientation is older than its stamp", 0, 10)
    imu_frozen: bool = setting(False, "The IMU stays at the attitude of the start")
    start_error: float = setting(0.0, "Level distance by which the start that the tracker is told is wrong, m", 0, 1e4)

    dc_offset_db: float | None = setting(
        None, "Power of a constant in each antenna's samples over the noise's, dB", -100, 200, kind=float
    )
    gain_control: bool = setting(False, "Scale each slot's samples to unit power")
    clip_level: float | None = setting(
        None, "I and Q are cut off at this multiple of their RMS in the slot; unset is never", 0.01, 100, kind=float
    )
    weak_antennas: int = setting(0, "Antennas, drawn at random, whose signal is weaker", 0, MAX_ANTENNAS)
    weak_antenna_db: float = setting(-30.0, "Their gain, dB; their noise stays", -100, 0)
    dead_antenna: int | None = setting(None, "The antenna, from 0, that gives noise only", 0, MAX_ANTENNAS, kind=int)
    swapped_cables: Vector | None = setting(
        None, "The two antennas, from 0, whose cables are swapped", 0, MAX_ANTENNAS, kind=tuple, length=2
    )
    random_phases: bool = setting(False, "Each channel powers up in any phase")
    swap_iq: bool = setting(False, "I and Q are swapped")

    antenna_spacing_error: float = setting(0.0, "Share by which the antennas are typed too far apart", -0.9, 10)
    antenna_pattern_error: float = setting(
        0.0, "RMS smooth error of each antenna's pattern; 0.1 is 0.6 dB and 4 degrees", 0, 1
    )
    antenna_coupling_db: float | None = setting(
        None, "Coupling of antennas half a wavelength apart, dB; unset is none", -100, -6, kind=float
    )
    state_phase_error: float = setting(0.0, "Angle by which a one-bit element's states are not opposite, rad", -3, 3)
    state_loss_db: float = setting(0.0, "Loss of its second state beside the first, dB", 0, 40)
    jam_probability: float = setting(0.0, "Chance that another transmitter is on in a slot", 0, 1)
    jam_db: float = setting(10.0, "Its power over all else in the slot, dB", -100, 100)
    signal_delay: int = setting(0, "Slots by which the samples are older than their stamps", 0, 1000)
    carrier_linewidth: float = setting(
        0.06, "Of the bench's stream, Hz; 0.06 is a phase noise of -80 dBc/Hz at 1 kHz", 0, 1e4
    )
    vibration: float = setting(0.0, "RMS shake of the base on each axis at 1 m/s, m; it grows with the speed", 0, 0.1)
    panel_phase_slope: float = setting(
        0.0, "RMS phase by which a surface's reflection turns from broadside to grazing, rad", 0, 10
    )
    panel_phase_drift: float = setting(0.0, "RMS rate at which a surface's phase drifts as it warms, rad/s", 0, 10)
    obstacle_material: str = setting("", "Of the obstacles' sides; empty is wall_material", choices=("", *MATERIALS))

    def __post_init__(self) -> None:
        super().__post_init__()
        settle_array(self)
        for name, values in (("dead_antenna", (self.dead_antenna or 0,)), ("swapped_cables", self.swapped_cables)):
            if any(value not in range(self.antennas) for value in values or ()):
                raise BultError(f"{name} must name antennas from 0 to {self.antennas - 1}, not {getattr(self, name)}")
        if self.weak_antennas > self.antennas:
            raise BultError(f"weak_antennas is {self.weak_antennas}, and the array has {self.antennas}")
        if (self.motion == "recorded") != bool(self.trajectory):
            raise BultError("motion: recorded and a trajectory file go together; set both or neither")
        if self.trajectory and (self.start_position or self.start_heading is not None or self.random_start):
            raise BultError("a trajectory has its own start; unset start_position, start_heading and random_start")
