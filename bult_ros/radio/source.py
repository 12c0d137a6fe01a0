"""Feeds a `Receiver` from GNU Radio's ZMQ PUB Sink."""

import itertools
import time
from collections.abc import Iterator

import zmq

from bult_ros.messages.drops import Drops
from bult_ros.model.errors import BultError, InputError
from bult_ros.radio.receiver import Receiver, Signal
from bult_ros.radio.zmq_format import Items, decode_message

STREAM = "stream"
QUEUE = 500  # messages that may wait here, which is 16 MB of GNU Radio's usual ones. The sender drops any more
MAX_BUSY = 0.5  # s of work without emptying the queue, after which what waits is given up
STEADY_MESSAGES = 20  # in a row whose numbers disagree with their sizes alike, which no loss does


class ZmqSource:
    """It connects whenever the sink is there, and again after a restart. What it cannot use is counted in `drops`."""

    def __init__(self, address: str, receiver: Receiver, drops: Drops | None = None) -> None:
        self._receiver, self.drops = receiver, drops or Drops()
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.SUB)
        self._socket.rcvhwm, self._socket.linger = QUEUE, 0
        self._socket.subscribe(b"")
        self._last: Items | None = None
        self._ratio, self._run = 1.0, 0  # of the last messages' items to their numbers' steps, and how many had it
        try:
            self._socket.connect(address)
        except zmq.ZMQError as error:
            self.close()
            raise BultError(f"stream must be an address such as tcp://127.0.0.1:5555, not {address!r}") from error

    def close(self) -> None:
        self._socket.close()
        self._context.term()

    def poll(self) -> Iterator[Signal]:
        """The slots of all messages that wait. It never waits itself."""
        deadline = time.monotonic() + MAX_BUSY
        for message in self._waiting():
            with self.drops.catching(STREAM):
                yield from self._take(decode_message(message, self._receiver.antennas))
            if time.monotonic() > deadline:
                self._give_up()
                return

    def _waiting(self) -> Iterator[bytes]:
        while True:
            try:
                yield self._socket.recv_multipart(zmq.NOBLOCK)[-1]  # a sink with a key sends that first
            except zmq.Again:
                return

    def _give_up(self) -> None:
        if sum(1 for _ in itertools.islice(self._waiting(), QUEUE)):
            self._receiver.restart()
            self._last = None
            detail = "the samples come faster than they are worked on; lower sample_rate, or free a core"
            self.drops.add(STREAM, InputError("falling behind", detail))

    def _take(self, items: Items) -> list[Signal]:
        last, self._last = self._last, items
        if last and last.first is not None and items.first is not None:
            self._follow(items.first - last.first, len(last.samples))
        return self._receiver.add_samples(items.samples, time.time())

    def _follow(self, step: int, count: int) -> None:
        """The items' numbers have gone on by `step` since a message with this many."""
        ratio = count / step if step > 0 else 0.0
        self._ratio, self._run = ratio, self._run + 1 if ratio == self._ratio else 1
        if step == count:
            return
        if ratio and self._run >= STEADY_MESSAGES:
            antennas = self._receiver.antennas
            detail = f"each item has {ratio * antennas:g} channels, and antennas is {antennas}"
            raise InputError("wrong channel count", detail)
        if step > count:
            self._receiver.skip(step - count)
            self.drops.add(STREAM, InputError("lost samples", f"{step - count} are missing between two messages"))
        else:
            self._receiver.restart()
