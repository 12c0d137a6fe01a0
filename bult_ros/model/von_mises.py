"""Von Mises beliefs about phases (paper, Section III-B). Everything is finite at any concentration."""

from dataclasses import dataclass

import numpy as np
from scipy.special import i0e, i1e

from bult_ros.model.types import Complex, Real

SERIES_FROM = 1e4  # concentration above which the ratio of Bessel functions rounds worse than its series


def wrap(phases: Real) -> Real:
    """Phases brought into [-pi, pi)."""
    return (phases + np.pi) % (2 * np.pi) - np.pi


@dataclass(frozen=True, eq=False)
class VonMises:
    """Independent densities proportional to `exp(concentration * cos(phase - mean))`."""

    mean: Real
    concentration: Real

    @property
    def natural(self) -> Complex:
        """The parameter that adds when densities multiply."""
        return self.concentration * np.exp(1j * self.mean)

    @property
    def variance(self) -> Real:
        """Variance of the wrapped normal density with the same first moment; about 1 / concentration."""
        low = np.minimum(np.maximum(self.concentration, 1e-100), SERIES_FROM)
        inverse = 1 / np.maximum(self.concentration, SERIES_FROM)
        series = inverse * (1 + 0.5 * inverse)
        return np.where(self.concentration < SERIES_FROM, 2 * np.log(i0e(low) / i1e(low)), series)

    def __truediv__(self, other: "VonMises") -> "VonMises":
        """The extrinsic message: what is left of this belief without `other`."""
        natural = self.natural - other.natural
        return VonMises(np.angle(natural), abs(natural))

    def density(self, phases: Real) -> Real:
        """The probability density at `phases`."""
        exponent = -2 * self.concentration * np.sin((phases - self.mean) / 2) ** 2
        return np.exp(exponent) / (2 * np.pi * i0e(self.concentration))

    def moments(self, orders: Real) -> Complex:
        """The expectations (orders, K) of `exp(1j * order * phase)`, by that wrapped normal density."""
        orders = orders[:, None]
        return np.exp(orders * (1j * self.mean - 0.5 * orders * self.variance))
