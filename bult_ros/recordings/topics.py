"""Finds the tracker's topics in a bag, and what its static topics say of the site and the robot."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from bult_ros.messages.beam_request import BeamCodec
from bult_ros.messages.cloud import decode_cloud
from bult_ros.messages.mountings import Lookup
from bult_ros.messages.pilot_codes import decode_codes
from bult_ros.messages.poses import compose, decode_pose, frame_name, invert
from bult_ros.model.codes import pilot_codes
from bult_ros.model.errors import BultError, InputError
from bult_ros.model.pose import Pose
from bult_ros.model.settings import unknown_name
from bult_ros.model.site import Site
from bult_ros.recordings.reader import Bag

#: The types that each topic may have.
KINDS = {
    "signal": ("sensor_msgs/msg/Image",),
    "imu/data": ("sensor_msgs/msg/Imu",),
    "odom": ("nav_msgs/msg/Odometry",),
    "initialpose": ("geometry_msgs/msg/PoseWithCovarianceStamped",),
    "beam_aim": ("nav_msgs/msg/Odometry",),
    "beam_request": ("sensor_msgs/msg/PointCloud2",),
    "pilot_codes": ("sensor_msgs/msg/Image",),
    "tf_static": ("tf2_msgs/msg/TFMessage",),
    "ground_truth": (
        "geometry_msgs/msg/PoseStamped",
        "geometry_msgs/msg/PoseWithCovarianceStamped",
        "nav_msgs/msg/Odometry",
    ),
}
REQUIRED = ("signal", "imu/data")
SITE_WIDE = ("tf_static", "pilot_codes")  # also looked for above the robot's namespace


def find_topics(bag: Bag, namespace: str | None, remaps: Mapping[str, str]) -> dict[str, str]:
    """The bag's name for each topic of KINDS that it has. With no namespace given, that of its only signal is taken.

    A topic that is remapped to an empty name is left out.
    """
    for topic in remaps:
        if topic not in KINDS:
            raise BultError(f"--remap: {unknown_name('topic', topic, KINDS)}")
    present = {_absolute(name): name for name, topic in bag.topics.items() if topic.messages}
    if namespace is None:
        marker = "/imu/data" if "signal" in remaps else "/signal"
        spaces = sorted(name.removesuffix(marker) or "/" for name in present if name.endswith(marker))
        if len(spaces) > 1:
            raise BultError(f"{bag.path}: has robots in {' and '.join(spaces)}; choose one with --namespace")
        namespace = spaces[0] if spaces else ""
    found: dict[str, str] = {}
    for topic, kinds in KINDS.items():
        wanted = remaps.get(topic, topic)
        if not wanted and topic not in REQUIRED:
            continue
        name = _absolute(wanted if wanted.startswith("/") else f"{namespace}/{wanted}")
        site_wide = wanted in SITE_WIDE or (wanted == "beam_request" and "beam_aim" in found)  # the controller's
        while site_wide and name not in present and name.count("/") > 1:
            name = f"{name.rsplit('/', 2)[0]}/{wanted}"
        if name in present:
            found[topic] = present[name]
            if (kind := bag.topics[found[topic]].kind) not in kinds:
                raise BultError(f"{bag.path}: {name} is a {kind}, not a {kinds[0]}; use --remap {topic}=NAME")
        elif topic in REQUIRED or topic in remaps:
            raise BultError(f"{bag.path}: has no {name}; use --remap {topic}=NAME. It has {bag.describe_topics()}")
    return found


def site_mismatch(bag: Bag, topic: str, site: Site) -> float:
    """Metres by which the elements in the first beam request miss the site's; infinite for other arrays."""
    expected = np.vstack([array.element_positions for array in (site.base_station, *site.surfaces)])
    for _, _, cloud in bag.messages([topic]):
        try:
            BeamCodec(site).decode(cloud)
            points = decode_cloud(cloud, ("array", "element", "x", "y", "z"))
        except InputError as error:
            if error.cause == "wrong site":
                return np.inf
            continue
        points = points[np.lexsort((points["element"], points["array"]))]
        misses = abs(np.column_stack([points[axis] for axis in "xyz"]) - expected)
        return float((misses - np.spacing(abs(expected).astype(np.float32))).max(initial=0))
    return 0.0


def recorded_settings(bag: Bag, topics: Mapping[str, str], site: Site) -> dict[str, Any]:
    """The tracker's settings that the bag itself shows: coded pilots and their number, and a controller."""
    settings: dict[str, Any] = {"beamformer": "controller"} if "beam_aim" in topics else {}
    for _, _, image in bag.messages([topics["pilot_codes"]] if "pilot_codes" in topics else []):
        try:
            codes = decode_codes(image, len(site.surfaces))
        except InputError as error:
            raise BultError(f"{bag.path}: {topics['pilot_codes']}: {error}") from None
        if not np.array_equal(codes, pilot_codes(*codes.shape)):
            raise BultError(f"{bag.path}: {topics['pilot_codes']} holds other codes than the tracker's")
        return settings | {"pilot_mode": "coded", "pilots": len(codes)}
    return settings


def static_lookup(bag: Bag, topic: str) -> Lookup:
    """Answers for TF from all of a bag's static transforms."""
    parents: dict[str, tuple[str, Pose]] = {}
    for _, _, message in bag.messages([topic]):
        for edge in message.transforms:
            with suppress(InputError):
                pose = decode_pose(edge.transform.translation, edge.transform.rotation)
                parents[frame_name(edge.child_frame_id)] = (frame_name(edge.header.frame_id), pose)

    def in_root(frame: str) -> tuple[str, Pose]:
        pose, seen = Pose(np.zeros(3), np.array([0.0, 0.0, 0.0, 1.0])), set()
        while frame in parents and frame not in seen:
            seen.add(frame)
            frame, edge = parents[frame]
            pose = compose(edge, pose)
        return frame, pose

    def lookup(target: str, source: str) -> Pose | None:
        (root, target_pose), (other_root, source_pose) = in_root(target), in_root(source)
        return compose(invert(target_pose), source_pose) if root == other_root else None

    return lookup


def _absolute(name: str) -> str:
    return "/" + "/".join(filter(None, name.split("/")))
