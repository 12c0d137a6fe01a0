"""Whatever the site, the array, the pilots and the fault, the covariance holds the error.

`python test/evaluation/test_random_sites.py FIRST LAST` prints a line for each of those seeds.
"""

import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bult_ros.evaluation.closed_loop import DEMO_SIMULATOR, Scenario
from bult_ros.evaluation.faults import FAULTS, run_fault
from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.record import Record
from bult_ros.model.site import SPEED_OF_LIGHT, Area, ElementArray, Room, Site
from bult_ros.tracking.config import TrackerConfig

SEEDS, SLOTS, SETTLING = [*range(15), 28, *range(100, 105)], 200, 50
UP = np.array([0.0, 0.0, 1.0])
#: A kidnap's first slot may mislead, and a long outage would fill the run.
FIRST_FAULTS = list(FAULTS)[: list(FAULTS).index("antenna_spacing")]
DRAWN = sorted(set(FIRST_FAULTS) - {"kidnap", "long_outage"})
#: The seeds from this one on draw from the flaws of the hardware instead.
FLAWED, FLAWS = 100, ["antenna_spacing", "antenna_patterns", "antenna_coupling", "unequal_states", "jamming"]


def random_site(rng, planar):
    """Panels in a room, or lines in free space, on all four sides of the area and at many heights."""
    frequency, half = rng.choice([3.5e9, 5.8e9, 28e9]), np.array([*rng.uniform(5, 14, 2), rng.uniform(2, 5)])
    spacing, surfaces = SPEED_OF_LIGHT / frequency / 2, []
    for k in range(rng.integers(5, 7) if planar else rng.integers(7, 9)):
        front = np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0.0]])[k % 4]
        axis, side = np.cross(UP, front), rng.integers(12, 21) + 14 * (frequency > 10e9)  # as real panels are
        along = rng.uniform(0.1, 0.7) * (-1) ** (k // 4)
        place = half * (along * axis - front + rng.uniform(1, 1.8) * UP)
        shape = {"rows": side, "up": UP, "row_spacing": spacing, "phase_bits": rng.integers(3)} if planar else {}
        surfaces.append(ElementArray(f"ris{k}", place, axis, side if planar else 2 * side, spacing, **shape))
    station = ElementArray("station", half * [0.1, -0.1, 1.7], np.array([0.8, 0.6, 0]), 8 if planar else 16, spacing)
    area = Area(np.append(-0.6 * half[:2], 0.4), np.append(0.6 * half[:2], 1.2))
    return Site(
        "map", frequency, area, station, tuple(surfaces), Room(half * [-1, -1, 0], half * [1, 1, 2]) if planar else None
    )


def random_array(rng, least):
    """The shape's name and its antennas, in half wavelengths."""
    shape, count = rng.choice(["line", "plane", "circle", "irregular"]), 2 * rng.integers(least // 2, 9)
    index, flat = np.arange(count), np.zeros(count)
    turns, grid = 2 * np.pi * index / count, np.column_stack((index // 2, index % 2, flat))
    return shape, {
        "line": np.column_stack((np.arange(count + 6), np.zeros((count + 6, 2)))),
        "plane": grid,
        "circle": np.column_stack((np.cos(turns), np.sin(turns), flat)) / (2 * np.sin(np.pi / count)),
        "irregular": grid + rng.uniform(-0.3, 0.3, (count, 3)),
    }[shape]


@cache
def random_run(seed):
    rng = np.random.default_rng(seed)
    mode, fault = rng.choice(["shared", "coded", "separate"]), rng.choice(DRAWN if seed < FLAWED else FLAWS)
    site = random_site(rng, planar=mode != "shared")
    shape, antennas = random_array(rng, 14 if mode == "shared" else 4)
    radio = {"pilot_mode": mode, "antenna_positions": (antennas * site.wavelength / 2).ravel()}
    levels = {"transmit_power_dbm": 20, "noise_power_dbm": -114} if site.planar else {}
    room = {"polarisation": rng.choice(["horizontal", "vertical"]), "carrier_offset": rng.uniform(-200, 200)}
    run = Scenario(site, replace(DEMO_SIMULATOR, **radio, **levels, **room), TrackerConfig(**radio))
    name = f"seed {seed}: {mode}, {shape} of {len(antennas)}, {site.carrier_frequency / 1e9:g} GHz, {fault}"
    return name, run_fault(run, FAULTS[fault], seed, SLOTS)[SETTLING:]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_run_misleads_or_claims_half_its_error(seed):
    name, record = random_run(seed)
    summary = summarise(record)
    assert not summary.misleading and not summary.rmse > 2 * summary.claimed, name


def test_the_ellipsoids_hold_the_errors_and_are_not_inflated():
    records = [random_run(seed)[1] for seed in SEEDS]
    summary = summarise(Record.join(records))
    assert summary.inside > 0.9 and summary.availability > 0.85
    assert np.nanmedian([summarise(record).nees for record in records]) > 0.75  # twice too wide


if __name__ == "__main__":
    for name, record in map(random_run, range(int(sys.argv[1]), int(sys.argv[2]) + 1)):
        s = summarise(record)
        shares = f"inside {s.inside:.0%}, poses {s.availability:.0%}, misleading {s.misleading:.0%}"
        print(f"{name:<66} {s.rmse:.3f} m, claims {s.claimed:.3f} m, {shares}", flush=True)
