"""The order and the pauses in which serial panels are inverted, after all of them have been loaded.

A radio finds its place in the stream by these times. If they were regular, it could lock one panel or one round off.
"""

import numpy as np

from bult_ros.model.errors import BultError

WIRE_TIME = 0.0059  # s for a pattern's 68 bytes at 115,200 Bd
COMMAND_TIME = 0.008  # s until its acknowledgement, with a frame of USB either way
# s of pause for each flip. The first is as long as the acknowledgements scatter. More than the second would only
# spread a slot's rows in time, in which the robot turns.
LEAST_PAUSE, MOST_PAUSE = 0.002, 0.003


class Schedule:
    def __init__(self, panels: int, slot_period: float, rng: np.random.Generator) -> None:
        commands = (panels + 1) * COMMAND_TIME
        if slot_period < (least := commands + panels * LEAST_PAUSE):
            raise BultError(
                f"a round of {panels} switched panel{'s' * (panels > 1)} does not fit slot_period, {slot_period:g} s;"
                f" set it to {np.ceil(least * 200) / 200:g} or more in all nodes"
            )
        self._panels, self._rng = panels, rng
        self._slack = min(slot_period - commands, (panels + 1) * MOST_PAUSE)

    def next_round(self) -> list[tuple[int, float]]:
        """Each panel in its turn, with the seconds to wait before it is inverted."""
        pauses = self._slack * self._rng.dirichlet(np.ones(self._panels + 1))[1:]
        return list(zip(self._rng.permutation(self._panels).tolist(), pauses.tolist(), strict=True))
