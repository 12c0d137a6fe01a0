"""`bult benchmark`: what one slot costs on this machine, beside the baselines."""

import argparse
import os
import platform
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from bult_ros.beamforming.controller import MAX_ROBOTS
from bult_ros.commands.options import SITE_HELP, add_settings, number, read_settings
from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.baselines.run import EKF
from bult_ros.evaluation.benchmark.measure import Measurement
from bult_ros.evaluation.table import format_table, write_table
from bult_ros.files.text_file import prepare_outputs
from bult_ros.model.errors import BultError
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.tracking.config import TrackerConfig

COLUMNS = ("case", "slots", "median_ms", "p99_ms", "median_over_ekf", "p99_over_median", "rmse_m", "bound_m", "peak_mb")
NOTES = """
The tracker's times include its beams. The baselines design none, and are told the noise power and the true attitude.
The search's slots run up to its first pose, and its error is that pose's; nan means that it found none.
peak_mb is what the estimator allocates, without Python and the libraries."""


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "benchmark",
        help="time one slot beside the baselines",
        description="Measure one slot, the filter and its beams, beside the iterated EKF and the atomic-norm baseline,"
        " and its growth with the size of the site. Run it on an idle machine.",
    )
    parser.add_argument("--quick", action="store_true", help="few slots and two sizes; its p99 means little")
    parser.add_argument("--out", metavar="DIR", help="also write settings.csv and growth.csv to this folder")
    parser.add_argument(
        "--fleet",
        nargs="+",
        type=number(1, MAX_ROBOTS, int),
        metavar="N",
        help="instead, the error of fleets of these sizes under one controller",
    )
    parser.add_argument("--site", help=f"of --fleet: {SITE_HELP}; concrete_hall")
    add_settings(parser, "tracker")
    add_settings(parser, "sim")
    parser.add_argument("--radio", action="store_true", help="only the radio of switched pilots")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from bult_ros.evaluation.benchmark.cases import FULL, QUICK, Size, measure_growth, measure_settings
    from bult_ros.evaluation.benchmark.controller import Row, measure_controller

    effort = QUICK if args.quick else FULL
    if not args.fleet and (args.site or args.tracker or args.sim or args.tracker_params or args.sim_params):
        raise BultError("a site and its settings are for --fleet; the other cases are fixed, so that machines compare")
    if args.radio:
        _show_radio(effort.slots)
        return
    if args.fleet:
        _show_fleets(args, effort.slots)
        return
    files = [Path(args.out).expanduser() / name for name in ("settings.csv", "growth.csv")] if args.out else []
    prepare_outputs(files, [])
    print(f"{_processor()}, {os.cpu_count()} cores, one in use")
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}")
    settings = [COLUMNS, *_rows(measure_settings(effort, site_scenario("concrete_hall")))]
    _show("One simulated slot in the paper's site, and among concrete_hall's six panels of 1,024 elements", settings)
    growth = [Size._fields + COLUMNS, *(size + row for size, cases in measure_growth(effort) for row in _rows(cases))]
    _show("Growth, in a ring of surfaces", growth)
    _show("The controller, in concrete_hall", [Row._fields, *measure_controller(effort.slots)])
    _show_radio(effort.slots)
    print(NOTES)
    for path, (header, *rows) in zip(files, (settings, growth), strict=False):
        write_table(path, header, rows)


def _show_radio(slots: int) -> None:
    from tqdm import tqdm

    from bult_ros.evaluation.benchmark.radio import RATES, Row, measure_radio

    scenario = site_scenario("bench")
    seconds = slots * scenario.simulator.slot_period
    rows = [measure_radio(scenario, rate, seconds) for rate in tqdm(RATES, unit="rate", disable=None, leave=False)]
    _show(f"The radio, over {seconds:g} s of the simulated bench", [Row._fields, *rows])


def _show_fleets(args: argparse.Namespace, slots: int) -> None:
    from tqdm import tqdm

    from bult_ros.evaluation.benchmark.fleet import Row, measure_fleet

    world, tracker = read_settings(args, "sim", SimulatorConfig), read_settings(args, "tracker", TrackerConfig)
    scenario = with_settings(site_scenario(args.site or "concrete_hall"), world, tracker)
    rows = [measure_fleet(scenario, size, slots) for size in tqdm(args.fleet, unit="fleet", disable=None, leave=False)]
    _show(f"Simulated: {slots} slots from a cold start, without the first second", [Row._fields, *rows])


def _rows(cases: dict[str, Measurement]) -> list[tuple[Any, ...]]:
    return [
        (
            name,
            len(case.seconds),
            1e3 * case.median,
            1e3 * case.p99,
            case.median / cases[EKF].median,
            case.p99 / case.median,
            case.summary.rmse,
            case.summary.bound,
            case.peak_bytes / 1e6,
        )
        for name, case in cases.items()
    ]


def _show(title: str, rows: list[tuple[Any, ...]]) -> None:
    print("", title, format_table(rows), sep="\n", flush=True)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if line.startswith("model name")] if info.exists() else []
    return names[0].partition(":")[2].strip() if names else platform.machine()
