"""bult_tracker, for a real robot."""

from pathlib import Path

from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

# Arguments that replace the parameter of the same name, unless they are empty.
OVERRIDES = {
    "site": (str, "Path of the site file, or the name of a shipped site"),
    "use_sim_time": (bool, "true takes the time from /clock"),
    "tf_mode": (str, "map_to_odom, map_to_base or none"),
    "use_odometry": (bool, "false ignores the odom topic"),
    "rotation_covariance": (str, "fixed_axes, or euler for robot_localization"),
}


def tracker(context):
    given = context.launch_configurations
    params_file = Path(given["params_file"]).expanduser()
    if not params_file.is_file():  # launch_ros would only warn, and start with the defaults
        raise FileNotFoundError(f"params_file: there is no file {params_file}")
    overrides = {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, (kind, _) in OVERRIDES.items()
        if given[name]
    }
    node = Node(
        package="bult_ros",
        executable="bult_tracker",
        name="bult_tracker",
        namespace=given["namespace"],
        parameters=[params_file, overrides],
        remappings=[("/tf", given["tf_topic"]), ("/tf_static", given["tf_topic"] + "_static")],
        output="screen",
    )
    return [node]


def generate_launch_description():
    default_params = str(get_package_share_path("bult_ros") / "config" / "tracker.yaml")
    return LaunchDescription(
        [
            DeclareLaunchArgument("namespace", default_value="", description="The robot's namespace"),
            DeclareLaunchArgument("params_file", default_value=default_params, description="The tracker's parameters"),
            DeclareLaunchArgument("tf_topic", default_value="/tf", description="tf keeps TF inside the namespace"),
            *(
                DeclareLaunchArgument(name, default_value="", description=f"{text}; empty leaves it to params_file")
                for name, (_, text) in OVERRIDES.items()
            ),
            OpaqueFunction(function=tracker),
        ]
    )
