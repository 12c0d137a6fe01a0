"""bult_tracker and robot_localization's ekf_node, which fuses the pose with odometry and broadcasts map -> odom."""

from launch import LaunchDescription
from launch.actions import GroupAction, OpaqueFunction

from bult_ros.files.resources import config_path
from bult_ros.nodes.launching import argument, given_file, node, overrides, tracker_arguments, tracker_node

# The filter alone counts the odometry and broadcasts map -> odom. It reads a covariance of Euler angles.
FOR_THE_FILTER = {"tf_mode": "none", "use_odometry": False, "rotation_covariance": "euler"}
RESET = ("new_fix", "set_pose")  # past the filter's gate, which would refuse the first pose after a kidnap


def nodes(context):
    parameters = [given_file(context, "ekf_params_file"), overrides(context, "use_sim_time")]
    # A tracker that gives no pose without odometry, as with one surface and one antenna, has to count it too.
    fixed = FOR_THE_FILTER | overrides(context, "use_odometry")
    return [
        tracker_node(context, fixed, remappings=[RESET]),
        node(context, "robot_localization", "ekf_node", name="ekf_filter_node", parameters=parameters),
    ]


def generate_launch_description():
    return LaunchDescription(
        [
            argument("ekf_params_file", config_path("fusion.yaml"), "ekf_node's parameters"),
            GroupAction([*tracker_arguments(), OpaqueFunction(function=nodes)]),
        ]
    )
