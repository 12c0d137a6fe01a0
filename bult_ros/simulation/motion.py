"""The true motion of the robot's base, a block of slots at a time."""

import math

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from bult_ros.files.tum import load_tum
from bult_ros.model.errors import BultError
from bult_ros.model.floor import FreeFloor
from bult_ros.model.site import Area
from bult_ros.model.types import Real
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.timeline import stream

TOLERANCE = 1e-6  # m by which a given position may lie outside the area


def yaw_rotations(yaws: Real) -> Rotation:
    """Rotations about the site's z axis."""
    return Rotation.from_rotvec(np.multiply.outer(yaws, (0.0, 0.0, 1.0)))


class Motion:
    """A robot that stands still, and the base of those that do not."""

    position: Real  # after the last slot
    start_attitude: Rotation
    room: Area  # where the robot can be set down
    floor: FreeFloor | None = None  # the part of that which is free, if any is not
    duration = math.inf

    def advance(self, stamps: Real) -> tuple[Real, Rotation]:
        """Positions and attitudes in the next slots."""
        return np.tile(self.position, (len(stamps), 1)), self._fixed_attitudes(len(stamps))

    def carry(self, rng: np.random.Generator) -> None:
        """Set the robot down at the farthest of four random places, without turning it."""
        places = rng.uniform(self.room.min, self.room.max, (4, 3))
        if self.floor:
            places[:, :2] = rng.choice(self.floor.cells, len(places))
        self.position = places[np.linalg.norm(places - self.position, axis=1).argmax()]

    def _fixed_attitudes(self, count: int) -> Rotation:
        return Rotation.from_quat(np.tile(self.start_attitude.as_quat(), (count, 1)))


class Parked(Motion):
    """Stays where the settings put it."""

    def __init__(
        self, area: Area, config: SimulatorConfig, room: Area | None = None, floor: FreeFloor | None = None
    ) -> None:
        self.area, self.room, self.rng = area, room or area, stream(config.seed, "motion")
        start = stream(config.seed, "start")
        position, heading = start.uniform(self.room.min, self.room.max), start.uniform(-np.pi, np.pi)
        if not config.random_start:
            position, heading = area.centre, 0.0
        if floor:
            self.floor, place = (
                floor,
                start.choice(floor.cells) if config.random_start else floor.cells[floor.nearest(position)],
            )
            position = np.append(place, position[2])
        if config.start_position is not None:
            position = np.array(config.start_position)
            if abs(area.excess(position)).max() > TOLERANCE:
                raise BultError(f"start_position {_shown(position)} is outside the area, {_box(area)}")
            if self.room.excess(position)[:2].any():
                heading = math.atan2(*(area.centre - position)[1::-1])
        self.position = position
        self.heading = heading if config.start_heading is None else config.start_heading
        self.start_attitude = yaw_rotations(np.array(self.heading))


class RandomWalk(Parked):
    """The paper's motion: Gaussian steps without turning, reflected at the area's walls."""

    def __init__(self, area: Area, config: SimulatorConfig) -> None:
        super().__init__(area, config)
        self._deviation = np.sqrt(np.array(config.random_walk_variance) * config.slot_period)
        self._free = self.position - area.min  # the walk before it is folded into the area

    def advance(self, stamps: Real) -> tuple[Real, Rotation]:
        free = self._free + (self._deviation * self.rng.standard_normal((len(stamps), 3))).cumsum(0)
        size = self.area.size
        positions = self.area.max - (size > 0) * abs(free % np.where(size > 0, 2 * size, 1.0) - size)
        self._free, self.position = free[-1], positions[-1]
        return positions, self._fixed_attitudes(len(stamps))

    def carry(self, rng: np.random.Generator) -> None:
        super().carry(rng)
        self._free = self.position - self.area.min


class Drive(Parked):
    """A level robot at constant speed that steers toward random waypoints, with a continuous turn rate."""

    def __init__(self, area: Area, config: SimulatorConfig) -> None:
        if area.size[:2].min() < 0.8:
            raise BultError(f"motion: drive needs an area at least 0.8 m wide in x and y, not {_box(area)}")
        self._radius = min(config.turn_radius, float(area.size[:2].min()) / 8)
        # Waypoints keep from the walls by the width of a U-turn and the distance that the steering lags.
        margin = 2.5 * self._radius * np.array([1.0, 1.0, 0.0])
        super().__init__(area, config, Area(area.min + margin, area.max - margin))
        travel = config.speed * config.slot_period
        if travel > 10 * self._radius:
            raise BultError(f"the drive covers {travel:g} m a slot, over 10 turn radii; lower speed or slot_period")
        self._substeps = max(math.ceil(10 * travel / self._radius), 1)
        self._length, self._curvature = travel / self._substeps, 0.0
        self._waypoint = self._next_waypoint(*self.position[:2])

    def advance(self, stamps: Real) -> tuple[Real, Rotation]:
        (x, y, z), rows = self.position.tolist(), []
        for _ in stamps:
            for _ in range(self._substeps):
                x, y = self._steer(x, y)
            rows.append((x, y, z, self.heading))
        table = np.array(rows)
        positions = table[:, :3] - self.area.excess(table[:, :3])  # acts only after a start that faces a wall
        self.position = table[-1, :3]
        return positions, yaw_rotations(table[:, 3])

    def carry(self, rng: np.random.Generator) -> None:
        height = self.position[2]
        super().carry(rng)
        self.position[2] = height

    def _steer(self, x: float, y: float) -> tuple[float, float]:
        radius, length = self._radius, self._length
        east, north = self._waypoint[0] - x, self._waypoint[1] - y
        bearing = math.remainder(math.atan2(north, east) - self.heading, math.tau)
        # A waypoint inside the turning circle would be orbited for ever.
        if math.hypot(east, north) < radius * max(0.5, 2.2 * abs(math.sin(bearing))):
            self._waypoint = self._next_waypoint(x, y)
        wanted = max(-1.0, min(1.0, 1.5 * bearing)) / radius
        self._curvature += (wanted - self._curvature) * 4 * length / radius
        middle = self.heading + self._curvature * length / 2
        self.heading += self._curvature * length
        return x + length * math.cos(middle), y + length * math.sin(middle)

    def _next_waypoint(self, x: float, y: float) -> list[float]:
        places = self.rng.uniform(self.room.min[:2], self.room.max[:2], (2, 2))
        return places[np.hypot(*(places - (x, y)).T).argmax()].tolist()


class Recorded(Motion):
    """Follows a TUM file from its first pose, and stays at its last."""

    def __init__(self, area: Area, config: SimulatorConfig) -> None:
        recording = load_tum(config.trajectory)
        self._area, self._times, self._path = area, recording.stamps - recording.stamps[0], recording.positions
        extent = Area(self._path.min(0), self._path.max(0))
        if (extent.size > area.size + TOLERANCE).any():
            raise BultError(
                f"{config.trajectory}: the path spans {_shown(extent.size)} m and the area only {_shown(area.size)} m;"
                " use a site with a larger area"
            )
        if config.centre_trajectory:
            self._path = self._path + area.centre - extent.centre
        elif abs(area.excess(self._path)).max() > TOLERANCE:
            raise BultError(
                f"{config.trajectory}: the path, {_box(extent)}, leaves the area, {_box(area)};"
                " set centre_trajectory to shift it there"
            )
        self._attitudes = Slerp(self._times, Rotation.from_quat(recording.orientations))
        self.path = self._path
        self.position, self.start_attitude = self._path[0], self._attitudes(0.0)
        self.duration, self._time = float(self._times[-1]), 0.0

    def advance(self, stamps: Real) -> tuple[Real, Rotation]:
        times = np.minimum(stamps, self.duration)
        first, last = np.searchsorted(self._times, times[[0, -1]])
        near = slice(max(first - 1, 0), last + 1)
        positions = np.column_stack([np.interp(times, self._times[near], axis) for axis in self._path[near].T])
        self.position, self._time = positions[-1], times[-1]
        return positions, self._attitudes(times)

    def carry(self, rng: np.random.Generator) -> None:
        """Shift the rest of the path, as far as the area allows."""
        before = self.position
        rest = np.vstack([before, self._path[self._times > self._time]]) - before
        low = self._area.min - rest.min(0)
        self.room = Area(low, np.maximum(low, self._area.max - rest.max(0)))
        super().carry(rng)
        self._path = self._path + self.position - before


def make_motion(area: Area, config: SimulatorConfig) -> Motion:
    """The motion that the settings name, on an open floor."""
    kinds = {"drive": Drive, "random_walk": RandomWalk, "parked": Parked, "recorded": Recorded}
    return kinds[config.motion](area, config)


def _shown(vector: Real) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in vector.round(2) + 0.0) + ")"


def _box(area: Area) -> str:
    return f"{_shown(area.min)} to {_shown(area.max)}"
