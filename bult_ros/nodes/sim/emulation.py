"""bult_sim as a bench, against which the controller, the radio and the tracker run unchanged."""

import sys
import time
from collections.abc import Callable

from rclpy.node import Node

from bult_ros.model.site import Site
from bult_ros.nodes.common.clock import steady_timer
from bult_ros.nodes.common.spin import THREAD_TURN
from bult_ros.nodes.sim.config import SimNodeConfig
from bult_ros.simulation.bench.bench import Bench
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.robot import Move

MOST_BLOCKS = 10  # that one tick catches up on, so that the node's other callbacks still run


class Emulation:
    """It keeps the wall clock, as the panels do. `send` gets the robot at the end of each block, with its stamp."""

    def __init__(
        self, node: Node, site: Site, world: SimulatorConfig, config: SimNodeConfig, send: Callable[[float, Move], None]
    ) -> None:
        self.bench = Bench(site, world, config.serial_ports, config.stream, config.sample_rate)
        self._waits, self._send = config.wait_for_tracker, send
        sys.setswitchinterval(THREAD_TURN)
        steady_timer(node, self.bench.stream.block_time, self._tick)

    def _tick(self) -> None:
        bench = self.bench
        if bench.epoch is None and (bench.attended or not self._waits):
            bench.epoch = time.time()
        for _ in range(MOST_BLOCKS):
            if bench.epoch is None or (move := bench.advance()) is None:
                return
            self._send(bench.epoch + move.stamp, move)
