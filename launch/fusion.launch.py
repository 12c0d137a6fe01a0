"""bult_tracker and robot_localization's ekf_node, which fuses the pose with odometry and broadcasts map -> odom.

The arguments namespace, site, params_file, use_sim_time and tf_topic are those of tracker.launch.py.
"""

from pathlib import Path

from ament_index_python.packages import get_package_prefix, get_package_share_path
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, SetRemap
from launch_ros.parameter_descriptions import ParameterValue

SHARE = get_package_share_path("bult_ros")


def check(context):
    """Fail before the tracker starts, as launch leaves a process running that it is just starting."""
    get_package_prefix("robot_localization")
    params_file = Path(context.launch_configurations["ekf_params_file"]).expanduser()
    if not params_file.is_file():
        raise FileNotFoundError(f"ekf_params_file: there is no file {params_file}")


def ekf(context):
    given = context.launch_configurations
    clock = {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)}
    node = Node(
        package="robot_localization",
        executable="ekf_node",
        name="ekf_filter_node",
        namespace=given["namespace"],
        parameters=[Path(given["ekf_params_file"]).expanduser(), clock if given["use_sim_time"] else {}],
        remappings=[("/tf", given["tf_topic"]), ("/tf_static", given["tf_topic"] + "_static")],
        output="screen",
    )
    return [node]


def generate_launch_description():
    # The filter alone counts the odometry and broadcasts map -> odom. It reads a covariance of Euler angles.
    tracker = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(SHARE / "launch" / "tracker.launch.py")),
        launch_arguments=[("tf_mode", "none"), ("use_odometry", "false"), ("rotation_covariance", "euler")],
    )
    reset = SetRemap("new_fix", "set_pose")  # past the gate, which would refuse the first pose after a kidnap
    default_params = str(SHARE / "config" / "fusion.yaml")
    return LaunchDescription(
        [
            DeclareLaunchArgument("ekf_params_file", default_value=default_params, description="ekf_node's parameters"),
            GroupAction([OpaqueFunction(function=check), reset, tracker, OpaqueFunction(function=ekf)]),
        ]
    )
