"""The back end of switched pilots: loads the serial panels and inverts them in turn, from a thread of its own."""

import sys
import threading
import time
from typing import Any

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from bult_ros.beamforming.schedule import WIRE_TIME, Schedule
from bult_ros.messages.flips import PANEL_FLIPS, encode_flips
from bult_ros.model.beams import Beams
from bult_ros.model.errors import BultError
from bult_ros.model.flips import Flips
from bult_ros.model.site import Site
from bult_ros.nodes.common.convert import cloud_message, header_message
from bult_ros.nodes.common.requests import RequestPublisher
from bult_ros.nodes.common.spin import THREAD_TURN
from bult_ros.nodes.common.topics import DEEP, advertise
from bult_ros.nodes.controller.open_source_ris import pattern_command
from bult_ros.nodes.controller.serial_panels import SerialPanels


class SwitchedPanels:
    """Each round takes the newest beams, and publishes them on `beam_request` and its times on `panel_flips`.

    Both bear the earliest time at which the pattern can stand, which lies between two rounds' jumps.
    """

    def __init__(self, node: Node, site: Site, panels: SerialPanels, slot_period: float) -> None:
        if site.base_station.size > 1:
            raise BultError("switched pilots need a plain carrier; give the site's base_station one element")
        self._site, self._ports, self._period = site, list(panels.ports.values()), slot_period
        self._schedule = Schedule(len(self._ports), slot_period, np.random.default_rng())
        self._requests = RequestPublisher(node, site, coded=False)
        self._flips = advertise(node, PointCloud2, PANEL_FLIPS, DEEP)
        sys.setswitchinterval(THREAD_TURN)
        self._beams: Beams | None = None
        #: The rounds so far, and those that took longer than `slot_period`.
        self.rounds = self.overruns = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="switcher", daemon=True)
        self._thread.start()

    def send(self, beams: Beams, _: Any = None) -> None:
        self._beams = beams

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        due = time.monotonic()
        while not self._closing.wait(max(due - time.monotonic(), 0.0)):
            due = time.monotonic() + self._period
            if self._beams:
                self._round(self._beams)
                self.rounds, self.overruns = self.rounds + 1, self.overruns + (time.monotonic() > due)

    def _round(self, beams: Beams) -> None:
        """To load and invert in one step would mix two patterns in a jump. A panel with a problem delays no other."""
        stamp, flips = time.time() + WIRE_TIME, Flips(*np.full((2, len(self._ports)), np.nan))
        for port, weights in zip(self._ports, beams.surfaces, strict=True):
            port.show(pattern_command(weights))
        header = header_message(stamp, self._site.frame_id)
        self._requests.send(beams, header.stamp)
        loaded = [port.wait() is not None for port in self._ports]
        for k, pause in self._schedule.next_round():
            if loaded[k] and not self._closing.wait(pause):
                sent = time.time()
                self._ports[k].show(pattern_command(-beams.surfaces[k]))
                if (acknowledged := self._ports[k].wait()) is not None:
                    flips.sent[k], flips.acknowledged[k] = sent, max(acknowledged, sent)
        self._flips.publish(cloud_message(header, encode_flips(self._site, flips, stamp)))
