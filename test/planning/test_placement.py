"""From a drawn map to boxes, and from those to panels."""

import numpy as np
import pytest
from scipy import ndimage

Image = pytest.importorskip("PIL.Image")

from bult_ros import cli, load_site  # noqa: E402
from bult_ros.files.nav2_map import OccupancyMap, load_map  # noqa: E402
from bult_ros.files.resources import config_path  # noqa: E402
from bult_ros.files.site_file import MAX_OBSTACLES  # noqa: E402
from bult_ros.model.obstacles import Obstacles  # noqa: E402
from bult_ros.planning.placement import plan  # noqa: E402
from bult_ros.planning.placement.building import building  # noqa: E402


def boxed(room, shape):
    """For each cell of 0.1 m, the top of what stands there."""
    centres, tops = 0.1 * (np.moveaxis(np.indices(shape), 0, -1) + 0.5), np.zeros(shape)
    for box in room.obstacles:
        tops = np.maximum(tops, box.max[2] * ((centres > box.min[:2]) & (centres < box.max[:2])).all(2))
    return tops


def test_the_shipped_site_has_the_obstacles_of_its_map():
    room, shipped = building(load_map(config_path("warehouse_map.yaml")), 7, 4.5), load_site("warehouse").room
    for found, expected in zip((room, *room.obstacles), (shipped, *shipped.obstacles), strict=True):
        np.testing.assert_allclose([found.min, found.max], [expected.min, expected.max], atol=1e-6)


def test_an_outline_is_solid_a_speck_is_not_and_the_outside_reaches_the_ceiling():
    free = np.ones((300, 200), bool)
    free[200:, 120:] = free[50:100, 50:70] = free[150, 30] = False
    free[52:98, 52:68] = True
    tops = boxed(building(OccupancyMap(free, 0.1, np.zeros(2), None), 7, 3), free.shape)
    expected = np.zeros(free.shape)
    expected[200:, 120:], expected[50:100, 50:70] = 7, 3
    assert (tops == expected).all()


@pytest.mark.parametrize("seed", range(3))
def test_any_shapes_are_held_by_few_and_tight_boxes(seed):
    solid = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal((300, 300)), 10) > 0.035
    solid &= np.pad(np.ones((260, 260), bool), 20)
    room = building(OccupancyMap(~solid, 0.1, np.zeros(2), None), 7, 3)
    held = boxed(room, solid.shape) > 0
    assert len(room.obstacles) <= MAX_OBSTACLES and held.sum() < 1.6 * solid.sum() and (solid & ~held).sum() < 10


@pytest.fixture
def planning(tmp_path, monkeypatch, capsys):
    """Runs `bult plan` on a coarse grid, in a room of 16 x 10 m with one rack."""
    pixels = np.full((100, 160), 254, np.uint8)
    pixels[45:55, 40:120] = 0
    Image.fromarray(pixels).save(tmp_path / "map.png")
    (tmp_path / "map.yaml").write_text("image: map.png\nresolution: 0.1\norigin: [-3, 5, 0]\n")
    monkeypatch.setattr(plan, "CELLS", 10)
    monkeypatch.setattr("bult_ros.planning.coverage.grid.ROOM_POINTS", 10)
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = cli.main(
            ["plan", "map.yaml", "--like", "warehouse", "--ceiling", "5", "--obstacle-height", "4", *words]
        )
        return status, "".join(capsys.readouterr())

    return run


def test_a_plan_puts_few_panels_on_the_walls_and_the_robot_is_tracked_under_them(planning, tmp_path):
    status, text = planning("--share", "1")
    site = load_site(tmp_path / "out/site.yaml")
    assert status == 0 and "cover 100.0% of the floor" in text and (tmp_path / "out/site.png").exists()
    assert site.room.min.tolist() == [-3, 5, 0] and 3 < len(site.surfaces) < 8
    for panel in site.surfaces:
        assert (
            site.room.excess(panel.position - 0.2 * panel.normal).any() and not site.room.excess(panel.position).any()
        )
    places = np.random.default_rng(0).uniform([-2, 6, 0.5], [12, 14, 0.5], (200, 3))
    obstacles = Obstacles(site)
    assert np.mean(obstacles.in_sight(places[~obstacles.hold(places, 0.5)]).sum(1) >= 3) > 0.95
    parameters = [f"--{node}-params=out/site_parameters.yaml" for node in ("sim", "tracker")]
    assert cli.main(["simulate", "--site", "out/site.yaml", *parameters, "--duration", "1", "--cold-start"]) == 0


def test_a_bound_leaves_gaps_that_are_explained_and_mounted_panels_stay(planning, tmp_path):
    status, text = planning("--max-panels", "3", "--share", "1", "--out", "three.yaml")
    assert status == 0 and "fewer than 3 panels in sight" in text and "--max-panels allows no more" in text
    assert planning("--keep", "three.yaml", "--share", "1", "--out", "more.yaml")[0] == 0
    three, more = load_site(tmp_path / "three.yaml"), load_site(tmp_path / "more.yaml")
    assert len(more.surfaces) > 3 and (more.surface_positions[:3] == three.surface_positions).all()
    assert (more.base_station.position == three.base_station.position).all()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--max-panels", "2"], "2 panels are too few"),
        (["--obstacle-height", "6"], "above --ceiling"),
        (["--like", "one_panel"], "a plan needs 4 antennas"),
        (["--keep", "concrete_hall"], "outside the map's room"),
        (["--out", "map.yaml"], "is an input of this run"),
    ],
)
def test_a_wish_that_cannot_be_met_gets_one_line(planning, words, cause):
    status, text = planning(*words)
    assert status == 2 and cause in text and text.count("\n") == 1
