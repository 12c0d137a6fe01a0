"""Several robots in one room."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bult_ros.model.beams import Beams
from bult_ros.model.errors import BultError
from bult_ros.model.site import Site
from bult_ros.simulation.config import MAX_SEED, SimulatorConfig
from bult_ros.simulation.installation import Installation
from bult_ros.simulation.simulator import Simulator, Slot


def fleet_settings(config: SimulatorConfig, robots: int) -> list[SimulatorConfig]:
    """The settings themselves for the first robot, and for each other the next seed and a random start."""
    if robots > 1 and config.trajectory:
        raise BultError("a trajectory is one robot's; give a fleet another motion")
    start: dict[str, Any] = {"random_start": True, "start_position": None, "start_heading": None}
    others = [replace(config, seed=(config.seed + n) % (MAX_SEED + 1), **start) for n in range(1, robots)]
    return [config, *others]


class Fleet:
    """Robots under the same beams, which neither shadow nor avoid each other.

    Each has its own motion, sensors and radio. The room, the power and the surfaces' hardware are the first one's.
    """

    def __init__(self, site: Site, configs: Sequence[SimulatorConfig]) -> None:
        if len({(config.slot_period, config.pilot_mode) for config in configs}) != 1:
            raise BultError("a fleet needs at least one robot, and the same slot_period and pilot_mode for all")
        self.installation = Installation(site, configs[0])
        self.robots = [Simulator(site, config, self.installation) for config in configs]

    def request(self, beams: Beams) -> None:
        """As `Simulator.request`, for all robots."""
        self.installation.controller.request(beams)

    def step(self) -> list[Slot]:
        """Advance all robots by one slot."""
        return [robot.step() for robot in self.robots]
