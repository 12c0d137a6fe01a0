"""`ros2 launch` on this package. A test module that imports this is skipped without a full ROS 2 installation."""

import re
import shutil

import pytest

pytest.importorskip("ros2launch", reason="needs ros2 launch of a full ROS 2 installation")

from ament_index_python.packages import get_packages_with_prefixes
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python


def require(package):
    """Skip the calling test or module unless this ROS package is installed."""
    if package not in get_packages_with_prefixes() or not shutil.which("ros2"):
        pytest.skip(f"needs {package} in a sourced ROS 2 workspace", allow_module_level=True)


require("bult_ros")


def launch(graph, file, **arguments):
    """Start a shipped launch file by its name, or any other by its path."""
    where = ["bult_ros", file] if isinstance(file, str) else [str(file)]
    return graph.start(["ros2", "launch", *where, *(f"{name}:={value}" for name, value in arguments.items())])


def parameters(graph, node, *names):
    """The values that a running node has."""
    response = graph.call(GetParameters, f"{node}/get_parameters", GetParameters.Request(names=names))
    return [parameter_value_to_python(value) for value in response.values]


def edges(messages):
    """The (parent, child) pairs in some TFMessages."""
    return {(each.header.frame_id, each.child_frame_id) for message in messages for each in message.transforms}


def assert_clean_stop(process, *executables):
    """Ctrl-C ends the launch and these executables without an error."""
    assert process.stop() == 0
    for name in executables:
        assert re.search(rf"\[{name}-\d+\]: process has finished cleanly", process.log), process.log
    assert "Traceback" not in process.log
