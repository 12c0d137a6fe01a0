"""`bult faults`: how the tracker fares in a site under each fault of a real robot."""

import argparse
from typing import Any

from bult_ros.commands.options import SITE_HELP, add_settings, number, read_settings
from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.faults import FAULTS, SLOTS, run_fault, why_not
from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.record import Record
from bult_ros.evaluation.table import format_table
from bult_ros.model.errors import BultError
from bult_ros.model.settings import unknown_name
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.setup import plan_setup

COLUMNS = ("fault", "rmse_m", "inside_95", "available", "misleading_slots", "claimed_m")


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "faults",
        help="simulate each fault of a real robot",
        description=f"Drive a simulated robot for {SLOTS} slots from random places, with one fault at a time.",
    )
    add = parser.add_argument
    add("faults", nargs="*", metavar="FAULT", help=f"all, or some of: {', '.join(FAULTS)}")
    add("--site", help=f"{SITE_HELP}; paper")
    add("--power", type=number(-100, 100), metavar="DBM", help="the base station's power; the site's, or 0")
    add("--runs", type=number(1, 1000, int), default=10, metavar="N", help="for each fault; 10")
    add("--jobs", type=number(1, 1024, int), metavar="N", help="worker processes; one a core")
    add_settings(parser, "sim")
    add_settings(parser, "tracker")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from joblib import Parallel, delayed
    from tqdm import tqdm

    world, tracker = read_settings(args, "sim", SimulatorConfig), read_settings(args, "tracker", TrackerConfig)
    world |= {} if args.power is None else {"transmit_power_dbm": args.power}
    site, names = args.site or "paper", args.faults or list(FAULTS)
    usual = with_settings(site_scenario(site), world, tracker)
    for name in names:
        if name not in FAULTS:
            raise BultError(unknown_name("fault", name, FAULTS))
    plan_setup(usual.site, usual.tracker)  # It refuses a set-up that gives no pose even without a fault.
    reasons = {name: why_not(usual, FAULTS[name]) for name in names}
    names = [name for name in names if not reasons[name]]
    tasks = [delayed(run_fault)(usual, FAULTS[name], seed) for name in names for seed in range(args.runs)]
    records = iter(tqdm(Parallel(args.jobs or -1, return_as="generator")(tasks), total=len(tasks), disable=None))
    rows: list[tuple[Any, ...]] = [COLUMNS]
    for name in names:
        summary = summarise(Record.join([next(records) for _ in range(args.runs)]))
        shares = f"{summary.inside:.1%}", f"{summary.availability:.1%}"
        misleading = round(summary.misleading * summary.slots)
        figures = f"{summary.rmse:.3f}", *shares, str(misleading), f"{summary.claimed:.3f}"
        rows.append((name, *("-" if text.startswith("nan") else text for text in figures)))
    power = usual.simulator.transmit_power_dbm
    print(f"Simulated: site {site}, {power:g} dBm, {args.runs} runs of {SLOTS} slots for each fault")
    print(format_table(rows))
    for name, reason in reasons.items():
        if reason:
            print(f"{name} does not apply: {reason}")
