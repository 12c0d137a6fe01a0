"""What the tracker is compared with. Both are told the noise power, which the tracker is not."""

import numpy as np

from bult_ros.evaluation.baselines_atomic import atom_phases, noise_threshold, soft_threshold
from bult_ros.model.geometry import arrival_cosines, steering
from bult_ros.model.site import Site
from bult_ros.model.types import Complex, Mask, Real
from bult_ros.model.von_mises import wrap

MAX_ITERATIONS = 20
SETTLED = 1e-3  # squared step, in standard deviations, that ends the iterations
THRESHOLD_SHARE = 0.3  # of the usual threshold; of five values from 0.07 to 1, it served best in the paper's site
WEAKEST_ATOM = 0.02  # of the threshold; what the solver leaves of an atom that is not there is smaller


class IteratedEkf:
    """An iterated extended Kalman filter on the raw samples, with a random walk and a trusted IMU.

    The gains are not in the state: each iteration fits them anew, under one Gaussian prior for all paths.
    """

    def __init__(self, anchors: Real, element_phases: Real, position: Real, covariance: Real, growth: Real) -> None:
        self._anchors, self._phases, self._growth = anchors, element_phases, growth
        self.position, self.covariance = position, covariance

    def step(self, samples: Complex, axis: Real, noise: float) -> Real:
        """The position after a slot's samples (antennas,). The covariance grows by `growth` first."""
        predicted, prior = self.position, np.linalg.inv(self.covariance + self._growth)
        paths = len(self._anchors)
        shrinkage = noise * paths * len(samples) / np.vdot(samples, samples).real * np.eye(paths)
        for _ in range(MAX_ITERATIONS):
            cosines, gradients = arrival_cosines(self._anchors, self.position, axis)
            response = steering(self._phases, cosines)
            adjoint = response.conj().T
            to_gains = np.linalg.solve(adjoint @ response + shrinkage, adjoint)
            gains = to_gains @ samples
            jacobian = 1j * self._phases[:, None] * (response @ (gains[:, None] * gradients))
            weighted = 2 / noise * (jacobian - response @ (to_gains @ jacobian)).conj().T
            precision = prior + (weighted @ jacobian).real
            slope = (weighted @ samples).real + prior @ (predicted - self.position)
            move = np.linalg.solve(precision, slope)
            self.position = self.position + move
            if move @ slope < SETTLED:
                break
        self.covariance = np.linalg.inv(precision)
        return self.position


class AtomicNormLocator:
    """The paper's baseline: angles by atomic norm, then the position by weighted least squares, slot by slot.

    The paper only cites its position step. This one is generous: the true angles choose the matching of angles to
    surfaces and discard spurious ones, and the position is kept inside the area.
    """

    def __init__(self, site: Site, element_phases: Real) -> None:
        self._anchors, self._area, self._phases = site.surface_positions, site.area, element_phases
        self._step = element_phases[1] - element_phases[0]
        #: The precision of a position that is anywhere in the area; it decides when under three angles are found.
        self._vague = np.diag(12 / np.maximum(site.area.size, 1e-3) ** 2)

    def locate(self, samples: Complex, axis: Real, noise: float, true_cosines: Real) -> Real:
        """The position from one slot's samples (antennas,) alone."""
        threshold = THRESHOLD_SHARE * noise_threshold(noise, len(samples))
        toeplitz = soft_threshold(samples, threshold)[1]
        cosines = atom_phases(toeplitz, WEAKEST_ATOM * threshold, len(samples) - 1) / self._step
        if not len(cosines):
            return self._area.centre
        amplitudes = abs(np.linalg.lstsq(steering(self._phases, cosines), samples, rcond=1e-3)[0])
        surfaces, cosines, amplitudes = self._match(cosines, amplitudes, true_cosines)
        weights = 2 / noise * (self._phases @ self._phases) * amplitudes**2
        return self._fit(self._anchors[surfaces], cosines, weights, axis)

    def _match(self, cosines: Real, amplitudes: Real, truth: Real) -> tuple[Mask, Real, Real]:
        """The surfaces that were found, with their cosines and amplitudes.

        Each atom goes to the nearest true angle within half the main lobe. Atoms into which one path has split
        are joined at their centroid.
        """
        errors = wrap(self._step * (cosines - truth[:, None]))
        shares = amplitudes * (abs(errors) <= np.minimum(abs(errors).min(0), np.pi / len(self._phases)))
        totals = shares.sum(1)
        found = totals > 0
        return found, truth[found] + (shares * errors).sum(1)[found] / (self._step * totals[found]), totals[found]

    def _fit(self, anchors: Real, cosines: Real, weights: Real, axis: Real) -> Real:
        position = centre = self._area.centre
        for _ in range(MAX_ITERATIONS):
            expected, gradients = arrival_cosines(anchors, position, axis)
            weighted = gradients.T * weights
            precision = weighted @ gradients + self._vague
            slope = weighted @ (cosines - expected) + self._vague @ (centre - position)
            # A coordinate that presses against a wall stays there.
            free = ~(((position <= self._area.min) & (slope < 0)) | ((position >= self._area.max) & (slope > 0)))
            move = np.zeros(3)
            move[free] = np.linalg.solve(precision[free][:, free], slope[free])
            position = np.clip(position + move, self._area.min, self._area.max)
            if move @ slope < SETTLED:
                break
        return position
