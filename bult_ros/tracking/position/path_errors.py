"""Each path's lasting direction errors, as states that change with the way that the array travels.

    error[k] = echoes[k] @ vertical[k]  +  means[k] @ (PULL + pull)  +  sqrt(chance[k]) * stand_in[k] * shadow[k]
               +  deviation[k] * scatter[k]  +  bias[k]

| State | Stands for | Its size | Stays alike over |
|---|---|---|---|
| `vertical` | The floor's and the ceiling's echoes | From `first_echoes` | A quarter turn of their phase |
| `pull` | Their mean, which all paths share | From `first_echoes` | `PULL_LENGTH` |
| `shadow` | The ceiling's echo in a blocked path's place | From `stand_in_chances` | `SHADOW_LENGTH` |
| `scatter` | The walls' echoes, and all that is left in a snapshot's residual | From both | A quarter wavelength |
| `bias` | Anything else | `angle_error`, and what is learned | `BIAS_LENGTH` |

On a robot that stands they all last, so its covariance does not shrink by hearing the same error again.
"""

import math

import numpy as np

from bult_ros.model.types import Real
from bult_ros.tracking.position.echoes import Echoes
from bult_ros.tracking.position.shadows import stand_in_chances
from bult_ros.tracking.position.state import Layout

QUARTER_TURN = math.pi / 2
BIAS_LENGTH, BIAS_TURN = 2.0, 1.0  # m and rad; about the width of a pillar's shadow, and of an antenna's pattern
SHADOW_LENGTH = 10.0  # m: the length of a row of racks
# Share of the model's mean error that a room has: from none, with absorbing walls, to all or more, with concrete.
# It changes over the width of a hall.
PULL, PULL_ERROR, PULL_LENGTH = 0.7, 0.5, 20.0
LIFETIME = 600.0  # s after which even a parked robot's errors have changed


class PathErrors:
    def __init__(self, layout: Layout, paths: int, spreads: Real, wavenumber: float) -> None:
        start = layout.path_errors.start
        self._vertical, self._pull, self._shadow, self._scatter, self._bias = (
            np.arange(part.start, part.stop) - start
            for part in (layout.vertical, layout.pull, layout.shadow, layout.scatter, layout.bias)
        )
        self._wavenumber = wavenumber
        self._rows = np.arange(paths * len(spreads))
        #: (K D, n) from the states to the directions.
        self.matrix = np.zeros((len(self._rows), layout.size - start))
        #: (K D,) what the errors are when all the states are zero.
        self.mean = np.zeros(len(self._rows))
        if len(self._bias):
            self.matrix[self._rows, self._bias] = 1.0
        # By how much each state fades for a metre in any direction, for a radian of turn, and along each axis.
        self._by_way, self._by_turn = (
            np.full(layout.size - start, 1 / BIAS_LENGTH),
            np.full(layout.size - start, 1 / BIAS_TURN),
        )
        self._by_way[self._scatter], self._by_turn[self._scatter] = np.array([wavenumber, spreads.max()]) / QUARTER_TURN
        self._by_way[self._pull], self._by_turn[self._pull] = 1 / PULL_LENGTH, 0.0
        self._by_way[self._shadow], self._by_turn[self._shadow] = 1 / SHADOW_LENGTH, 0.0
        self._by_axis = np.zeros((layout.size - start, 3))

    def place(self, echoes: Echoes, lasting: float, strengths: Real) -> None:
        """Take the echoes at a new place. Of the walls' variance, the states carry the share `lasting`.

        `strengths` are as in `Levels`.
        """
        paths, _, dimensions = echoes.vertical.shape
        columns = self._vertical.reshape(paths, -1, 1)
        self.matrix[self._rows.reshape(paths, 1, dimensions), columns] = echoes.vertical
        pulls = echoes.pulls.swapaxes(1, 2).reshape(len(self._rows), -1)
        self.matrix[:, self._pull], self.mean[:] = pulls, PULL * pulls.sum(1)
        self.matrix[self._rows, self._scatter] = np.sqrt(lasting * echoes.walls).ravel()
        if len(self._shadow):
            deviations = np.sqrt(stand_in_chances(echoes.powers, strengths))[:, None] * echoes.stand_in
            self.matrix[self._rows.reshape(paths, dimensions), self._shadow[:, None]] = deviations
        self._by_axis[self._vertical] = echoes.gaps.reshape(-1, 3) * (self._wavenumber / QUARTER_TURN)

    def stand(self, before: Real, fading: Real) -> Real:
        """For an array that stands, and whose `matrix` was `before`: the share of each state that is to be kept.

        There the sizes change only with the beams and with the noise in their estimates. One error at two sizes could
        be solved for, so the larger is taken to be the smaller plus a fresh part, and only the smaller tells anything.
        The walls' size follows a noisy residual, so it falls no faster than the state fades, by exp(-`fading`).
        """
        now, scatter = self.matrix, (self._rows, self._scatter)
        now[scatter] = np.maximum(now[scatter], before[scatter] * np.exp(-fading[self._scatter]))
        earlier = (before * before).sum(0)
        larger, sized = np.maximum(earlier, (now * now).sum(0)), earlier > 0
        sized[self._shadow] = False  # their sizes are chances, and what changes is only what is known
        return np.divide((before * now).sum(0), larger, out=np.ones(len(larger)), where=sized)

    def rates(self, velocity: Real, turn_rate: float, diffusion: Real) -> Real:
        """How fast each state fades, in 1/s. `diffusion` is the growth of the position's variance in a random walk."""
        moving = abs(self._by_axis.dot(velocity)) + math.sqrt(velocity.dot(velocity)) * self._by_way
        walking = (self._by_axis**2 + self._by_way[:, None] ** 2).dot(diffusion)
        return moving + turn_rate * self._by_turn + walking + 1 / LIFETIME
