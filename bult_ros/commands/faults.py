"""`bult faults`: how the tracker fares in a site under each fault of a real robot."""

import argparse
from typing import Any

from bult_ros.commands.options import number
from bult_ros.evaluation.faults import FAULTS, SLOTS, run_fault
from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.record import Record
from bult_ros.evaluation.table import format_table
from bult_ros.files.site_file import load_site
from bult_ros.model.errors import BultError
from bult_ros.model.settings import unknown_name

COLUMNS = ("fault", "rmse_m", "inside_95", "available", "misleading_slots")


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "faults",
        help="simulate each fault of a real robot",
        description=f"Drive a simulated robot for {SLOTS} slots from random places, with one fault at a time.",
    )
    add = parser.add_argument
    add("faults", nargs="*", metavar="FAULT", help=f"all, or some of: {', '.join(FAULTS)}")
    add("--site", default="paper", help="a site file, or paper or hall; paper")
    add("--power", type=number(-100, 100), default=0.0, metavar="DBM", help="the base station's power; 0")
    add("--runs", type=number(1, 1000, int), default=10, metavar="N", help="for each fault; 10")
    add("--jobs", type=number(1, 1024, int), metavar="N", help="worker processes; one a core")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from joblib import Parallel, delayed
    from tqdm import tqdm

    site, names = load_site(args.site), args.faults or list(FAULTS)
    for name in names:
        if name not in FAULTS:
            raise BultError(unknown_name("fault", name, FAULTS))
    tasks = [
        delayed(run_fault)(site, FAULTS[name], seed, power=args.power) for name in names for seed in range(args.runs)
    ]
    records = iter(tqdm(Parallel(args.jobs or -1, return_as="generator")(tasks), total=len(tasks), disable=None))
    rows: list[tuple[Any, ...]] = [COLUMNS]
    for name in names:
        summary = summarise(Record.join([next(records) for _ in range(args.runs)]))
        shares = f"{summary.inside:.1%}", f"{summary.availability:.1%}"
        rows.append((name, f"{summary.rmse:.3f}", *shares, round(summary.misleading * summary.slots)))
    print(f"Simulated: site {args.site}, {args.power:g} dBm, {args.runs} runs of {SLOTS} slots for each fault")
    print(format_table(rows))
