"""`bult calibrate`: each antenna's gain and phase, from a recorded or a simulated run."""

import argparse
import math
from typing import Any

import numpy as np

from bult_ros.commands.options import SITE_HELP, add_settings, warn
from bult_ros.commands.recording import BAG_HELP, add_recording_options, open_replay, run_with_progress
from bult_ros.commands.scenario import (
    add_scenario_options,
    count_slots,
    read_scenario,
    scenario_inputs,
    steps_with_progress,
)
from bult_ros.evaluation.closed_loop import ClosedLoop
from bult_ros.evaluation.record import Record
from bult_ros.files.calibration_file import save_calibration
from bult_ros.files.text_file import prepare_outputs
from bult_ros.model.calibration import Calibration
from bult_ros.model.errors import BultError
from bult_ros.model.types import Complex
from bult_ros.tracking.tracker import Tracker

TRACKER_DEFAULTS = {"calibration_error": 0.1}  # the prior: 20 dB from the model
WORLD_DEFAULTS = {"antenna_error": 0.06}
MIN_POSES = 100


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "calibrate",
        help="estimate the array's calibration",
        description="Estimate each antenna's gain and phase while tracking; no ground truth is needed. "
        "The robot should drive and turn. With no bag, an array that is 6% wrong is simulated.",
    )
    parser.add_argument("bag", metavar="BAG", nargs="?", help=BAG_HELP)
    parser.add_argument("--site", help=SITE_HELP)
    parser.add_argument("--out", default="out/calibration.yaml", metavar="FILE", help="out/calibration.yaml")
    add_settings(parser, "tracker")
    recorded, simulated = add_recording_options(parser), add_scenario_options(parser)
    parser.set_defaults(
        run=run,
        bag_only=[action.dest for action in recorded],
        simulation_only=[*(action.dest for action in simulated), "sim", "sim_params"],
    )


def run(args: argparse.Namespace) -> None:
    for name in args.simulation_only if args.bag else args.bag_only:
        if (value := getattr(args, name)) is not None and value is not False and value != []:
            raise BultError(f"--{name.replace('_', '-')} is of no use {'with' if args.bag else 'without'} a bag")
    tracker, record, truth = _from_bag(args) if args.bag else _from_simulation(args)
    if (poses := int(record.has_pose.sum())) < MIN_POSES:
        raise BultError(f"the tracker had a pose in {poses} of {len(record.stamps)} slots, and needs {MIN_POSES}")
    calibration = tracker.calibration
    save_calibration(args.out, calibration)
    print(f"{'Recorded' if args.bag else 'Simulated'} run: a pose in {poses} of {len(record.stamps)} slots")
    print(f"array before   {_shown(_distance(calibration.gains, np.ones(len(calibration.gains))))} from the model")
    print(f"error left     {_shown(calibration.error)}, by the estimate's own covariance")
    if truth is not None:
        print(f"true error     {_shown(_distance(calibration.gains, truth.gains))}")
    print(f"wrote {args.out}; give its path to the tracker as the parameter calibration")


def _from_bag(args: argparse.Namespace) -> tuple[Tracker, Record, None]:
    replay, inputs = open_replay(args, TRACKER_DEFAULTS)
    _check_prior(replay.pipeline.tracker)
    prepare_outputs([args.out], inputs)
    run_with_progress(replay)
    for note in replay.notes():
        warn(note)
    return replay.pipeline.tracker, replay.record(), None


def _from_simulation(args: argparse.Namespace) -> tuple[Tracker, Record, Calibration]:
    loop = ClosedLoop(read_scenario(args, WORLD_DEFAULTS, TRACKER_DEFAULTS))
    _check_prior(loop.tracker)
    prepare_outputs([args.out], scenario_inputs(args, loop.scenario))
    for _ in steps_with_progress(loop, count_slots(args, loop)):
        pass
    return loop.tracker, loop.record(), Calibration(loop.simulator.antenna_gains)


def _check_prior(tracker: Tracker) -> None:
    if not tracker.config.calibration_error or tracker.config.algorithm != "joint":
        raise BultError("the tracker learns only with algorithm: joint and a calibration_error above 0, such as 0.1")


def _distance(gains: Complex, other: Complex) -> float:
    """The RMS relative difference, but for a common factor, which no path's angle depends on."""
    ratios = gains / other
    return float(np.std(ratios) / abs(ratios.mean()))


def _shown(error: float) -> str:
    return f"{error:.2%} ({20 * math.log10(max(error, 1e-12)):.0f} dB)"
