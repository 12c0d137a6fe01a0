"""Reads an occupancy map as Nav2's map_server does: a YAML file, and the image that it names."""

import math
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from bult_ros.files.site_file import MAX_COORDINATE
from bult_ros.files.text_file import FilePath
from bult_ros.files.yaml_file import Entry, read_yaml
from bult_ros.model.errors import BultError
from bult_ros.model.types import Mask, Real

MAX_PIXELS, MAX_SIDE = 40_000_000, 320.0  # m; that square at 5 cm, which one base station cannot feed anyway
MODES = ("trinary", "scale", "raw")
# The occupancy under which a trinary map is free at most. map_saver writes the unknown as 0.196, and with it a
# free_thresh of 0.25, by which the insides of all racks would be free.
KNOWN_FREE = 0.15
RIGHT_ANGLE = 0.002  # rad from a multiple of one, as 1.57 is; it moves a wall by a pixel in 25 m
_TRUTH = {"0": False, "false": False, "1": True, "true": True}


class OccupancyMap(NamedTuple):
    free: Mask  # (x, y) of each pixel
    resolution: float  # m
    origin: Real  # x and y of the first pixel's outer corner
    image: Path


def load_map(path: FilePath) -> OccupancyMap:
    """Keys that it does not need are passed over."""
    top = read_yaml(path)
    keys = top.mapping()
    for name in ("image", "resolution", "origin"):
        if name not in keys:
            raise top.error(f"key '{name}' is missing; is this the YAML file of a Nav2 map?")
    resolution, (x, y, yaw) = keys["resolution"].number(1e-3, 10, "m"), keys["origin"].vector(3, MAX_COORDINATE)
    turns = round(yaw / (math.pi / 2))
    if abs(yaw - turns * math.pi / 2) > RIGHT_ANGLE:
        raise keys["origin"].error(
            f"turns the map by {math.degrees(yaw):.3g}°, and a site's boxes lie along its axes; save it with a yaw of 0"
        )
    image = Path(path).expanduser().parent / Path(keys["image"].text().replace("\\", "/")).expanduser()
    shades, opaque = _read_image(keys["image"], image, resolution)
    free = (_free(shades, keys) & opaque)[::-1].T
    if not free.any():
        raise BultError(f"{path}: the map has no free floor; check negate, mode and free_thresh")
    corner = np.array([x, y]) + np.minimum(_turned(np.array(free.shape) * resolution, turns), 0)
    return OccupancyMap(np.rot90(free, turns), resolution, corner, image)


def _turned(vector: Real, turns: int) -> Real:
    point = complex(*vector) * 1j**turns
    return np.array([point.real, point.imag])


def _read_image(entry: Entry, path: Path, resolution: float) -> tuple[Real, Mask]:
    """Each pixel's brightness from 0 to 1, and whether it is opaque."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path)
        with image:
            if math.prod(image.size) > MAX_PIXELS or max(image.size) * resolution > MAX_SIDE:
                size = "{} x {} pixels".format(*image.size) + f" and {max(image.size) * resolution:.0f} m long"
                raise entry.error(f"is {size}; the limits are {MAX_PIXELS:,} pixels and {MAX_SIDE:g} m, so crop it")
            if image.mode.startswith("I"):
                return np.asarray(image, np.float32) / np.float32(65535), np.ones(image.size[::-1], bool)
            pixels = np.asarray(image.convert("RGBA"))
    except Image.DecompressionBombError:
        raise entry.error(f"has over {MAX_PIXELS:,} pixels, which is the limit; crop it") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise entry.error(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    return pixels[..., :3].mean(2, dtype=np.float32) / np.float32(255), pixels[..., 3] == 255


def _free(shades: Real, keys: dict[str, Entry]) -> Mask:
    mode = keys["mode"].text().lower() if "mode" in keys else MODES[0]
    if mode not in MODES:
        raise keys["mode"].error(f"must be one of {', '.join(MODES)}")
    negate = _TRUTH.get(keys["negate"].text().lower()) if "negate" in keys else False
    if negate is None:
        raise keys["negate"].error("must be 0 or 1")
    threshold = keys["free_thresh"].number(0, 1) if "free_thresh" in keys else KNOWN_FREE
    if mode == "raw":  # a pixel is the occupancy in percent, whatever negate says
        return np.rint(255 * shades) <= 100 * threshold
    return (shades if negate else 1 - shades) <= (min(threshold, KNOWN_FREE) if mode == "trinary" else threshold)
