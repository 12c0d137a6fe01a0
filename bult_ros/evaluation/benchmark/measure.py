"""Time, accuracy and memory of one slot, for the tracker and the baselines."""

import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import zip_longest

import numpy as np

from bult_ros.evaluation.baselines.run import baseline_record, make_baseline
from bult_ros.evaluation.closed_loop import ClosedLoop, Scenario
from bult_ros.evaluation.metrics import Summary, summarise
from bult_ros.evaluation.record import Record
from bult_ros.simulation.simulator import Slot
from bult_ros.tracking.tracker import Tracker

TRACED_SLOTS = 60  # over which the memory is traced; enough for a whole search
TURN_SLOTS = 10
#: Takes one slot.
Stepper = Callable[[Slot], object]


@dataclass
class Measurement:
    """One estimator, over one or more runs."""

    seconds: list[float] = field(default_factory=list)  # of each slot
    records: list[Record] = field(default_factory=list)
    peak_bytes: int = 0  # that Python and NumPy allocate for the estimator, its construction included

    @property
    def median(self) -> float:
        return float(np.median(self.seconds))

    @property
    def p99(self) -> float:
        return float(np.percentile(self.seconds, 99))

    @property
    def summary(self) -> Summary:
        return summarise(Record.join(self.records))


def take_turns(measurements: Iterable[Iterator[None]]) -> None:
    """Run measurements a few slots at a time, so that a change in the machine's speed meets them all."""
    for _ in zip_longest(*measurements):
        pass


class Run:
    """A closed loop that is simulated first, and then played to a fresh estimator under the clock.

    The tracker is deterministic, so it asks for the same beams again, and the simulator takes none of the time.
    A cold start ends with its first pose, so that all its slots are slots of the search.
    """

    def __init__(self, scenario: Scenario, slots: int) -> None:
        self._loop, self._slots = ClosedLoop(scenario), []
        for step in self._loop.steps(slots):
            self._slots.append(step.slot)
            if scenario.cold_start and step.estimate is not None:
                break

    def measure_tracker(self, into: Measurement) -> Iterator[None]:
        """The filter and the next slot's beams."""
        return self._measure(self._tracker, self._loop.record(), into)

    def measure_baseline(self, name: str, into: Measurement) -> Iterator[None]:
        """A baseline designs no beams."""
        return self._measure(
            partial(make_baseline, name, self._loop), baseline_record(name, self._loop, self._slots), into
        )

    def _tracker(self) -> Stepper:
        scenario = self._loop.scenario
        tracker = Tracker(scenario.site, scenario.tracker)
        if not scenario.cold_start:
            tracker.reset(self._loop.simulator.start.position, scenario.start_covariance)
        return lambda slot: tracker.step(slot.stamp, slot.samples, slot.imu)

    def _measure(self, build: Callable[[], Stepper], record: Record, into: Measurement) -> Iterator[None]:
        step = build()
        for count, slot in enumerate(self._slots, 1):
            start = time.perf_counter()
            step(slot)
            into.seconds.append(time.perf_counter() - start)
            if count % TURN_SLOTS == 0:
                yield
        if not into.records:
            into.peak_bytes = self._trace(build)
        into.records.append(record)

    def _trace(self, build: Callable[[], Stepper]) -> int:
        tracemalloc.start()
        try:
            step = build()
            for slot in self._slots[:TRACED_SLOTS]:
                step(slot)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
