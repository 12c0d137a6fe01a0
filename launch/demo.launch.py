"""bult_sim, bult_tracker and rviz2; for a fleet, a tracker for each robot and bult_controller.

With use_sim_time, the simulator is the source of /clock.
"""

import tempfile
from pathlib import Path

from ament_index_python.packages import get_packages_with_prefixes
from launch import LaunchDescription
from launch.actions import GroupAction, LogInfo, OpaqueFunction, RegisterEventHandler
from launch.conditions import IfCondition
from launch.event_handlers import OnShutdown
from launch.substitutions import LaunchConfiguration

from bult_ros.files.site_file import load_site
from bult_ros.nodes.display.view import rviz_config
from bult_ros.nodes.launching import (
    argument,
    given_file,
    node,
    overrides,
    tracker_arguments,
    tracker_node,
    tracker_parameters,
)
from bult_ros.nodes.sim.config import DEMO_SITE, SimNodeConfig, demo_parameter_file, fleet_parameters

PILOT_SETTINGS = ("pilot_mode", "pilots", "slot_period")  # which the controller must share with its trackers


def nodes(context):
    """All are made before any starts, as launch leaves a process running that it is just starting when one fails."""
    given = context.launch_configurations
    site, common = load_site(given["site"]), overrides(context, "site", "use_sim_time")
    if not given["robots"].isdigit():
        raise ValueError(f"robots: must be a whole number, not {given['robots']!r}")
    fleet = SimNodeConfig(robots=int(given["robots"]))
    file = given_file(context, "sim_params_file") if given["sim_params_file"] else demo_parameter_file(given["site"])
    world = common | {"publish_clock": common.get("use_sim_time", False), "robots": fleet.robots}
    actions = [node(context, "bult_ros", "bult_sim", parameters=[file, world])]
    if fleet.robots == 1:
        actions.append(tracker_node(context))
    else:
        pilots = {name: value for name, value in tracker_parameters(context).items() if name in PILOT_SETTINGS}
        actions.append(node(context, "bult_ros", "bult_controller", parameters=[pilots | common]))
        actions += [tracker_node(context, fleet_parameters(fleet, name), below=name) for name in fleet.namespaces]
    if IfCondition(LaunchConfiguration("rviz")).evaluate(context):
        actions += rviz(context, rviz_config(site, [name for name in fleet.namespaces if name]))
    return actions


def rviz(context, config):
    """At a low priority: without a GPU it starves the nodes, whose late beams then spoil a search on shared pilots."""
    if "rviz2" not in get_packages_with_prefixes():
        return [LogInfo(msg="rviz2 is not installed: no display")]
    folder = tempfile.TemporaryDirectory(prefix="bult_rviz_")
    (view := Path(folder.name, "bult.rviz")).write_text(config)
    options = {"arguments": ["-d", str(view)], "parameters": [overrides(context, "use_sim_time")]}
    return [
        node(context, "rviz2", "rviz2", name=None, output="log", prefix="nice", exec_name="rviz2", **options),
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
    ]


def generate_launch_description():
    return LaunchDescription(
        [
            argument("site", DEMO_SITE, "All nodes' site file, or the name of a shipped site"),
            argument("robots", 1, "More than one share the surfaces through a controller"),
            argument("sim_params_file", "", "bult_sim's parameters; empty is the site's own file, or else sim.yaml"),
            argument("use_sim_time", "false", "true runs on simulated time"),
            argument("rviz", "true", "false leaves out rviz2"),
            GroupAction([*tracker_arguments(), OpaqueFunction(function=nodes)]),
        ]
    )
