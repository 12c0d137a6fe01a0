"""What a slot says about each surface's path."""

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Real
from bult_ros.tracking.measurements.directions.likelihood import owners
from bult_ros.tracking.measurements.directions.slot import Explanation
from bult_ros.tracking.measurements.radio import Paths


def heard_paths(found: Explanation, noise: Real, expected: Real, strays: int) -> Paths:
    """The paths of an explanation. `expected` are their powers by `expected_powers`."""
    fit, paths = found.fit, len(expected)
    angles, dimensions, noise = fit.angles, fit.directions.shape[1], noise[owners(paths, len(noise))]
    # How the gains make up for a change in the directions: for the exchange's last step, and the doubt that is left.
    follow = angles.gain_slopes[:paths] * angles.gains.repeat(dimensions)
    doubt = follow.dot(found.prior.covariance.dot(fit.kept)) * follow.conj()
    energies = angles.slope_energies[: paths * dimensions].reshape(paths, dimensions)
    return Paths(
        np.sqrt(noise) * (angles.gains[:paths] - follow.dot(fit.last_step)),
        noise * (found.variances[:paths] + sums(doubt.real)),
        found.heard[:paths],
        energies * (2 / (found.precisions[:paths] * expected))[:, None],
        strays,
        float(sums(found.powers)) / np.count_nonzero(found.expectation.lit),
    )
