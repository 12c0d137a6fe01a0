"""Publishes `signal` from a radio that sends one UDP datagram a slot. It needs nothing of bult_ros.

The datagram is little-endian: the time of the pilots in nanoseconds on the robot's clock (uint64), then for each
pilot and each antenna the I and Q of the channel (int16), with the known pilot symbol already divided out.

    python3 radio_driver.py --ros-args -p port:=5600 -p antennas:=17 -p frame_id:=array_link
"""

import array
import signal
import socket
import struct
import threading

import rclpy
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from sensor_msgs.msg import Image

STAMP = struct.Struct("<Q")
SAMPLE_BYTES = 4
LAST_STAMP = 2**31 * 10**9  # ns; a message holds no later time


class RadioDriver(Node):
    def __init__(self) -> None:
        super().__init__("radio_driver")
        self.antennas = self.declare_parameter("antennas", 17).value
        # The array lies along this frame's x axis, element 0 at the negative end, centred on the origin.
        self.frame_id = self.declare_parameter("frame_id", "base_link").value
        address = self.declare_parameter("address", "127.0.0.1").value
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind((address, self.declare_parameter("port", 5600).value))
        self.socket.settimeout(0.1)
        self.publisher = self.create_publisher(Image, "signal", qos_profile_sensor_data)
        self.get_logger().info("listening on {}:{}".format(*self.socket.getsockname()))

    def relay(self) -> None:
        """Wait briefly for a slot, and publish it."""
        try:
            datagram = self.socket.recv(65536)
        except TimeoutError:
            return
        samples, row = datagram[STAMP.size :], self.antennas * SAMPLE_BYTES
        if not samples or len(samples) % row or (stamp := STAMP.unpack_from(datagram)[0]) >= LAST_STAMP:
            text = f"dropped {len(datagram)} bytes that are not a stamp and rows of {self.antennas} samples"
            self.get_logger().warning(text, throttle_duration_sec=5.0)
            return
        image = Image(height=len(samples) // row, width=self.antennas, encoding="16SC2", step=row)
        image.header.stamp = Time(nanoseconds=stamp).to_msg()  # when it was measured, not when it arrived
        image.header.frame_id = self.frame_id
        image.data = array.array("B", samples)  # rclpy would check bytes one by one
        self.publisher.publish(image)


def main() -> None:
    # rclpy's own signal handlers shut down from another thread, which races with the code below.
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    driver = RadioDriver()
    with driver.socket:
        while not stop.is_set():
            driver.relay()
            rclpy.spin_once(driver, timeout_sec=0)  # serves the parameters
    rclpy.shutdown()


if __name__ == "__main__":
    main()
