"""The emulated panels and the stream, in real time."""

import time
from contextlib import ExitStack

import zmq

from bult_ros.model.errors import BultError
from bult_ros.model.site import Site
from bult_ros.simulation.bench.panels import SIDE, Panels
from bult_ros.simulation.bench.stream import Stream
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.robot import Move
from bult_ros.simulation.timeline import stream

LATENCY = 0.015  # s from a block's last sample to the socket, as a radio's buffers take


class Bench:
    """Binds `address` as GNU Radio's ZMQ PUB Sink does. The first sample is at the `epoch`, once that is set."""

    def __init__(self, site: Site, config: SimulatorConfig, ports: str, address: str, sample_rate: float) -> None:
        paths = [path.strip() for path in ports.split(",")]
        if len(paths) != len(site.surfaces) or not all(paths):
            raise BultError(f"serial_ports must name a path for each of the {len(site.surfaces)} panels, not {ports!r}")
        if any((each.rows, each.elements, each.phase_bits) != (SIDE, SIDE, 1) for each in site.surfaces):
            raise BultError(f"an emulated panel has {SIDE} x {SIDE} elements and phase_bits 1; so must the site's")
        self.stream, self._sent = Stream(site, config, sample_rate), 0.0
        self.epoch: float | None = None
        with ExitStack() as cleanup:
            self._socket = cleanup.enter_context(cleanup.enter_context(zmq.Context()).socket(zmq.XPUB))
            self._socket.linger = 0
            try:
                self._socket.bind(address)
            except zmq.ZMQError as error:
                raise BultError(f"cannot serve the stream at {address!r}: {error.strerror}") from None
            self._panels = Panels(paths, stream(config.seed, "panels"))
            cleanup.callback(self._panels.close)
            self.close = cleanup.pop_all().close

    @property
    def attended(self) -> bool:
        """Whether a radio has subscribed, and a controller has switched a panel."""
        return bool(self._socket.poll(0)) and not self._panels.switches.empty()

    def advance(self) -> Move | None:
        """Send the next block if it is due, and return the robot at its end."""
        if self.epoch is None or time.time() < self.epoch + self._sent + self.stream.block_time + LATENCY:
            return None
        while not self._panels.switches.empty():
            at, panel, active = self._panels.switches.get()
            self.stream.switch(at - self.epoch, panel, active)
        samples, move = self.stream.block()
        self._socket.send(samples.tobytes())
        self._sent = move.stamp
        return move
