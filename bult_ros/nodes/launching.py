"""What the launch files share. Only they import this module."""

from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix
from launch.actions import DeclareLaunchArgument
from launch.launch_context import LaunchContext
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from bult_ros.files.node_parameters import node_parameters
from bult_ros.files.resources import config_path

TRACKER = "bult_tracker"
# Arguments that replace the parameter of the same name, unless they are empty.
OVERRIDES = {
    "site": (str, "Path of the site file, or the name of a shipped site"),
    "use_sim_time": (bool, "true takes the time from /clock"),
    "tf_mode": (str, "map_to_odom, map_to_base or none"),
    "use_odometry": (bool, "false ignores the odom topic"),
}


def argument(name: str, default: object, description: str) -> DeclareLaunchArgument:
    return DeclareLaunchArgument(name, default_value=str(default), description=description)


def override_arguments(*names: str) -> list[DeclareLaunchArgument]:
    return [argument(name, "", f"{OVERRIDES[name][1]}; empty leaves it to params_file") for name in names]


def tracker_arguments(tf_topic: str = "/tf") -> list[DeclareLaunchArgument]:
    """The arguments that `tracker_node` reads."""
    return [
        argument("namespace", "", "The robot's namespace"),
        argument("params_file", config_path("tracker.yaml"), "The tracker's parameters"),
        argument("tf_topic", tf_topic, "tf keeps TF inside the namespace, and /tf outside"),
        *override_arguments(*OVERRIDES),
    ]


def overrides(context: LaunchContext, *names: str) -> dict[str, ParameterValue]:
    """Those of these arguments that are not empty, as parameters."""
    given = [name for name in names if context.launch_configurations.get(name)]
    return {name: ParameterValue(LaunchConfiguration(name), value_type=OVERRIDES[name][0]) for name in given}


def given_file(context: LaunchContext, name: str) -> Path:
    """The file that an argument names. launch_ros would only warn of a missing one, and start with the defaults."""
    path = Path(context.launch_configurations[name]).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"{name}: there is no file {path}")
    return path


def node(context: LaunchContext, package: str, executable: str, below: str = "", **options: Any) -> Node:
    """A node in the argument `namespace`, or `below` it. It uses the TF topics of that namespace in either case."""
    get_package_prefix(package)  # fail before any node starts, as launch leaves one running that it is just starting
    given = context.launch_configurations
    tf = given.get("tf_topic", "/tf")
    if below and not tf.startswith("/"):
        tf = "/" + "/".join(filter(None, f"{given.get('ros_namespace', '')}/{given['namespace']}/{tf}".split("/")))
    remappings = [("/tf", tf), ("/tf_static", f"{tf}_static"), *options.pop("remappings", ())]
    namespace = "/".join(filter(None, [given["namespace"].rstrip("/"), below]))
    options = {"name": executable, "output": "screen"} | options
    return Node(package=package, executable=executable, namespace=namespace, remappings=remappings, **options)


def tracker_parameters(context: LaunchContext, name: str = TRACKER) -> dict[str, Any]:
    """What `params_file` gives to a node of this name in the argument `namespace`."""
    return node_parameters(given_file(context, "params_file"), name, context.launch_configurations["namespace"])


def tracker_node(context: LaunchContext, fixed: dict[str, Any] | None = None, **options: Any) -> Node:
    """bult_tracker. Its parameters are those of `params_file`, then the arguments, then the `fixed` ones.

    Under another name it still gets the file's section for bult_tracker, which ROS would pass over in silence.
    """
    name = options.get("name", TRACKER)
    renamed = {}
    if name != TRACKER:
        shared, own = tracker_parameters(context, "**"), tracker_parameters(context, name)
        renamed = tracker_parameters(context) | {key: value for key, value in own.items() if shared.get(key) != value}
    parameters = [given_file(context, "params_file"), renamed | overrides(context, *OVERRIDES) | (fixed or {})]
    return node(context, "bult_ros", TRACKER, parameters=parameters, **options)
