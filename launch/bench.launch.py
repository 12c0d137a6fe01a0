"""bult_controller, bult_radio and bult_tracker on one computer, with one parameter file."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from bult_ros.files.resources import config_path
from bult_ros.nodes.launching import argument, given_file, node, override_arguments, overrides, tracker_node


def nodes(context):
    parameters = [given_file(context, "params_file"), overrides(context, "site")]
    beside = [node(context, "bult_ros", name, parameters=parameters) for name in ("bult_controller", "bult_radio")]
    return [*beside, tracker_node(context, {"use_sim_time": False})]


def generate_launch_description():
    return LaunchDescription(
        [
            argument("namespace", "", "The namespace of all three nodes"),
            argument("params_file", config_path("bench.yaml"), "Their parameters, under /**"),
            argument("tf_topic", "/tf", "tf keeps TF inside the namespace, and /tf outside"),
            *override_arguments("site", "tf_mode", "use_odometry"),
            OpaqueFunction(function=nodes),
        ]
    )
