"""`bult plan`: a site file from the map that Nav2 already has."""

import argparse
from pathlib import Path
from typing import Any

from bult_ros.commands.options import SITE_HELP, add_settings, number, read_settings
from bult_ros.commands.parameter_file import write_parameter_file
from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.files.site_file import MAX_SURFACES, load_site, site_parameters, site_path
from bult_ros.files.site_writer import save_site
from bult_ros.files.text_file import prepare_outputs
from bult_ros.model.errors import BultError
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.tracking.config import TrackerConfig


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "plan",
        help="place the panels in a Nav2 map",
        description="Turn a Nav2 map into a site: its obstacles, the base station, and as few panels on the walls as"
        " reach the target. Beside the site file go a picture and the robot's parameters.",
    )
    add = parser.add_argument
    add("map", metavar="MAP.yaml", help="the map's YAML file")
    add(
        "--like",
        default="concrete_hall",
        metavar="SITE",
        help=f"for the carrier, the kinds of panel and base station, and the robot: {SITE_HELP}; concrete_hall",
    )
    add("--ceiling", required=True, type=number(1, 100), metavar="M", help="its height over the floor")
    add("--obstacle-height", type=number(0.01, 100), metavar="M", help="of all that is not free floor; the ceiling's")
    add("--target", type=number(1e-3, 100), default=0.2, metavar="M", help="the RMS error that is wanted; 0.2 m")
    add("--share", type=number(0.01, 1), default=0.9, metavar="S", help="of the floor that is to be covered; 0.9")
    add("--max-panels", type=number(1, MAX_SURFACES, int), default=MAX_SURFACES, metavar="N", help="the most in all")
    add(
        "--paths",
        type=number(1, 16, int),
        default=0,
        metavar="N",
        help="in sight of each place; enough to check each other",
    )
    add("--keep", metavar="SITE", help="a site file whose panels and base station are mounted already")
    add("--power", type=number(-100, 100), metavar="DBM", help="transmit power; that of --like")
    add("--out", default="out/site.yaml", metavar="FILE", help="the new site file; out/site.yaml")
    add_settings(parser, "tracker")
    add_settings(parser, "sim")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from bult_ros.files.nav2_map import load_map
    from bult_ros.planning.coverage.report import save_map
    from bult_ros.planning.placement.building import building
    from bult_ros.planning.placement.plan import SLACK, Wishes, plan_site

    world, tracker = read_settings(args, "sim", SimulatorConfig), read_settings(args, "tracker", TrackerConfig)
    world |= {} if args.power is None else {"transmit_power_dbm": args.power}
    like, top = with_settings(site_scenario(args.like), world, tracker), args.obstacle_height or args.ceiling
    if top > args.ceiling:
        raise BultError(f"--obstacle-height, {top:g} m, is above --ceiling, {args.ceiling:g} m")
    occupancy, out = load_map(args.map), Path(args.out).expanduser()
    picture, parameters = out.with_suffix(".png"), out.with_name(f"{out.stem}_parameters.yaml")
    if picture == out:
        raise BultError(f"{out}: is the name of the picture; call the site file {out.with_suffix('.yaml').name}")
    inputs = [args.map, occupancy.image, site_path(args.like), site_parameters(args.like), args.tracker_params]
    prepare_outputs([out, picture, parameters], [*inputs, args.sim_params, args.keep and site_path(args.keep)])

    wishes = Wishes(args.target, args.share, args.max_panels, args.paths, load_site(args.keep) if args.keep else None)
    plan = plan_site(building(occupancy, args.ceiling, top), like, wishes)
    site, panels = plan.run.site, len(plan.run.site.surfaces)
    title = f"Plan of {Path(args.map).name}: {panels} panels cover {plan.share:.1%} of the floor to {args.target:g} m"
    save_site(out, site, title)
    write_parameter_file(parameters, {"bult_sim": plan.run.simulator, "bult_tracker": plan.run.tracker})
    save_map(picture, plan.coverage, args.target, title.replace("$", r"\$"), headings=1)
    print(title, *(f"uncovered: {line}" for line in plan.gaps()), sep="\n")
    if plan.share < args.share - SLACK:
        why = "--max-panels allows no more" if panels == args.max_panels else "no further panel on a wall adds much"
        print(f"warning: that is under {args.share:.0%}, and {why}")
    if plan.run.tracker.pilots != like.tracker.pilots:
        print(f"note: so many panels need pilots: {plan.run.tracker.pilots}")
    print(f"wrote {out}, {picture.name} and {parameters.name}")
