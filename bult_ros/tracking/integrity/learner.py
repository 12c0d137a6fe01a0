"""Learns the sizes of the errors that no setting states, from the innovations.

If the model holds, the weighted innovations f of the slots are independent, with the covariances W. Their sum F over
a block of slots then has the covariance A = sum of W. A further error G e that lasts through the block, with
e ~ N(0, s I), has the log-likelihood ratio

    (g' inv(a + I / s) g - log det(I + s a)) / 2,    g = G' F,    a = G' A G

Each cause has its own shape G. Its ratio is averaged over a ladder of sizes s and summed by Page's test. When a sum
passes the alarm, the likeliest cause grows. A manoeuvre and a fault in one path compete too, and change nothing.
"""

import dataclasses
import math

import numpy as np

from bult_ros.model.types import Real
from bult_ros.tracking.integrity.monitor import UNHEARD, Innovation
from bult_ros.tracking.position.state import ErrorSizes

BLOCK = 10  # slots
ALARM = math.log(1e5)  # false alarms of a cause are over 100,000 blocks apart: five hours at 50 Hz
LADDER = 3.0 * 10.0 ** np.arange(5)  # of the block's variance, in the direction that shows a cause best
GROWTH = 2.0  # the least by which a size grows
HALF_LIFE = 120.0  # s over which a size that is not confirmed falls to a half
REFRESH = 10.0  # s between such falls
# Sizes under which a cause is dropped: half the default drift, a third of the echo, a tenth of a milliradian.
LEAST = ErrorSizes(wander=1e-6, tilt=1.0, floor=0.1, bias=1e-8)
# Beyond these the IMU or the paths are of no use: 20 degrees a second, 4 degrees, three times the echo, 6 degrees.
MOST = ErrorSizes(wander=0.1, tilt=100.0, floor=9.0, bias=0.01)
CAUSES = tuple(field.name for field in dataclasses.fields(ErrorSizes))


class Learner:
    """`sizes` never fall under `least`, which holds what the site file implies."""

    def __init__(self, least: ErrorSizes) -> None:
        self.sizes = self._least = least
        self._sums: dict[str, float] = {}
        self._slots, self._span, self._age = 0, 0.0, 0.0

    def take(self, innovation: Innovation, step: float) -> bool:
        """Add a slot's innovation of the surfaces' directions, and say whether that fills the block."""
        if self._slots:
            innovation = Innovation(
                innovation.weighted + self._block.weighted, innovation.weights + self._block.weights
            )
        self._block: Innovation = innovation
        self._slots, self._span = self._slots + 1, self._span + step
        return self._slots >= BLOCK

    def conclude(self, gradients: Real, echoes: Real | None, tilt_error: float) -> None:
        """Weigh the causes of the block.

        `gradients` (K, D, 6) are the directions' in the pose, and `echoes` (K D, n) the shape of the vertical echoes.
        """
        paths, dimensions, _ = gradients.shape
        pose, each = gradients.reshape(-1, 6), np.eye(paths * dimensions)
        shapes = {
            "manoeuvre": pose[:, :3],
            "wander": pose[:, 5:] * self._span,
            "tilt": pose[:, 3:5] * tilt_error,
            "bias": each,
        } | ({} if echoes is None else {"floor": echoes})
        tests = {name: _ratios(self._block, shape[None])[:, 0] for name, shape in shapes.items()}
        singles = _ratios(self._block, each.reshape(-1, paths, dimensions).swapaxes(0, 1))
        tests |= {f"path {k}": singles[:, k] for k in range(paths)}
        self._sums = {name: max(self._sums.get(name, 0.0) + ratio, 0.0) for name, (ratio, _) in tests.items()}
        cause = max(self._sums, key=self._sums.__getitem__)
        if self._sums[cause] > ALARM:
            self._sums = {}
            self._grow(cause, tests[cause][1])
        self._age, self._slots, self._span = self._age + self._span, 0, 0.0
        if self._age > REFRESH:
            self._fall()

    def hear_echoes(self) -> None:
        """Echoes have been heard as such."""
        self.sizes = self.sizes.with_echoes()

    def _grow(self, cause: str, excess: float) -> None:
        if cause in ("bias", "floor") and self.sizes.floor < 1:
            self.hear_echoes()  # the commonest reason why all the paths err
        elif cause in CAUSES:
            size = getattr(self.sizes, cause)
            self.sizes = dataclasses.replace(
                self.sizes, **{cause: min(max(GROWTH * size, size + excess), getattr(MOST, cause))}
            )

    def _fall(self) -> None:
        kept, self._age = 0.5 ** (self._age / HALF_LIFE), 0.0
        fallen = {cause: kept * getattr(self.sizes, cause) for cause in CAUSES}
        floors = {cause: getattr(self._least, cause) for cause in CAUSES}
        self.sizes = ErrorSizes(**{c: max(size * (size > getattr(LEAST, c)), floors[c]) for c, size in fallen.items()})


def _ratios(block: Innovation, shapes: Real) -> Real:
    """(2, causes): the log-likelihood ratio of each of the shapes (causes, K D, n), and its likeliest size."""
    values, vectors = np.linalg.eigh(shapes.swapaxes(1, 2) @ block.weights @ shapes)
    values = np.maximum(values, 0.0)[:, None]
    squares = ((block.weighted @ shapes)[:, None] @ vectors) ** 2
    sizes = LADDER[:, None] / (values[:, :, -1:] + UNHEARD)
    ratios = 0.5 * (squares * sizes / (1 + sizes * values) - np.log1p(sizes * values)).sum(2)
    best = ratios.max(1)
    mean = best + np.log(np.exp(ratios - best[:, None]).mean(1))
    return np.array([mean, sizes[np.arange(len(shapes)), ratios.argmax(1), 0]])
