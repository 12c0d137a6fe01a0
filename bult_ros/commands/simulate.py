"""`bult simulate`: the tracker against the simulator, without ROS."""

import argparse
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from bult_ros.commands.options import SITE_HELP, add_settings, list_settings, warn
from bult_ros.commands.report import Report, add_report_options
from bult_ros.commands.scenario import (
    add_scenario_options,
    count_slots,
    read_scenario,
    scenario_inputs,
    steps_with_progress,
)
from bult_ros.evaluation.closed_loop import ClosedLoop
from bult_ros.files.site_writer import save_site
from bult_ros.files.text_file import prepare_outputs
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.tracking.config import TrackerConfig


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "simulate",
        help="run the tracker against the simulator",
        description="Run the closed loop. By default a robot drives and turns in the hall, with a drifting IMU.",
    )
    parser.add_argument("--site", help=f"{SITE_HELP}; hall")
    add_report_options(parser, "out/simulate")
    parser.add_argument("--bag", metavar="DIR", help="also write the nodes' topics to this new rosbag2")
    parser.add_argument(
        "--bag-storage", choices=("mcap", "sqlite3"), default="mcap", help="its format; a default Humble plays sqlite3"
    )
    add_scenario_options(parser)
    add_settings(parser, "tracker")
    parser.add_argument("--list-settings", action="store_true", help="list all settings, and stop")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.list_settings:
        print(list_settings("sim", SimulatorConfig), list_settings("tracker", TrackerConfig), sep="\n")
        return 0
    scenario = read_scenario(args, {}, {})
    loop, notes, status, strongest = ClosedLoop(scenario), [], 0, 0.0
    if loop.simulator.warning:
        warn(loop.simulator.warning)
    slots, report = count_slots(args, loop), Report(args, scenario_inputs(args, scenario))
    if scenario.simulator.survey_position_error or scenario.simulator.survey_orientation_error:
        path = Path(args.out).expanduser() / "true_site.yaml"
        prepare_outputs([path], scenario_inputs(args, scenario))
        save_site(path, loop.simulator.installation.site, "Where the simulator has put the surfaces")
        notes.append(f"{path.name} has the surfaces as they stand")
    with ExitStack() as stack:
        bag = None
        if args.bag:
            from bult_ros.recordings.writer import record_loop

            bag = stack.enter_context(record_loop(args.bag, loop, args.bag_storage))
        try:
            for step in steps_with_progress(loop, slots):
                strongest = max(strongest, abs(step.slot.gains).max() ** 2 / step.slot.noise_power)
                if bag:
                    bag.add(step)
        except KeyboardInterrupt:
            notes.append("interrupted; these are the slots so far")
            status = 130
    notes += _bound_notes(loop)
    world = scenario.simulator
    if strongest * world.antennas < 1:
        notes.append("no surface's path rose above the noise; check the fronts, --power and --sim noise_power_dbm")
    motion = Path(world.trajectory).name or world.motion.replace("_", " ")
    title = f"Simulated: {motion}, site {Path(args.site).stem}, {world.transmit_power_dbm:g} dBm, seed {world.seed}"
    report.write(scenario.site, loop.record(), title, notes)
    if args.bag:
        print(f"wrote the bag {args.bag}")
    return status


def _bound_notes(loop: ClosedLoop) -> list[str]:
    if loop.setup.by_strength:
        rests = "the beams' strength and the odometry" if loop.odometry else "the beams' strength"
        return [f"the pose rests on {rests}, for which there is no bound"]
    notes = []
    if loop.simulator.installation.site.room is not None:
        notes.append("the bound counts noise alone; in a room, the echoes set the error")
    if loop.odometry:
        notes.append("the bound is that of the radio and the IMU; odometry can beat it")
    if loop.setup.strength:
        notes.append("the bound is that of the directions of arrival; the beams' strength can beat it")
    return notes
