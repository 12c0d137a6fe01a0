"""The nodes' executables. This module imports nothing slow, so it can answer while ROS and SciPy still load."""

import importlib
import importlib.util
import os
import signal
import sys

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
REFUSED = 2  # exit status
NO_ROS = "error: ROS 2 was not found; source its setup.bash, or install bult_ros with its extra [ros]"


def tracker() -> int:
    return _start("bult_tracker", "tracker.node")


def sim() -> int:
    return _start("bult_sim", "sim.node")


def controller() -> int:
    return _start("bult_controller", "controller.node")


def radio() -> int:
    return _start("bult_radio", "radio.node")


def _start(executable: str, module: str) -> int:
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))  # there is nothing to clean up yet
    usage = f"usage: {executable} [--ros-args [--params-file FILE] [-p NAME:=VALUE] [-r FROM:=TO] ...]"
    if {"-h", "--help"} & set(sys.argv[1:2]):
        print(usage)
        return 0
    if sys.argv[1:] and sys.argv[1] != "--ros-args":
        print(f"error: ROS would ignore {sys.argv[1]!r} before --ros-args; {usage}", file=sys.stderr)
        return REFUSED
    if importlib.util.find_spec("rclpy") is None:  # pip installs the executables also where there is no ROS
        sys.exit(NO_ROS)
    return importlib.import_module(f"bult_ros.nodes.{module}").main()
