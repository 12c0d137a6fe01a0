"""bult_sim in this process against other nodes in theirs: what the demo and the latency measurement share."""

import json
import os
import subprocess
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import NamedTuple, TypeVar

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.qos import QoSProfile

from bult_ros.model.errors import BultError
from bult_ros.nodes.common.spin import run
from bult_ros.nodes.sim.config import demo_parameter_file, within
from bult_ros.nodes.sim.node import SimNode

TRACKER, CONTROLLER = "bult_ros.nodes.tracker.node", "bult_ros.nodes.controller.node"
START_TIMEOUT, STOP_TIMEOUT = 60.0, 10.0  # s
DOMAINS = range(90, 102)

_R = TypeVar("_R", bound="Rig")


class Peer(NamedTuple):
    """A node for a process of its own. Each parameter is text such as `seed:=3`."""

    module: str
    parameters: list[str]
    below: str = ""  # its namespace within the run's


class Rig(SimNode, ABC):
    """The demo's simulator for a site, which also hears each robot's `pose`."""

    def __init__(self, site: str, parameters: list[str]) -> None:
        arguments = ros_arguments(["wait_for_tracker:=true", parameter("site", site), *parameters])
        arguments[1:1] = ["--params-file", str(demo_parameter_file(site))]
        try:
            super().__init__(cli_args=arguments)
        except RuntimeError:
            raise BultError(f"ROS cannot read the simulator's parameters: {' '.join(parameters)}") from None
        self.processes: list[subprocess.Popen] = []  # of the peers
        for robot, name in enumerate(self.config.namespaces):
            heard = partial(self.on_pose, robot)
            self.create_subscription(PoseWithCovarianceStamped, within(name, "pose"), heard, QoSProfile(depth=100))

    @abstractmethod
    def on_pose(self, robot: int, message: PoseWithCovarianceStamped) -> None:
        """Take a peer's answer."""

    @property
    @abstractmethod
    def finished(self) -> bool:
        """Whether the run is complete."""


def parameter(name: str, value: object) -> str:
    """A parameter, quoted so that ROS takes any path as it is."""
    return f"{name}:={json.dumps(value, ensure_ascii=False)}"


def ros_arguments(parameters: list[str], below: str = "") -> list[str]:
    """The command line of a node in this run's own namespace, with its TF inside that."""
    run = f"/run_{os.getpid()}"
    remaps = [f"__ns:={run}/{below}".rstrip("/"), f"/tf:={run}/tf", f"/tf_static:={run}/tf_static"]
    options = [("-r", remap) for remap in remaps] + [("-p", parameter) for parameter in parameters]
    return ["--ros-args", *(word for option in options for word in option)]


def run_rig(make_rig: Callable[[], _R], peers: Callable[[_R], list[Peer]]) -> _R:
    """Run the rig against its peers until it has finished or Ctrl-C comes. Exits if any node fails."""
    _isolate()
    rigs: list[_R] = []
    modules: dict[subprocess.Popen, str] = {}
    began = time.monotonic()

    def start() -> _R:
        rigs.append(rig := make_rig())
        modules.update({cleanup.enter_context(_process(peer)): peer.module for peer in peers(rig)})
        rig.processes = list(modules)
        return rig

    def done() -> bool:
        rig = rigs[0]
        for process, module in modules.items():
            if process.poll():
                raise BultError(f"{module} ended with status {process.returncode}")
        if not rig.started and time.monotonic() - began > (limit := START_TIMEOUT * len(rig.processes)):
            raise BultError(f"the other nodes were not heard within {limit:g} s; does a firewall block loopback UDP?")
        return rig.finished or any(process.returncode is not None for process in modules)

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
def _process(peer: Peer) -> Iterator[subprocess.Popen]:
    process = subprocess.Popen([sys.executable, "-m", peer.module, *ros_arguments(peer.parameters, peer.below)])
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(STOP_TIMEOUT)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
