"""Any lasting error of each direction that has no model of its own: `angle_error`, and what is learned beyond it."""

import numpy as np

from bult_ros.tracking.filter.blocks import Block, Cause, Sizes

BIAS = "bias"
BIAS_LENGTH, BIAS_TURN = 2.0, 1.0  # m and rad; about the width of a pillar's shadow, and of an antenna's pattern
LIFETIME = 600.0  # s after which even a parked robot's errors have changed
#: Its size is in rad². It is dropped under a tenth of a milliradian, and a direction is of no use beyond 6 degrees.
BIAS_CAUSE = Cause(BIAS, BIAS, lambda jacobian, _: jacobian, first=0.0, least=1e-8, most=0.01)


def bias_blocks(rows: int, angle_error: float, sizes: Sizes) -> list[Block]:
    variance = angle_error**2 + BIAS_CAUSE.size(sizes)
    return [Block(BIAS, np.full(rows, variance), LIFETIME, BIAS_LENGTH, BIAS_TURN, by_path=True)] if variance else []
