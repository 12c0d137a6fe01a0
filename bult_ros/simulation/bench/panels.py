"""OpenSourceRIS panels behind pseudo-terminals. They share no code with the controller's side of the protocol."""

import heapq
import os
import re
import select
import threading
import time
import tty
from collections.abc import Sequence
from pathlib import Path
from queue import SimpleQueue

import numpy as np

from bult_ros.model.errors import BultError
from bult_ros.model.types import Mask

SIDE = 16
COMMAND = re.compile(rb"!0x([0-9a-f]{64})", re.IGNORECASE)
WIRE_TIME = 0.0059  # s for a command at 115,200 Bd
ANSWER_TIMES = (3e-4, 1.3e-3)  # s from the switch to its acknowledgement: the wire, and up to a frame of USB
IDLE_WAIT = 0.05  # s; bounds the wait to stop
MAX_LINE = 256  # bytes kept of a line without an end


class Panels:
    """Each of the `paths` becomes a link to one panel's terminal. `switches` gets (time, panel, active elements)."""

    def __init__(self, paths: Sequence[str], rng: np.random.Generator) -> None:
        self.switches: SimpleQueue[tuple[float, int, Mask]] = SimpleQueue()
        self._rng, self._links, self._terminals = rng, list[Path](), list[tuple[int, int]]()
        self._closing, self._thread = threading.Event(), threading.Thread(target=self._run, daemon=True)
        try:
            for path in paths:
                self._plug_in(Path(path))
        except BultError:
            self.close()
            raise
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        for link in self._links:
            link.unlink(missing_ok=True)
        for end in (end for terminal in self._terminals for end in terminal):
            os.close(end)
        self._links, self._terminals = [], []

    def _plug_in(self, link: Path) -> None:
        self._terminals.append(terminal := os.openpty())
        tty.setraw(terminal[1])
        os.set_blocking(terminal[0], False)
        try:
            if link.is_symlink() and not link.exists():  # as a simulator that was killed leaves it
                link.unlink()
            link.symlink_to(os.ttyname(terminal[1]))
        except OSError as error:
            raise BultError(
                f"cannot emulate a panel at {link}: {error.strerror}; name another in serial_ports"
            ) from None
        self._links.append(link)

    def _run(self) -> None:
        ports = [terminal[0] for terminal in self._terminals]
        partial, due = [b""] * len(ports), list[tuple[float, float, int, bytes]]()
        while not self._closing.is_set():
            wait = max(due[0][0] - time.time(), 0.0) if due else IDLE_WAIT
            for panel in map(ports.index, select.select(ports, [], [], wait)[0]):
                *lines, rest = (partial[panel] + os.read(ports[panel], 4096)).split(b"\n")
                partial[panel] = rest[-MAX_LINE:]
                for command in filter(None, (COMMAND.fullmatch(line.strip()) for line in lines)):
                    delay = self._rng.uniform(*ANSWER_TIMES)
                    heapq.heappush(due, (time.time() + WIRE_TIME + delay, delay, panel, command[1]))
            while due and due[0][0] <= time.time():
                _, delay, panel, digits = heapq.heappop(due)
                # The first bit is the top left element, and a site counts from the bottom left.
                bits = np.unpackbits(np.frombuffer(bytes.fromhex(digits.decode()), np.uint8))
                self.switches.put((time.time() - delay, panel, bits.reshape(SIDE, SIDE)[::-1].ravel() > 0))
                if select.select([], [ports[panel]], [], 0)[1]:
                    os.write(ports[panel], b"#OK\n")
