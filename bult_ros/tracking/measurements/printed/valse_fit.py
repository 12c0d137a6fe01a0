"""VALSE: variational line spectral estimation (Badiu, Hansen and Fleury 2017; paper, Section III-B)."""

from dataclasses import dataclass

import numpy as np

from bult_ros.model.types import Complex, Index, Real
from bult_ros.model.von_mises import VonMises, wrap
from bult_ros.tracking.front_end.inputs import checked_pilots, combine_pilots

NOISE_FLOOR = 1e-12  # of the samples' power; keeps noiseless samples solvable
FLAT = 3 / np.pi**2  # precision of a phase that could be anywhere


@dataclass(frozen=True, eq=False)
class AngleEstimate:
    """The paths in one slot. Gains and noise are in the samples' unit."""

    cosines: Real
    variances: Real
    gains: Complex  # where `element_phases` is zero, in the first pilot
    gain_variances: Real
    noise: float  # power in one sample


class Valse:
    """Beliefs about the paths in one slot: von Mises for each phase step between antennas, Gaussian for the gains.

    The fixed point is VALSE's. It is reached faster: all means take one joint Newton step instead of taking
    turns, and the noise's EM update is solved for the noise. Inside, the samples have unit power.
    """

    def __init__(self, samples: Complex, element_phases: Real) -> None:
        pilots = checked_pilots(samples, len(element_phases))
        combined = combine_pilots(pilots)
        size = np.sqrt(np.vdot(combined, combined).real / len(combined))
        self.samples, self._unit, self._pilots = combined / size, size, len(pilots)
        self.step = float(element_phases[1] - element_phases[0])  # phase step of a path of cosine 1
        self.orders = element_phases / self.step
        self._powers = np.array([self.orders, self.orders**2])

    def start(self, phases: Real) -> None:
        """Begin afresh with one path at each phase step."""
        self.belief = VonMises(phases, np.full(len(phases), np.inf))
        self.noise, self.gain_variance = 1e-6, 1 / max(len(phases), 1)
        self._precision = FLAT * np.eye(len(phases))
        self._update_gains()
        self._update_variances()

    def converge(self, prior: VonMises | None = None, iterations: int = 12) -> None:
        """Iterate until the means move by under a tenth of a standard deviation and the noise has settled."""
        for _ in range(iterations if len(self.gains) else 0):
            noise = self.noise
            moved = self._update_angles(prior)
            self._update_gains()
            self._update_variances()
            if moved < 0.01 and abs(self.noise - noise) < 0.1 * noise:
                return

    def estimate(self, near: Real | float = 0.0, order: Index | slice = slice(None)) -> AngleEstimate:
        """The paths in the given order, each at its alias next to the cosine `near`.

        The variances are the marginals of the joint belief. Unlike `belief`, they allow for the other angles
        and the gains being unknown, and for the error of the noise estimate.
        """
        phases = self.step * near + wrap(self.belief.mean - self.step * near)
        gains = self.gains * np.exp(1j * self.orders[0] * (self.belief.mean - phases))
        freedom = max(len(self.samples) - 1.5 * len(gains), 2.0)
        widening = freedom / (freedom - 1)
        phase_variances, gain_variances = self.marginal_variances()
        return AngleEstimate(
            np.clip(phases / self.step, -1, 1)[order],
            widening / self.step**2 * phase_variances[order],
            self._unit * gains[order],
            widening * self._unit**2 * gain_variances[order],
            float(self._pilots * self._unit**2 * self.noise),
        )

    def marginal_variances(self) -> tuple[Real, Real]:
        """Variances of the phase steps and of the gains, with all the others unknown."""
        covariance = np.linalg.inv(self._precision)
        # How each gain (row) follows an error in each phase (column), up to a factor of unit size.
        coupling = self._inverse @ (self._adjoint @ (self.orders[:, None] * self._response * self.gains))
        followed = ((coupling @ covariance) * coupling.conj()).real.sum(1)
        return covariance.diagonal(), self.gain_covariance.diagonal().real + followed

    def _update_gains(self) -> None:
        self._response = response = self.belief.moments(self.orders)
        self._adjoint = response.conj().T
        gram = self._adjoint @ response
        #: What the doubt about each angle takes from its expected response's energy.
        self._blur = len(response) - gram.diagonal().real
        self._inverse = np.linalg.inv(gram + np.diag(self._blur + self.noise / self.gain_variance))
        self.gains = self._inverse @ (self._adjoint @ self.samples)
        self._residual = self.samples - response @ self.gains

    def _update_variances(self) -> None:
        powers, spread = abs(self.gains) ** 2, self._inverse.diagonal().real.sum()
        paths = len(powers)
        spent = paths - spread * self.noise / self.gain_variance + min(powers @ self._blur / self.noise, 0.5 * paths)
        misfit = np.vdot(self._residual, self._residual).real
        self.gain_variance = max((powers.sum() + self.noise * spread) / max(paths, 1), 1e-6)
        self.noise = max(misfit / max(len(self.samples) - spent, 1.0), NOISE_FLOOR)
        self.gain_covariance = self.noise * self._inverse

    def _update_angles(self, prior: VonMises | None) -> float:
        """One step of all the phases; returns its squared length in standard deviations."""
        response, gains, covariance, mean = self._response, self.gains, self.gain_covariance, self.belief.mean
        # Column k holds VALSE's eta: the log-likelihood of phase k is the real part of eta' a(phase).
        own = response * (abs(gains) ** 2 + covariance.diagonal().real)
        eta = self._residual[:, None] * gains.conj() + own - response @ covariance
        first, second = 2 / self.noise * (self._powers @ (eta.conj() * np.exp(1j * self.orders[:, None] * mean)))
        pull, concentration = -first.imag, np.maximum(second.real, 0.0)
        slopes = self.orders[:, None] * response * gains
        slopes -= response @ (self._inverse @ (self._adjoint @ slopes))
        information = 2 / self.noise * (slopes.conj().T @ slopes).real
        floor = FLAT + 1e-12 * information.diagonal()
        if prior is not None:
            pull = pull - prior.concentration * np.sin(mean - prior.mean)
            concentration = concentration + prior.concentration
            floor = floor + prior.concentration
        self._precision = information + np.diag(floor)
        # Paths that nearly coincide attract each other through their gains' covariance; the step must know how stiffly.
        ties = np.maximum(-2 * ((self._adjoint * self._powers[1]) @ response * self._inverse.T).real, 0.0)
        move = np.linalg.solve(self._precision + np.diag(ties.sum(1)) - ties, pull)
        reach = 1.5 / len(response)  # a quarter of the main lobe
        self.belief = VonMises(mean + np.minimum(np.maximum(move, -reach), reach), concentration)
        return float(move @ pull)
