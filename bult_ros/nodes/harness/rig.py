"""bult_sim in this process against other nodes in theirs: what the demo and the latency measurement share."""

import subprocess
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import TypeVar

from geometry_msgs.msg import PoseWithCovarianceStamped

from bult_ros.model.errors import BultError
from bult_ros.nodes.common.spin import run
from bult_ros.nodes.common.topics import DEEP, POSE
from bult_ros.nodes.harness.isolation import leave_the_users_domain, stay_on_loopback
from bult_ros.nodes.harness.peers import Peer, parameter, ros_arguments, running
from bult_ros.nodes.sim.config import demo_parameter_file, within
from bult_ros.nodes.sim.node import SimNode

START_TIMEOUT = 60.0  # s for each peer

_R = TypeVar("_R", bound="Rig")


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
            self.create_subscription(PoseWithCovarianceStamped, within(name, POSE), heard, DEEP)

    @abstractmethod
    def on_pose(self, robot: int, message: PoseWithCovarianceStamped) -> None:
        """Take a peer's answer."""

    @property
    @abstractmethod
    def finished(self) -> bool:
        """Whether the run is complete."""


def run_rig(make_rig: Callable[[], _R], peers: Callable[[_R], list[Peer]]) -> _R:
    """Run the rig against its peers until it has finished or Ctrl-C comes. Exits if any node fails."""
    stay_on_loopback()
    leave_the_users_domain()
    rigs: list[_R] = []
    modules: dict[subprocess.Popen, str] = {}
    began = time.monotonic()

    def start() -> _R:
        rigs.append(rig := make_rig())
        modules.update({cleanup.enter_context(running(peer)): peer.module for peer in peers(rig)})
        rig.processes = list(modules)
        return rig

    def done() -> bool:
        rig = rigs[0]
        for process, module in modules.items():
            if process.poll():
                raise BultError(f"{module} ended with status {process.returncode}")
        if not rig.started and time.monotonic() - began > (limit := START_TIMEOUT * len(rig.processes)):
            raise BultError(f"the other nodes were not heard within {limit:g} s; does a firewall block loopback UDP?")
        if rig.finished:
            cleanup.close()  # the peers end first, or they would miss the rig's ports
        return rig.finished or any(process.returncode is not None for process in modules)

    with ExitStack() as cleanup:
        if status := run(start, done):
            sys.exit(status)
    return rigs[0]
