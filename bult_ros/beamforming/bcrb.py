"""Beams that minimise the Bayesian Cramér-Rao bound: (P1) of the paper's Section V-A."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from bult_ros.beamforming.aim import Aim, Worth
from bult_ros.beamforming.directional import DirectionalBeamformer
from bult_ros.beamforming.focus import COVERED_DEVIATIONS
from bult_ros.beamforming.phases import PhaseShifters
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links, phasors
from bult_ros.model.types import Complex, Real

ROUNDS = 6  # of one step for the surfaces and one for the base station
SETTLED = 0.005  # a round that lowers the squared bound by a smaller share is the last
WIDEST = 2.0  # spread, in beam widths, beyond which the sample positions leave gaps that a descent would exploit
FIRST_TURN, FIRST_SHIFT = 0.3, 0.1  # step of the phase that turns most, rad; of the unit-norm weights
TRIES, SHORTER, LONGER = 3, 3.0, 1.3  # of the backtracking line search


def _normal_points(pairs: int) -> Real:
    """Evenly spread points in three dimensions with zero mean and unit covariance."""
    lattice = (0.5 + np.outer(np.arange(1, pairs + 1), 1.2207440846 ** -np.arange(1.0, 4.0))) % 1
    points = np.concatenate([ndtri(lattice), -ndtri(lattice)])
    return points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / len(points))).T


POINTS = _normal_points(12)


class ExpectedBound:
    """The squared position bound after the slot, averaged over where the robot may be, as a function of the beams.

    With no spread this is the paper's objective, taken at the predicted position alone.
    """

    def __init__(self, links: Links, aim: Aim, worth: Worth) -> None:
        variances, axes = np.linalg.eigh(aim.spread)
        cosines, ranges = links.departures(aim.position + POINTS @ (axes * np.sqrt(abs(variances))).T)
        self._steering, self._prior = links.station_steering, worth.prior
        responses = phasors(-links.element_delays(cosines, ranges)) * links.exists
        self._responses = responses.swapaxes(0, 1).astype(complex, order="C")  # (K, points, elements)
        self._losses = links.path_loss(cosines, ranges) ** 2
        rows = worth.gradients.reshape(*worth.yields.shape, -1)
        #: Each path's information matrix for a unit of its power, flattened.
        self._informations = np.einsum("kc,kci,kcj->kij", worth.yields, rows, rows).reshape(len(rows), -1)

    def evaluate(self, station: Complex, elements: Complex) -> tuple[float, Complex, Real]:
        """The cost, its gradient in the station's weights (real + 1j * imaginary part) and in the elements' phases."""
        feeds, factors = self._steering @ station, (self._responses @ elements[:, :, None])[..., 0].T
        feed_powers, factor_powers = abs(feeds) ** 2, abs(factors) ** 2
        information = ((self._losses * feed_powers * factor_powers) @ self._informations).reshape(
            -1, *self._prior.shape
        )
        # This form needs no inverse of the prior, which is singular when the height is fixed.
        bounds = np.linalg.solve(np.eye(len(self._prior)) + self._prior @ information, self._prior[None])[:, :3]
        squares = (bounds.swapaxes(1, 2) @ bounds).reshape(len(bounds), -1)
        slopes = -2 / len(bounds) * self._losses * (squares @ self._informations.T)
        return (
            float(np.einsum("mii->", bounds[:, :, :3])) / len(bounds),
            ((slopes * factor_powers).sum(0) * feeds) @ self._steering.conj(),
            -(((slopes * feed_powers * factors.conj()).T[:, None] @ self._responses)[:, 0] * elements).imag,
        )


class BcrbBeamformer:
    """Alternating gradient descent on the surfaces' phases and the base station's weights, from directional beams."""

    def __init__(self, links: Links, rng: np.random.Generator) -> None:
        self._links, self._directional = links, DirectionalBeamformer(links, rng)

    def design(self, aim: Aim) -> Beams:
        links, start = self._links, self._directional
        if aim.worth is None:
            return start.design(aim)
        widths = start.focuser.cover(aim).half_widths / links.beam_widths
        free = widths.max(1, keepdims=True) <= COVERED_DEVIATIONS * WIDEST
        descent = _Descent(ExpectedBound(links, aim, aim.worth), start.shifters, *start.wishes(aim))
        for _ in range(ROUNDS):
            before = descent.cost
            descent.step_surfaces(free)
            descent.step_station()
            if descent.cost >= (1 - SETTLED) * before:
                break
        return links.beams(descent.station, start.shifters.nearest(descent.phases))


class _Descent:
    """Steps along the constraints that never raise the cost. Each block keeps its own step length.

    The phases move freely, and the cost is always that of the weights that the surfaces would really take.
    """

    def __init__(self, objective: ExpectedBound, shifters: PhaseShifters, station: Complex, phases: Real) -> None:
        self._objective, self._shifters, self.station, self.phases = objective, shifters, station, phases
        self.cost, self._station_gradient, self._phase_gradient = objective.evaluate(station, shifters.nearest(phases))
        self._turn, self._shift = FIRST_TURN, FIRST_SHIFT

    def step_surfaces(self, free: Real) -> None:
        gradient = self._phase_gradient * free
        if (size := abs(gradient).max()) > 0:
            self._turn = self._search(self._turn, lambda length: (self.station, self.phases - length / size * gradient))

    def step_station(self) -> None:
        tangent = self._station_gradient - self.station * np.vdot(self.station, self._station_gradient).real
        if (size := np.linalg.norm(tangent)) > 1e-9 * self.cost:
            self._shift = self._search(
                self._shift,
                lambda length: ((self.station - length / size * tangent) / np.hypot(1, length), self.phases),
            )

    def _search(self, length: float, moved: Callable[[float], tuple[Complex, Real]]) -> float:
        """Backtrack to a step that lowers the cost, take it, and return the length to try next time."""
        for _ in range(TRIES):
            station, phases = moved(length)
            result = self._objective.evaluate(station, self._shifters.nearest(phases))
            if result[0] < self.cost:
                self.station, self.phases = station, phases
                self.cost, self._station_gradient, self._phase_gradient = result
                return LONGER * length
            length /= SHORTER
        return length
