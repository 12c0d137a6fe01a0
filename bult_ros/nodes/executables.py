"""The entry points of bult_tracker and bult_sim, which pip also installs where there is no ROS."""

import importlib
import importlib.util
import sys

NO_ROS = "error: ROS 2 was not found; source its setup.bash, or install bult_ros with its extra [ros]"


def tracker() -> int:
    return _run("tracker_node")


def sim() -> int:
    return _run("sim_node")


def _run(module: str) -> int:
    if importlib.util.find_spec("rclpy") is None:
        sys.exit(NO_ROS)
    return importlib.import_module(f"bult_ros.nodes.{module}").main()
