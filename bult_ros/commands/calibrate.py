"""`bult calibrate`: each antenna's gain and phase and the array's deviation, from a recorded or a simulated run."""

import argparse
import dataclasses
import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bult_ros.commands.options import SITE_HELP, add_settings, changed, number, warn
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
from bult_ros.installation.calibration.calibrator import Calibrator
from bult_ros.installation.calibration.solve import LEAST_WINDOWS, Solution
from bult_ros.installation.findings.antennas import swapped_cables
from bult_ros.installation.findings.diagnosis import MISFIT
from bult_ros.installation.findings.heading import MIRRORED
from bult_ros.messages.pipeline import Step
from bult_ros.model.calibration import MAX_ERROR, Calibration, gain_distance
from bult_ros.model.errors import BultError
from bult_ros.model.site import Site
from bult_ros.model.types import Complex
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.estimate import Finding
from bult_ros.tracking.setup import FULL_ARRAY, FULL_SITE
from bult_ros.tracking.tracker import Tracker

TRACKER_DEFAULTS = {"calibration_error": 0.1}  # the prior: 20 dB from the model
WORLD_DEFAULTS = {"antenna_error": 0.06}
MIN_POSES = 100
ARRAY_CAUSES = ("antenna_errors", "mirrored_array", MISFIT)  # that other gains may end

Listen = Callable[[argparse.Namespace], tuple[Tracker, Calibrator, Record, Complex | None]]


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "calibrate",
        help="estimate the array's calibration",
        description="Estimate each antenna's gain and phase and the array's deviation, from any state of the array; "
        "no ground truth is needed. "
        "The robot should drive and turn, or stand at the pose of --at. "
        "With no bag, an array that is 6% wrong is simulated.",
    )
    parser.add_argument("bag", metavar="BAG", nargs="?", help=BAG_HELP)
    parser.add_argument("--site", help=SITE_HELP)
    parser.add_argument("--out", default="out/calibration.yaml", metavar="FILE", help="out/calibration.yaml")
    parser.add_argument(
        "--at",
        nargs=4,
        type=number(-1e7, 1e7),
        metavar=("X", "Y", "Z", "YAW"),
        help="the robot's base is parked at this pose in the site, in m and rad",
    )
    add_settings(parser, "tracker")
    recorded, simulated = add_recording_options(parser), add_scenario_options(parser)
    parser.set_defaults(
        run=run,
        again=False,
        bag_only=[action.dest for action in recorded],
        simulation_only=[*(action.dest for action in simulated), "sim", "sim_params"],
    )


def run(args: argparse.Namespace) -> None:
    for name in args.simulation_only if args.bag else args.bag_only:
        if (value := getattr(args, name)) is not None and value is not False and value != []:
            raise BultError(f"--{name.replace('_', '-')} is of no use {'with' if args.bag else 'without'} a bag")
    listen = _from_bag if args.bag else _from_simulation
    tracker, calibrator, record, truth = listen(args)
    poses, slots, findings = int(record.has_pose.sum()), len(record.stamps), tracker.status.findings
    # The tracker's own estimate is linear in the errors, so it holds only for an array that was nearly right.
    tracked = not args.at and _tracked(tracker, record)
    solution = None if tracked else _solve(calibrator)
    if solution and (solution.swap or solution.mirrored):
        mistake = swapped_cables(solution.swap).finding if solution.swap else MIRRORED
        raise BultError(f"no gains can mend this; {mistake.text}")
    if not (solution or tracked):
        raise BultError(_failure(args, calibrator, poses, findings))
    calibration = Calibration(solution.gains, min(solution.error, MAX_ERROR)) if solution else tracker.calibration
    if solution and not args.at:
        calibration = _refined(args, listen, calibration)
    save_calibration(args.out, calibration)
    kind = "Recorded" if args.bag else "Simulated"
    if solution:
        places = f"{solution.places} place{'s' * (solution.places > 1)}"
        print(f"{kind} run: {len(solution.poses)} of {len(calibrator.windows)} stretches agree, at {places}")
    else:
        print(f"{kind} run: a pose in {poses} of {slots} slots")
    print(f"array before   {_shown(gain_distance(calibration.gains, np.ones(len(calibration.gains))))} from the model")
    print(f"error left     {_shown(calibration.error)}, by the estimate's own covariance")
    if curve := calibration.curve:
        print(f"deviation      a roughness of {_shown(curve.roughness)}, and a scale of {1 + curve.mean[0]:.3f}")
    elif solution:
        print(f"directions     within {math.degrees(solution.direction_error):.2f} degrees, likewise")
        print("deviation      not learned, as that takes a drive that the tracker can follow")
    if truth is not None:
        print(f"true error     {_shown(gain_distance(calibration.gains, truth))}")
    if solution and len(unknown := np.flatnonzero(solution.errors > MAX_ERROR)):
        warn(f"dead, or too weak to measure: antenna {', '.join(map(str, unknown))}; check the cable")
    for finding in (finding for finding in findings if finding.cause not in ARRAY_CAUSES):
        warn(f"the result may be spoilt, as {finding.text}")
    print(f"wrote {args.out}; give its path to the tracker as the parameter calibration")


def _tracked(tracker: Tracker, record: Record) -> bool:
    """Whether the tracker has followed the run, and so learned the array."""
    return record.has_pose.sum() >= MIN_POSES and not any(
        each.cause in ARRAY_CAUSES for each in tracker.status.findings
    )


def _refined(args: argparse.Namespace, listen: Listen, gains: Calibration) -> Calibration:
    """The calibration after a second pass over the run, in which the tracker begins from these gains."""
    with tempfile.TemporaryDirectory() as folder:
        save_calibration(path := Path(folder) / "gains.yaml", gains)
        again = argparse.Namespace(
            **vars(args) | {"again": True, "tracker": [*(args.tracker or ()), f"calibration={path}"]}
        )
        tracker, _, record, _ = listen(again)
    return tracker.calibration if _tracked(tracker, record) else gains


def _from_bag(args: argparse.Namespace) -> tuple[Tracker, Calibrator, Record, None]:
    from bult_ros.recordings.replay import NO_POSE

    replay, inputs = open_replay(args, TRACKER_DEFAULTS)
    pipeline = replay.pipeline
    _check(args, pipeline.site, pipeline.tracker.config)
    prepare_outputs([args.out], inputs)
    tracker, calibrator = pipeline.tracker, Calibrator(pipeline.site, pipeline.tracker.config, args.at)

    def watch(step: Step) -> None:
        nonlocal tracker, calibrator
        if pipeline.tracker is not tracker:  # TF has told how the array is mounted
            tracker, calibrator = pipeline.tracker, Calibrator(pipeline.site, pipeline.tracker.config, args.at)
        taken = step.measurement
        calibrator.add(taken.stamp, taken.samples, taken.orientation, taken.beams)

    pipeline.watch = watch
    run_with_progress(replay)
    for note in replay.notes():
        if note != NO_POSE and not args.again:
            warn(note)
    return pipeline.tracker, calibrator, replay.record(), None


def _from_simulation(args: argparse.Namespace) -> tuple[Tracker, Calibrator, Record, Complex]:
    world: dict[str, Any] = dict(WORLD_DEFAULTS)
    if args.at:
        world |= {"motion": "parked", "start_position": tuple(args.at[:3]), "start_heading": args.at[3]}
    scenario = read_scenario(args, world, TRACKER_DEFAULTS)
    _check(args, scenario.site, scenario.tracker)
    if args.at and scenario.tracker.pilot_mode == "shared" and scenario.tracker.names_surfaces:
        scenario = dataclasses.replace(scenario, tracker=changed(scenario.tracker, {"self_calibrate": True}))
    loop = ClosedLoop(scenario)
    prepare_outputs([args.out], scenario_inputs(args, loop.scenario))
    calibrator = Calibrator(loop.tracker.site, loop.tracker.config, args.at)
    for beams, slot, _ in steps_with_progress(loop, count_slots(args, loop)):
        if slot.samples is not None:
            calibrator.add(slot.stamp, slot.samples, slot.imu, beams)
    return loop.tracker, calibrator, loop.record(), loop.simulator.antenna_gains


def _check(args: argparse.Namespace, site: Site, config: TrackerConfig) -> None:
    if config.antennas == 1:
        raise BultError("one antenna has nothing to calibrate; run the tracker without a calibration")
    if config.antennas < FULL_ARRAY:
        raise BultError(
            f"a calibration needs {FULL_ARRAY} antennas, and the array has {config.antennas};"
            " add antennas, or measure their gains on a bench and write the calibration file"
        )
    if len(site.surfaces) < FULL_SITE:
        raise BultError(
            f"a calibration needs {FULL_SITE} surfaces, and the site has {len(site.surfaces)};"
            " add surfaces, or measure the antennas' gains on a bench and write the calibration file"
        )
    if config.algorithm != "joint" or not (config.calibration_error or config.estimates_attitude):
        raise BultError("the tracker learns only with algorithm: joint, and estimate_attitude or a calibration_error")
    if args.at and abs(args.at[3]) > math.tau:
        raise BultError(f"--at takes the yaw in radians, and {args.at[3]:g} is over a turn")


def _solve(calibrator: Calibrator) -> Solution | None:
    from tqdm import tqdm

    work = calibrator.solve()
    with tqdm(desc="solving", unit="step", disable=None, leave=False) as bar:
        while True:
            try:
                next(work)
                bar.update()
            except StopIteration as end:
                return end.value


def _failure(args: argparse.Namespace, calibrator: Calibrator, poses: int, findings: tuple[Finding, ...]) -> str:
    """Why there is no calibration, and the remedy."""
    if others := [finding for finding in findings if finding.cause not in ("antenna_errors", MISFIT)]:
        return f"no gains fit, as {others[0].text}"
    if len(calibrator.windows) >= LEAST_WINDOWS:
        if args.at:
            return "no gains fit that pose; check --at, that the robot stood still, and the site file"
        return "no gains fit any pose; check the site file and the power, or park the robot and give --at"
    remedy = "record for longer, and with shared pilots with self_calibrate: true, which lights the surfaces in turn"
    if args.at or poses >= MIN_POSES:
        return f"too few slots hold one surface alone; {remedy}"
    return f"the tracker had a pose in {poses} of {calibrator.slots} slots, and needs {MIN_POSES}; {remedy}"


def _shown(error: float) -> str:
    return f"{error:.2%} ({20 * math.log10(max(error, 1e-12)):.0f} dB)"
