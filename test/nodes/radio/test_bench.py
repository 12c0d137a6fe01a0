"""The controller, the radio and the tracker against the emulated bench: pseudo-terminals, a socket and DDS.

The robot is parked, and each step waits for its outcome. So a slow machine makes this slower, and nothing else.
"""

import numpy as np
import pytest
from support.dds import Graph
from support.panel import Panel

# isort: split
from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import PointCloud2

from bult_ros import load_site
from bult_ros.files.resources import config_path
from bult_ros.messages.beam_request import BeamCodec
from bult_ros.messages.flips import decode_flips

CONTROLLER, RADIO = "bult_ros.nodes.controller.node", "bult_ros.nodes.radio.node"
PLACE, FILE = [0.8, -0.5, 0.0], ["--params-file", config_path("bench.yaml")]


def test_the_three_nodes_find_the_robot_and_again_after_each_restart(tmp_path):
    shared = {"serial_ports": ",".join(str(tmp_path / name) for name in "abcd"), "stream": f"ipc://{tmp_path}/s"}
    shared |= {"sample_rate": 50e3, "slot_period": 0.08}
    world = shared | {"emulate": True, "motion": "parked", "start_position": PLACE}
    with Graph() as graph:
        poses = graph.listen(PoseWithCovarianceStamped, "/robot/pose")

        def start(module, namespace="/robot", parameters=shared):
            return graph.start_node(module, namespace, parameters, FILE)

        def tracks(what):
            poses.clear()
            graph.wait(lambda: len(poses) >= 20, f"poses {what}", timeout=180)
            point, covariance = poses[-1].pose.pose.position, poses[-1].pose.covariance
            error = np.hypot(point.x - PLACE[0], point.y - PLACE[1])
            assert error < min(1.0, 4 * np.sqrt(covariance[0] + covariance[7]))

        radio, tracker = start(RADIO), start("bult_ros.nodes.tracker.node")
        graph.diagnostic("robot/bult_radio: radio", lambda status, _: "no samples arrive" in status.message)
        bench = start("bult_ros.nodes.sim.node", parameters=world)
        graph.diagnostic("robot/bult_radio: radio", lambda status, _: "no flips arrive" in status.message)
        controller = start(CONTROLLER, "/")
        tracks("from a cold start")
        _, values = graph.diagnostic("robot/bult_radio: radio", lambda _, values: "latency (ms)" in values)
        assert float(values["carrier offset (Hz)"]) == 12e3 and "jumps of north" in radio.log

        assert controller.stop() == 0
        controller = start(CONTROLLER, "/")
        graph.wait(lambda: "joined" in controller.log, "the new controller")
        tracks("after the controller's restart")

        assert bench.stop() == 0 and not (tmp_path / "a").is_symlink()  # that pulls all the cables too
        graph.diagnostic("bult_controller: panels", lambda status, _: "cannot use" in status.message)
        start("bult_ros.nodes.sim.node", parameters=world)
        tracks("after the stream's and the panels' return")
        for node in (radio, tracker, controller):
            assert node.stop() == 0 and "Traceback" not in node.log and "unknown parameter" not in node.log, node.log


def test_each_round_loads_and_inverts_each_panel_and_goes_on_without_a_deaf_one(tmp_path):
    panels, codec = [Panel(tmp_path / name) for name in "abcd"], BeamCodec(load_site("bench"))
    with Graph() as graph:
        for panel in panels:
            graph.callback(panel.pull_out)
        rounds, patterns = (graph.listen(PointCloud2, topic) for topic in ("/panel_flips", "/beam_request"))
        graph.start_node(CONTROLLER, "/", {"serial_ports": ",".join(str(each.path) for each in panels)}, FILE)

        def round_with(flipped):
            rounds.clear()
            return graph.wait(
                lambda: rounds and np.isfinite(decode_flips(rounds[-1], 4).sent).tolist() == flipped and rounds[-1],
                f"a round with {flipped}",
            )

        flips = decode_flips(round_with([True] * 4), 4)
        order = flips.sent.argsort()
        assert (np.diff(np.column_stack(flips)[order].ravel()) >= -1e-6).all()
        weights = codec.decode(graph.wait(lambda: patterns, "a pattern")[-1]).surfaces[0]
        assert abs(weights.real @ panels[0].weights.real) == 256 and len(set(panels[0].patterns[-2:])) == 2
        panels[1].deaf = True
        round_with([True, False, True, True])
        panels[1].deaf = False
        round_with([True] * 4)


@pytest.mark.parametrize(
    ("module", "parameters", "words"),
    [
        (RADIO, {"antennas": 3}, "antenna_positions needs x y z for each of 3"),
        (CONTROLLER, {"slot_period": 0.02, "serial_ports": "{0}/a,{0}/b,{0}/c,{0}/d"}, "set it to 0.05 or more"),
        (
            "bult_ros.nodes.sim.node",
            {"emulate": True, "serial_ports": "{0},{0}/b,{0}/c,{0}/d"},
            "cannot emulate a panel",
        ),
    ],
)
def test_a_bench_that_cannot_work_is_refused_in_one_line(tmp_path, module, parameters, words):
    given = {name: value.format(tmp_path) if isinstance(value, str) else value for name, value in parameters.items()}
    with Graph() as graph:
        node = graph.start_node(module, "/", given | {"stream": f"ipc://{tmp_path}/s"}, FILE)
        assert node.finish() == 2 and words in node.log and node.log.count("\n") == 1, node.log
