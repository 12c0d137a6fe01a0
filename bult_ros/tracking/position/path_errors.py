"""Each path's lasting direction errors, as states that change with the way that the array travels.

    error[k] = vertical echoes[k] @ vertical[k]  +  deviation[k] * scatter[k]  +  bias[k]

| State | Stands for | Its size | Stays alike over |
|---|---|---|---|
| `vertical` | The floor's and the ceiling's echoes | From `first_echoes` | A quarter turn of their phase |
| `scatter` | The walls' echoes, and all that is left in a snapshot's residual | From both | A quarter wavelength |
| `bias` | Anything else | `angle_error`, and what is learned | `BIAS_LENGTH` |

On a robot that stands they all last, so its covariance does not shrink by hearing the same error again.
"""

import math

import numpy as np

from bult_ros.model.types import Real
from bult_ros.tracking.position.echoes import Echoes
from bult_ros.tracking.position.state import Layout

QUARTER_TURN = math.pi / 2
BIAS_LENGTH, BIAS_TURN = 2.0, 1.0  # m and rad; about the width of a shadow, and of an antenna's pattern
LIFETIME = 600.0  # s after which even a parked robot's errors have changed
LEVEL_SHARE = math.sqrt(0.5)  # of a level speed that lies along a given level direction, RMS


class PathErrors:
    def __init__(self, layout: Layout, paths: int, spreads: Real, wavenumber: float) -> None:
        start = layout.path_errors.start
        self._vertical, self._scatter, self._bias = (
            np.arange(part.start, part.stop) - start for part in (layout.vertical, layout.scatter, layout.bias)
        )
        self._wavenumber, self._spread = wavenumber, float(spreads.max())
        self._rows = np.arange(paths * len(spreads))
        #: (K D, n) from the states to the directions.
        self.matrix = np.zeros((len(self._rows), layout.size - start))
        if len(self._bias):
            self.matrix[self._rows, self._bias] = 1.0
        #: (n, 3) by how much each state fades for a metre on the level, a metre of climb and a radian of turn.
        self._fading = np.zeros((layout.size - start, 3))
        self._fading[self._bias] = 1 / BIAS_LENGTH, 1 / BIAS_LENGTH, 1 / BIAS_TURN
        self._fading[self._scatter] = np.array([wavenumber, wavenumber, self._spread]) / QUARTER_TURN

    def place(self, echoes: Echoes, residual_variances: Real) -> None:
        """Take the echoes at a new place, and the variances (K, D) that the snapshots' residuals imply."""
        paths, _, dimensions = echoes.vertical.shape
        columns = self._vertical.reshape(paths, -1, 1)
        self.matrix[self._rows.reshape(paths, 1, dimensions), columns] = echoes.vertical
        self.matrix[self._rows, self._scatter] = np.sqrt(np.maximum(echoes.walls, residual_variances)).ravel()
        gaps = echoes.gaps.reshape(-1, 3) * (self._wavenumber / QUARTER_TURN)
        self._fading[self._vertical, 0] = LEVEL_SHARE * np.hypot(gaps[:, 0], gaps[:, 1]) + 1 / BIAS_LENGTH
        self._fading[self._vertical, 1] = abs(gaps[:, 2])

    def kept(self, step: float, travel: Real, diffusion: Real) -> Real:
        """The share of each state that outlasts a step.

        `travel` is its level way, its climb and its turn. `diffusion` is their variances under a random walk.
        """
        return np.exp(-self._fading.dot(travel) - (self._fading**2).dot(diffusion) - step / LIFETIME)
