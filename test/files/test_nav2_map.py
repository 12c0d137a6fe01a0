"""One small map, saved in every way that map_saver and image editors do."""

import numpy as np
import pytest
import yaml

from bult_ros import BultError

Image = pytest.importorskip("PIL.Image")

from bult_ros.files.nav2_map import MAX_SIDE, load_map  # noqa: E402

# The image's top row is the map's largest y. F is free, O occupied and U unknown.
ROWS = np.array([list("FFOU"), list("UFFF"), list("OOFF")])
FREE = np.array([[0, 0, 1], [0, 1, 1], [1, 1, 0], [1, 1, 0]], bool)


def grey(free, occupied, unknown, kind=np.uint8):
    return Image.fromarray(np.select([ROWS == "F", ROWS == "O"], [free, occupied], unknown).astype(kind))


def saved(folder, picture, name="map.png", **keys):
    picture.save(folder / name)
    usual = {"image": name, "resolution": 0.5, "origin": [1, 2, 0], "negate": 0, "free_thresh": 0.25}
    (folder / "map.yaml").write_text(yaml.safe_dump(usual | {"occupied_thresh": 0.65} | keys))
    return folder / "map.yaml"


SAVER = grey(254, 0, 205)


@pytest.mark.parametrize(
    ("picture", "keys"),
    [
        (SAVER, {"name": "map.pgm"}),
        (SAVER, {"name": "map.bmp", "mode": "trinary", "free_thresh": 0.196, "negate": False}),
        (SAVER.convert("RGB"), {}),
        (SAVER.convert("RGBA"), {"mode": "Trinary"}),
        (SAVER.convert("P"), {}),
        (grey(255, 0, 0).convert("1"), {}),
        (grey(65278, 0, 52685, np.uint16), {}),
        (grey(1, 255, 50), {"negate": 1}),
        (grey(0, 255, 50), {"negate": True}),
        (Image.merge("LA", (grey(230, 0, 255), grey(255, 255, 0))), {"mode": "scale"}),
        (grey(0, 100, 255), {"mode": "raw"}),
    ],
)
def test_every_form_gives_the_same_floor(tmp_path, picture, keys):
    found = load_map(saved(tmp_path, picture, **keys))
    assert found.free.tolist() == FREE.tolist() and found.origin.tolist() == [1, 2]


@pytest.mark.parametrize("yaw", [1.571, -1.5708, 3.1416])
def test_a_right_angle_turns_each_pixel_about_the_origin(tmp_path, yaw):
    found = load_map(saved(tmp_path, SAVER, origin=[1, 2, yaw]))
    expected = 1 + 2j + 0.5 * (np.argwhere(FREE) + 0.5) @ [1, 1j] * np.exp(1j * yaw)
    centres = (found.origin + 0.5 * (np.argwhere(found.free) + 0.5)) @ [1, 1j]
    assert abs(centres[:, None] - expected).min(0).max() < 1e-3 and len(centres) == len(expected)


@pytest.mark.parametrize(
    ("picture", "keys", "words"),
    [
        (SAVER, {"image": "gone.pgm"}, "cannot read .*gone.pgm: No such file"),
        (SAVER, {"image": "map.yaml"}, "cannot read .*cannot identify"),
        (grey(0, 0, 205), {}, "no free floor"),
        (SAVER, {"origin": [0, 0, 0.3]}, "turns the map by 17.2°"),
        (Image.new("L", (round(MAX_SIDE) * 2 + 2, 3), 254), {}, "321 m long; the limits are"),
        (SAVER, {"mode": "ternary"}, "must be one of trinary"),
        (SAVER, {"negate": 2}, "must be 0 or 1"),
    ],
)
def test_a_bad_map_gets_one_line_with_the_cause(tmp_path, picture, keys, words):
    with pytest.raises(BultError, match=words) as error:
        load_map(saved(tmp_path, picture, **keys))
    assert "\n" not in str(error.value)
