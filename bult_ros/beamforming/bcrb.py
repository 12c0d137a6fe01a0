"""Beams that minimise the Bayesian Cramér-Rao bound: (P1) of the paper's Section V-A."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from bult_ros.beamforming.aim import Aim
from bult_ros.beamforming.directional import DirectionalBeamformer
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.types import Complex, Real

ROUNDS = 6  # of one step for the surfaces and one for the base station
SETTLED = 0.005  # a round that lowers the squared bound by a smaller share is the last
WIDEST = 2.0  # spread, in beam widths, beyond which the sample positions leave gaps that a descent would exploit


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

    def __init__(self, links: Links, aim: Aim) -> None:
        variances, axes = np.linalg.eigh(aim.spread)
        cosines, ranges = links.departures(aim.position + POINTS @ (axes * np.sqrt(abs(variances))).T)
        self._links, self._gradients = links, aim.gradients
        self._responses = np.exp(-1j * links.element_delays(cosines, ranges))
        self._yields = aim.yields * links.path_loss(ranges) ** 2
        self._outers = (aim.gradients[:, :, None] * aim.gradients[:, None, :]).reshape(len(aim.gradients), -1)
        self._prior, self._identity = aim.prior, np.eye(len(aim.prior))

    def evaluate(self, station: Complex, elements: Complex) -> tuple[float, Complex, Real]:
        """The cost, its gradient in the station's weights (real + 1j * imaginary part) and in the elements' phases."""
        links = self._links
        terms = self._responses * elements
        feeds, sums = links.station_steering @ station, links.sum_by_surface(terms)
        feed_powers, sum_powers = abs(feeds) ** 2, abs(sums) ** 2
        information = ((self._yields * feed_powers * sum_powers) @ self._outers).reshape(-1, *self._prior.shape)
        # This form needs no inverse of the prior, which is singular when the height is fixed.
        bounds = np.linalg.solve(self._identity + self._prior @ information, self._prior[None])[:, :3]
        slopes = -2 / len(bounds) * self._yields * ((bounds @ self._gradients.T) ** 2).sum(1)
        return (
            float(np.einsum("mii->", bounds[:, :, :3])) / len(bounds),
            ((slopes * sum_powers).sum(0) * feeds) @ links.station_steering.conj(),
            -(links.per_element(slopes * feed_powers * sums.conj()) * terms).sum(0).imag,
        )


class BcrbBeamformer:
    """Alternating gradient descent on the surfaces' phases and the base station's weights, from directional beams."""

    def __init__(self, links: Links, rng: np.random.Generator) -> None:
        self._links, self._directional = links, DirectionalBeamformer(links, rng)

    def design(self, aim: Aim) -> Beams:
        links, start = self._links, self._directional.design(aim)
        widths = links.focus(aim.position).deviations(aim.spread) * links.apertures / links.site.wavelength
        free = links.per_element(widths <= WIDEST)
        descent = _Descent(ExpectedBound(links, aim), start.base_station, np.concatenate(start.surfaces))
        for _ in range(ROUNDS):
            before = descent.cost
            descent.step_surfaces(free)
            descent.step_station()
            if descent.cost >= (1 - SETTLED) * before:
                break
        return links.beams(descent.station, descent.elements)


class _Descent:
    """Steps along the constraints that never raise the cost. Each block keeps its own step length."""

    def __init__(self, objective: ExpectedBound, station: Complex, elements: Complex) -> None:
        self._objective, self.station, self.elements = objective, station, elements
        self.cost, self._station_gradient, self._phase_gradient = objective.evaluate(station, elements)
        self._turn, self._shift = 0.3, 0.1  # of the phase that turns most, rad; of the unit-norm weights

    def step_surfaces(self, free: Real) -> None:
        gradient = self._phase_gradient * free
        if (size := abs(gradient).max()) > 0:
            self._turn = self._search(
                self._turn, lambda length: (self.station, self.elements * np.exp(-1j * length / size * gradient))
            )

    def step_station(self) -> None:
        tangent = self._station_gradient - self.station * np.vdot(self.station, self._station_gradient).real
        if (size := np.linalg.norm(tangent)) > 1e-9 * self.cost:
            self._shift = self._search(
                self._shift,
                lambda length: ((self.station - length / size * tangent) / np.hypot(1, length), self.elements),
            )

    def _search(self, length: float, moved: Callable[[float], tuple[Complex, Complex]]) -> float:
        """Backtrack to a step that lowers the cost, take it, and return the length to try next time."""
        for _ in range(3):
            weights = moved(length)
            result = self._objective.evaluate(*weights)
            if result[0] < self.cost:
                self.station, self.elements = weights
                self.cost, self._station_gradient, self._phase_gradient = result
                return 1.3 * length
            length /= 3
        return length
