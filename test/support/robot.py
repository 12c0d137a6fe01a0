"""A simulated robot beside a real bult_tracker process.

Each slot waits for the beam request that answers it, so results do not depend on the machine's load.
"""

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import Image, Imu, PointCloud2
from support.dds import DEEP
from support.sensor_messages import sensed, xyz

from bult_ros.files.site_file import load_site
from bult_ros.messages.beam_request import BeamCodec
from bult_ros.messages.stamps import JUMP_EVIDENCE, stamp_seconds
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.simulator import Simulator

TRACKER = "bult_ros.nodes.tracker.node"
START = (-10.0, 0.0, 0.0)
MAX_ERROR = 0.25  # m; many times the bound at this power


class Robot:
    """`world` holds SimulatorConfig's settings. `adapt(messages)` changes every slot's messages in place."""

    def __init__(
        self,
        graph,
        namespace,
        parameters=None,
        arguments=(),
        *,
        world=None,
        name="bult_tracker",
        epoch=1000.0,
        odometry=False,
        site="paper",
        adapt=lambda _: None,
    ):
        self.graph, self.namespace, self.node = graph, namespace, f"{namespace}/{name}"
        self.epoch, self.odometry, self.adapt = epoch, odometry, adapt
        self.site = load_site(site)
        self.world = SimulatorConfig(**{"transmit_power_dbm": 10, "start_position": START, **(world or {})})
        parameters = {"initial_position": self.world.start_position, **(parameters or {})}
        given = {key: value for key, value in parameters.items() if value is not None}
        self.process = graph.start_node(TRACKER, namespace, given, arguments)
        self.publishers = [
            graph.node.create_publisher(kind, f"{namespace}/{topic}", qos_profile_sensor_data)
            for kind, topic in ((Imu, "imu/data"), (Odometry, "odom"), (Image, "signal"))
        ]
        latched = QoSProfile(depth=DEEP.depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.requests = graph.listen(PointCloud2, f"{namespace}/beam_request", latched)
        self.poses = graph.listen(PoseWithCovarianceStamped, f"{namespace}/pose")
        self.slots = {}
        self._codec = BeamCodec(self.site)
        self.restart()

    def restart(self):
        """Begin the simulation again, at the same place and stamp."""
        self.simulator = Simulator(self.site, self.world)

    def next_messages(self):
        """Advance the world under the latest request."""
        self.graph.wait(lambda: self.requests, "the first beam request")
        self.simulator.request(self._codec.decode(self.requests[-1]))
        self.slot = self.simulator.step()
        self.stamp = self.epoch + self.slot.stamp
        self.slots[round(self.stamp, 5)] = self.slot
        messages = sensed(self.slot, self.epoch, self.odometry)
        self.adapt(messages)
        return messages

    def send(self, messages):
        for publisher, message in zip(self.publishers, vars(messages).values(), strict=True):
            if message is not None:
                publisher.publish(message)

    def answered(self):
        """Whether the tracker has taken the latest slot."""
        return abs(stamp_seconds(self.requests[-1].header.stamp) - self.stamp) < 1e-5

    def spoil(self, slots, change=lambda _: None):
        """Send slots whose messages `change` has altered, and wait for no answer."""
        for _ in range(slots):
            messages = self.next_messages()
            change(messages)
            self.send(messages)

    def set_clock(self, epoch):
        """Go on with stamps from another epoch. The tracker answers none of them until a few agree."""
        self.epoch = epoch
        self.spoil(JUMP_EVIDENCE - 1)

    def drive(self, slots=1):
        """Send slots, each until it is answered: best effort loses what is sent before discovery."""
        for _ in range(slots):
            messages = self.next_messages()
            self.graph.wait(self.answered, "a beam request", repeat=lambda messages=messages: self.send(messages))

    def track(self, poses=10, within=150, max_error=MAX_ERROR):
        """Drive until this many new poses have come. Check that they, and all before, are sound and right."""
        self.drive()
        first = self.stamp
        for _ in range(within):
            self.drive()
            if sum(first <= stamp_seconds(pose.header.stamp) <= self.stamp for pose in self.poses[-poses:]) == poses:
                break
        else:
            raise AssertionError(f"fewer than {poses} poses in {within} slots\n{self.process.log}")
        for pose in self.poses:
            covariance = np.reshape(pose.pose.covariance, (6, 6))
            assert pose.header.frame_id == self.site.frame_id
            assert np.allclose(covariance, covariance.T) and np.linalg.eigvalsh(covariance)[0] > 0
            assert np.linalg.norm(xyz(pose.pose.pose.position) - self.slot_at(pose).truth.position) < max_error
        return self.poses[-poses:]

    def slot_at(self, message, ahead=0.0):
        """The slot with a message's stamp."""
        return self.slots[round(stamp_seconds(message.header.stamp) - ahead, 5)]

    def diagnostic(self, part, condition=lambda *_: True, repeat=None):
        return self.graph.diagnostic(f"{self.node[1:]}: {part}", condition, repeat)

    def logged(self, text, repeat=None):
        """The first line of the tracker's log that holds the text."""
        lines = lambda: [line for line in self.process.log.splitlines() if text in line]  # noqa: E731
        return self.graph.wait(lines, f"'{text}' in the log", repeat=repeat)[0]
