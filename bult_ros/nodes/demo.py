"""Runs bult_sim and bult_tracker as two ROS 2 processes, and shows the error beside what is claimed.

With --robots, each robot has a tracker, and bult_controller shares the surfaces among them. With --bench,
bult_sim emulates serial panels and a radio's stream, for bult_controller, bult_radio and bult_tracker.
"""

import argparse
import contextlib
import os
import sys
import tempfile
from pathlib import Path

from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.picture import save_picture
from bult_ros.model.errors import BultError
from bult_ros.nodes.harness.demo_rigs import DEFAULT_SECONDS, BenchDemo, Demo
from bult_ros.nodes.harness.peers import CONTROLLER, RADIO, TRACKER
from bult_ros.nodes.harness.rig import run_rig
from bult_ros.nodes.sim.config import DEMO_SITE

MAX_SECONDS = 86_400.0
NODE_NAMES = {TRACKER: "bult_tracker", CONTROLLER: "bult_controller", RADIO: "bult_radio"}


def _pair(text: str) -> str:
    """NAME=VALUE, as the bult command takes it, in the form that ROS reads."""
    name, _, value = text.partition("=")
    if not (name and value):
        raise argparse.ArgumentTypeError(f"takes NAME=VALUE, not {text!r}")
    with contextlib.suppress(ValueError):  # ROS needs brackets around a list, and one type of number in it
        if "," in value:
            value = str([float(part) for part in value.strip("[]").split(",")])
    return f"{name.removesuffix(':')}:={value}"


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bult_ros.nodes.demo", description=__doc__)
    parser.add_argument("--site", help=f"a site file, or a shipped site (default: {DEMO_SITE})")
    parser.add_argument("--bench", action="store_true", help="serial panels and a stream, by default in the site bench")
    parser.add_argument("--robots", type=int, default=1, metavar="N", help="a fleet under a controller (default: 1)")
    parser.add_argument("--trajectory", metavar="FILE", help="follow a TUM file instead of driving")
    parser.add_argument("--centre", action="store_true", help="shift that path to the middle of the area")
    parser.add_argument("--odometry", action="store_true", help="let the tracker use odom, as one on few paths does")
    parser.add_argument("--perfect-imu", action="store_true", help="take away the IMU's bias, drift and noise")
    parser.add_argument("--duration", type=float, help=f"seconds (default: {DEFAULT_SECONDS:g}, or the trajectory)")
    parser.add_argument("--fast", action="store_true", help="run in lock step instead of real time")
    parser.add_argument("--out", type=Path, default="out", metavar="DIR", help="the folder for demo.png (default: out)")
    for node in ("sim", "tracker"):
        text = f"a parameter of bult_{node}; may be repeated"
        parser.add_argument(f"--{node}", action="append", default=[], type=_pair, metavar="NAME=VALUE", help=text)
    args = parser.parse_args()
    args.site = args.site or ("bench" if args.bench else DEMO_SITE)
    if args.duration is not None and not 0 < args.duration <= MAX_SECONDS:
        parser.error(f"--duration must be above 0 and at most {MAX_SECONDS:g}")
    return args


def main() -> int:
    args = _parse()
    with tempfile.TemporaryDirectory() as folder:
        demo = run_rig(lambda: BenchDemo(args, folder) if args.bench else Demo(args), lambda rig: rig.peers)
    records = [recorder.record() for recorder in demo.recorders]
    record = records[0]
    if not len(record.stamps):
        return 0
    pace = "in lock step" if demo.config.lock_step else "in real time"
    names = ["bult_sim", *(NODE_NAMES[peer.module] for peer in demo.peers)]
    numbers = [os.getpid(), *(process.pid for process in demo.processes)]
    nodes = [f"{name} (process {number})" for name, number in zip(names, numbers, strict=True)]
    print(f"\nSimulated: {', '.join(nodes[:-1])} and {nodes[-1]} over DDS, {pace}")
    for namespace, each in zip(demo.config.namespaces, records, strict=True):
        print(f"\n{namespace}\n" * bool(namespace), summarise(each), sep="")
    if not demo.bounds:
        print("the pose rests on the beams' strength, for which there is no bound")
    elif demo.uses_odometry:
        print("the bound leaves out odometry, so the tracker can beat it")
    if missed := round(record.stamps[-1] / demo.world.slot_period) - len(record.stamps):
        print(f"slots left out because the machine was busy: {missed}; --fast leaves out none")
    try:
        save_picture(demo.picture, demo.site, record, "bult_sim and bult_tracker over DDS (simulated)")
    except BultError as error:
        sys.exit(f"error: {error}")
    print(f"wrote {demo.picture}")
    if demo.finished and not all(each.has_pose.any() for each in records):
        sys.exit("error: a tracker published no pose")
    return 0


if __name__ == "__main__":
    sys.exit(main())
