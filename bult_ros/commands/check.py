"""`bult check`: what a recording shows to be wrong with the installation."""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bult_ros.commands.options import add_settings, warn
from bult_ros.commands.recording import BAG_HELP, add_recording_options, open_replay, run_with_progress
from bult_ros.messages.pipeline import Step

FOUND = 1  # the exit status with a finding, or with no pose at all


@dataclass
class _Tally:
    first: float  # stamp
    text: str  # the latest
    slots: int = 0


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "check",
        help="find the mistakes of an installation in a bag",
        description="Run the tracker over a bag and print its findings, each with the remedy. The robot should drive"
        " and turn for half a minute. The exit status is 1 if a finding stands at the end, or if there was no pose.",
    )
    parser.add_argument("bag", metavar="BAG", help=BAG_HELP)
    parser.add_argument("--site", help="the site file; a shipped site is recognised by the bag's beam_request")
    add_settings(parser, "tracker")
    add_recording_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from bult_ros.recordings.replay import NO_POSE

    replay, _ = open_replay(args, {})
    tallies: dict[str, _Tally] = {}

    def watch(step: Step) -> None:
        for finding in step.status.findings:
            tally = tallies.setdefault(finding.cause, _Tally(step.measurement.stamp, finding.text))
            tally.text, tally.slots = finding.text, tally.slots + 1

    replay.pipeline.watch = watch
    run_with_progress(replay)
    record, standing = replay.record(), {finding.cause for finding in replay.pipeline.tracker.status.findings}
    slots, poses = len(record.stamps), int(record.has_pose.sum())
    for note in replay.notes():
        if note != NO_POSE or not standing:
            warn(note)
    print(f"Check of {Path(args.bag).absolute().name}, site {Path(args.site).stem}: a pose in {poses} of {slots} slots")
    for cause, tally in sorted(tallies.items(), key=lambda item: item[0] not in standing):
        lasted = "to the end" if cause in standing else f"for {tally.slots} slots, and gone by the end"
        print(f"{cause}, from {tally.first - record.stamps[0]:.1f} s {lasted}\n  {tally.text}")
    if not tallies:
        print("no findings" if poses else "no findings, but no pose either: see docs/troubleshooting.md")
    return FOUND * bool(standing or not poses)
