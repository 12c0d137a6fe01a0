"""A track's measurements of the surfaces in one view, with the test of their paths."""

import itertools
from collections.abc import Sequence

import numpy as np

from bult_ros.model.small import identity
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.filter.filter import Filter
from bult_ros.tracking.filter.measurement import Measurement, Prediction, Slot
from bult_ros.tracking.filter.stack import Linearisation, Stack
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.integrity.monitor import Monitor, Screened
from bult_ros.tracking.integrity.path_status import PathStatuses, joined
from bult_ros.tracking.integrity.track_status import SET_ASIDE, TrackStatus
from bult_ros.tracking.measurements.beam_strength.measurement import BeamStrength
from bult_ros.tracking.measurements.carrier_phase.measurement import CarrierPhase
from bult_ros.tracking.measurements.choice import radio_measurements
from bult_ros.tracking.measurements.directions.measurement import Directions
from bult_ros.tracking.measurements.radio import RADIO
from bult_ros.tracking.measurements.requests import Requests
from bult_ros.tracking.measurements.sight import Geometry
from bult_ros.tracking.memory import Memory
from bult_ros.tracking.start import Start
from bult_ros.tracking.view import View

LOUDER = 10.0  # in power, which neither noise nor an outage gives


class Suite:
    """`requests` are those of the view's surfaces, and `extra` the user's measurements."""

    def __init__(
        self,
        view: View,
        config: TrackerConfig,
        start: Start,
        requests: Requests,
        memory: Memory,
        extra: Sequence[Measurement],
    ) -> None:
        equipment, links, setup = view.equipment, view.equipment.links, view.equipment.setup
        self.view, self.requests, self._learner = view, requests, memory.learner
        self.geometry = Geometry(links.site, equipment.array)
        radio = radio_measurements(equipment, config, self.geometry, requests, start, memory.array)
        self.radio, self.has_strength = radio[0], setup.strength
        #: The clear paths that make a good slot.
        self.enough = (radio[-1] if setup.by_strength else radio[0]).enough
        self.phase = CarrierPhase(links, self.geometry, requests, self.radio) if setup.phase else None
        self._take([*radio, *filter(None, [self.phase]), *extra])
        self.paths = PathStatuses(len(links.sizes))
        #: The names of the paths that failed the monitor's test in the last slot.
        self.rejected: tuple[str, ...] = ()

    def take_over(self, old: "Suite") -> None:
        """Go on with what the last view's measurements knew of the surfaces that both have."""
        picking = self.view.picking(old.view)
        if isinstance(self.radio, Directions) and isinstance(old.radio, Directions):
            self.radio.take_over(old.radio, picking)
        if self.phase and old.phase:
            self.phase.take_over(old.phase, picking)

    def use_strength(self, needed: bool) -> None:
        """Add the beams' strength to the measurements, or take it away."""
        others = [each for each in self.stack.measurements if not isinstance(each, BeamStrength)]
        strength = BeamStrength(self.view.equipment.links, self.geometry, self.requests, witness=False)
        self._take(others + [strength] * needed)
        self.has_strength = needed

    def hears_hidden(self, whole: Snapshots) -> bool:
        """Whether surfaces that should be hidden are far louder than all those that should be in sight."""
        seen = self.view.widen(self.paths.sight > 0)
        if len(whole.heard) != len(seen) or seen.all() or not whole.heard[seen].all():
            return False
        powers = np.mean(abs(whole.samples) ** 2, axis=1)
        return bool(powers[~seen].max() > LOUDER * powers[seen].max())

    def test(
        self, slot: Slot, rows: Linearisation, kalman: Filter, status: TrackStatus, coast_time: float
    ) -> tuple[Screened, bool]:
        """Measure, and judge the paths and the slot. Also says whether most of the paths that were heard are there."""
        state, stack, paths, jacobian = kalman.state, self.stack, self.paths, rows.jacobian
        covariance = jacobian.dot(state.covariance).dot(jacobian.T)
        messages = [
            measurement.measure(slot, Prediction(rows.values[own], covariance[own, own], state, paths.priors))
            for measurement, own in zip(stack.measurements, stack.slices, strict=True)
        ]
        surfaces, (message, bends) = len(paths.priors), stack.join(messages)
        covariance = covariance + bends * identity(stack.size)
        evidence = joined([each.evidence for each in messages if each and each.evidence], surfaces)
        evidence = paths.unhidden(evidence)
        # A path that is no surface's has no status to wait for. It is tested whenever it has a reading.
        usable = self.monitor.members.dot(message.information.diagonal() > 0)
        there = paths.there(evidence)
        usable[:surfaces] = there | evidence.genuine
        screened = self.monitor.screen(message, usable, covariance, lambda: jacobian @ kalman.jolt @ jacobian.T)
        self.rejected = tuple(itertools.compress(self._names, screened.faulty.tolist()))
        support = paths.weigh(evidence, screened.faulty[:surfaces], slot.step, coast_time)
        surge = slot.readings[RADIO].surge and status.confirmed  # a new track's narrow beams cause one too
        if status.judge(support, surge) not in SET_ASIDE:
            paths.advance(evidence.heard)
        return screened, bool(2 * np.count_nonzero(there) > np.count_nonzero(evidence.heard))

    def _take(self, measurements: Sequence[Measurement]) -> None:
        names, self.stack = [surface.name for surface in self.view.equipment.links.site.surfaces], Stack(measurements)
        self.monitor = Monitor([path for each in measurements for path in each.paths], len(names))
        #: The rows that belong to a path.
        self.tested = np.flatnonzero(self.monitor.members.any(0))
        self._names = names + list(map(str, self.monitor.names[len(names) :]))
        self._learner.interrupt()
