import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.dds import Graph

# isort: split
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import ListParameters
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image, Imu, PointCloud2
from support.sensor_messages import xyz, xyzw

from bult_ros.evaluation.closed_loop import DEMO_SIMULATOR
from bult_ros.files.resources import config_path
from bult_ros.messages.beam_request import BeamCodec
from bult_ros.messages.signal import decode_signal
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.model.beams import Beams
from bult_ros.nodes.common.convert import cloud_message, header_message
from bult_ros.nodes.common.topics import LATCHED
from bult_ros.nodes.sim.config import SimNodeConfig
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.simulator import Simulator

SIM = "bult_ros.nodes.sim.node"
SETTINGS = {**SimulatorConfig.describe(), **SimNodeConfig.describe()}


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph


def stamp(message):
    return stamp_seconds(message.header.stamp)


def test_the_shipped_file_is_the_demo_and_its_examples_are_valid():
    text = config_path("sim.yaml").read_text()
    values = yaml.safe_load(text)["/**"]["ros__parameters"]
    assert values.pop("site") == "hall"
    assert SimulatorConfig(**values) == DEMO_SIMULATOR
    examples = re.findall(r"^    # (\w+): (.*)", text, re.MULTILINE)
    assert len(examples) > 10
    for name, value in examples:
        SETTINGS[name].convert(name, yaml.safe_load(value))


def test_the_topics_carry_the_slots_that_the_requested_beams_give(graph, hall_site):
    signals, imus = graph.listen(Image, "/a/signal"), graph.listen(Imu, "/a/imu/data")
    odometries, truths = graph.listen(Odometry, "/a/odom"), graph.listen(PoseStamped, "/a/ground_truth")
    clocks = graph.listen(Clock, "/clock")
    given = {"lock_step": True, "publish_clock": True, "use_sim_time": True, "base_frame": "a/base"}
    process = graph.start_node(SIM, "/a", given, ["--params-file", config_path("sim.yaml")])
    rng, codec = np.random.default_rng(0), BeamCodec(hall_site)
    phases = [np.exp(2j * np.pi * rng.random(each.elements)) for each in (hall_site.base_station, *hall_site.surfaces)]
    beams = Beams(phases[0] / np.linalg.norm(phases[0]), tuple(phases[1:]))
    requests = graph.advertise(PointCloud2, "/a/beam_request", LATCHED)

    requests.publish(PointCloud2())
    graph.wait(lambda: "dropped a beam_request: wrong fields" in process.log, "a warning")
    assert not signals

    def answer():
        requests.publish(cloud_message(header_message(stamp(signals[-1]) if signals else 0, ""), codec.encode(beams)))

    while not (len(signals) > 20 and imus and odometries and truths and clocks):
        count = len(signals)
        answer()
        graph.wait(lambda count=count: len(signals) > count, "the next slot")

    twin = Simulator(hall_site, DEMO_SIMULATOR)
    twin.request(beams)
    slots = {round(slot.stamp, 6): slot for slot in (twin.step() for _ in range(500))}
    for signal in signals:
        assert signal.header.frame_id == "a/base"
        expected = slots[round(stamp(signal), 6)].samples
        np.testing.assert_allclose(decode_signal(signal, 17), expected, atol=1e-4 * abs(expected).max())
    imu, odometry, truth = imus[-1], odometries[-1], truths[-1]
    np.testing.assert_allclose(xyzw(imu.orientation), slots[round(stamp(imu), 6)].imu)
    np.testing.assert_allclose(xyz(truth.pose.position), slots[round(stamp(truth), 6)].truth.position)
    np.testing.assert_allclose(xyz(odometry.pose.pose.position), slots[round(stamp(odometry), 6)].odometry.position)
    np.testing.assert_allclose(xyz(odometry.twist.twist.linear), [1, 0, 0], atol=0.05)
    assert odometry.twist.covariance[::7].min() > 0
    assert (truth.header.frame_id, odometry.header.frame_id, odometry.child_frame_id) == ("map", "odom", "a/base")
    assert round(stamp_seconds(clocks[-1].clock), 6) in slots

    names = graph.call(ListParameters, "/a/bult_sim/list_parameters", ListParameters.Request()).result.names
    assert SETTINGS.keys() <= set(names)
    assert process.stop() == 0 and "Traceback" not in process.log


def test_stamps_keep_up_with_the_clock(graph):
    truths = graph.listen(PoseStamped, "/ground_truth")
    graph.start_node(SIM, parameters={"use_sim_time": True})
    clock, now = graph.advertise(Clock, "/clock"), [100.0]

    def set_clock(seconds):
        now[0] = seconds
        clock.publish(Clock(clock=header_message(seconds, "").stamp))

    def moved_after(step):
        """The metres to the slot that a step of the clock brings."""
        before = xyz(truths[-1].pose.position)
        set_clock(now[0] + step)
        graph.wait(lambda: abs(stamp(truths[-1]) - now[0]) < 0.011, "a slot at the clock's time")
        return np.linalg.norm(xyz(truths[-1].pose.position) - before)

    graph.wait(lambda: truths, "the first slot", repeat=lambda: set_clock(now[0] + 0.1))
    moved_after(0.1)
    assert moved_after(0.4) == pytest.approx(0.4, abs=0.01)  # the robot drove on through the missed slots
    assert moved_after(3600) == pytest.approx(0.02, abs=0.001)  # but not through a leap


def test_a_bad_setting_is_refused_in_one_line(graph):
    process = graph.start_node(SIM, parameters={"blocked_surfaces": 20})
    assert process.finish() == 2
    assert process.log.splitlines() == ["error: blocked_surfaces is 20; the site has 7"]


def test_the_manual_lists_the_nodes_own_parameters():
    manual = (Path(__file__).parents[3] / "docs" / "simulator.md").read_text()
    rows = manual[manual.index("| Parameter | Default |") :].split("\n\n")[0].splitlines()[2:]
    listed = {}
    for row in rows:
        names, defaults = (re.findall(r"`(.+?)`", cell) for cell in row.split("|")[1:3])
        listed.update(zip(names, map(yaml.safe_load, defaults), strict=True))
    assert listed == {name: declared.default for name, declared in SimNodeConfig.describe().items()}
