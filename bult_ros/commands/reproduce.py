"""`bult reproduce`: the paper's five experiments."""

import argparse
from pathlib import Path
from typing import Any

from bult_ros.commands.options import number
from bult_ros.files.text_file import prepare_outputs


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "reproduce",
        help="run the paper's five experiments",
        description="Run the experiments of the paper's Section VI, and write a PNG and a CSV for each.",
    )
    add = parser.add_argument
    add("--out", default="out/reproduce", metavar="DIR", help="folder for the results; out/reproduce")
    add("--quick", action="store_true", help="a few short trajectories, in under a minute")
    add("--jobs", type=number(1, 1024, int), metavar="N", help="worker processes; one a core")
    add("--seed", type=number(0, 2**31 - 1, int), default=0, metavar="N", help="seed of the trajectories; 0")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from bult_ros.evaluation.experiments.report import NAMES, report_files, write_report
    from bult_ros.evaluation.experiments.runs import FULL, QUICK, run_experiments

    folder, scale = Path(args.out).expanduser(), QUICK if args.quick else FULL
    prepare_outputs(report_files(folder), [])
    write_report(folder, scale, run_experiments(scale, args.seed, args.jobs or -1))
    print(f"wrote a PNG and a CSV for each of {', '.join(NAMES)} to {folder}")
