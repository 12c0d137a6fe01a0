"""Takes out of the angle module's message what must not reach the state."""

from typing import NamedTuple, Protocol

import numpy as np

from bult_ros.model.types import Mask, Real
from bult_ros.tracking.exchange.slot import Explanation
from bult_ros.tracking.integrity import monitor
from bult_ros.tracking.integrity.monitor import Innovation

DEEPEST_FADE = 30.0  # of the power; a deeper fade adds no more variance


class Prediction(Protocol):
    """What the position module knows of the errors that its message leaves out."""

    def jolt(self) -> Real: ...
    def glint(self, excess: Real) -> Real: ...
    def freshness(self) -> float: ...


class Screened(NamedTuple):
    information: Real  # the message on the offset from the prior's mean...
    vector: Real  # ...of the paths that passed
    faulty: Mask
    innovation: Innovation  # with the faulty paths, unless one was heard alone
    jumped: bool  # the rest would move the state further than its prediction allows


def screen(found: Explanation, usable: Mask, trust: float, prediction: Prediction, echoes: bool) -> Screened:
    """The message of the `usable` paths at the weight `trust`, less those that the monitor finds faulty.

    A path that its vertical echoes have faded to a share s of its power has their error's variance over s, as a
    radar target glints.
    """
    paths, prior = len(usable), found.prior
    dimensions, size = len(prior.basis), prior.antennas + paths * len(prior.basis)
    covariance, (information, vector) = prior.covariance[:size, :size], _without_strays(found, size)
    if np.count_nonzero(usable) < paths:
        information, vector = monitor.without(
            information, vector, monitor.path_rows(~usable, dimensions, prior.antennas)
        )
    information, vector = trust * information, trust * vector
    if echoes:
        if prior.antennas:
            information, vector = discounted(information, vector, prior.antennas, prediction.freshness())
        fades = np.minimum(found.powers / (found.heard[:paths] + 1e-9), DEEPEST_FADE)
        vector, information = Innovation(vector, information).widened(prediction.glint(np.maximum(fades - 1, 0.0)))
    innovation = rest = Innovation(vector, information).widened(covariance)
    faulty = np.zeros(paths, bool)
    if max(monitor.statistics(innovation, paths, dimensions).tolist()) > monitor.threshold(dimensions):
        # A jolt moves all the paths. One path cannot tell it from a fault of its own, which is far more common.
        several = np.count_nonzero(usable) > 1
        tested = innovation.widened(prediction.jolt()) if several else innovation
        if np.count_nonzero(faulty := monitor.find_faults(tested, paths, dimensions)):
            information, vector = monitor.without(
                information, vector, monitor.path_rows(faulty, dimensions, prior.antennas)
            )
            rest = Innovation(vector, information).widened(covariance)
            innovation = innovation if several else rest
    jumped = rest.weighted.dot(covariance).dot(rest.weighted) > monitor.MAX_CORRECTION
    return Screened(information, vector, faulty, innovation, jumped)


def discounted(information: Real, vector: Real, errors: int, share: float) -> tuple[Real, Real]:
    """A message on that many antenna errors and then the directions, with a share of the residual's part.

    The message is the product of two: one on the directions as the errors bend them, and the Schur complement, which
    is on the errors alone. Echoes that last leave the same residual slot after slot, so the second is mostly old news.
    """
    residual, score = monitor.without(information, vector, np.arange(errors, len(vector)))
    information, vector = information.copy(), vector.copy()
    information[:errors, :errors] -= (1 - share) * residual[:errors, :errors]
    vector[:errors] -= (1 - share) * score[:errors]
    return information, vector


def _without_strays(found: Explanation, size: int) -> tuple[Real, Real]:
    """The message on the first `size` unknowns, with the strays' directions integrated out."""
    information, vector = found.fit.information, found.fit.vector
    if not found.strays:
        return information, vector
    information = information.copy()
    information[size:, size:] += np.linalg.inv(found.prior.covariance[size:, size:])
    information, vector = monitor.without(information, vector, np.arange(size, len(vector)))
    return information[:size, :size], vector[:size]
