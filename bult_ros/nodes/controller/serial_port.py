"""Keeps one serial panel at the newest pattern, from a thread of its own."""

import errno
import os
import termios
import threading
import time

import serial

from bult_ros.nodes.controller.open_source_ris import ACKNOWLEDGED, BAUD_RATE, BOOTED

POLL_PERIOD = 0.05  # s; bounds the wait to stop, and to notice an idle panel's restart
REOPEN_PERIOD = 0.25  # s between tries at a port that is gone
MAX_LINE = 256  # bytes kept of a line without an end; the panel's longest has 68


class PanelPort:
    """`show` never waits. A pattern is sent until the panel acknowledges it or a newer one replaces it."""

    def __init__(self, path: str, timeout: float) -> None:
        self.path, self._timeout = path, timeout
        self.problem = ""  # why the panel may not be at the newest pattern
        self.acknowledged = 0  # patterns so far
        self._wanted: bytes | None = None
        self._shown: tuple[bytes | None, float] = None, 0.0  # the command that stands, and when it was acknowledged
        self._changed = threading.Condition()  # of that, or of the problem
        self._partial = b""  # of the line that the panel is sending
        self._news, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name=path, daemon=True)
        self._thread.start()

    def show(self, command: bytes) -> None:
        self._wanted = command
        self._news.set()

    def wait(self) -> float | None:
        """The time at which the panel acknowledged the newest pattern, or None if it has a problem."""
        with self._changed:
            self._changed.wait_for(lambda: self.problem or self._shown[0] == self._wanted, 2 * self._timeout)
            return self._shown[1] if self._shown[0] == self._wanted else None

    def close(self) -> None:
        self._closing.set()
        self._news.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                with serial.Serial(
                    self.path, BAUD_RATE, timeout=POLL_PERIOD, write_timeout=self._timeout, exclusive=True
                ) as port:
                    self._serve(port)
            except (OSError, termios.error) as error:  # pyserial passes on the latter when a cable is pulled
                self._note(None, f"cannot use {self.path}: {_cause(error)}")
                self._closing.wait(REOPEN_PERIOD)

    def _serve(self, port: serial.Serial) -> None:
        in_step = False
        while not self._closing.is_set():
            self._news.clear()
            if any(line.startswith(BOOTED) for line in self._read(port, port.in_waiting)):
                self._note(None, self.problem)
            if (wanted := self._wanted) is None or wanted == self._shown[0]:
                self._news.wait(POLL_PERIOD)
                continue
            # After a failure the panel may hold half a command. A newline ends that, and it ignores what is invalid.
            port.write(wanted if in_step else b"\n" + wanted)
            if in_step := self._wait_for_acknowledgement(port):
                self.acknowledged += 1
                self._note(wanted, "")
            else:
                self._note(None, f"{self.path} did not acknowledge within {self._timeout:g} s")

    def _note(self, shown: bytes | None, problem: str) -> None:
        with self._changed:
            self._shown, self.problem = (shown, time.time()), problem
            self._changed.notify_all()

    def _wait_for_acknowledgement(self, port: serial.Serial) -> bool:
        deadline = time.monotonic() + self._timeout
        while time.monotonic() < deadline and not self._closing.is_set():
            lines = self._read(port, port.in_waiting or 1)
            if answers := [line for line in lines if line.startswith((ACKNOWLEDGED, BOOTED))]:
                return answers[-1].startswith(ACKNOWLEDGED)
        return False

    def _read(self, port: serial.Serial, count: int) -> list[bytes]:
        """The lines that this many more bytes complete."""
        *lines, rest = (self._partial + port.read(count)).split(b"\n")
        self._partial = rest[-MAX_LINE:]
        return [line.strip().upper() for line in lines]


def _cause(error: Exception) -> str:
    code = error.args[0] if error.args else None
    if code in (errno.EAGAIN, errno.EBUSY):
        return "another program holds it, such as a second bult_controller, a serial terminal or ModemManager"
    return os.strerror(code) if isinstance(code, int) else str(error)
