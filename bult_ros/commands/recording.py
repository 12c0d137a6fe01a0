"""The options that describe a recorded run, for the commands that read a bag."""

import argparse
import math
from typing import TYPE_CHECKING, Any

from bult_ros.commands.options import changed, pick, read_settings, site_settings, warn
from bult_ros.files.site_file import SHIPPED_SITES, load_site, site_path
from bult_ros.files.text_file import FilePath
from bult_ros.messages.config import InputConfig
from bult_ros.model.errors import BultError
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.setup import FULL_SITE

if TYPE_CHECKING:
    from bult_ros.recordings.replay import Replay

BAG_HELP = "a rosbag2 folder, or one .mcap or .db3 file, also as .zstd"
SAME_PLACE = 0.005  # m between an element in the bag and in the site file


def add_recording_options(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    """Add the options that find the topics, and return them."""
    group = parser.add_argument_group("the bag's topics")
    return [
        group.add_argument("--namespace", metavar="NS", help="the robot's namespace, if the bag has several"),
        group.add_argument(
            "--remap",
            action="append",
            metavar="TOPIC=NAME",
            help="read a topic, such as imu/data, from another name; with no name, leave it out",
        ),
    ]


def open_replay(
    args: argparse.Namespace, defaults: dict[str, Any], phases: bool = False
) -> tuple["Replay", list[FilePath | None]]:
    """The replay that the options ask for, and the files that it reads. It takes the `phases` if the bag has any."""
    from bult_ros.recordings.reader import Bag
    from bult_ros.recordings.replay import Replay
    from bult_ros.recordings.topics import find_topics, recorded_settings, site_mismatch

    given = read_settings(args, "tracker", TrackerConfig, InputConfig)
    bag = Bag(args.bag)
    topics = find_topics(bag, args.namespace, dict(map(_remap, args.remap or ())))
    requests = topics.get("beam_request")
    if not args.site and requests:
        fits = (name for name in SHIPPED_SITES if site_mismatch(bag, requests, load_site(name)) < SAME_PLACE)
        args.site = next(fits, None)
    if not args.site:
        raise BultError(f"{args.bag}: name the site that it was recorded in, with --site FILE")
    site = load_site(args.site)
    mismatch = site_mismatch(bag, requests, site) if requests else 0.0
    if math.isinf(mismatch):
        raise BultError(f"{args.bag}: its {requests} is for other arrays than those of the site {args.site}")
    if mismatch > SAME_PLACE:
        warn(f"the elements in {requests} are up to {mismatch:.3g} m from those of the site {args.site}")
    usual = pick(TrackerConfig, site_settings(args.site, "tracker", TrackerConfig))
    values = defaults | recorded_settings(bag, topics, site) | given
    config = changed(usual, {name: values[name] for name in values.keys() & TrackerConfig.describe().keys()})
    if phases and config.pilot_mode == "coded" and not config.open_loop and len(site.surfaces) >= FULL_SITE:
        config = changed(config, {"carrier_phase": given.get("carrier_phase", True)})
    inputs = pick(InputConfig, values)
    files = [*bag.files, site_path(args.site), args.tracker_params, config.calibration]
    return Replay(bag, topics, site, config, inputs), files


def run_with_progress(replay: "Replay") -> None:
    """Run a replay to its end, with a progress bar on a terminal. One that gives the tracker no slot is an error."""
    from tqdm import tqdm

    for _ in tqdm(replay.run(), total=replay.messages, unit="message", disable=None, leave=False):
        pass
    if not len(replay.record().stamps):
        raise BultError("no signal reached the tracker: " + ("; ".join(replay.notes()) or "no IMU message covers one"))


def _remap(pair: str) -> tuple[str, str]:
    topic, equals, name = pair.partition("=")
    if not equals:
        raise BultError(f"--remap takes TOPIC=NAME, not {pair!r}")
    return topic.removesuffix(":").strip("/"), name
