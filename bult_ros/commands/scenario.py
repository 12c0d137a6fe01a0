"""The options that describe a simulated run, for `bult simulate` and `bult calibrate`."""

import argparse
import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from bult_ros.commands.options import add_settings, changed, number, read_settings, site_settings
from bult_ros.evaluation.closed_loop import DEMO_SIMULATOR, PAPER_SIMULATOR, PAPER_TRACKER, ClosedLoop, Scenario, Step
from bult_ros.files.site_file import load_site, site_parameters, site_path
from bult_ros.files.text_file import FilePath
from bult_ros.model.errors import BultError
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.tracking.config import TrackerConfig

DEMO_DURATION, PAPER_DURATION = 30.0, 6.0  # s
MAX_SLOTS = 2_000_000
#: Facts about the robot that both sides need. Given to one side only, they hold for both.
SHARED = (SimulatorConfig.describe().keys() & TrackerConfig.describe().keys()) - {
    "seed",
    "pilots",  # only coded ones are the same on both sides, and the simulator follows the tracker's codes
    "imu_noise",  # this and the next are what the tracker assumes
    "odometry_noise",
}
PERFECT_IMU = {"imu_yaw_bias": 0.0, "imu_tilt_bias": (0.0, 0.0), "imu_yaw_drift": 0.0, "imu_noise": 0.0}
PERFECT_IMU |= {"imu_yaw_wander": 0.0, "imu_mount_error": (0.0, 0.0), "imu_shake": 0.0, "imu_delay": 0.0}


def add_scenario_options(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    """Add the options of the simulated world; returns those that are not settings by name."""
    group = parser.add_argument_group("the simulated run")
    actions = [
        group.add_argument("--paper", action="store_true", help="the paper's site, random walk and tracker settings"),
        group.add_argument(
            "--duration", type=number(1e-4, 1e7), metavar="S", help="seconds; 30, the paper's 6, or all of a trajectory"
        ),
        group.add_argument("--told-site", metavar="FILE", help="the site file that the tracker gets; that of --site"),
        group.add_argument("--trajectory", metavar="FILE", help="follow this TUM file"),
        group.add_argument("--centre", "--center", action="store_true", help="shift it to the middle of the area"),
        group.add_argument("--perfect-imu", action="store_true", help="no bias, drift or noise in the IMU"),
        group.add_argument(
            "--power", type=number(-100, 100), metavar="DBM", help="transmit power; the site's, or 0 dBm"
        ),
        group.add_argument("--seed", type=number(0, 2**31 - 1, int), metavar="N", help="seed of the world; 0"),
        group.add_argument("--cold-start", action="store_true", help="do not tell the tracker where the robot starts"),
        add_odometry_option(group),
    ]
    add_settings(parser, "sim")
    return actions


def add_odometry_option(parser: Any) -> argparse.Action:
    """Add `--odometry` and `--no-odometry` to a parser or to a group of its options."""
    text = "give the tracker the odometry, or not; it gets it where the pose rests on the beams' strength"
    action: argparse.Action = parser.add_argument("--odometry", action=argparse.BooleanOptionalAction, help=text)
    return action


def site_scenario(site: FilePath, paper: bool = False) -> Scenario:
    """The demo's run in a site, or the paper's, with the robot and the radio that a shipped site brings."""
    world, tracker = (PAPER_SIMULATOR, PAPER_TRACKER) if paper else (DEMO_SIMULATOR, TrackerConfig())
    return Scenario(
        load_site(site),
        changed(world, site_settings(site, "sim", SimulatorConfig)),
        changed(tracker, site_settings(site, "tracker", TrackerConfig)),
    )


def with_settings(usual: Scenario, world: dict[str, Any], tracker: dict[str, Any]) -> Scenario:
    """The run with the values that the user gave to the simulator and to the tracker."""
    shared = {name: value for name, value in (world | tracker).items() if name in SHARED}
    if shared.get("pilot_mode", usual.tracker.pilot_mode) == "coded" and world.get("pilots", 1) > 1:
        shared["pilots"] = tracker.get("pilots", world["pilots"])
        world = world | {"pilots": shared["pilots"]}
    return Scenario(usual.site, changed(usual.simulator, shared | world), changed(usual.tracker, shared | tracker))


def read_scenario(
    args: argparse.Namespace, world_defaults: dict[str, Any], tracker_defaults: dict[str, Any]
) -> Scenario:
    """The run that the options ask for. Afterwards `args.site` names its site."""
    world, tracker = read_settings(args, "sim", SimulatorConfig), read_settings(args, "tracker", TrackerConfig)
    flags = {"trajectory": args.trajectory, "centre_trajectory": args.centre or None, "seed": args.seed}
    flags |= {"transmit_power_dbm": args.power, **(PERFECT_IMU if args.perfect_imu else {})}
    world |= {name: value for name, value in flags.items() if value is not None}
    if args.trajectory or (world.get("trajectory") and "motion" not in world):
        world["motion"] = "recorded"
    args.site = args.site or ("paper" if args.paper else "hall")
    return dataclasses.replace(
        with_settings(site_scenario(args.site, args.paper), world_defaults | world, tracker_defaults | tracker),
        cold_start=args.cold_start,
        odometry=args.odometry,
        told_site=load_site(args.told_site) if args.told_site else None,
    )


def scenario_inputs(args: argparse.Namespace, scenario: Scenario) -> list[FilePath | None]:
    """The files that the run reads."""
    named = [scenario.simulator.trajectory, scenario.tracker.calibration, args.told_site and site_path(args.told_site)]
    return [site_path(args.site), site_parameters(args.site), args.sim_params, args.tracker_params, *named]


def count_slots(args: argparse.Namespace, loop: ClosedLoop) -> int:
    """The length of the run."""
    usual = PAPER_DURATION if args.paper else DEMO_DURATION
    duration = args.duration or (usual if math.isinf(loop.simulator.duration) else loop.simulator.duration)
    slots = max(math.floor(duration / loop.simulator.config.slot_period + 1e-6), 1)
    if slots > MAX_SLOTS:
        raise BultError(f"the run would take {slots:,} slots, and the limit is {MAX_SLOTS:,}; shorten --duration")
    return slots


def steps_with_progress(loop: ClosedLoop, slots: int) -> Iterator[Step]:
    """The run's steps, with a progress bar on a terminal."""
    from tqdm import tqdm

    yield from tqdm(loop.steps(slots), total=slots, unit="slot", disable=None, leave=False)
