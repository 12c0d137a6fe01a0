"""Takes a burst of coded pilots apart into one snapshot for each surface."""

import numpy as np
from scipy.linalg import null_space

from bult_ros.model.codes import drift_terms, pilot_times
from bult_ros.model.types import Complex, Real

TURN = 0.2  # rad by which a path's phase is expected to turn in half a burst: 400 Hz over 16 pilots of 10 µs
NO_LEAK = 1e-9


class Despreader:
    """Least squares on the model of pilot p at the time t, from -1 to 1:

        y[p] = sum over k of codes[p, k] (1 + 1j w[k] t) s[k]  +  d0 + d1 t + d2 t²  +  noise

    s[k] is surface k's snapshot, and w[k] its turn from Doppler and the carrier offset. The d are all that no
    surface reflects. Where the codes let one surface's turn leak into another's snapshot, the w are fitted too.
    """

    def __init__(self, codes: Real) -> None:
        pilots, surfaces = codes.shape
        model = np.column_stack((codes, drift_terms(pilots)))
        solver, spare = np.linalg.pinv(model)[:surfaces], null_space(model.T).T
        self._noise_gains = (solver**2).sum(1)
        turns = pilot_times(pilots)[:, None] * codes
        # The spare pilots also hold the surfaces' turns. Put last those that hold the least, and take the noise there.
        axes, sizes, _ = np.linalg.svd(spare @ np.hstack((turns, TURN / 2 * pilot_times(pilots)[:, None] * turns)))
        spare, self._quiet = axes.T @ spare, max(len(spare) - int(np.count_nonzero(sizes > NO_LEAK)), 1)
        self._transform = np.vstack((solver, spare)).astype(complex)
        self._leaks, self._traces = solver @ turns, spare @ turns
        self._leaky = abs(self._leaks).max() > NO_LEAK

    def __call__(self, pilots: Complex) -> tuple[Complex, Real, Complex]:
        """The snapshots (K, antennas) at the burst's middle, the noise power in each, and the spare pilots."""
        parts = self._transform.dot(pilots)
        snapshots, spare = parts[: len(self._leaks)], parts[len(self._leaks) :]
        quiet = spare[-self._quiet :]
        noise = np.vdot(quiet, quiet).real / quiet.size
        if self._leaky and noise:
            normal = (self._traces.T @ self._traces) * (snapshots.conj() @ snapshots.T).real
            correlations = (snapshots.conj() * (self._traces.T @ spare)).imag.sum(1)
            turns = np.linalg.solve(normal + noise / (2 * TURN**2) * np.eye(len(normal)), correlations)
            turning = 1j * turns[:, None] * snapshots
            snapshots, noise = (
                snapshots - self._leaks @ turning,
                np.mean(abs(spare - self._traces @ turning)[-self._quiet :] ** 2),
            )
        return snapshots, noise * self._noise_gains, spare
