"""`bult coverage`: how well a site can locate a robot, before anything is mounted."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bult_ros.commands.options import SITE_HELP, add_settings, number, read_settings
from bult_ros.commands.scenario import add_odometry_option, site_scenario, with_settings
from bult_ros.evaluation.closed_loop import Scenario
from bult_ros.evaluation.metrics import summarise
from bult_ros.files.site_file import load_site, site_parameters, site_path
from bult_ros.files.text_file import prepare_outputs
from bult_ros.model.types import Real
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.tracking.config import TrackerConfig

AGREEMENT = 1.5  # the factor within which a cell's prediction counts as right


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "coverage",
        help="map the position's error over a site",
        description="Map the position's error at the best and the worst heading. Among lines in free space the robot"
        " follows the paper's random walk with a perfect IMU, and elsewhere it drives. Settings can say otherwise.",
    )
    add = parser.add_argument
    add("site", metavar="SITE", help=SITE_HELP)
    add("--height", type=number(-1e7, 1e7), metavar="M", help="site z of the base; fixed_height, or the area's middle")
    add("--power", type=number(-100, 100), metavar="DBM", help="transmit power; the site's, or 0 dBm")
    add("--noise", type=number(-150, 50), metavar="DBM", help="noise in one sample; the site's, or -84 dBm")
    add("--target", type=number(1e-6, 1e4), default=0.1, metavar="M", help="the RMS error that is wanted; 0.1 m")
    add("--cells", type=number(1, 100, int), metavar="N", help="along the area's longer side; 24")
    add("--check", type=number(1, 1e4), metavar="S", help="also drive the closed loop for S seconds, and compare")
    add("--out", default="out/coverage", metavar="DIR", help="folder for the results; out/coverage")
    add_odometry_option(parser)
    add_settings(parser, "tracker")
    add_settings(parser, "sim")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from bult_ros.planning.coverage.advice import power_advice, warnings
    from bult_ros.planning.coverage.check import cell_errors, drive_over
    from bult_ros.planning.coverage.map import CELLS, map_coverage
    from bult_ros.planning.coverage.report import save_cells, save_map

    plan, folder = _read_plan(args), Path(args.out).expanduser()
    config, picture, table = plan.tracker, folder / "coverage.png", folder / "coverage.csv"
    inputs = [site_path(args.site), site_parameters(args.site), args.tracker_params, args.sim_params]
    prepare_outputs([picture, table], inputs)
    height = next(z for z in (args.height, config.fixed_height, plan.site.area.centre[2]) if z is not None)
    coverage = map_coverage(plan.site, config, height, plan.simulator, args.cells or CELLS, plan.odometry)
    robot = f"{config.antennas} antenna{'s' * (config.antennas > 1)}, {config.motion_model.replace('_', ' ')}"
    robot += ", beam strength" * coverage.setup.strength + ", odometry" * (coverage.worst_drive is not None)
    title = f"Site {Path(args.site).stem} at z = {height:g} m: {coverage.power:g} dBm, {robot}"
    save_map(picture, coverage, args.target, title.replace("$", r"\$"))
    print(title)
    for name, bounds in (("best heading", coverage.best), ("worst heading", coverage.worst)):
        posed = bounds[np.isfinite(bounds)]
        spread = f"; median {np.median(posed):.3g} m, largest {posed.max():.3g} m" if len(posed) else ""
        print(f"{name:<14}{coverage.share(bounds <= args.target):6.1%} of the area under {args.target:g} m{spread}")
    if coverage.lost.any():
        print(f"{'no pose':<14}{coverage.share(coverage.lost):6.1%} of the area")
    print(
        power_advice(coverage, args.target), *(f"warning: {line}" for line in warnings(coverage)), sep="\n", flush=True
    )
    if coverage.setup.by_strength:
        print("note: the map allows for the same errors of the beams as the tracker does; --check may find less")
    driven = None
    if args.check:
        record = drive_over(plan, height, args.check)
        driven = cell_errors(coverage, record)
        print(f"check: a pose in {record.has_pose.mean():.1%} of the slots; {_agreement(driven / coverage.typical)}")
        if coverage.setup.by_strength and record.has_pose.any():
            summary, mapped = summarise(record), np.sqrt(np.mean(np.ma.masked_invalid(coverage.typical) ** 2))
            print(f"check: RMS error {summary.rmse:.3g} m, claimed {summary.claimed:.3g} m, mapped {mapped:.3g} m")
    save_cells(table, coverage, driven)
    print(f"wrote {picture.name}, {table.name} to {folder}")


def _read_plan(args: argparse.Namespace) -> Scenario:
    world, tracker = read_settings(args, "sim", SimulatorConfig), read_settings(args, "tracker", TrackerConfig)
    flags = {"transmit_power_dbm": args.power, "noise_power_dbm": args.noise}
    world |= {name: value for name, value in flags.items() if value is not None}
    site = load_site(args.site)
    usual = site_scenario(args.site, paper=site.room is None and not site.planar)
    return replace(with_settings(usual, world, tracker), odometry=args.odometry)


def _agreement(ratios: Real) -> str:
    judged = ratios[~np.isnan(ratios)]
    if not judged.size:
        return "no cell has enough of them; lengthen --check, or lower --cells"
    within = np.mean(abs(np.log(judged)) <= np.log(AGREEMENT))
    return (
        f"the error is within a factor of {AGREEMENT:g} of the map in {within:.0%} of the {judged.size} cells driven"
        f" through, and {np.median(judged):.2f} times the map in the median"
    )
