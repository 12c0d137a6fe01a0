"""Maps the error over a site's area at one height, for every heading."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation
from tqdm import tqdm

from bult_ros.beamforming.sweep import Sweep
from bult_ros.evaluation.closed_loop import uses_odometry
from bult_ros.model.antennas import robot_array
from bult_ros.model.errors import BultError
from bult_ros.model.geometry import sight_lines
from bult_ros.model.links import Links
from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.planning.coverage.bound import Poses, start_errors
from bult_ros.planning.coverage.coverage import Coverage
from bult_ros.planning.coverage.echoes import echo_variances, expected_variances
from bult_ros.planning.coverage.errors import (
    HEARD,
    degenerate_poses,
    far_field_ranges,
    pilot_snr,
    position_errors,
    travel,
)
from bult_ros.planning.coverage.grid import Grid
from bult_ros.planning.coverage.paths import trace_paths
from bult_ros.planning.coverage.strength import Drive
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.installation import Installation
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.setup import plan_setup

CELLS = 24  # along the area's longer side
STEADY = (0.3, 0.3, 0.04)  # of acceleration_noise that is in use on a level drive; fitted in concrete_hall and lab
HEADINGS = np.radians(np.arange(0, 180, 10))  # an array at the base's centre sees the same when it is turned about
PLANAR_HEADINGS = HEADINGS[::6]  # for an array that is no line, whose error changes slowly with the heading
COURSES = np.radians(np.arange(0, 360, 45))  # for one antenna, whose error changes only with the way that it came
CHUNK = 2**14  # pairs of a place and a path that are worked out at once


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
            position_errors(
                links, config, poses[-1], None if speed is None else Drive(np.full(len(places), heading), speed)
            )
        )
        degenerate.append(degenerate_poses(links, config, poses[-1]))
    worst = np.argmax(bounds, 0), np.arange(len(places))
    return (
        np.transpose(bounds),
        np.transpose(degenerate),
        *(np.array(field)[worst] for field in zip(*poses, strict=True)),
    )
