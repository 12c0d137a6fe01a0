"""The processor time and the memory that the radio takes, from the stream's messages to the slots."""

import itertools
import time
import tracemalloc
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from bult_ros.evaluation.bench_run import BenchRun
from bult_ros.evaluation.closed_loop import Scenario
from bult_ros.radio.receiver import Receiver
from bult_ros.radio.zmq_format import decode_message

RATES = (100e3, 1e6)  # samples a second
MESSAGE_BYTES = 32_768  # GNU Radio's usual buffer


class Row(NamedTuple):
    sample_rate: int
    channels: int
    slots: int
    share_of_core: float
    over_fft: float  # the time over that of a Fourier transform of the same samples
    halfway_mb: float
    final_mb: float


def measure_radio(scenario: Scenario, sample_rate: float, seconds: float) -> Row:
    """A run's first half is timed. The whole of it is then repeated with the memory traced, which slows it."""
    costs = np.array(list(_costs(scenario, sample_rate, seconds / 2)))
    tracemalloc.start()
    try:
        sizes = [
            _held() for _ in itertools.islice(_costs(scenario, sample_rate, seconds), len(costs), None, len(costs) - 1)
        ]
    finally:
        tracemalloc.stop()
    spent, baseline, slots = costs.sum(0).tolist()
    channels = scenario.simulator.antennas
    return Row(round(sample_rate), channels, round(slots), 2 * spent / seconds, spent / baseline, sizes[0], sizes[-1])


def _held() -> float:
    """The MB that the radio's own code has allocated and still holds."""
    own = tracemalloc.Filter(True, "*/bult_ros/radio/*")
    return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([own]).traces) / 1e6


def _costs(scenario: Scenario, sample_rate: float, seconds: float) -> Iterator[tuple[float, float, int]]:
    """For each block: the radio's processor time, the baseline's, and the slots."""
    site, world = scenario.site, scenario.simulator
    run = BenchRun(site, world, sample_rate)
    receiver = Receiver(sample_rate, world.antennas, [each.name for each in site.surfaces], world.slot_period)
    for samples, move, rounds in itertools.islice(run.blocks(), round(seconds / run.stream.block_time)):
        messages = [part.tobytes() for part in np.array_split(samples, -(-samples.nbytes // MESSAGE_BYTES))]
        began = time.process_time()
        for each in rounds:
            receiver.add_flips(each.flips)
        slots = sum(
            len(receiver.add_samples(decode_message(each, world.antennas).samples, move.stamp)) for each in messages
        )
        middle = time.process_time()
        fft.fft(samples, axis=0)
        yield middle - began, time.process_time() - middle, slots
