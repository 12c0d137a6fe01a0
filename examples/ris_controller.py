"""Takes `beam_request`, and sends each array's weights to its hardware over UDP. It needs nothing of bult_ros.

A datagram is little-endian and starts with the array's number (uint16). For the base station, number 0, a complex64
weight for each element follows. For a surface, one byte for each element follows: its phase in steps of a turn
over 2**phase_bits.

    python3 ris_controller.py --ros-args -p port:=5601 -p phase_bits:=2
"""

import signal
import socket
import struct
import threading
from typing import Any

import numpy as np
import rclpy
from rcl_interfaces.msg import IntegerRange, ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import PointCloud2, PointField

FORMATS = {PointField.UINT16: "<u2", PointField.FLOAT32: "<f4"}  # those that bult_tracker sends


def read_points(cloud: PointCloud2) -> np.ndarray:
    """The points as a structured array, as sensor_msgs_py's function of this name gives them."""
    layout: Any = {
        "names": [field.name for field in cloud.fields],
        "formats": [FORMATS[field.datatype] for field in cloud.fields],
        "offsets": [field.offset for field in cloud.fields],
        "itemsize": cloud.point_step,
    }
    return np.frombuffer(cloud.data, np.dtype(layout))


class RisController(Node):
    def __init__(self) -> None:
        super().__init__("ris_controller")
        one_byte = ParameterDescriptor(integer_range=[IntegerRange(from_value=1, to_value=8)])
        self.levels = 2 ** self.declare_parameter("phase_bits", 2, one_byte).value
        self.target = self.declare_parameter("address", "127.0.0.1").value, self.declare_parameter("port", 5601).value
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        # Transient local brings the request made before this node started. Only the newest request matters.
        latest = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(PointCloud2, "beam_request", self.on_request, latest)

    def on_request(self, cloud: PointCloud2) -> None:
        points = np.sort(read_points(cloud), order=["array", "element"])
        weights = points["re"] + 1j * points["im"]
        for number in np.unique(points["array"]):
            own = weights[points["array"] == number]
            # A weight multiplies the signal as it is: a positive angle advances the phase. Do not conjugate it.
            steps = np.rint(np.angle(own) / (2 * np.pi) * self.levels) % self.levels
            payload = own.astype("<c8") if number == 0 else steps.astype(np.uint8)
            try:
                self.socket.sendto(struct.pack("<H", number) + payload.tobytes(), self.target)
            except OSError as error:
                self.get_logger().warning(f"cannot reach the hardware: {error}", throttle_duration_sec=5.0)


def main() -> None:
    # rclpy's own signal handlers shut down from another thread, which races with the code below.
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    controller = RisController()
    with controller.socket:
        while not stop.is_set():
            rclpy.spin_once(controller, timeout_sec=0.1)
    rclpy.shutdown()


if __name__ == "__main__":
    main()
