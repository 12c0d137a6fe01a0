import itertools

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

pytest.importorskip("rclpy", reason="needs ROS 2")

from support.sensor_messages import xyz, xyzw
from visualization_msgs.msg import Marker

from bult_ros import load_site
from bult_ros.files.resources import config_path
from bult_ros.files.site_file import SHIPPED_SITES
from bult_ros.nodes.display.robot import ARROW, ellipsoid
from bult_ros.nodes.display.shapes import Shapes
from bult_ros.nodes.display.site import site_markers
from bult_ros.nodes.display.view import rviz_config

PICTURE = np.array([924, 759])  # pixels that the shipped window leaves for the scene
LETTER_WIDTH = 0.5  # of its height, in rviz's font


def axes(marker):
    return Rotation.from_quat(xyzw(marker.pose.orientation)).as_matrix()


def drawn_points(site, right):
    for marker in site_markers(site):
        yield from map(xyz, marker.points)
        if marker.text:
            for side in (-0.5, 0.5):
                yield xyz(marker.pose.position) + side * len(marker.text) * LETTER_WIDTH * marker.scale.z * right
        elif marker.type != Marker.LINE_LIST:
            for corner in itertools.product((-0.5, 0.5), repeat=3):
                yield xyz(marker.pose.position) + axes(marker) @ (corner * xyz(marker.scale))


def share_of_picture(site, config):
    """How far from the picture's centre the farthest marker lies, where 1 is the edge."""
    view = yaml.safe_load(config)["Visualization Manager"]["Views"]["Current"]
    camera = Rotation.from_euler("ZY", [view["Yaw"], -view["Pitch"]])  # its x axis points at the viewer
    points = drawn_points(site, camera.apply([0, 1, 0]))
    seen = camera.inv().apply(np.array(list(points)) - list(view["Focal Point"].values()))
    depths = view["Distance"] - seen[:, :1]
    assert (depths > 0).all()
    return (abs(seen[:, 1:]) / depths / (np.tan(np.radians(22.5)) * PICTURE / PICTURE[1])).max()


@pytest.mark.parametrize("name", SHIPPED_SITES)
def test_each_shipped_site_fills_its_view(name):
    site = load_site(name)
    assert 0.9 < share_of_picture(site, rviz_config(site)) < 1


def displays(config):
    return {each["Name"]: each for each in yaml.safe_load(config)["Visualization Manager"]["Displays"]}


def test_the_shipped_file_is_the_demos_and_keeps_the_covariance_in_the_fixed_frame(concrete_site):
    text = config_path("bult.rviz").read_text()
    assert yaml.safe_load(text) == yaml.safe_load(rviz_config(concrete_site))
    assert displays(text)["Pose"]["Covariance"]["Orientation"]["Frame"] == "Fixed"


def test_the_true_and_the_fused_arrow_have_the_scale_of_the_site(lab_site, paper_site):
    for site in (lab_site, paper_site):
        shown, robot = displays(rviz_config(site)), ARROW[0] * Shapes(site, True).unit
        for arrow in (shown["Ground truth"], shown["Fused pose"]["Shape"]):
            assert 1 < (arrow["Shaft Length"] + arrow["Head Length"]) / robot < 1.5


def test_each_robot_of_a_fleet_has_a_display_that_leaves_the_site_to_the_controller(lab_site):
    shown = displays(rviz_config(lab_site, ["a", "b"]))
    assert [shown[name]["Topic"]["Value"] for name in "ab"] == ["a/markers", "b/markers"]
    hidden = {name for name, on in shown["a"]["Namespaces"].items() if not on}
    assert hidden > {"room", "panels", "names"} and not hidden & {"robot", "track", "blocked_paths"}


def test_the_floor_is_ruled_in_metres_within_the_room(lab_site):
    (floor,) = (marker for marker in site_markers(lab_site) if marker.ns == "floor")
    ends = np.array([xyz(point) for point in floor.points])
    assert not lab_site.room.excess(ends).any() and not ends[:, 2].any()
    assert set(ends[:, 0]) == {-4.5, *range(-4, 5), 4.5}


def test_the_room_its_obstacles_and_the_panels_stand_as_in_the_site():
    site = load_site("concrete_hall")
    shown = {(marker.ns, marker.id): marker for marker in site_markers(site)}
    corners = np.array([xyz(point) for point in shown["room", 0].points])
    assert [*corners.min(0), *corners.max(0)] == [*site.room.min, *site.room.max]
    assert site.room.obstacles
    for number, box in enumerate(site.room.obstacles):
        marker = shown["obstacles", number]
        assert xyz(marker.pose.position) + xyz(marker.scale) / 2 == pytest.approx(box.max)
    for number, surface in enumerate(site.surfaces):
        plate, front = shown["panels", number], shown["fronts", number]
        assert axes(plate)[:, xyz(plate.scale).argmin()] == pytest.approx(np.cross(surface.axis, surface.up))
        assert axes(front)[:, 0] @ (site.area.centre - surface.position) > 0


def test_the_ellipsoid_holds_95_percent(hall_site):
    rng = np.random.default_rng(0)
    for root in rng.normal(size=(4, 3, 3)):
        marker = ellipsoid(Shapes(hall_site, True), "", 0, np.zeros(3), root @ root.T)
        own = rng.normal(size=(4000, 3)) @ root.T @ axes(marker) / (xyz(marker.scale) / 2)
        assert np.mean((own**2).sum(1) < 1) == pytest.approx(0.95, abs=0.015)
