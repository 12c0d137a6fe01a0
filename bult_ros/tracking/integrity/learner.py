"""Learns the sizes of the errors that no setting states, from the innovations.

If the model holds, the weighted innovations f of the slots are independent, with the covariances W. Their sum F over
a block of slots then has the covariance A = sum of W. A further error G e that lasts through the block, with
e ~ N(0, s I), has the log-likelihood ratio

    (g' inv(a + I / s) g - log det(I + s a)) / 2,    g = G' F,    a = G' A G

For an error that is new in each slot, it is the sum of that over the slots. Each cause has its own shape G, and its
ratio is averaged over a ladder of sizes s. The tests are nested, so that one cause is not taken for another: the IMU's
are made with the position set free, and the paths' with the whole pose. What a fault in one path would explain is
taken off. Page's test sums the rest, and the cause that passes the alarm grows.
"""

import dataclasses
import math

import numpy as np

from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.integrity.monitor import UNHEARD, Innovation
from bult_ros.tracking.position.state import ErrorSizes

BLOCK = 10  # slots
ALARM = math.log(1e5)  # false alarms of a cause are over 100,000 blocks apart: five hours at 50 Hz
LADDER = 3.0 * 10.0 ** np.arange(5)  # of the innovation's variance, in the direction that shows a cause best
FREEDOM = np.array([0.1, 0.1, 0.1, 0.01, 0.01, 0.01])  # m and rad by which each slot's pose is set free
COMMON = 100.0  # factor on their squares for what the slots of a block share
ONE_SLOT = math.log(100)  # the most that a single slot counts, as one in a hundred may be an outlier
GROWTH = 2.0  # the least by which a size grows
HALF_LIFE, REFRESH = 120.0, 10.0  # s over which a size falls to a half, and between such falls
# Sizes under which a cause is dropped: half the default drift, a third of the echo, a tenth of a milliradian.
LEAST = ErrorSizes(wander=1e-6, floor=0.1, bias=1e-8)
# Beyond these a sensor is of no use: 18 degrees a second, 4 and 2 degrees, three times the echo, 6 degrees.
MOST = ErrorSizes(wander=0.1, tilt=100.0, shake=1000.0, floor=9.0, bias=0.01)


class Learner:
    """`sizes` never fall under `least`, which holds what the site file implies."""

    def __init__(self, least: ErrorSizes) -> None:
        self.sizes = self._least = least
        self._sums: dict[str, float] = {}
        self._block: list[Innovation] = []
        self._span, self._age = 0.0, 0.0

    def take(self, innovation: Innovation, step: float) -> bool:
        """Add a slot's innovation of the surfaces' directions, and say whether that fills the block."""
        self._block.append(innovation)
        self._span += step
        return len(self._block) >= BLOCK

    def conclude(self, gradients: Real, echoes: Real | None, config: TrackerConfig) -> None:
        """Weigh the causes of the block.

        `gradients` (K, D, 6) are the directions' in the pose, and `echoes` (K D, n) the shape of the vertical echoes.
        """
        paths, dimensions, _ = gradients.shape
        pose, each = gradients.reshape(-1, 6), np.eye(paths * dimensions)
        slots = Innovation(*map(np.array, zip(*self._block, strict=True)))
        unposed = _freed(slots, pose * FREEDOM)[1]
        tests = {"bias": _ratio(unposed, each)} | ({} if echoes is None else {"floor": _ratio(unposed, echoes)})
        singles = _ladder(unposed, each.reshape(-1, paths, dimensions).swapaxes(0, 1), False)[0]
        excuse = max(_log_mean(singles.ravel()), 0.0)
        excuses = dict.fromkeys(tests, excuse)
        if config.estimate_attitude:
            apart, together = _freed(slots, pose[:, :3] * FREEDOM[:3])
            tests["wander"] = _ratio(together, pose[:, 5:] * self._span)
            tests["tilt"] = _ratio(together, pose[:, 3:5] * config.imu_tilt_error)
            tests["shake"] = _ratio(apart, pose[:, 3:] * config.imu_noise)
        for cause, (ratio, _) in tests.items():
            gain = ratio - excuses.get(cause, max(excuse, tests["bias"][0]))
            self._sums[cause] = max(self._sums.get(cause, 0.0) + gain, 0.0)
        cause = max(tests, key=self._sums.__getitem__)
        if self._sums[cause] > ALARM:
            self._sums, size = {}, getattr(self.sizes, cause)
            grown = min(max(GROWTH * size, size + tests[cause][1]), getattr(MOST, cause))
            self.sizes = dataclasses.replace(self.sizes, **{cause: grown})
        self._age, self._block, self._span = self._age + self._span, [], 0.0
        if self._age > REFRESH:
            self._fall()

    def hear_echoes(self) -> None:
        """Echoes have been heard as such. What they may have passed for is forgotten."""
        self.sizes, self._sums, self._block = self._least.with_echoes(), {}, []

    def _fall(self) -> None:
        kept, self._age = 0.5 ** (self._age / HALF_LIFE), 0.0
        rows = zip(*map(dataclasses.astuple, (self.sizes, LEAST, self._least)), strict=True)
        fallen = ErrorSizes(*(max(kept * size * (kept * size > least), floor) for size, least, floor in rows))
        if fallen != self.sizes:
            self.sizes = fallen


def _freed(slots: Innovation, shape: Real) -> tuple[Innovation, Innovation]:
    """The slots' innovations if each may have an error of this shape, and their sum if they share a larger one too."""
    spread = shape @ shape.T
    kept = np.linalg.inv(np.eye(len(spread)) + slots.weights @ spread)
    apart = Innovation((kept @ slots.weighted[..., None])[..., 0], kept @ slots.weights)
    return apart, Innovation(apart.weighted.sum(0), apart.weights.sum(0)).widened(COMMON * spread)


def _ratio(innovation: Innovation, shape: Real) -> tuple[float, float]:
    """The log-likelihood ratio of a shape (K D, n) in one innovation or in a stack of them, and its likeliest size."""
    ratios, sizes = _ladder(innovation, shape[None], True)
    ratios = np.minimum(ratios, ONE_SLOT).sum(0) if len(ratios) > 1 else ratios[0]
    return _log_mean(ratios), float(sizes[0, ratios.argmax()])


def _ladder(innovation: Innovation, shapes: Real, alike: bool) -> tuple[Real, Real]:
    """The ratios and the sizes (n, ladder) of n shapes, or of n innovations whose errors are `alike` in size."""
    values, vectors = np.linalg.eigh(shapes.swapaxes(1, 2) @ innovation.weights @ shapes)
    values = np.maximum(values, 0.0)[:, None]
    squares = (innovation.weighted[..., None, :] @ shapes @ vectors) ** 2
    sizes = LADDER[:, None] / ((values[:, :, -1:].mean(0, keepdims=True) if alike else values[:, :, -1:]) + UNHEARD)
    return 0.5 * (squares * sizes / (1 + sizes * values) - np.log1p(sizes * values)).sum(2), sizes[..., 0]


def _log_mean(logs: Real) -> float:
    best = max(logs.tolist())
    return best + math.log(np.exp(logs - best).sum() / len(logs))
