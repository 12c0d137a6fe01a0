"""Arrays and snapshots for the tests of the tracker's parts, from the plane-wave formula alone."""

import numpy as np

from bult_ros.model.geometry import arrival_cosines
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.measurements.directions.passing import SlotPrior

X = np.array([1.0, 0.0, 0.0])
_RING = np.linspace(0, 2 * np.pi, 8, endpoint=False)
PHASES = {
    "line": np.pi * (np.arange(17.0) - 8)[:, None],
    "plane": np.pi * (np.array(list(np.ndindex(4, 4))) - 1.5),
    "circle": 3.5 * np.column_stack((np.cos(_RING), np.sin(_RING))),
    "cloud": np.random.default_rng(0).uniform(-5, 5, (12, 3)),
}
LINE = Aperture(PHASES["line"])


def noise(rng, *shape):
    return np.sqrt(0.5) * rng.normal(size=(*shape, 2)) @ [1, 1j]


def draw(rng, phases, directions, powers, snapshots=1):
    """(snapshots, antennas), in which snapshot s holds the paths s, s + snapshots and so on."""
    gains = np.sqrt(powers) * np.exp(2j * np.pi * rng.random(len(directions)))
    waves = gains[:, None] * np.exp(1j * directions @ phases.T)
    return np.array([waves[s::snapshots].sum(0) for s in range(snapshots)]) + noise(rng, snapshots, len(phases))


def observe(rng, anchors, position, axis=X, powers=500.0):
    """A shared pilot at the line."""
    return draw(rng, PHASES["line"], arrival_cosines(anchors, position, axis)[0][:, None], powers)


def position_prior(anchors, position, covariance, axis=X):
    """The line's prior on the cosines for a position with this covariance, and the cosines' gradients."""
    cosines, gradients = arrival_cosines(anchors, position, axis)
    return SlotPrior(cosines, gradients @ covariance @ gradients.T, axis[None]), gradients
