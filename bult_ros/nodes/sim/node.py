"""bult_sim: the simulator, paced by a clock or by the tracker's answers."""

import dataclasses
import sys
import time
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import Image, PointCloud2

from bult_ros.files.site_file import load_site
from bult_ros.messages.beam_request import BEAM_REQUEST, BeamCodec
from bult_ros.messages.pilot_codes import PILOT_CODES, decode_codes
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.model.beams import Beams
from bult_ros.model.errors import InputError
from bult_ros.model.types import Real
from bult_ros.nodes.common.clock import ros_seconds, steady_timer
from bult_ros.nodes.common.parameters import Parameters
from bult_ros.nodes.common.reports import LOG_PERIOD
from bult_ros.nodes.common.spin import run
from bult_ros.nodes.common.topics import LATCHED, subscribe
from bult_ros.nodes.sim.config import SimNodeConfig
from bult_ros.nodes.sim.emulation import Emulation
from bult_ros.nodes.sim.publisher import SlotPublisher
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.fleet import Fleet, fleet_settings
from bult_ros.simulation.robot import Move
from bult_ros.simulation.simulator import Slot

MAX_MISSED = 50  # slots that pass unsent when the node is late; over a longer gap the world stands still
MAX_EARLY = 2  # slots by which the node may be ahead of the clock and wait; beyond that the clock has gone back
ANSWER_TIMEOUT = 1.0  # s after which lock step goes on without an answer


class SimNode(Node):
    """The robots of one site. Its keyword arguments are those of rclpy's Node."""

    def __init__(self, **options: Any) -> None:
        self._emulation: Emulation | None = None
        super().__init__("bult_sim", **options)
        settings = Parameters(self, SimNodeConfig, SimulatorConfig, section="bult_sim")
        self.config = settings[SimNodeConfig]
        self.site = site = load_site(self.config.site)
        self.world = world = settings[SimulatorConfig]
        self.fleet, self._period = Fleet(site, fleet_settings(world, self.config.robots)), world.slot_period
        self._codec = BeamCodec(site)
        self.robots = [SlotPublisher(self, self.config, world, site.frame_id, n) for n in range(self.config.robots)]
        self._requested: Beams | None = None
        self._codes: Real | None = None  # the simulator has the usual ones until others come
        self._epoch: float | None = None  # the stamp of the simulator's time zero
        self._newest = 0  # the number of the last slot sent
        self._answer_due = 0.0  # on the monotonic clock
        self._own_time = self.config.publish_clock or self.config.lock_step
        if self.config.emulate:
            self._emulation = Emulation(self, site, world, self.config, self.send_move)
        else:
            self._listen()
        self.get_logger().info(f"site {self.config.site}, motion {world.motion}")
        if warning := self.fleet.robots[0].warning:
            self.get_logger().warning(warning)

    def destroy_node(self) -> None:
        if self._emulation:
            self._emulation.bench.close()
        super().destroy_node()

    @property
    def started(self) -> bool:
        return self._epoch is not None

    def slot_number(self, stamp: float) -> int:
        """Which slot bears this stamp, counted from 1."""
        return round((stamp - (self._epoch or 0.0)) / self._period)

    def send(self, stamp: float, slot: Slot, robot: int) -> None:
        """Publish one robot's slot. A subclass can watch the truth here."""
        self.robots[robot].publish_state(stamp, slot)
        self.robots[robot].publish_signal(stamp, slot)

    def send_move(self, stamp: float, move: Move) -> None:
        """Publish the robot of an emulated bench. A subclass can watch the truth here."""
        self._epoch = stamp - move.stamp
        self.robots[0].publish_state(stamp, move)

    def _listen(self) -> None:
        if self.world.pilot_mode == "coded":
            subscribe(self, Image, PILOT_CODES, self._on_codes, LATCHED)
        subscribe(self, PointCloud2, BEAM_REQUEST, self._on_request, LATCHED)
        if self._own_time:
            steady_timer(self, self._period, self._tick)
        else:
            self.create_timer(self._period, self._tick)

    def _on_codes(self, image: Image) -> None:
        try:
            self._codes = decode_codes(image, len(self.site.surfaces))
        except InputError as error:
            self.get_logger().warning(f"dropped {PILOT_CODES}: {error}", throttle_duration_sec=LOG_PERIOD)
            return
        if self._requested:
            self.fleet.request(dataclasses.replace(self._requested, codes=self._codes))

    def _on_request(self, cloud: PointCloud2) -> None:
        try:
            self.fleet.request(beams := self._codec.decode(cloud, self._codes))
        except InputError as error:
            self.get_logger().warning(f"dropped a beam_request: {error}", throttle_duration_sec=LOG_PERIOD)
            return
        self._requested = beams
        answered = self.slot_number(stamp_seconds(cloud.header.stamp))
        if self.config.lock_step and self._epoch is not None and answered == self._newest:
            self._advance(self._epoch)

    def _tick(self) -> None:
        now = ros_seconds(self)
        if self._epoch is None:
            answered = self._requested and all(robot.heard for robot in self.robots)
            if not answered and (self.config.wait_for_tracker or self.config.lock_step):
                return
            self._epoch = max(now - self._period, 0.0)
        if self.config.lock_step and time.monotonic() < self._answer_due:
            return
        if not self._own_time:
            # Stamps must keep up with the clock, which the timer does not when the machine is busy.
            missed = self.slot_number(now) - self._newest - 1
            if not -MAX_EARLY <= missed <= MAX_MISSED:
                self._epoch = now - (self._newest + 1) * self._period
            elif missed < 0:
                return
            else:
                for _ in range(missed):
                    self.fleet.step()
        self._advance(self._epoch)

    def _advance(self, epoch: float) -> None:
        slots = self.fleet.step()
        self._newest = round(slots[0].stamp / self._period)
        self._answer_due = time.monotonic() + ANSWER_TIMEOUT * any(slot.samples is not None for slot in slots)
        for robot, slot in enumerate(slots):
            self.send(epoch + slot.stamp, slot, robot)


def main() -> int:
    return run(SimNode)


if __name__ == "__main__":
    sys.exit(main())
