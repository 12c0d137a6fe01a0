"""Takes the place of Nav2's localization_launch.py: the map server and bult_tracker, under a lifecycle manager.

Start Nav2's navigation_launch.py beside it.
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration

from bult_ros.nodes.launching import argument, given_file, node, overrides, tracker_arguments, tracker_node
from bult_ros.nodes.tracker.nav2 import HAS_BOND

AS_AMCL = {"autostart": False, "transform_tolerance": 1.0}  # the tolerance is AMCL's, which Nav2's defaults suit
BOND_TIMEOUT = 4.0  # s, the manager's default; 0 does without bonds


def nodes(context):
    given, clock = context.launch_configurations, overrides(context, "use_sim_time")
    served = {"yaml_filename": str(given_file(context, "map"))}
    managed = {
        "node_names": ["map_server", given["name"]],
        "autostart": IfCondition(LaunchConfiguration("autostart")).evaluate(context),
        "bond_timeout": BOND_TIMEOUT * HAS_BOND,
    }
    manager = {"name": "lifecycle_manager_localization", "parameters": [managed | clock]}
    return [
        node(context, "nav2_map_server", "map_server", parameters=[served | clock]),
        tracker_node(context, AS_AMCL, name=given["name"], remappings=[("pose", "amcl_pose")]),
        node(context, "nav2_lifecycle_manager", "lifecycle_manager", **manager),
    ]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("map", description="The map's YAML file. The map's frame must be the site's"),
            argument("autostart", "true", "false leaves the start to the manager's service"),
            argument("name", "bult_tracker", "The tracker's node name; amcl suits scripts that wait for that node"),
            GroupAction([*tracker_arguments(tf_topic="tf"), OpaqueFunction(function=nodes)]),
        ]
    )
