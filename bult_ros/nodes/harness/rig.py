"""bult_sim in this process against another node in a second: what the demo and the latency measurement share."""

import json
import os
import subprocess
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.qos import QoSProfile

from bult_ros.files.resources import config_path
from bult_ros.model.errors import BultError
from bult_ros.nodes.common.spin import run
from bult_ros.nodes.sim.node import SimNode

TRACKER = "bult_ros.nodes.tracker.node"
START_TIMEOUT, STOP_TIMEOUT = 60.0, 10.0  # s
DOMAINS = range(90, 102)

_R = TypeVar("_R", bound="Rig")


class Rig(SimNode, ABC):
    """The simulator of config/sim.yaml, which also hears `pose`. Each parameter is text such as `seed:=3`."""

    peer: subprocess.Popen  # the other node's process

    def __init__(self, parameters: list[str]) -> None:
        arguments = ros_arguments(["wait_for_tracker:=true", *parameters])
        arguments[1:1] = ["--params-file", str(config_path("sim.yaml"))]
        try:
            super().__init__(cli_args=arguments)
        except RuntimeError:
            raise BultError(f"ROS cannot read the simulator's parameters: {' '.join(parameters)}") from None
        self.create_subscription(PoseWithCovarianceStamped, "pose", self.on_pose, QoSProfile(depth=100))

    @abstractmethod
    def on_pose(self, message: PoseWithCovarianceStamped) -> None:
        """Take the other node's answer."""

    @property
    @abstractmethod
    def finished(self) -> bool:
        """Whether the run is complete."""


def parameter(name: str, text: str) -> str:
    """A text parameter, quoted so that ROS takes any path as it is."""
    return f"{name}:={json.dumps(text, ensure_ascii=False)}"


def ros_arguments(parameters: list[str]) -> list[str]:
    """The command line of a node in this run's own namespace, with its TF inside that."""
    remaps = [f"__ns:=/run_{os.getpid()}", "/tf:=tf", "/tf_static:=tf_static"]
    options = [("-r", remap) for remap in remaps] + [("-p", parameter) for parameter in parameters]
    return ["--ros-args", *(word for option in options for word in option)]


def run_rig(make_rig: Callable[[], _R], module: str, parameters: Callable[[_R], list[str]]) -> _R:
    """Run the rig against a module's node until it has finished or Ctrl-C comes. Exits if either node fails."""
    _isolate()
    rigs: list[_R] = []
    deadline = time.monotonic() + START_TIMEOUT

    def start() -> _R:
        rigs.append(rig := make_rig())
        rig.peer = cleanup.enter_context(_process(module, ros_arguments(parameters(rig))))
        return rig

    def done() -> bool:
        rig = rigs[0]
        if rig.peer.poll():
            raise BultError(f"{module} ended with status {rig.peer.returncode}")
        if not rig.started and time.monotonic() > deadline:
            raise BultError(f"{module} was not heard within {START_TIMEOUT:g} s; does a firewall block loopback UDP?")
        return rig.finished or rig.peer.returncode is not None

    with ExitStack() as cleanup:
        if status := run(start, done):
            sys.exit(status)
    return rigs[0]


def _isolate() -> None:
    """Keep DDS on loopback and out of the user's domain."""
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":  # which has no discovery range
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    free = [str(domain) for domain in DOMAINS if str(domain) != os.environ.get("ROS_DOMAIN_ID")]
    os.environ["ROS_DOMAIN_ID"] = free[os.getpid() % len(free)]


@contextmanager
def _process(module: str, arguments: list[str]) -> Iterator[subprocess.Popen]:
    process = subprocess.Popen([sys.executable, "-m", module, *arguments])
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(STOP_TIMEOUT)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
