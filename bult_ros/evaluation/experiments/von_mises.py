"""The paper's Section VI-B: the von Mises message about an angle against the exact density that it stands for."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from bult_ros.model.types import Real
from bult_ros.tracking.measurements.printed.algorithm import angle_priors

VARIANCE = 2.0  # m², of the position along each axis
#: Range in metres and mean cosine. The paper gives these cosines times pi.
SCENARIOS = ((40.0, -1 / np.sqrt(3)), (20.0, 1 / np.sqrt(3)))
COSINES = np.linspace(-1, 1, 801)


class Densities(NamedTuple):
    """Both densities of the arrival cosine, over COSINES, for one range to the surface."""

    distance: float
    exact: Real
    von_mises: Real

    @property
    def total_variation(self) -> float:
        """The share of the probability that the approximation puts in the wrong place."""
        return float(abs(self.exact - self.von_mises).sum() * (COSINES[1] - COSINES[0]) / 2)


def densities(distance: float, cosine: float) -> Densities:
    """For a surface at this range and cosine from the mean of a Gaussian position."""
    sine = np.sqrt(1 - cosine**2)
    anchor = distance * np.array([[cosine, sine, 0.0]])
    message = angle_priors(anchor, np.zeros((1, 3)), VARIANCE * np.eye(3)[None], np.array([1.0, 0.0, 0.0]))
    # The direction of a Gaussian vector has a closed-form density; it is averaged around the array's axis.
    around = np.cos(np.linspace(0, 2 * np.pi, 720, endpoint=False))
    reach = distance / np.sqrt(VARIANCE)
    along = reach * (COSINES[:, None] * cosine + np.outer(np.sqrt(1 - COSINES**2) * sine, around))
    radial = along / np.sqrt(2 * np.pi) * np.exp(-(reach**2) / 2)
    radial += (1 + along**2) * ndtr(along) * np.exp((along**2 - reach**2) / 2)
    return Densities(distance, radial.mean(1), np.pi * message.density(np.pi * COSINES))
