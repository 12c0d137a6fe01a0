"""bult_sim, bult_tracker and rviz2. With use_sim_time, the simulator is the source of /clock.

The arguments namespace, params_file and tf_topic are those of tracker.launch.py.
"""

from pathlib import Path

from ament_index_python.packages import get_package_share_path, get_packages_with_prefixes
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, LogInfo, OpaqueFunction
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

SHARE = get_package_share_path("bult_ros")
SHOW_RVIZ = IfCondition(LaunchConfiguration("rviz"))


def check(context):
    """Fail before the tracker starts, as launch leaves a process running that it is just starting."""
    SHOW_RVIZ.evaluate(context)
    params_file = Path(context.launch_configurations["sim_params_file"]).expanduser()
    if not params_file.is_file():
        raise FileNotFoundError(f"sim_params_file: there is no file {params_file}")


def simulator_and_rviz(context):
    given = context.launch_configurations
    params_file = Path(given["sim_params_file"]).expanduser()
    site = ParameterValue(LaunchConfiguration("site"), value_type=str)
    sim_time = ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)
    remappings = [("/tf", given["tf_topic"]), ("/tf_static", given["tf_topic"] + "_static")]
    simulator = Node(
        package="bult_ros",
        executable="bult_sim",
        name="bult_sim",
        namespace=given["namespace"],
        parameters=[params_file, {"site": site, "use_sim_time": sim_time, "publish_clock": sim_time}],
        remappings=remappings,
        output="screen",
    )
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=given["namespace"],
        arguments=["-d", str(SHARE / "config" / "bult.rviz")],
        parameters=[{"use_sim_time": sim_time}],
        remappings=remappings,
    )
    viewer = rviz if "rviz2" in get_packages_with_prefixes() else LogInfo(msg="rviz2 is not installed: no display")
    return [simulator, GroupAction([viewer], condition=SHOW_RVIZ)]


def generate_launch_description():
    tracker = IncludeLaunchDescription(PythonLaunchDescriptionSource(str(SHARE / "launch" / "tracker.launch.py")))
    default_params = str(SHARE / "config" / "sim.yaml")
    return LaunchDescription(
        [
            DeclareLaunchArgument("site", default_value="hall", description="Both nodes' site file, or paper or hall"),
            DeclareLaunchArgument("sim_params_file", default_value=default_params, description="bult_sim's parameters"),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="true runs on simulated time"),
            DeclareLaunchArgument("rviz", default_value="true", description="false leaves out rviz2"),
            GroupAction([OpaqueFunction(function=check), tracker, OpaqueFunction(function=simulator_and_rviz)]),
        ]
    )
