"""A drive among obstacles: from one free place to the next, by the shortest way that keeps clear of them."""

import math

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.transform import Rotation

from bult_ros.model.floor import CLEARANCE, FreeFloor
from bult_ros.model.types import Real
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.motion import Parked, yaw_rotations

ROOMY = 1.5  # m from the obstacles, half an aisle, within which a way costs more
CORNER, STEP = 0.8 * CLEARANCE, 0.02  # m: the standard deviation by which corners are rounded, and a way's resolution
TURN_RATE, RAMP = 1.0, 1.0  # rad/s of a turn on the spot, and s in which a move reaches its full rate


class Errands(Parked):
    """It turns on the spot, drives, and stops, as a robot under Nav2 does."""

    def __init__(self, floor: FreeFloor, config: SimulatorConfig) -> None:
        super().__init__(floor.area, config, floor=floor)
        self._floor, self._speed, self._period = floor, config.speed, config.slot_period
        edges = np.minimum(floor.cells - floor.area.min[:2], floor.area.max[:2] - floor.cells).min(1) + CLEARANCE
        self._graph = floor.graph(1 + ROOMY / np.minimum(floor.clearances, edges))
        self._poses: Real = np.zeros((0, 3))  # x, y and yaw in the slots to come

    def advance(self, stamps: Real) -> tuple[Real, Rotation]:
        if not self._speed or len(self._floor.cells) < 2:
            return super().advance(stamps)
        while len(self._poses) < len(stamps):
            last = self._poses[-1] if len(self._poses) else np.append(self.position[:2], self.heading)
            self._poses = np.vstack((self._poses, self._errand(last[:2], last[2])))
        poses, self._poses = np.split(self._poses, [len(stamps)])
        positions = np.insert(poses[:, :2], 2, self.position[2], axis=1)
        self.position, self.heading = positions[-1], poses[-1, 2]
        return positions, yaw_rotations(poses[:, 2])

    def carry(self, rng: np.random.Generator) -> None:
        height, self._poses = self.position[2], self._poses[:0]
        super().carry(rng)
        self.position[2] = height

    def _errand(self, place: Real, heading: float) -> Real:
        """The poses of a turn and a drive to the farther of two random places."""
        floor, first = self._floor, self._floor.nearest(place)
        costs, before = dijkstra(self._graph, False, first, True)
        goals = self.rng.choice(np.flatnonzero(costs > 0), 2)
        cells = [goals[costs[goals].argmax()]]
        while before[cells[-1]] != first:
            cells.append(before[cells[-1]])
        corners = np.vstack((place, floor.cells[cells[::-1]]))
        way = ndimage.gaussian_filter1d(_spaced(corners), CORNER / STEP, axis=0, mode="nearest")
        way = _spaced(np.vstack((place, way + np.outer(np.linspace(1, 0, len(way)), place - way[0]))))
        yaws = np.unwrap(np.arctan2(*np.gradient(way, axis=0).T[::-1]))
        turn = math.remainder(yaws[0] - heading, math.tau)
        turns = heading + turn * self._eased(abs(turn) / TURN_RATE)
        along = (len(way) - 1) * self._eased(len(way) * STEP / self._speed)
        drive = [np.interp(along, range(len(way)), each) for each in (*way.T, yaws - yaws[0] + turns[-1])]
        return np.vstack((np.column_stack((np.tile(place, (len(turns), 1)), turns)), np.column_stack(drive)))

    def _eased(self, seconds: float) -> Real:
        """From 0 to 1 in each slot, at a rate that would take this long but for its smooth start and end."""
        steady, ramp = (max(round(each / self._period), 1) for each in (seconds, RAMP))
        rates = np.convolve(np.ones(steady), np.hanning(ramp + 2)[1:-1])
        return rates.cumsum() / rates.sum()


def _spaced(points: Real) -> Real:
    """The same line, with its points `STEP` apart or a little less."""
    lengths = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    along = np.linspace(0, lengths[-1], math.ceil(lengths[-1] / STEP) + 2)
    return np.column_stack([np.interp(along, lengths, axis) for axis in points.T])
