"""Takes a slot from its snapshots to a verdict, and to a message on the directions of the paths that passed."""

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
from bult_ros.tracking.integrity.health import Health
from bult_ros.tracking.integrity.monitor import Innovation
from bult_ros.tracking.integrity.proof import Proof
from bult_ros.tracking.integrity.screening import screen
from bult_ros.tracking.integrity.verdict import Ballot, Verdict, cast_votes, strong_paths
from bult_ros.tracking.position.filter import PositionFilter


class Reception(NamedTuple):
    """A slot's verdict, and what the track takes from it."""

    verdict: Verdict
    paths: Paths
    message: tuple[Real, Real] | None = None  # information matrix and vector on the prior's offset, if it is usable
    found: Explanation | None = None
    innovation: Innovation | None = None  # of all the paths that were heard well, if that tells anything
    swap: Real | None = None  # a change of the directions that the state should allow for


class Receiver:
    def __init__(self, channel: Channel, ballot: Ballot, position: PositionFilter, health: Health) -> None:
        self._channel, self._ballot, self._position, self._health = channel, ballot, position, health
        self._order, self._proof = OrderWatch(), Proof(not health.searched)
        self._last = Verdict.SILENT

    def receive(self, slot: Snapshots, prior: SlotPrior, step: float, config: TrackerConfig, review: bool) -> Reception:
        """Where each path has a snapshot in each slot, the noise and the levels are learned only under `review`."""
        channel, health, echoes = self._channel, self._health, self._position.sizes.echoes
        slot = channel.separate(slot, prior, echoes)
        found = self._explain(slot, prior, 0 if health.unproven else config.max_stray_paths)

        fits = (slot.heard & channel.noise.fits(found.misfits, found.freedoms))[
            owners(len(found.powers), len(slot.heard))
        ]
        strong = fits & strong_paths(found, echoes)
        # Where there are echoes, what is left of a faded path may be one of them.
        usable = strong & (found.fades == CLEAR) if echoes else fits
        screened = screen(found, usable, channel.noise.trust(found.freedoms, slot.heard), self._position, echoes)
        votes = cast_votes(found, strong, screened.faulty, found.misfits > channel.quiet(slot))
        verdict = self._ballot.judge(found, votes, step, config.coast_time, health.doubt > 0)
        if screened.jumped:
            verdict = Verdict.DOUBTFUL
        if not health.confirmed:
            verdict = self._proof.revise(found, self._ballot, verdict, echoes)
        self._last = verdict

        paths, crowded = (
            heard_paths(found, channel.noise.powers, channel.expected, len(channel.strays)),
            found.expectation.crowded,
        )
        if verdict is not Verdict.DOUBTFUL:
            channel.learn(found, slot, verdict.usable, review or crowded or False in slot.heard.tolist())
        swap = self._order.check(found) if verdict is Verdict.GOOD and crowded else None
        if self._order.muted is not None:
            paths.yields[self._order.muted] = 0
        telling = not crowded or 2 * np.count_nonzero(strong) > len(strong)
        return Reception(
            verdict,
            paths,
            screened[:2] if verdict.usable else None,
            found,
            screened.innovation if telling else None,
            swap,
        )

    def _explain(self, slot: Snapshots, prior: SlotPrior, max_strays: int) -> Explanation:
        health, last = self._health, self._last
        if health.settling or not (health.confirmed or last.usable):
            # A search has just measured the directions, so one start is enough after it.
            return self._channel.listen(slot, prior, True, max_strays, wide=not health.searched)
        # While the pose is in doubt, new strays must not explain the signal away.
        max_strays *= last.usable and not health.doubt
        return self._channel.listen(slot, prior, False, max_strays, wide=last is not Verdict.GOOD)
