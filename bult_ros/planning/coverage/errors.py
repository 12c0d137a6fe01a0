"""The paths that a robot hears and needs, and the error that they leave at given poses."""

import math

import numpy as np

from bult_ros.model.antennas import robot_array
from bult_ros.model.geometry import position_jacobians, sight_lines
from bult_ros.model.links import Links
from bult_ros.model.site import Site
from bult_ros.model.types import Mask, Real
from bult_ros.planning.coverage.bound import Poses, settled_bounds, settled_covariances
from bult_ros.planning.coverage.strength import Drive, departure_gradients, strength_information
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.setup import FULL_SITE, Setup, plan_setup

DEGENERATE = 100.0  # the angles change this many times less along the weakest direction than along the strongest
NEAR_SIDES = 5.0  # a panel's longer sides, within which its edges' amplitudes can be over 10% from its centre's
HEARD = 10.0  # a path's power over the noise in the sum of all antennas, from which it is told from noise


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


def position_errors(links: Links, config: TrackerConfig, poses: Poses, drive: Drive | None) -> Real:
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


def degenerate_poses(links: Links, config: TrackerConfig, poses: Poses) -> Mask:
    setup, sight = plan_setup(links.site, config), sight_lines(links.site.surface_positions, poses.centres)
    gradients = setup.directions * position_jacobians(*sight, poses.axes[:, None])
    if setup.strength:
        gradients = np.concatenate([gradients, departure_gradients(links, poses.centres)], 2)
    gradients = (gradients * (poses.snrs > 0)[..., None, None]).reshape(len(gradients), -1, 3)
    strengths = np.linalg.svd(gradients[..., : 3 if config.fixed_height is None else 2], compute_uv=False)
    return strengths[:, 0] >= DEGENERATE * strengths[:, -1]
