"""Nodes in processes of their own, inside this run's namespace."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

TRACKER, CONTROLLER = "bult_ros.nodes.tracker.node", "bult_ros.nodes.controller.node"
RADIO = "bult_ros.nodes.radio.node"
STOP_TIMEOUT = 10.0  # s


class Peer(NamedTuple):
    """A node for a process of its own. Each parameter is text such as `seed:=3`."""

    module: str
    parameters: list[str]
    below: str = ""  # its namespace within the run's


def parameter(name: str, value: object) -> str:
    """A parameter, quoted so that ROS takes any path as it is."""
    return f"{name}:={json.dumps(value, ensure_ascii=False)}"


def ros_arguments(parameters: list[str], below: str = "") -> list[str]:
    """The command line of a node in this run's own namespace, with its TF inside that."""
    run = f"/run_{os.getpid()}"
    remaps = [f"__ns:={run}/{below}".rstrip("/"), f"/tf:={run}/tf", f"/tf_static:={run}/tf_static"]
    options = [("-r", remap) for remap in remaps] + [("-p", parameter) for parameter in parameters]
    return ["--ros-args", *(word for option in options for word in option)]


@contextmanager
def running(peer: Peer) -> Iterator[subprocess.Popen]:
    """The peer's process, which ends with the block."""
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
