"""Learns the sizes of the errors that no setting states, from the innovations.

If the model holds, the weighted innovations f of the slots are independent, with the covariances W. Their sum F over
a window of slots then has the covariance A = sum of W. A further error G e that lasts through the window, with
e ~ N(0, s I), has the log-likelihood ratio

    (g' inv(a + I / s) g - log det(I + s a)) / 2,    g = G' F,    a = G' A G

For an error that is new in each slot, it is the sum of that over the slots. Each `Cause` has its own shape G, and its
ratio is averaged over a ladder of sizes s. The tests are nested, so that one cause is not taken for another: the IMU's
are made with the position set free, and the paths' with the whole pose. What a fault in one path would explain is
taken off. Page's test sums the rest, and the cause that passes the alarm grows.

A cause that the innovations cannot show gets its ratio from a measurement, and passes the same alarm.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from bult_ros.model.types import Mask, Real
from bult_ros.tracking.filter.blocks import Cause, Sizes
from bult_ros.tracking.filter.gaussian import UNHEARD, Natural
from bult_ros.tracking.filter.state import POSE

WINDOW = 10  # slots
ALARM = math.log(1e5)  # false alarms of a cause are over 100,000 windows apart: five hours at 50 Hz
LADDER = 3.0 * 10.0 ** np.arange(5)  # of the innovation's variance, in the direction that shows a cause best
FREEDOM = np.array([0.1, 0.1, 0.1, 0.01, 0.01, 0.01])  # m and rad by which each slot's pose is set free
COMMON = 100.0  # factor on their squares for what the slots of a window share
ONE_SLOT = math.log(100)  # the most that a single slot counts, as one in a hundred may be an outlier
GROWTH = 2.0  # the least by which a size grows
HALF_LIFE, REFRESH = 120.0, 10.0  # s over which a size falls to a half, and between such falls


class Learner:
    """It outlives the tracks. `sizes` never fall under those `declared`, which the site file implies."""

    def __init__(self, declared: Sizes) -> None:
        self.sizes = self._declared = declared
        self._sums: dict[str, float] = {}
        self._window: list[Natural] = []
        self._span, self._age = 0.0, 0.0

    def interrupt(self) -> None:
        """The next innovation is another track's."""
        self._window, self._span = [], 0.0

    def take(self, innovation: Natural, step: float) -> bool:
        """Add a slot's innovation of the paths' rows, and say whether that fills the window."""
        self._window.append(innovation)
        self._span += step
        return len(self._window) >= WINDOW

    def conclude(self, causes: Sequence[Cause], jacobian_in: Callable[[str], Real | None], members: Mask) -> None:
        """Weigh the causes of the window.

        `jacobian_in` gives the rows' Jacobian in the pose or in a block, and `members` (paths, rows) their paths.
        """
        slots, pose = Natural(*map(np.array, zip(*self._window, strict=True))), jacobian_in(POSE)
        assert pose is not None
        unposed, (apart, together) = _freed(slots, pose * FREEDOM)[1], _freed(slots, pose[:, :3] * FREEDOM[:3])
        tests: dict[Cause, tuple[float, float]] = {}
        for cause in causes:
            if (jacobian := jacobian_in(cause.acts_on)) is not None:
                innovation = unposed if cause.acts_on != POSE else apart if cause.white else together
                tests[cause] = _ratio(innovation, cause.shape(jacobian, self._span))
        one_path = max(_log_mean(_ladder(unposed, _selections(members), False)[0].ravel()), 0.0)
        all_paths = max([one_path] + [ratio for cause, (ratio, _) in tests.items() if cause.acts_on != POSE])
        for cause, (ratio, _) in tests.items():
            self._add(cause.name, ratio - (all_paths if cause.acts_on == POSE else one_path))
        if tests and self._sums[(cause := max(tests, key=lambda cause: self._sums[cause.name])).name] > ALARM:
            self._sums, size = {}, cause.size(self.sizes)
            self.sizes = {**self.sizes, cause.name: min(max(GROWTH * size, size + tests[cause][1]), cause.most)}
        self._age, self._window, self._span = self._age + self._span, [], 0.0
        if self._age > REFRESH:
            self._fall(causes)

    def hear(self, ratios: Mapping[str, float]) -> None:
        """Take a measurement's log-likelihood ratios that some causes, which the state lacks, have the size 1."""
        for name, ratio in ratios.items():
            if self._add(name, ratio) > ALARM:
                # What the cause may have passed for until now is forgotten.
                self.sizes, self._sums = {**self._declared, name: 1.0}, {}
                self.interrupt()

    def _add(self, name: str, ratio: float) -> float:
        self._sums[name] = max(self._sums.get(name, 0.0) + ratio, 0.0)
        return self._sums[name]

    def _fall(self, causes: Sequence[Cause]) -> None:
        kept, self._age = 0.5 ** (self._age / HALF_LIFE), 0.0
        least = {cause.name: max(cause.least, self._declared.get(cause.name, 0.0)) for cause in causes}
        fallen = {name: kept * size for name, size in self.sizes.items() if kept * size > least.get(name, 0.0)}
        self.sizes = {**self._declared, **fallen}


def _selections(members: Mask) -> Real:
    """(paths, rows, n): for each path, the columns that pick its rows. A path with fewer has columns of zeros."""
    return members[..., None] * (members.cumsum(1)[..., None] == np.arange(1, members.sum(1).max() + 1)) * 1.0


def _freed(slots: Natural, shape: Real) -> tuple[Natural, Natural]:
    """The slots' innovations if each may have an error of this shape, and their sum if they share a larger one too."""
    spread = shape @ shape.T
    kept = np.linalg.inv(np.eye(len(spread)) + slots.information @ spread)
    apart = Natural(kept @ slots.information, (kept @ slots.vector[..., None])[..., 0])
    return apart, Natural(apart.information.sum(0), apart.vector.sum(0)).widened(COMMON * spread)


def _ratio(innovation: Natural, shape: Real) -> tuple[float, float]:
    """The log-likelihood ratio of a shape (rows, n) in one innovation or in a stack of them, and its likeliest size."""
    ratios, sizes = _ladder(innovation, shape[None], True)
    ratios = np.minimum(ratios, ONE_SLOT).sum(0) if len(ratios) > 1 else ratios[0]
    return _log_mean(ratios), float(sizes[0, ratios.argmax()])


def _ladder(innovation: Natural, shapes: Real, alike: bool) -> tuple[Real, Real]:
    """The ratios and the sizes (n, ladder) of n shapes, or of n innovations whose errors are `alike` in size."""
    values, vectors = np.linalg.eigh(shapes.swapaxes(1, 2) @ innovation.information @ shapes)
    values = np.maximum(values, 0.0)[:, None]
    squares = (innovation.vector[..., None, :] @ shapes @ vectors) ** 2
    sizes = LADDER[:, None] / ((values[:, :, -1:].mean(0, keepdims=True) if alike else values[:, :, -1:]) + UNHEARD)
    return 0.5 * (squares * sizes / (1 + sizes * values) - np.log1p(sizes * values)).sum(2), sizes[..., 0]


def _log_mean(logs: Real) -> float:
    best = max(logs.tolist())
    return best + math.log(np.exp(logs - best).sum() / len(logs))
