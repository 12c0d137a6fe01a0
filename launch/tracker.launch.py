"""bult_tracker, for a real robot."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from bult_ros.nodes.launching import tracker_arguments, tracker_node


def generate_launch_description():
    return LaunchDescription([*tracker_arguments(), OpaqueFunction(function=lambda context: [tracker_node(context)])])
