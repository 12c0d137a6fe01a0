"""Takes a slot from its snapshots to a verdict, and to a message on the directions of the paths that passed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Real
from bult_ros.tracking.angles.likelihood import owners
from bult_ros.tracking.angles.presence import CLEAR
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.exchange.channel import Channel
from bult_ros.tracking.exchange.passing import SlotPrior
from bult_ros.tracking.exchange.path_order import OrderWatch
from bult_ros.tracking.exchange.paths import Paths, heard_paths
from bult_ros.tracking.exchange.slot import Explanation
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.integrity import monitor
from bult_ros.tracking.integrity.health import Health
from bult_ros.tracking.integrity.monitor import Innovation
from bult_ros.tracking.integrity.proof import Proof
from bult_ros.tracking.integrity.verdict import Ballot, Verdict, strong_paths

ENOUGH_COSINES, ENOUGH_DIRECTIONS = 3, 2  # paths that fix a position, for a line of antennas and for any other array


class Context(NamedTuple):
    """What the track tells the receiver beside the prediction."""

    config: TrackerConfig
    health: Health
    step: float
    echoes: bool  # the site has them
    jolt: Callable[[], Real]  # the covariance that a sudden move would add to the prediction


class Reception(NamedTuple):
    """A slot's verdict, and its message on the offset from the prior's mean."""

    verdict: Verdict
    paths: Paths
    message: tuple[Real, Real] | None = None  # its information matrix and vector, if the slot is usable
    checked: bool = True  # more paths bear the pose out than any pose would fit
    found: Explanation | None = None
    innovation: Innovation | None = None  # of the strong paths, if they fit their snapshots, before any is left out
    swap: Real | None = None  # a change of the directions that the state should allow for


class Receiver:
    def __init__(self, channel: Channel, paths: int, dimensions: int, searched: bool) -> None:
        self.channel, self._searched = channel, searched
        self.ballot = Ballot(paths, ENOUGH_COSINES if dimensions == 1 else ENOUGH_DIRECTIONS)
        self._order, self._proof = OrderWatch(), Proof(not searched)
        self._good = self._usable = False

    def receive(self, slot: Snapshots, prior: SlotPrior, context: Context) -> Reception:
        channel, health = self.channel, context.health
        max_strays = 0 if health.unproven else context.config.max_stray_paths
        if health.settling or not (health.confirmed or self._usable):
            # A search has just measured the directions, so one start is enough after it.
            found = channel.begin(slot, prior, max_strays, not self._searched)
        else:
            found = channel.follow(slot, prior, max_strays * (self._usable and not health.doubt), not self._good)
        noise, paths, size = channel.noise, len(found.powers), len(prior.mean)
        dimensions, lit = len(prior.basis), found.expectation.lit

        fitting = slot.heard & noise.fits(found.misfits, found.freedoms)
        fits = fitting[owners(paths, len(fitting))]
        strong = strong_paths(found) & fits
        # Where there are echoes, what is left of a faded path may be one of them.
        dropped = ~(strong & lit & (found.fades == CLEAR)) if context.echoes else ~fits
        information, vector = _message(found, size)
        if np.count_nonzero(dropped):
            information, vector = monitor.without(
                information, vector, monitor.path_rows(dropped, dimensions, prior.antennas)
            )
        information, vector = noise.trust * information, noise.trust * vector
        innovation = tested = Innovation(vector, information).widened(prior.covariance)
        faulty = np.zeros(paths, bool)
        if monitor.statistics(innovation, paths, dimensions).max() > monitor.threshold(dimensions):
            faulty = monitor.find_faults(innovation.widened(context.jolt()), paths, dimensions)
            if np.count_nonzero(faulty):
                information, vector = monitor.without(
                    information, vector, monitor.path_rows(faulty, dimensions, prior.antennas)
                )
                tested = Innovation(vector, information).widened(prior.covariance)

        loud = found.misfits > channel.quiet(slot)
        verdict = self.ballot.judge(
            found, strong, faulty, loud, context.step, context.config.coast_time, health.doubt > 0
        )
        if tested.weighted.dot(prior.covariance).dot(tested.weighted) > monitor.MAX_CORRECTION:
            verdict = Verdict.DOUBTFUL
        if verdict is Verdict.GOOD and not health.confirmed and not self._proof.holds(found, self.ballot):
            verdict = Verdict.PARTIAL
        self._good = verdict is Verdict.GOOD
        self._usable = self._good or verdict is Verdict.PARTIAL

        report = heard_paths(found, noise.powers, channel.expected, len(channel.strays))
        if verdict is not Verdict.DOUBTFUL:
            channel.learn_paths(found)
        if self._usable:
            channel.learn_rest(found, slot)
        swap = self._order.check(found) if self._good and found.expectation.crowded else None
        if self._order.muted is not None:
            report.yields[self._order.muted] = 0
        message = (information, vector) if self._usable else None
        telling = not found.expectation.crowded or 2 * np.count_nonzero(strong) > paths
        return Reception(
            verdict, report, message, self.ballot.checked(dimensions), found, innovation if telling else None, swap
        )


def _message(found: Explanation, size: int) -> tuple[Real, Real]:
    """The angle module's message on the first `size` unknowns, with the strays' directions integrated out."""
    information, vector = found.fit.information, found.fit.vector
    if not found.strays:
        return information, vector
    own = information[size:, size:] + np.linalg.inv(found.prior.covariance[size:, size:])
    regression = np.linalg.solve(own, information[size:, :size]).T
    return information[:size, :size] - regression @ information[size:, :size], vector[:size] - regression @ vector[
        size:
    ]
