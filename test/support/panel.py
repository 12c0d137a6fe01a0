"""An OpenSourceRIS panel behind a pseudo-terminal, as its README describes it."""

import os
import re
import select
import threading
import time
import tty

import numpy as np

BANNER = b"\nOpen Source RIS\nFirmware version: 1.1\nSerial no.:  12\nRow count: 16\nColumn count: 16\n\n#READY!\n"


class Panel:
    """`path` is a link to the terminal, as those of /dev/serial/by-id are. While `deaf`, commands get lost."""

    def __init__(self, path):
        self.path, self.deaf = path, False
        self.heard, self.patterns = [], []  # all lines, and those that were set
        self.plug_in()

    @property
    def weights(self):
        """In a site's order: row by row from the bottom left. The highest bit is the top left element."""
        bits = int(self.patterns[-1][3:], 16) if self.patterns else 0
        active = [bits >> (255 - ((15 - row) * 16 + column)) & 1 for row in range(16) for column in range(16)]
        return 1 - 2 * np.array(active, complex)

    def plug_in(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.path.symlink_to(os.ttyname(self._slave))
        self._plugged, self._thread = True, threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def pull_out(self):
        self._plugged = False
        self._thread.join()
        self.path.unlink()
        os.close(self._master)
        os.close(self._slave)

    def reboot(self):
        self.patterns = []
        os.write(self._master, BANNER)

    def _run(self):
        pending = b""
        while self._plugged:
            if select.select([self._master], [], [], 0.02)[0]:
                *lines, pending = (pending + os.read(self._master, 4096)).split(b"\n")
                for line in filter(None, lines):
                    valid = not self.deaf and re.fullmatch(rb"!0x[0-9a-f]{64}", line, re.IGNORECASE)
                    self.heard.append(line)
                    if valid:
                        self.patterns.append(line)
                        os.write(self._master, b"#OK\n")


def eventually(condition, timeout=60.0):
    """Wait until the condition holds."""
    end = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.002)
