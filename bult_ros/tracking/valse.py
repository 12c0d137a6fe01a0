"""The angle module with no prior: how many paths arrive, and from where."""

import numpy as np

from bult_ros.model.types import Complex, Real
from bult_ros.model.von_mises import VonMises
from bult_ros.tracking.measurements.printed.valse_fit import AngleEstimate, Valse

FALSE_ALARMS = 0.02  # aimed-at probability of reporting a path that is not there
RESOLVED = 4.0  # least power of a gain in its variances with the angles unknown; the halves of a split path have less
OVERSAMPLING = 8  # of the grid on which a further path is looked for


def estimate_angles(samples: Complex, element_phases: Real, max_paths: int) -> AngleEstimate:
    """Up to `max_paths` paths in samples (antennas,) or (pilots, antennas), strongest first; possibly none.

    A subspace estimate starts VALSE. Paths then leave and join one at a time by their significance. An
    array wider spaced than half a wavelength reports the grating lobe nearest to broadside.
    """
    fit = Valse(samples, element_phases)
    max_paths = min(max_paths, len(element_phases) // 2)
    fit.start(_subspace_phases(fit.samples, max_paths))
    fit.converge()
    _prune(fit)
    while (count := len(fit.gains)) < max_paths and (phase := _further_path(fit)) is not None:
        before = fit.belief.mean
        fit.start(np.append(before, phase))
        fit.converge()
        _prune(fit)
        if len(fit.gains) <= count:
            break
    return fit.estimate(order=np.argsort(-abs(fit.gains)))


def _threshold(antennas: int, paths: int) -> float:
    """The power, in its own variances, that a gain must reach: an F test over all the directions searched."""
    freedom = antennas - 1.5 * paths
    return freedom * ((3 * antennas / FALSE_ALARMS) ** (1 / freedom) - 1)


def _prune(fit: Valse) -> None:
    """Drop the least significant path until each stands out from the noise and from its neighbours."""
    while count := len(fit.gains):
        detected = _threshold(len(fit.samples), count) * fit.gain_covariance.diagonal().real
        significance = abs(fit.gains) ** 2 / np.maximum(detected, RESOLVED * fit.marginal_variances()[1])
        if significance.min() >= 1:
            return
        fit.start(np.delete(fit.belief.mean, significance.argmin()))
        fit.converge()


def _further_path(fit: Valse) -> float | None:
    """The phase step of the path that best explains the residual, if it has a chance to be significant."""
    antennas = len(fit.samples)
    size = OVERSAMPLING * antennas
    response = VonMises(fit.belief.mean, np.full(len(fit.gains), np.inf)).moments(fit.orders)
    basis = np.linalg.qr(np.column_stack([response, fit.orders[:, None] * response, fit.samples]))[0][:, :-1]
    residual = fit.samples - basis @ (basis.conj().T @ fit.samples)
    spectra = abs(np.fft.fft(np.column_stack([residual, basis]), size, axis=0)) ** 2
    explained = spectra[:, 0] / np.maximum(antennas - spectra[:, 1:].sum(1), 0.01 * antennas)
    best = int(explained.argmax())
    paths = len(fit.gains) + 1
    freedom = antennas - 1.5 * paths
    left = max(fit.noise * (freedom + 1.5) - explained[best], 0.0) / freedom
    return 2 * np.pi * best / size if explained[best] > 0.7 * _threshold(antennas, paths) * left else None


def _subspace_phases(samples: Complex, max_paths: int) -> Real:
    """Forward-backward ESPRIT, with the number of paths by minimum description length."""
    antennas = len(samples)
    rows = min(antennas // 2 + 1, max(32, 2 * max_paths))
    hankel = samples[np.add.outer(np.arange(rows), np.arange(antennas - rows + 1))]
    gram = hankel @ hankel.conj().T
    powers, vectors = np.linalg.eigh(gram + gram[::-1, ::-1].conj())
    powers = np.maximum(powers, 1e-11 * antennas * rows)
    quiet = np.arange(1, rows + 1)
    misfit = quiet * np.log(powers.cumsum() / quiet) - np.log(powers).cumsum()
    lengths = antennas * misfit + 0.5 * (rows * rows - quiet * quiet) * np.log(antennas)
    paths = min(int(lengths[::-1].argmin()), max_paths)
    if paths == 0:
        return np.zeros(0)
    signal = vectors[:, -paths:]
    return np.angle(np.linalg.eigvals(np.linalg.lstsq(signal[:-1], signal[1:], rcond=None)[0]))
