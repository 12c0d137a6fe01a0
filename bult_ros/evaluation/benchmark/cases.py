"""What `bult benchmark` measures: the settings in the paper's site, and the growth with the size of a site."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from bult_ros.evaluation.baselines.run import ATOMIC, EKF
from bult_ros.evaluation.benchmark.measure import Measurement, Run, take_turns
from bult_ros.evaluation.closed_loop import DEMO_SIMULATOR, PAPER_SIMULATOR, PAPER_TRACKER, Scenario
from bult_ros.files.site_file import load_site
from bult_ros.model.site import ElementArray, Site
from bult_ros.tracking.config import TrackerConfig

PAPER, ROBOT, SEARCH, BCRB = "paper settings", "robot defaults", "search", "bcrb beams"
PANELS, PHASES, PANEL_SEARCH = "six panels", "six panels, phases", "six panels search"
SEARCH_POWER = 10.0  # dBm; the other cases have the simulator's 0 dBm
SEARCH_SLOTS = 150  # after which a cold start is given up


class Size(NamedTuple):
    surfaces: int = 8
    antennas: int = 64
    elements: int = 64  # of each surface


class Effort(NamedTuple):
    """How much is run."""

    rounds: int  # each with a seed of its own
    slots: int  # of each case in a round
    cold_starts: int  # in a round
    sizes: tuple[Size, ...]
    growth_slots: int


LARGEST = Size(32, 128, 1024)
_GROWTH = (
    *(Size(surfaces=count) for count in (4, 8, 16, 32)),
    *(Size(antennas=count) for count in (16, 32, 128)),
    *(Size(elements=count) for count in (256, 1024)),
)
FULL = Effort(5, 250, 3, (*_GROWTH, LARGEST), 120)
QUICK = Effort(1, 100, 1, (Size(), LARGEST), 30)


def measure_settings(effort: Effort, panels: Scenario) -> dict[str, Measurement]:
    """Each case in the paper's site, and a run among `panels`. The baselines get the slots of the paper's settings."""
    site = load_site()
    results = {name: Measurement() for name in (PAPER, ROBOT, SEARCH, BCRB, EKF, ATOMIC, PANELS, PHASES, PANEL_SEARCH)}
    for seed in tqdm(range(effort.rounds), "settings", unit="round", disable=None, leave=False):
        walk = Scenario(site, replace(PAPER_SIMULATOR, seed=seed), PAPER_TRACKER)
        run = Run(walk, effort.slots)
        drive = Scenario(site, replace(DEMO_SIMULATOR, seed=seed))
        bound_beams = replace(walk, tracker=replace(PAPER_TRACKER, beamformer="bcrb"))
        starts = [_cold_start(drive, seed * effort.cold_starts + start) for start in range(effort.cold_starts)]
        room = replace(panels, simulator=replace(panels.simulator, seed=seed))
        plain = replace(room, tracker=replace(room.tracker, carrier_phase=False))
        take_turns(
            [
                run.measure_tracker(results[PAPER]),
                *(run.measure_baseline(name, results[name]) for name in (EKF, ATOMIC)),
                Run(drive, effort.slots).measure_tracker(results[ROBOT]),
                Run(bound_beams, effort.slots).measure_tracker(results[BCRB]),
                chain(*(start.measure_tracker(results[SEARCH]) for start in starts)),
                Run(plain, effort.slots).measure_tracker(results[PANELS]),
                Run(room, effort.slots).measure_tracker(results[PHASES]),
                _cold_start(room, seed, room.simulator.transmit_power_dbm).measure_tracker(results[PANEL_SEARCH]),
            ]
        )
    return results


def measure_growth(effort: Effort) -> Iterator[tuple[Size, dict[str, Measurement]]]:
    """The robot's defaults, the search and the iterated EKF in a ring of surfaces of each size."""
    for size in tqdm(effort.sizes, "growth", unit="size", disable=None, leave=False):
        results: dict[str, Measurement] = defaultdict(Measurement)
        world, config = replace(DEMO_SIMULATOR, antennas=size.antennas), TrackerConfig(antennas=size.antennas)
        drive = Scenario(ring_site(size), world, config)
        run = Run(drive, effort.growth_slots)
        tracking = run.measure_tracker(results[ROBOT])
        search = _cold_start(drive, 0).measure_tracker(results[SEARCH])
        take_turns([tracking, search, run.measure_baseline(EKF, results[EKF])])
        yield size, results


def ring_site(size: Size) -> Site:
    """The paper's area and base station, in a ring of surfaces 45 m from the area's centre and up to 25 m above it."""
    site, surfaces = load_site(), []
    for k in range(size.surfaces):
        turn = 2.39996 * k + 0.5  # the golden angle spreads any count evenly
        x, y = np.cos(turn), np.sin(turn)
        position = site.area.centre + [45 * x, 45 * y, 5 + 20 * (0.755 * k % 1)]
        surfaces.append(ElementArray(f"ris{k + 1}", position, np.array([-y, x, 0]), size.elements, site.wavelength / 2))
    return replace(site, surfaces=tuple(surfaces))


def _cold_start(drive: Scenario, seed: int, power: float = SEARCH_POWER) -> Run:
    world = replace(drive.simulator, seed=seed, random_start=True, transmit_power_dbm=power)
    return Run(replace(drive, simulator=world, cold_start=True), SEARCH_SLOTS)
