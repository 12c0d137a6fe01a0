"""Notices single antennas that are dead, wrong or swapped, while the others carry a track.

Each antenna's samples y are regressed on the paths' signal s at that antenna, over a block of snapshots:

    g = sum of conj(s) y / sum of |s|²,    F = |g - 1|² / variance of g

An antenna is wrong if F passes the F test and g is also far from 1, as echoes alone make the first happen.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from bult_ros.installation.calibration.swaps import RELIEF
from bult_ros.model.types import Complex, Index, Mask, Real
from bult_ros.tracking.estimate import Finding
from bult_ros.tracking.measurements.directions.slot import Explanation

CAUSE = "antenna_errors"
SLOTS, MOST_SNAPSHOTS = 12, 48  # of a block
FALSE_ALARMS = 1e-6  # an antenna and block
WRONG = 0.6  # distance of g from 1: 35 degrees, or 8 dB down. An echo that does that is 4 dB under its path
WEAK = 0.3  # of the others' amplitude: 10 dB
SUSPECTS = 6  # antennas with the largest residuals, among which a swap is sought
RIDGE = 1e-6  # keeps the projector finite where two paths meet


class Fault(NamedTuple):
    finding: Finding
    misleads: bool  # it bends the directions; a dead antenna only adds noise


def swapped_cables(pair: tuple[int, int]) -> Fault:
    first, second = sorted(pair)
    return Fault(Finding(CAUSE, f"the cables of antennas {first} and {second} are swapped: change them back"), True)


def dead_antennas(which: Index) -> Fault:
    text = f"{_named(which)} dead or over 10 dB too weak: check the cable and the channel, or run bult calibrate"
    return Fault(Finding(CAUSE, text), False)


def wrong_gains(which: Index | None = None) -> Fault:
    subject = "the antennas are" if which is None else _named(which)
    remedy = "run bult calibrate, or set self_calibrate if the phases change at each power-up"
    return Fault(Finding(CAUSE, f"{subject} far off in phase or gain: {remedy}"), True)


def _named(which: Index) -> str:
    return f"antenna {which[0]} is" if len(which) == 1 else f"antennas {', '.join(map(str, which))} are"


class AntennaWatch:
    def __init__(self) -> None:
        self.fault: Fault | None = None
        self._block: list[tuple[Explanation, Mask]] = []

    def take(self, found: Explanation, backing: Mask) -> None:
        """Take a slot, and which of its paths were heard where the pose puts them."""
        self._block.append((found, np.array([backing.any()]) if found.expectation.shared else backing))
        if len(self._block) >= SLOTS:
            block, self._block = self._block, []
            snapshots = [(found, s) for found, which in block for s in np.flatnonzero(which).tolist()]
            if len(snapshots) >= SLOTS:
                self.fault = _judge([snapshots[k] for k in _spread(len(snapshots))])


def _spread(count: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, MOST_SNAPSHOTS)).round().astype(int).tolist()


def _judge(snapshots: list[tuple[Explanation, int]]) -> Fault | None:
    samples = np.array([found.likelihood.samples[s] for found, s in snapshots])
    parts = [(found.fit.angles, slice(s, None, len(found.misfits))) for found, s in snapshots]
    signals = np.array([angles.gains[own].dot(angles.responses[own]) for angles, own in parts])
    sizes = np.linalg.norm(samples, axis=1, keepdims=True)
    samples, signals = samples / sizes, signals / sizes
    if pair := _swap(samples, signals, [angles.responses[own] for angles, own in parts]):
        return swapped_cables(pair)
    energies, powers = (abs(signals) ** 2).sum(0) + 1e-300, (abs(samples) ** 2).sum(0)
    gains, freedom = (signals.conj() * samples).sum(0) / energies, len(samples) - 1
    variances = np.maximum(powers / energies - abs(gains) ** 2, 0.0) / freedom
    usual = np.median(gains.real)
    gaps = abs(gains - usual) ** 2
    wrong = (gaps > fdtri(2, 2 * freedom, 1 - FALSE_ALARMS) * variances) & (gaps > (WRONG * usual) ** 2)
    if not wrong.any():
        return None
    # An antenna on another's cable does not follow its signal either, but has the full power.
    dead = (abs(gains) < (1 - WRONG) * usual) & (powers - np.median(powers - energies) < energies / 2)
    return dead_antennas(np.flatnonzero(wrong)) if dead[wrong].all() else wrong_gains(np.flatnonzero(wrong))


def _swap(samples: Complex, signals: Complex, responses: list[Complex]) -> tuple[int, int] | None:
    """The pair whose exchange takes most of the residual away."""
    suspects = np.argsort(-(abs(samples - signals) ** 2).sum(0))[:SUSPECTS]
    bases = np.zeros((len(samples), max(map(len, responses)), samples.shape[1]), complex)
    for basis, own in zip(bases, responses, strict=True):
        basis[: len(own)] = own
    solvers = np.linalg.solve(bases.conj() @ bases.swapaxes(1, 2) + RIDGE * np.eye(bases.shape[1]), bases.conj())
    residuals = samples - (bases.swapaxes(1, 2) @ (solvers @ samples[..., None]))[..., 0]
    projectors = np.eye(len(suspects)) - bases[..., suspects].swapaxes(1, 2) @ solvers[..., suspects]
    costs = _swap_costs(samples[:, suspects], residuals[:, suspects], projectors).sum(0)
    first, second = np.unravel_index(costs.argmin(), costs.shape)
    relieved = -costs.min() > RELIEF * (abs(residuals) ** 2).sum()
    return (int(suspects[first]), int(suspects[second])) if relieved else None


def _swap_costs(samples: Complex, residuals: Complex, projectors: Complex) -> Real:
    """(M, N, N): by how much each snapshot's residual energy |P y|² grows if antennas i and j change places.

    That adds `t (e[i] - e[j])` to y, with `t = y[j] - y[i]`. With the residual r = P y, the growth is

        2 Re(conj(t) (r[i] - r[j])) + |t|² (P[i, i] + P[j, j] - 2 Re P[i, j])
    """
    steps, own = samples[:, None] - samples[..., None], projectors.diagonal(0, 1, 2).real
    cross = (steps.conj() * (residuals[..., None] - residuals[:, None])).real
    return 2 * cross + abs(steps) ** 2 * (own[..., None] + own[:, None] - 2 * projectors.real)
