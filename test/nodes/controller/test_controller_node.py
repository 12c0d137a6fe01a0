"""bult_controller over DDS."""

import signal

import numpy as np
import pytest
from support.dds import Graph

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Image, Imu, PointCloud2
from std_msgs.msg import Header
from support.hardware import EXACT_ARRAY
from support.panel import Panel
from support.robot import TRACKER
from support.sensor_messages import sensed, xyz
from visualization_msgs.msg import MarkerArray

from bult_ros import Beams, load_site
from bult_ros.beamforming.aim import Aim
from bult_ros.commands.options import changed
from bult_ros.commands.scenario import site_scenario
from bult_ros.messages.beam_request import BeamCodec
from bult_ros.messages.pilot_codes import decode_codes
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.model.codes import pilot_codes
from bult_ros.nodes.common.convert import aim_message, header_message
from bult_ros.nodes.common.topics import LATCHED
from bult_ros.simulation.simulator import Simulator

CONTROLLER, SIM = "bult_ros.nodes.controller.node", "bult_ros.nodes.sim.node"
MAX_ERROR = 0.5  # m; what an echo may do to one pose. A lost robot is metres off


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph


class Member:
    """One robot of bult_sim's fleet, with a tracker."""

    def __init__(self, graph, number):
        self.graph, self.name = graph, f"robot_{number}"
        self.poses = graph.listen(PoseWithCovarianceStamped, f"/{self.name}/pose")
        self.truths = graph.listen(PoseStamped, f"/{self.name}/ground_truth")
        self.start()

    def start(self):
        told = {"site": "concrete_hall", "beamformer": "controller", "base_frame": f"{self.name}/base_link"}
        self.process = self.graph.start_node(TRACKER, f"/{self.name}", told | {"tf_mode": "none"})

    def errors(self):
        """A row for each pose: its error, and the one that its covariance claims."""
        truths, rows = {stamp_seconds(each.header.stamp): xyz(each.pose.position) for each in self.truths}, []
        for pose in self.poses:
            if (truth := truths.get(stamp_seconds(pose.header.stamp))) is not None:
                claim = np.sqrt(pose.pose.covariance[:15:7].sum())
                rows.append((np.linalg.norm(xyz(pose.pose.pose.position) - truth), claim))
        return np.array(rows)


def test_four_trackers_ride_out_the_death_of_one_and_then_of_the_controller(graph):
    def start_controller():
        return graph.start_node(CONTROLLER, parameters={"site": "concrete_hall", "aim_wait": 0.3, "robot_timeout": 2})

    def all_track(members, poses=20):
        goals = [len(each.poses) + poses for each in members]
        graph.wait(lambda: all(len(m.poses) >= n for m, n in zip(members, goals, strict=True)), "poses", timeout=180)

    def serving(count):
        graph.diagnostic("bult_controller: fleet", lambda _, values: values["robots"] == str(count))

    fleet, controller = [Member(graph, number) for number in range(1, 5)], start_controller()
    # The run is too short for a restarted tracker to learn a flawed array.
    world = {"site": "concrete_hall", "robots": 4, "lock_step": True} | EXACT_ARRAY | {"antenna_coupling_db": -100.0}
    graph.start_node(SIM, parameters=world)
    all_track(fleet)
    serving(4)
    assert not graph.node.count_publishers("/robot_1/beam_request")
    assert graph.node.count_subscribers("/beam_request") == 5, "the simulator, and each tracker for its carrier phase"

    *others, victim = fleet
    losses = [member.process.log.count("no pose until") for member in others]
    victim.process.stop(signal.SIGKILL)
    serving(3)
    all_track(others)
    victim.start()
    all_track(fleet)
    assert [member.process.log.count("no pose until") for member in others] == losses

    controller.stop(signal.SIGKILL)
    graph.diagnostic("robot_1/bult_tracker: inputs", lambda status, _: "no controller" in status.message)
    controller = start_controller()
    all_track(fleet)
    graph.diagnostic("robot_1/bult_tracker: inputs", lambda status, _: "no controller" not in status.message)

    for member in fleet:
        errors, claims = member.errors().T
        wrong = np.flatnonzero(errors >= np.maximum(MAX_ERROR, 5 * claims))
        assert not len(wrong), f"poses {wrong}: {errors[wrong]} m off, claiming {claims[wrong]}\n{member.process.log}"
        assert np.median(errors) < 0.15
    for process in (controller, *(member.process for member in fleet)):
        assert process.stop() == 0 and "Traceback" not in process.log


def test_a_search_waits_for_the_controller_though_other_beams_reach_the_robot(graph):
    poses, aims = graph.listen(PoseWithCovarianceStamped, "/pose"), graph.listen(Odometry, "/beam_aim")
    graph.start_node(TRACKER, parameters={"site": "lab", "beamformer": "controller"})
    graph.start_node(CONTROLLER, "/other", {"site": "lab"}, ["-r", "beam_request:=/beam_request"])
    requests = graph.listen(PointCloud2, "/beam_request", LATCHED)
    graph.wait(lambda: requests, "a pattern for the whole area")
    graph.start_node(SIM, parameters={"site": "lab"})
    graph.wait(lambda: len(aims) > 100, "aims")
    assert not poses
    graph.start_node(CONTROLLER, parameters={"site": "lab"})
    graph.wait(lambda: poses, "a pose")


def test_robots_on_one_topic_are_served_drawn_and_counted_and_the_rest_refused(graph):
    def send():
        stamps.append(stamps[-1] + 0.02)
        for number, name in enumerate(["a", "b", "c"]):
            aim = Aim(np.array([number, 1.0, 0.4]), 0.01 * np.eye(3))
            aims.publish(aim_message(header_message(stamps[-1], "map"), name, aim))
        aims.publish(Odometry())

    told = {"site": "lab", "pilots": 32, "max_robots": 2, "robot_timeout": 600}
    process, stamps = graph.start_node(CONTROLLER, "/site", told), [100.0]
    requests = graph.listen(PointCloud2, "/site/beam_request", LATCHED)
    codes = graph.listen(Image, "/site/pilot_codes", LATCHED)
    acks, markers = graph.listen(Header, "/site/beam_aim/ack"), graph.listen(MarkerArray, "/site/markers")
    graph.wait(lambda: requests and codes, "the first beams")
    assert np.array_equal(decode_codes(codes[0], 4), pilot_codes(32, 4))
    aims = graph.advertise(Odometry, "/site/beam_aim")
    elsewhere = graph.node.create_publisher(Odometry, "/other_site/beam_aim", 1)
    causes = {"dropped beam_aim: too many robots", "dropped beam_aim: no name"}
    status, values = graph.diagnostic("site/bult_controller: fleet", lambda _, values: causes <= values.keys(), send)
    assert status.level == DiagnosticStatus.WARN and "max_robots is 2" in status.message
    served = set(values["names"].split(", "))
    graph.wait(lambda: len(served) == 2 and {ack.frame_id for ack in acks} == served, "acknowledgements")
    send()
    graph.wait(lambda: stamp_seconds(requests[-1].header.stamp) == pytest.approx(stamps[-1]), "the answer")
    graph.wait(lambda: markers and {m.text for m in markers[-1].markers if m.ns == "fleet_names"} == served, "markers")
    assert not elsewhere.get_subscription_count()
    assert process.stop() == 0 and "Traceback" not in process.log


def test_patterns_that_were_not_to_be_published_are_once_a_robot_asks_for_dither(graph, tmp_path):
    def send(dither):
        stamps.append(stamps[-1] + 0.02)
        aim = Aim(np.array([0, 1.0, 0.4]), 0.01 * np.eye(3), dither=dither)
        aims.publish(aim_message(header_message(stamps[-1], "map"), "a", aim))

    panels, stamps = [Panel(tmp_path / surface.name) for surface in load_site("bench").surfaces], [100.0]
    graph.callback(lambda: [panel.pull_out() for panel in panels])
    told = {"site": "bench", "pilot_mode": "separate", "publish_request": False, "robot_timeout": 600}
    graph.start_node(CONTROLLER, parameters=told | {"serial_ports": ",".join(str(panel.path) for panel in panels)})
    requests, acks = graph.listen(PointCloud2, "/beam_request", LATCHED), graph.listen(Header, "/beam_aim/ack")
    aims = graph.advertise(Odometry, "/beam_aim")
    graph.wait(lambda: acks, "an acknowledgement", repeat=lambda: send(0.0))
    assert not graph.node.count_publishers("/beam_request")
    graph.wait(lambda: requests, "a pattern", repeat=lambda: send(0.5))
    graph.wait(lambda: len(requests) > 1, "the answer to the same aim", repeat=lambda: send(0.5))
    assert requests[0].data == requests[1].data, "a pattern stands for as long as its aim"


def test_the_loop_closes_through_serial_panels(graph, tmp_path):
    site, common = load_site("bench"), {"site": "bench", "pilot_mode": "separate"}
    panels = [Panel(tmp_path / surface.name) for surface in site.surfaces]
    graph.callback(lambda: [panel.pull_out() for panel in panels])
    ports = ",".join(str(panel.path) for panel in panels)
    graph.start_node(TRACKER, "/rover", common | {"beamformer": "controller", "silence_timeout": 0.5})
    graph.diagnostic("rover/bult_tracker: inputs", lambda status, _: "no controller: nobody" in status.message)
    controller = graph.start_node(CONTROLLER, parameters=common | {"serial_ports": ports, "robot_timeout": 600})
    poses, requests = graph.listen(PoseWithCovarianceStamped, "/rover/pose"), graph.listen(PointCloud2, "/beam_request")
    imu, radio = graph.advertise(Imu, "/rover/imu/data"), graph.advertise(Image, "/rover/signal")
    world = changed(
        site_scenario("bench").simulator, {"pilot_mode": "separate", "direct_loss_db": 60, "dc_offset_db": None}
    )
    simulator, codec = Simulator(site, world), BeamCodec(site)

    def shown():
        """Whether the panels have the pattern that answers this slot."""
        if not requests or requests[-1].header.stamp != messages.signal.header.stamp:
            return False
        wanted = codec.decode(requests[-1]).surfaces
        return all(np.allclose(panel.weights, each) for panel, each in zip(panels, wanted, strict=True))

    def next_slot():
        nonlocal messages, slot
        simulator.request(Beams(np.ones(1), tuple(panel.weights for panel in panels)))
        messages = sensed(slot := simulator.step(), 100.0)
        imu.publish(messages.imu)
        radio.publish(messages.signal)

    messages = slot = None
    for _ in range(60):  # what is sent before discovery goes unanswered
        graph.wait(lambda before=slot: slot is not before and shown(), "the pattern", repeat=next_slot)
    graph.wait(lambda: poses and poses[-1].header.stamp == messages.signal.header.stamp, "the last pose")
    assert np.linalg.norm(xyz(poses[-1].pose.pose.position) - slot.truth.position) < MAX_ERROR
    panels[1].pull_out()
    status, _ = graph.diagnostic("bult_controller: panels", lambda status, _: status.level == DiagnosticStatus.ERROR)
    assert status.message.startswith("east: cannot use")
    panels[1].plug_in()
    assert controller.stop() == 0 and "Traceback" not in controller.log


def test_a_robot_whose_name_is_too_long_is_refused(graph):
    controller = graph.start_node(CONTROLLER, parameters={"site": "lab"})
    graph.node.create_publisher(Odometry, "/" + "r" * 236 + "/beam_aim", 1)
    graph.wait(lambda: "over 247 characters" in controller.log, "the refusal")
    assert controller.popen.poll() is None
