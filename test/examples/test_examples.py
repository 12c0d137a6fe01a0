"""Both examples between the real tracker and simulated hardware that speaks their UDP formats."""

import re
import select
import socket
import struct
import sys
from pathlib import Path

import numpy as np
from support.dds import TIMEOUT, Graph

# isort: split
from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import Imu
from support.sensor_messages import imu_message, xyz

from bult_ros.messages.stamps import stamp_seconds
from bult_ros.model.beams import Beams
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.simulator import Simulator

EXAMPLES = Path(__file__).parents[2] / "examples"
START, EPOCH = [3.0, -2.0, 1.0], 1000.0


def start_example(graph, name, port):
    return graph.start([sys.executable, EXAMPLES / name, "--ros-args", "-p", f"port:={port}"])


def receive_beams(hardware, site):
    """The controller's datagrams for one request."""
    datagrams = [hardware.recv(65536) for _ in range(1 + len(site.surfaces))]
    assert [struct.unpack_from("<H", each)[0] for each in datagrams] == list(range(len(datagrams)))
    steps = [np.frombuffer(each[2:], np.uint8) for each in datagrams[1:]]
    assert max(each.max() for each in steps) <= 3
    return Beams(np.frombuffer(datagrams[0][2:], "<c8"), tuple(1j**each for each in steps))


def radio_datagram(stamp, samples):
    parts = np.ascontiguousarray(samples).view(float)
    return struct.pack("<Q", round(stamp * 1e9)) + np.rint(parts * 2000 / abs(parts).max()).astype("<i2").tobytes()


def has_datagram(hardware):
    return bool(select.select([hardware], [], [], 0.02)[0])


def test_the_examples_close_the_loop(hall_site):
    with Graph() as graph, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as hardware:
        hardware.bind(("127.0.0.1", 0))
        hardware.settimeout(TIMEOUT)
        poses = graph.listen(PoseWithCovarianceStamped, "/pose")
        graph.start_node("bult_ros.nodes.tracker.node", parameters={"site": "hall", "initial_position": START})
        controller = start_example(graph, "ris_controller.py", hardware.getsockname()[1])
        driver = start_example(graph, "radio_driver.py", 0)
        port = int(graph.wait(lambda: re.search(r"listening on 127.0.0.1:(\d+)", driver.log), "the driver")[1])
        imu = graph.advertise(Imu, "/imu/data")

        hardware.sendto(b"too short", ("127.0.0.1", port))
        graph.wait(lambda: "dropped 9 bytes" in driver.log, "the driver's warning")

        simulator, truths = Simulator(hall_site, SimulatorConfig(start_position=START, pilots=2)), {}
        for _ in range(100):
            simulator.request(receive_beams(hardware, hall_site))
            slot = simulator.step()
            truths[round(slot.stamp, 3)] = slot.truth.position

            def send(slot=slot):
                imu.publish(imu_message(EPOCH + slot.stamp, slot.imu))
                hardware.sendto(radio_datagram(EPOCH + slot.stamp, slot.samples), ("127.0.0.1", port))

            send()
            if not has_datagram(hardware):  # best effort loses what is sent before discovery
                graph.wait(lambda: has_datagram(hardware), "the next beams", repeat=send)

        graph.wait(lambda: len(poses) >= 80, "poses")
        for pose in poses:
            truth = truths[round(stamp_seconds(pose.header.stamp) - EPOCH, 3)]
            assert np.linalg.norm(xyz(pose.pose.pose.position) - truth) < 0.3
        for example in (driver, controller):
            assert example.stop() == 0 and "Traceback" not in example.log, example.log
