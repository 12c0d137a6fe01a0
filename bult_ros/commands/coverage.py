"""`bult coverage`: how well a site can locate a robot, before anything is mounted."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from bult_ros.commands.options import add_settings, number, read_settings
from bult_ros.evaluation.closed_loop import PAPER_SIMULATOR, PAPER_TRACKER
from bult_ros.files.site_file import load_site, site_path
from bult_ros.files.text_file import prepare_outputs
from bult_ros.tracking.config import TrackerConfig


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "coverage",
        help="map the bound on the position over a site",
        description="Map the bound on the position at the best and the worst heading. The robot follows the paper's"
        " random walk with a perfect IMU, unless the tracker's settings say otherwise.",
    )
    power, noise = PAPER_SIMULATOR.transmit_power_dbm, PAPER_SIMULATOR.noise_power_dbm
    add = parser.add_argument
    add("site", metavar="SITE", help="a site file, or a shipped site: hall or paper")
    add("--height", type=number(-1e7, 1e7), metavar="M", help="site z of the base; fixed_height, or the area's middle")
    add("--power", type=number(-100, 100), default=power, metavar="DBM", help=f"transmit power; {power:g} dBm")
    add("--noise", type=number(-150, 50), default=noise, metavar="DBM", help=f"noise in one sample; {noise:g} dBm")
    add("--target", type=number(1e-6, 1e4), default=0.1, metavar="M", help="the RMS error that is wanted; 0.1 m")
    add("--out", default="out/coverage", metavar="DIR", help="folder for the results; out/coverage")
    add_settings(parser, "tracker")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from bult_ros.evaluation.coverage.map import map_coverage
    from bult_ros.evaluation.coverage.report import save_cells, save_map

    config = dataclasses.replace(PAPER_TRACKER, **read_settings(args, "tracker", TrackerConfig))
    site, folder = load_site(args.site), Path(args.out).expanduser()
    picture, table = folder / "coverage.png", folder / "coverage.csv"
    prepare_outputs([picture, table], [site_path(args.site), args.tracker_params])
    height = next(z for z in (args.height, config.fixed_height, site.area.centre[2]) if z is not None)
    coverage = map_coverage(site, config, height, args.power - args.noise)
    motion = config.motion_model.replace("_", " ")
    title = f"Site {Path(args.site).stem} at z = {height:g} m: {args.power:g} dBm, {config.antennas} antennas, {motion}"
    save_map(picture, coverage, args.target, title.replace("$", r"\$"))
    save_cells(table, coverage)
    print(title)
    for name, bounds in (("best heading", coverage.best), ("worst heading", coverage.worst)):
        share = f"{np.mean(bounds <= args.target):6.1%} of the area under {args.target:g} m"
        print(f"{name:<14}{share}; median {np.median(bounds):.3g} m, largest {bounds.max():.3g} m")
    for line in coverage.warnings():
        print(f"warning: {line}")
    print(f"wrote {picture.name}, {table.name} to {folder}")
