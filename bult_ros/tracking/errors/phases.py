"""The errors of each path's carrier phase.

| Block | Stands for | Changes |
|---|---|---|
| `phase_bias` | The feed's length, the panel's own phase and whole cycles, in m | With the panel's angle and warmth |
| `phase_ripple` | The beat with the echoes, in units of its learned size | Over `RIPPLE_LENGTH` or `RIPPLE_TURN` |
"""

import math

import numpy as np

from bult_ros.tracking.errors.bias import LIFETIME
from bult_ros.tracking.filter.blocks import Block

PHASE_BIAS, PHASE_RIPPLE = "phase_bias", "phase_ripple"
FREE = 0.3  # m; several wavelengths at any carrier, so a new bias takes whatever its phase is
# rad by which a bias walks in a second and in a metre. The second is 0.5 rad over a radian of angle, from 10 m away.
BIAS_DRIFT, BIAS_SLOPE = 0.02, 0.05
RIPPLE_LENGTH, RIPPLE_TURN = 1.5, 4.0  # m, a beat of the floor's echo in a hall; and rad of the robot's turn


def phase_blocks(paths: int, wavelength: float) -> list[Block]:
    """A block that fades at the rate r gains 2 r times its variance in a second, so the bias is a random walk."""
    time, length = (2 * (FREE * math.tau / (wavelength * walk)) ** 2 for walk in (BIAS_DRIFT, BIAS_SLOPE))
    return [
        Block(PHASE_BIAS, np.full(paths, FREE**2), time, length, by_path=True, offset=True),
        Block(PHASE_RIPPLE, np.ones(paths), LIFETIME, RIPPLE_LENGTH, RIPPLE_TURN, by_path=True),
    ]
