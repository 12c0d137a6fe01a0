"""Line spectral estimation by atomic-norm soft thresholding (Bhaskar, Tang and Recht 2013).

With the Toeplitz matrix `T = sum(p[k] * a[k] @ a[k].conj().T)` over 2N - 1 evenly spaced steering vectors, and the
samples `y` in units of the threshold, the semidefinite program is

    minimise  y.conj() @ inv(T + I) @ y + sum(p)   subject to  T >= 0,

which has only the 2N - 1 real unknowns `p`. A primal-dual interior-point method solves it in some ten steps at any
signal-to-noise ratio, where ADMM needs hundreds at a high one.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from bult_ros.model.types import Complex, Real

MAX_STEPS = 60
TO_BOUNDARY = 0.95  # share of the way to the cone's boundary that one step may go


def noise_threshold(noise: float, antennas: int) -> float:
    """The usual weight of the atomic norm: a bound on the dual norm of noise with power `noise` a sample."""
    log = np.log(antennas)
    return float((1 + 1 / log) * np.sqrt(noise * antennas * (log + np.log(4 * np.pi * log))))


def soft_threshold(samples: Complex, threshold: float, gap: float = 0.01) -> tuple[Complex, Complex]:
    """The `x` that minimises `norm(samples - x)**2 / 2 + threshold * atomic_norm(x)`, and a Toeplitz matrix.

    The matrix is `sum(abs(gain) * a @ a.conj().T)` over the atoms of `x`. `gap` is the duality gap allowed, in units
    of `threshold**2 / (2 * N)`.
    """
    size = len(samples)
    basis, adjoint = _grid(size)
    identity = np.eye(size)
    # Unit-norm atoms: their amplitudes and the threshold scale by sqrt(N) in opposite ways.
    unit = threshold / np.sqrt(size)
    scaled = samples / unit
    powers = np.full(2 * size - 1, max(float(np.linalg.norm(scaled)), 1) / size)
    toeplitz, dual = (basis * powers) @ adjoint, identity + 0j
    centring = 0.2
    for _ in range(MAX_STEPS):
        inverse = np.linalg.inv(toeplitz + identity)
        residual = inverse @ scaled
        spectrum, dual_gram = adjoint @ residual, adjoint @ dual @ basis
        gradient = 1 - abs(spectrum) ** 2
        slack = np.vdot(dual, toeplitz).real
        if slack < gap and abs(gradient - dual_gram.diagonal()).max() < gap:
            break
        root, dual_root = _inverse_root(toeplitz), _inverse_root(dual)
        barrier = root.conj().T @ root
        barrier_gram = adjoint @ barrier @ basis
        hessian = (
            2 * (adjoint @ inverse @ basis) * np.outer(spectrum.conj(), spectrum) + barrier_gram * dual_gram.conj()
        )
        target = max(centring * slack, 0.3 * gap) / size
        move = np.linalg.solve(hessian.real, target * barrier_gram.diagonal().real - gradient)
        change = (basis * move) @ adjoint
        product = barrier @ change @ dual
        dual_change = target * barrier - dual - (product + product.conj().T) / 2
        length = min(_longest_step(root, change), _longest_step(dual_root, dual_change))
        toeplitz, dual = toeplitz + length * change, dual + length * dual_change
        centring = max(0.1, (1 - length) ** 2)
    return samples - unit * residual, threshold * toeplitz


def atom_phases(toeplitz: Complex, floor: float, most: int) -> Real:
    """Phase steps of up to `most` atoms of a Toeplitz matrix, from its eigenvalues above `floor`."""
    values, vectors = np.linalg.eigh(toeplitz)
    count = min(int((values > floor).sum()), most)
    if count == 0:
        return np.zeros(0)
    signal = vectors[:, -count:]
    return np.angle(np.linalg.eigvals(np.linalg.lstsq(signal[:-1], signal[1:], rcond=None)[0]))


@lru_cache
def _grid(size: int) -> tuple[Complex, Complex]:
    basis = np.fft.fft(np.eye(2 * size - 1))[:size] / np.sqrt(size)
    return basis, basis.conj().T.copy()


def _inverse_root(matrix: Complex) -> Complex:
    return lapack.ztrtri(np.linalg.cholesky(matrix), lower=1)[0]


def _longest_step(root: Complex, change: Complex) -> float:
    """The step up to 1 along `change` that keeps positive definite the matrix with this inverse Cholesky factor."""
    return TO_BOUNDARY / max(-np.linalg.eigvalsh(root @ change @ root.conj().T)[0], TO_BOUNDARY)
