"""Plans a site: the error over its area at one height, for every heading, and the power that a target needs."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation
from tqdm import tqdm

from bult_ros.beamforming.sweep import Sweep
from bult_ros.evaluation.closed_loop import uses_odometry
from bult_ros.model.antennas import robot_array
from bult_ros.model.errors import BultError
from bult_ros.model.geometry import position_jacobians, sight_lines
from bult_ros.model.links import Links
from bult_ros.model.site import Site
from bult_ros.model.types import Index, Mask, Real
from bult_ros.planning.coverage.bound import Poses, settled_bounds, settled_covariances, start_errors
from bult_ros.planning.coverage.echoes import echo_variances, expected_variances
from bult_ros.planning.coverage.grid import Grid
from bult_ros.planning.coverage.paths import trace_paths
from bult_ros.planning.coverage.strength import Drive, departure_gradients, strength_information
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.installation import Installation
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.setup import FULL_SITE, Setup, plan_setup

CELLS = 24  # along the area's longer side
STEADY = (0.3, 0.3, 0.04)  # of acceleration_noise that is in use on a level drive; fitted in concrete_hall and lab
HEADINGS = np.radians(np.arange(0, 180, 10))  # an array at the base's centre sees the same when it is turned about
PLANAR_HEADINGS = HEADINGS[::6]  # for an array that is no line, whose error changes slowly with the heading
COURSES = np.radians(np.arange(0, 360, 45))  # for one antenna, whose error changes only with the way that it came
DEGENERATE = 100.0  # the angles change this many times less along the weakest direction than along the strongest
NEAR_SIDES = 5.0  # a panel's longer sides, within which its edges' amplitudes can be over 10% from its centre's
HEARD = 10.0  # a path's power over the noise in the sum of all antennas, from which it is told from noise
COVERED = 0.9  # share of the area in which a target is to be met
POWERS = (-60.0, 60.0)  # dBm between which that power is sought: a nanowatt and a kilowatt
SOUGHT = 400  # poses at most on which it is sought, which tell a share to 2%
CHUNK = 2**14  # pairs of a place and a path that are worked out at once
DRIVEN = 1.5  # by which a few metres of driving lower the error of a start, so that its pose is published
NO_POSE = 1e3  # m that stand for none, where a number is needed
POWER_STEP = 0.5  # dB to which it is found


@dataclass(frozen=True, eq=False)
class Coverage:
    """A map of cells at one height. A cell stands for its points that are free floor, and is NaN if it has none."""

    site: Site
    config: TrackerConfig  # with the acceleration_noise in use
    power: float  # dBm
    edges: tuple[Real, Real]  # of the cells in x and in y
    positions: Real  # (rows, columns, 3) of the cells' centres
    headings: Real
    bounds: Real  # (headings, rows, columns), m
    degenerate: Mask  # likewise
    near_field: Mask  # (rows, columns, surfaces)
    heard: Index  # (rows, columns) surfaces whose straight path is clear and above the noise in the whole cell
    found: Index  # likewise, under the wide beams of a search
    starts: Real  # (rows, columns) as `start_errors`; zero where the beams' strength is measured, or there is no room
    worst_poses: Poses  # each free point of the cells at its worst heading
    worst_drive: Drive | None = None  # by which the robot comes to those, if the tracker has odometry

    @property
    def setup(self) -> Setup:
        return plan_setup(self.site, self.config)

    @property
    def floor(self) -> Mask:
        return ~np.isnan(self.bounds[0])

    @property
    def lost(self) -> Mask:
        """The cells of the floor whose paths are too few for a pose, or too alike. Their errors below are infinite."""
        vague = self.starts > DRIVEN * self.config.max_position_error
        return self.floor & ((self.heard < fewest_paths(self.setup)) | vague)

    @property
    def best(self) -> Real:
        return np.where(self.lost, np.inf, self.bounds.min(0))

    @property
    def worst(self) -> Real:
        return np.where(self.lost, np.inf, self.bounds.max(0))

    def share(self, cells: Mask) -> float:
        """Of the floor."""
        return float(cells[self.floor].mean())

    @property
    def typical(self) -> Real:
        """The RMS over the headings, which a robot that turns meets."""
        return np.where(self.lost, np.inf, np.sqrt(np.mean(self.bounds**2, axis=0)))

    @property
    def paths_to_check(self) -> int:
        return paths_to_check(self.site, self.config)

    @property
    def paths_needed(self) -> int:
        """Those, or all that there are where a few surfaces give the pose by their strength."""
        return min(self.paths_to_check, len(self.site.surfaces)) if self.setup.by_strength else self.paths_to_check

    def reached(self, power: float) -> float:
        """The error that most of the area, `COVERED`, stays under at the worst headings with another power in dBm."""
        some, drive = slice(None, None, 1 + len(self.worst_poses.snrs) // SOUGHT), self.worst_drive
        poses = Poses(*(field[some] for field in self.worst_poses))
        poses = poses._replace(snrs=poses.snrs * 10 ** ((power - self.power) / 10))
        errors = _errors(Links(self.site), self.config, poses, drive and drive._replace(courses=drive.courses[some]))
        errors[(poses.snrs * self.config.antennas > HEARD).sum(1) < fewest_paths(self.setup)] = NO_POSE
        return float(np.quantile(errors, COVERED, method="higher"))

    def power_needed(self, target: float) -> float | None:
        """The power in dBm at which the target is `reached`, or None if no power will do."""
        if self.reached(POWERS[1]) > target:
            return None
        if self.reached(POWERS[0]) <= target:
            return POWERS[0]
        return brentq(lambda power: np.log(self.reached(power) / target), *POWERS, xtol=POWER_STEP)


def fewest_paths(setup: Setup) -> int:
    """From which a search gives a pose."""
    return FULL_SITE if setup.full else 1


def paths_to_check(site: Site, config: TrackerConfig) -> int:
    """So many that the others fix the position, and an array's heading, without any one of them."""
    setup, unknowns = plan_setup(site, config), 2 + (config.fixed_height is None)
    sides = max(min((each.elements > 1) + (each.rows > 1) for each in site.surfaces), 1)
    by_array = (unknowns + config.estimate_attitude) / len(robot_array(config, site.wavelength).basis)
    ways = [by_array] * setup.directions + [unknowns / sides] * setup.strength
    return math.ceil(min(ways)) + 1


def pilot_snr(config: TrackerConfig, world: SimulatorConfig) -> float:
    """At one antenna in a slot, of a path whose gain is 1."""
    pilots = config.pilots if config.pilot_mode == "coded" else world.pilots
    return pilots * 10 ** ((world.transmit_power_dbm - world.noise_power_dbm) / 10)


def travel(site: Site, config: TrackerConfig, world: SimulatorConfig) -> float:
    """The wavelengths that the robot goes in a slot."""
    walk = math.sqrt(sum(config.random_walk_variance[:2]) * config.slot_period)
    return (walk if world.motion == "random_walk" else world.speed * config.slot_period) / site.wavelength


def far_field_ranges(site: Site) -> Real:
    """From where each surface's elements share one path loss: for the paper's lines, the Fraunhofer distance."""
    sides = np.array([max(each.elements * each.spacing, each.rows * each.row_spacing) for each in site.surfaces])
    return NEAR_SIDES * sides if site.planar else 2 * sides**2 / site.wavelength


def map_coverage(
    site: Site,
    config: TrackerConfig,
    height: float,
    world: SimulatorConfig,
    cells: int = CELLS,
    odometry: bool | None = None,
) -> Coverage:
    """The map for a base at the site's z of `height`. `world` gives the power, the noise, the room and the speed.

    `odometry` is as in `Scenario`. It serves only the beams' strength.
    """
    area, array, setup = site.area, robot_array(config, site.wavelength), plan_setup(site, config)
    driven, speed = uses_odometry(setup, odometry) and setup.strength, world.speed * (world.motion != "parked")
    if not area.min[2] <= height <= area.max[2]:
        raise BultError(f"the height {height:g} m is outside the area, whose z is {area.min[2]:g} to {area.max[2]:g} m")
    installation = Installation(site, replace(world, pilot_mode=config.pilot_mode))
    if world.motion == "drive":
        least = TrackerConfig.describe()["acceleration_noise"].low
        noises = np.multiply(STEADY, config.acceleration_noise).clip(least)
        config = replace(config, acceleration_noise=tuple(noises))
    links, grid = Links(installation.site), Grid.over(installation.site, height, cells)
    headings = (HEADINGS if len(array.basis) == 1 else PLANAR_HEADINGS) if setup.directions else COURSES
    size, parts = max(CHUNK // len(links.sizes) ** (1 + (config.pilot_mode == "shared")), 1), []
    with tqdm(total=len(grid.places), desc="map", unit="place", disable=None, leave=False) as bar:
        for first in range(0, len(grid.places), size):
            places = grid.places[first : first + size]
            parts.append(_map_places(installation, links, config, world, places, headings, speed if driven else None))
            bar.update(len(places))
    bounds, degenerate, *fields = (np.concatenate(each) for each in zip(*parts, strict=True))
    poses, wide = Poses(*fields), Sweep(links, area, np.random.default_rng(0), False).shares
    heard, found = ((poses.snrs * shares * config.antennas > HEARD).sum(1) for shares in (1.0, wide))
    starts = start_errors(links, config, poses, poses.snrs * config.antennas > HEARD) * bool(
        site.room and not setup.strength
    )
    return Coverage(
        site=installation.site,
        config=config,
        power=world.transmit_power_dbm,
        edges=grid.edges,
        positions=grid.centres,
        headings=headings,
        bounds=np.sqrt(grid.means(bounds.T**2)),
        degenerate=grid.means(degenerate.T) > 0,
        near_field=sight_lines(site.surface_positions, grid.centres)[1] < far_field_ranges(site),
        heard=grid.least(heard),
        found=grid.least(found),
        starts=np.sqrt(grid.means(starts**2)),
        worst_poses=poses,
        worst_drive=Drive(headings[bounds.argmax(1)], speed) if driven else None,
    )


def _map_places(
    installation: Installation,
    links: Links,
    config: TrackerConfig,
    world: SimulatorConfig,
    places: Real,
    headings: Real,
    speed: float | None,
) -> tuple[Real, ...]:
    """The errors and the degeneracy (M, headings), and then the `Poses` at the worst. `speed` is with odometry."""
    array, step = robot_array(config, links.site.wavelength), travel(links.site, config, world)
    paths = trace_paths(installation, links, places + [0.0, 0.0, array.centre[2]])
    snrs, poses, bounds, degenerate = paths.powers * pilot_snr(config, world), [], [], []
    for heading in headings:
        turn = Rotation.from_rotvec([0.0, 0.0, heading])
        centres, basis = places + turn.apply(array.centre), turn.apply(array.basis)
        if config.antennas > 1:
            echoes, seen = echo_variances(paths, config, step, array.phases, basis)
            expected = expected_variances(links, config, step, array.phases, basis, centres, seen)
        else:
            echoes = expected = np.zeros((*snrs.shape, 1, 1))
        poses.append(Poses(centres, np.tile(basis, (len(places), 1, 1)), snrs, echoes, expected))
        bounds.append(
            _errors(links, config, poses[-1], None if speed is None else Drive(np.full(len(places), heading), speed))
        )
        degenerate.append(_degenerate(links, config, poses[-1]))
    worst = np.argmax(bounds, 0), np.arange(len(places))
    return (
        np.transpose(bounds),
        np.transpose(degenerate),
        *(np.array(field)[worst] for field in zip(*poses, strict=True)),
    )


def _errors(links: Links, config: TrackerConfig, poses: Poses, drive: Drive | None) -> Real:
    """The RMS position error (M,) from all that the tracker measures. The two kinds' errors count as independent."""
    setup = plan_setup(links.site, config)
    if not setup.strength:
        return settled_bounds(links, config, poses)
    if setup.directions:
        before = settled_covariances(links, config, poses, learned=not setup.by_strength)
    else:  # The robot may be anywhere in the area.
        before = np.diag(np.array([1, 1, config.fixed_height is None]) * links.site.area.size**2 / 12)[None]
    after = np.linalg.solve(np.eye(3) + before @ strength_information(links, config, poses, drive), before)
    return np.sqrt(abs(np.einsum("mii->m", after)))


def _degenerate(links: Links, config: TrackerConfig, poses: Poses) -> Mask:
    setup, sight = plan_setup(links.site, config), sight_lines(links.site.surface_positions, poses.centres)
    gradients = setup.directions * position_jacobians(*sight, poses.axes[:, None])
    if setup.strength:
        gradients = np.concatenate([gradients, departure_gradients(links, poses.centres)], 2)
    gradients = (gradients * (poses.snrs > 0)[..., None, None]).reshape(len(gradients), -1, 3)
    strengths = np.linalg.svd(gradients[..., : 3 if config.fixed_height is None else 2], compute_uv=False)
    return strengths[:, 0] >= DEGENERATE * strengths[:, -1]
