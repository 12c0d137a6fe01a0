"""The controller's statuses on /diagnostics: the fleet, and any serial panels."""

import statistics
from collections.abc import Collection

from diagnostic_msgs.msg import DiagnosticStatus

from bult_ros.messages.roster import Roster
from bult_ros.nodes.common.reports import ERROR, OK, WARN, Reports
from bult_ros.nodes.controller.config import ControllerConfig
from bult_ros.nodes.controller.serial_panels import SerialPanels
from bult_ros.nodes.controller.switched_panels import SwitchedPanels


def fleet_status(
    reports: Reports, roster: Roster, config: ControllerConfig, durations: Collection[float]
) -> DiagnosticStatus:
    """`durations` are the seconds that the latest patterns took."""
    mean, problems = statistics.fmean(durations or [0.0]), reports.recent_drops()
    if mean > config.slot_period:
        problems.append("a pattern takes longer than slot_period, so the beams are late; lower max_robots")
    values = {"robots": len(roster.members), "names": ", ".join(sorted(roster.members))}
    values |= {"compute time, mean (ms)": f"{1e3 * mean:.2f}", **reports.drop_counts()}
    text = " | ".join([f"serving {len(roster.members)} of at most {config.max_robots} robots", *problems])
    return reports.status("fleet", WARN if problems else OK, text, values)


def panels_status(reports: Reports, panels: SerialPanels, switched: SwitchedPanels | None) -> DiagnosticStatus:
    problems = {name: f"{name}: {problem}" for name, port in panels.ports.items() if (problem := port.problem)}
    for name, text in problems.items():
        reports.warn(("panel", name), text)
    values = {f"{name} patterns": port.acknowledged for name, port in panels.ports.items()}
    if switched:
        values |= {"rounds": switched.rounds, "rounds over slot_period": switched.overruns}
    return reports.status("panels", ERROR if problems else OK, " | ".join(problems.values()) or "ok", values)
