"""What a site, an array and the settings can measure, and why not if that is too little for a pose."""

from typing import NamedTuple

from bult_ros.model.antennas import robot_array
from bult_ros.model.errors import BultError
from bult_ros.model.site import Site
from bult_ros.tracking.config import TrackerConfig

# From this many antennas and surfaces on, the directions alone find the robot, and can calibrate the array.
FULL_ARRAY, FULL_SITE = 4, 3
# The strength doubles a slot's time. In simulated rooms it cuts the error of a rough array, or of a small one whose
# channels are not calibrated, to a third. It gains nothing with an exact array of 4 x 4.
SMALL_ARRAY = 8
NO_ODOMETRY = "{} odometry to give a pose: give the tracker the wheels' odometry, or add {}"
NO_BEAMS = "the tracker needs the patterns in force: give it the controller's beam_request"


class Setup(NamedTuple):
    directions: bool  # the array measures the directions of arrival
    strength: bool  # the strength of dithered beams measures the directions of departure
    by_strength: bool  # the directions do not suffice, so the search and the paths' statuses rest on the strength
    odometry: str  # why odometry is needed, if it is
    reserve: bool = False  # the strength is taken up once the array proves rough
    phase: bool = False  # the carrier's phases measure the differences of the paths' lengths

    @property
    def full(self) -> bool:
        """Whether the directions suffice."""
        return not self.by_strength

    @property
    def needs_beams(self) -> bool:
        """Whether some measurement means nothing under any request but the one in force."""
        return self.strength or self.phase


def plan_setup(site: Site, config: TrackerConfig) -> Setup:
    """Raises `BultError`, with the remedy, for one that cannot give a pose."""
    paths, directions = len(site.surfaces), config.antennas > 1
    sensed = len(robot_array(config, site.wavelength).basis) * directions
    unknowns = 2 + (config.fixed_height is None)
    suffice = config.antennas >= FULL_ARRAY and paths >= FULL_SITE
    what = f"{_counted(paths, 'surface')} and {_counted(config.antennas, 'antenna')}"
    strength, reserve = _strength(site, config, suffice, config.antennas < SMALL_ARRAY or sensed < 2, what)
    if config.self_calibrate and not suffice:
        raise BultError(f"self_calibrate needs {FULL_SITE} surfaces and {FULL_ARRAY} antennas, not {what}; unset it")
    if config.carrier_phase and paths < FULL_SITE:
        raise BultError(f"carrier_phase needs {FULL_SITE} surfaces, not {paths}; unset it")
    if suffice:
        return Setup(directions, strength, False, "", reserve, config.carrier_phase)
    sides = [(surface.elements > 1) + (surface.rows > 1) for surface in site.surfaces]
    if not any(sides):
        raise BultError(f"{what} cannot give a pose, as surfaces of one element have no beam; add surfaces or antennas")
    components = sum(max(each, min(sensed, 2)) for each in sides)
    if config.fixed_height is None and (paths == 1 or components < unknowns):
        raise BultError(f"{what} cannot tell the robot's height; set fixed_height, or add a surface")
    odometry = ""
    if paths == 1 and sensed < 2:
        odometry = NO_ODOMETRY.format(f"{what} need", "a surface")
    elif config.imu_heading == "relative":
        odometry = NO_ODOMETRY.format(f"with imu_heading: relative, {what} need", "a compass")
    return Setup(directions, True, True, odometry, phase=config.carrier_phase)


def _strength(site: Site, config: TrackerConfig, suffice: bool, small: bool, what: str) -> tuple[bool, bool]:
    """Whether the beams' strength is measured, and whether it is kept in reserve. A line of antennas is `small` too."""
    obstacles = (
        (config.pilot_mode == "shared", "set pilot_mode to coded or separate"),
        (config.open_loop, "unset open_loop, as the beams in force must be known"),
        (config.beam_strength is False, "unset beam_strength"),
    )
    remedy = next((remedy for stands, remedy in obstacles if stands), "")
    if remedy and not suffice:
        raise BultError(f"{what} give a pose only from the beams' strength; {remedy}")
    if remedy and config.beam_strength:
        raise BultError(f"beam_strength cannot be measured so; {remedy}")
    if remedy or config.beam_strength or not suffice:
        return not remedy, False
    # A controller's beams are unknown unless they are needed, and random ones have no slope to measure on.
    # Hardware that holds its beams shows too few slopes.
    helps = site.planar and (config.beamformer == "directional" or config.told_patterns) and config.beam_slots == 1
    return helps and small, helps and not small


def _counted(count: int, noun: str) -> str:
    return f"one {noun}" if count == 1 else f"{count} {noun}s"
