"""A position from the atomic norm's angles. It is told the noise power, which the tracker is not."""

import numpy as np

from bult_ros.evaluation.baselines.atomic import atom_phases, noise_threshold, soft_threshold
from bult_ros.evaluation.baselines.ekf import MAX_ITERATIONS, SETTLED
from bult_ros.model.geometry import arrival_cosines, steering
from bult_ros.model.site import Site
from bult_ros.model.types import Complex, Mask, Real
from bult_ros.model.von_mises import wrap

THRESHOLD_SHARE = 0.3  # of the usual threshold; of five values from 0.07 to 1, it served best in the paper's site
WEAKEST_ATOM = 0.02  # of the threshold; what the solver leaves of an atom that is not there is smaller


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
