"""The time that the controller takes for one pattern, against the size of the fleet."""

import time
from typing import NamedTuple

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.beamforming.controller import Controller
from bult_ros.files.site_file import load_site

FLEETS = (1, 10, 100)
SPREAD = 0.1**2 * np.eye(3)  # m², of a robot that is tracked


class Row(NamedTuple):
    robots: int
    median_ms: float
    p99_ms: float
    ms_per_robot: float


def measure_controller(patterns: int) -> list[Row]:
    """Each fleet stands at new random places for each pattern. The fleets take turns, so that load falls on all."""
    site, rng = load_site("concrete_hall"), np.random.default_rng(0)
    controller, seconds = Controller(site), np.empty((patterns, len(FLEETS)))
    for pattern, column in np.ndindex(seconds.shape):
        aims = [Aim(place, SPREAD) for place in rng.uniform(site.area.min, site.area.max, (FLEETS[column], 3))]
        began = time.perf_counter()
        controller.design(aims)
        seconds[pattern, column] = time.perf_counter() - began
    medians, tails = 1e3 * np.percentile(seconds, [50, 99], axis=0)
    return list(map(Row, FLEETS, medians.tolist(), tails.tolist(), (medians / FLEETS).tolist()))
