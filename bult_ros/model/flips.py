"""Switched pilots: when the panels were inverted in one round, and the stream in which that is heard."""

from typing import Any, NamedTuple

from bult_ros.model.settings import setting
from bult_ros.model.types import Real

MIN_RATE, MAX_RATE, MAX_CHANNELS = 50e3, 2e6, 16


def stream_setting(name: str) -> Any:
    """A setting that the radio and the simulated bench share."""
    return {
        "stream": setting("tcp://127.0.0.1:5555", "The address that GNU Radio's ZMQ PUB Sink binds"),
        "sample_rate": setting(100e3, "Samples a second in each channel of that stream", MIN_RATE, MAX_RATE),
    }[name]


class Flips(NamedTuple):
    """Seconds on the controller's clock, for each surface in site order. Both are NaN for one that was not flipped.

    A command goes out only after the last was acknowledged. So one panel alone changes between its two times.
    """

    sent: Real
    acknowledged: Real
