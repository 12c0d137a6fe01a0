"""bult_controller, on the computer beside the surfaces. It serves the trackers in and below its namespace."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from bult_ros.nodes.launching import argument, given_file, node, override_arguments, overrides

OVERRIDDEN = ("site", "use_sim_time")


def controller(context):
    files = [given_file(context, "params_file")] if context.launch_configurations["params_file"] else []
    return [node(context, "bult_ros", "bult_controller", parameters=[*files, overrides(context, *OVERRIDDEN)])]


def generate_launch_description():
    return LaunchDescription(
        [
            argument("namespace", "", "The site's namespace"),
            argument("params_file", "", "The controller's parameters; empty for the defaults"),
            *override_arguments(*OVERRIDDEN),
            OpaqueFunction(function=controller),
        ]
    )
