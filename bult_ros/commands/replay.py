"""`bult replay`: the tracker over a recorded bag, without ROS."""

import argparse
from pathlib import Path
from typing import Any

from bult_ros.commands.options import add_settings
from bult_ros.commands.recording import BAG_HELP, add_recording_options, open_replay, run_with_progress
from bult_ros.commands.report import Report, add_report_options


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "replay",
        help="run the tracker over a bag",
        description="Run the tracker over a bag's signal and imu/data, with the beams that were recorded.",
    )
    parser.add_argument("bag", metavar="BAG", help=BAG_HELP)
    parser.add_argument("--site", help="the site file; a shipped site is recognised by the bag's beam_request")
    add_report_options(parser, "out/replay")
    add_settings(parser, "tracker")
    add_recording_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    replay, inputs = open_replay(args, {})
    report, interrupted = Report(args, inputs), False
    try:
        run_with_progress(replay)
    except KeyboardInterrupt:
        interrupted = True
    title = f"Replay of {Path(args.bag).absolute().name}, site {Path(args.site).stem}"
    notes = replay.notes() + ["interrupted; these are the slots so far"] * interrupted
    report.write(replay.pipeline.site, replay.record(), title, notes)
    return 130 * interrupted
