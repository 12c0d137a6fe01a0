"""GNU Radio's messages, written byte by byte here, and over a real socket."""

import struct

import numpy as np
import pytest
import zmq
from support.panel import eventually

from bult_ros import BultError, InputError
from bult_ros.radio import source as source_module
from bult_ros.radio.receiver import Receiver
from bult_ros.radio.source import ZmqSource
from bult_ros.radio.zmq_format import decode_message

SAMPLES = (np.arange(24) * (1 + 2j)).astype("<c8").reshape(6, 4)
KEY, FALSE = b"\x02\x00\x07rx_time", b"\x01"
TIME = b"\x0c\x00\x00\x00\x02" + b"\x0b" + bytes(8) + b"\x04" + bytes(8)  # a tuple of an integer and a double


def tagged(first, samples=SAMPLES, values=()):
    tags = b"".join(struct.pack("<Q", first) + KEY + value + FALSE for value in values)
    return struct.pack("<HBQQ", 0x5FF0, 1, first, len(values)) + tags + samples.tobytes()


@pytest.mark.parametrize(
    ("message", "first"), [(SAMPLES.tobytes(), None), (tagged(7), 7), (tagged(2**40, values=[TIME, FALSE]), 2**40)]
)
def test_the_items_are_found_with_or_without_tags(message, first):
    items = decode_message(message, 4)
    assert items.first == first and np.array_equal(items.samples, SAMPLES)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (SAMPLES.tobytes()[:-3], "malformed message"),
        (tagged(0)[:10], "malformed message"),
        (tagged(0, values=[b"\x63\x00"]), "malformed message"),
        (tagged(0, SAMPLES[:0], [b"\x08\xff\xff\xff\xff"]), "malformed message"),
        (np.full(4, np.nan, "<c8").tobytes(), "malformed message"),
        (SAMPLES.tobytes()[:-8], "wrong channel count"),
    ],
)
def test_a_bad_message_is_named(message, cause):
    with pytest.raises(InputError) as error:
        decode_message(message, 4)
    assert error.value.cause == cause


def test_any_damage_to_a_message_is_refused_or_read():
    rng, whole, refused = np.random.default_rng(0), tagged(5, values=[TIME, FALSE]), 0
    for _ in range(2000):
        message = bytearray(whole[: rng.integers(20, len(whole))])
        message[rng.integers(len(message))] = rng.integers(256)
        try:
            assert decode_message(bytes(message), 4).samples.shape[1] == 4
        except InputError:
            refused += 1
    assert 1000 < refused < 2000


class Counting(Receiver):
    def __init__(self, antennas):
        super().__init__(50e3, antennas, ["a"], 0.02)
        self.events = []

    def add_samples(self, samples, _):
        self.events.append(len(samples))
        return []

    def skip(self, count):
        self.events.append(f"skip {count}")

    def restart(self):
        self.events.append("restart")


def through_a_socket(tmp_path, messages, antennas, done):
    with zmq.Context() as context, context.socket(zmq.XPUB) as sink:
        sink.bind(f"ipc://{tmp_path}/s")
        source = ZmqSource(f"ipc://{tmp_path}/s", receiver := Counting(antennas))
        try:
            assert sink.poll(60_000)
            for message in messages:
                sink.send(message)
            eventually(lambda: not list(source.poll()) and done(receiver.events, source.drops.counts))
        finally:
            source.close()
    return receiver.events, source.drops.details


def test_the_items_numbers_show_a_loss_and_a_restart(tmp_path):
    messages = [tagged(100), tagged(106), b"bad", tagged(150), tagged(0)]
    events, drops = through_a_socket(tmp_path, messages, 4, lambda events, _: len(events) == 6)
    assert events == [6, 6, "skip 38", 6, "restart", 6]
    assert [cause for _, cause in drops] == ["malformed message", "lost samples"]


@pytest.mark.parametrize("antennas", [2, 8])
def test_the_items_numbers_show_the_true_channel_count(tmp_path, antennas):
    key = ("stream", "wrong channel count")
    _, drops = through_a_socket(tmp_path, [tagged(6 * n) for n in range(30)], antennas, lambda _, drops: key in drops)
    assert drops[key] == f"each item has 4 channels, and antennas is {antennas}"


def test_a_backlog_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(source_module, "MAX_BUSY", -1.0)
    messages, key = [SAMPLES.tobytes()] * 400, ("stream", "falling behind")
    events, _ = through_a_socket(tmp_path, messages, 4, lambda _, drops: key in drops)
    assert "restart" in events and len(events) < len(messages)


def test_an_address_that_is_none_is_refused():
    with pytest.raises(BultError, match="such as tcp://"):
        ZmqSource("5555", Counting(1))
