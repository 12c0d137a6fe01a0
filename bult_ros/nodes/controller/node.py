"""bult_controller: designs the beams of a site from its robots' aims, and hands them to the back ends."""

import sys
import time
from collections import deque

from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from rclpy.node import Node

from bult_ros.beamforming.controller import Controller
from bult_ros.files.site_file import load_site
from bult_ros.messages.roster import Roster
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.model.beams import Beams
from bult_ros.model.errors import BultError
from bult_ros.nodes.common.clock import LazyClock, steady_timer
from bult_ros.nodes.common.parameters import Parameters
from bult_ros.nodes.common.reports import NO_SITE, REPORT_PERIOD, TIMED_SLOTS, Reports
from bult_ros.nodes.common.requests import RequestPublisher
from bult_ros.nodes.common.spin import run
from bult_ros.nodes.controller.aim_topics import AimTopics
from bult_ros.nodes.controller.config import ControllerConfig
from bult_ros.nodes.controller.diagnostics import fleet_status, panels_status
from bult_ros.nodes.controller.display import FleetDisplay
from bult_ros.nodes.controller.serial_panels import SerialPanels
from bult_ros.nodes.controller.switched_panels import SwitchedPanels

START_GRACE = 2.0  # s that DDS's discovery may take, before a controller concludes that there is no robot
ROLL_CALL_PERIOD = 0.25  # s; a tracker's default silence_timeout then outlasts seven lost acknowledgements


class ControllerNode(Node):
    """A pattern goes out as soon as all robots have sent a new aim, or `aim_wait` after the first of them.

    Without aims the surfaces keep their pattern, which goes on serving robots that stand or are slow.
    """

    def __init__(self) -> None:
        self._panels: SerialPanels | None = None
        self._switched: SwitchedPanels | None = None
        super().__init__("bult_controller")
        settings = Parameters(self, ControllerConfig, section="bult_tracker")  # a site's pilots are its trackers'
        self._config = config = settings[ControllerConfig]
        self._site_given, site = "site" in settings.given, load_site(config.site)
        if site.base_station.size > 1 and not config.publish_request:
            raise BultError("the base station has several elements, whose weights need publish_request: true")
        self._controller = Controller(site, pilot_mode=config.pilot_mode, pilots=config.pilots)
        self._backends: list[RequestPublisher | SerialPanels | SwitchedPanels] = []
        self._publishing = False
        self._beams: Beams | None = None
        if config.serial_ports:
            self._panels = SerialPanels(site, config.serial_ports, config.serial_timeout)
            if config.pilot_mode == "switched":  # it publishes the requests itself, as they come into force
                self._switched, self._publishing = SwitchedPanels(self, site, self._panels, config.slot_period), True
            self._backends.append(self._switched or self._panels)
        if config.publish_request and not self._publishing:
            self._publish_requests()
        self._reports, self._lazy_clock = Reports(self), LazyClock(self)
        self._roster = Roster(site, config.max_robots, self._reports.drops, self._inform)
        self._topics, self._display = AimTopics(self, self._on_aim), FleetDisplay(self, site, self._roster)
        self._durations: deque[float] = deque(maxlen=TIMED_SLOTS)
        self._deadline = steady_timer(self, config.aim_wait, self._serve)
        self._deadline.cancel()
        steady_timer(self, ROLL_CALL_PERIOD, self._call_roll)
        steady_timer(self, REPORT_PERIOD, self._report)
        surfaces = len(site.surfaces)
        self._inform(f"site {config.site} with {surfaces} surface{'s' * (surfaces > 1)}; {config.pilot_mode} pilots")
        self._opening = steady_timer(self, START_GRACE, self._serve)

    def destroy_node(self) -> None:
        if self._switched:
            self._switched.close()
        if self._panels:
            self._panels.close()
        super().destroy_node()

    def _inform(self, text: str) -> None:
        self.get_logger().info(text)

    def _publish_requests(self) -> None:
        self._backends.append(RequestPublisher(self, self._controller.site, coded=self._config.pilot_mode == "coded"))
        self._publishing = True

    def _on_aim(self, topic: str, message: Odometry) -> None:
        if not self._roster.add(message, topic, time.monotonic()):
            return
        if self._roster.complete:
            self._serve()
        elif self._deadline.is_canceled():
            self._deadline.reset()

    def _serve(self) -> None:
        self._deadline.cancel()
        self._opening.cancel()
        began = time.perf_counter()
        stamp = max((member.stamp for member in self._roster.fresh), key=stamp_seconds, default=Time())
        held = self._beams if self._roster.held else None
        aims = self._roster.close_round(self._config.slot_period)
        if not self._publishing and any(aim.dither for aim in aims):
            self._inform("publishing beam_request from now on, as a robot measures the strength of the beams")
            self._publish_requests()
        self._beams = beams = held or self._controller.design(aims)
        for backend in self._backends:
            backend.send(beams, stamp)
        self._durations.append(time.perf_counter() - began)

    def _call_roll(self) -> None:
        dropped = self._roster.drop_silent(time.monotonic() - self._config.robot_timeout)
        if dropped and self._roster.members and self._roster.complete:
            self._serve()
        self._topics.discover()
        self._topics.acknowledge(self._roster.members)

    def _report(self) -> None:
        if not self._site_given:
            self._reports.warn("no_site", NO_SITE)
        statuses = [fleet_status(self._reports, self._roster, self._config, self._durations)]
        if self._panels:
            statuses.append(panels_status(self._reports, self._panels, self._switched))
        self._reports.publish(self._lazy_clock.now(), statuses)


def main() -> int:
    return run(ControllerNode)


if __name__ == "__main__":
    sys.exit(main())
