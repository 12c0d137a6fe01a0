"""Sets a map against the closed loop, on a drive that crosses all its cells."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from tqdm import tqdm

from bult_ros.evaluation.closed_loop import ClosedLoop, Scenario
from bult_ros.evaluation.record import Record
from bult_ros.files.tum import Trajectory, save_tum
from bult_ros.model.errors import BultError
from bult_ros.model.floor import FreeFloor
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.site import Area
from bult_ros.model.types import Real
from bult_ros.planning.coverage.coverage import Coverage
from bult_ros.simulation.motion import yaw_rotations

SWING = 9 * 5**0.5  # crossings of the area while the course swings to and fro; it never repeats
COURSES = np.radians([20.0, 70.0])  # to the x axis; nearer an axis, a bounce would be a turn on the spot
CORNER = 0.5  # s; the standard deviation of the window that rounds each corner
SETTLING = 2.0  # s that are not judged
MIN_SLOTS = 50  # with a pose, for a cell to be judged


def sweep(area: Area, height: float, speed: float, stamps: Real) -> Trajectory:
    """A billiard ball's way from the area's centre, which bends to take many directions. The robot faces along it."""
    size = area.size[:2]
    if not (size.all() and speed):
        raise BultError("the check needs an area with a width in x and y, and a speed above 0")
    period, swing = stamps[1] - stamps[0], abs((stamps * speed / (SWING * size.max()) + 0.25) % 1 - 0.5)
    course = np.interp(swing, (0, 0.5), COURSES)
    unfolded = size / 2 + speed * period * np.column_stack((np.cos(course), np.sin(course))).cumsum(0)
    path = gaussian_filter1d(area.max[:2] - abs(unfolded % (2 * size) - size), CORNER / period, axis=0, mode="nearest")
    headings = np.arctan2(*np.gradient(path, axis=0).T[::-1])
    return Trajectory(stamps, np.insert(path, 2, height, axis=1), yaw_rotations(headings).as_quat())


def drive_over(run: Scenario, height: float, seconds: float) -> Record:
    """The closed loop at the simulator's `speed`, after its settling: on a `sweep`, or on errands among obstacles."""
    world, obstacles = run.simulator, Obstacles(run.site)
    settling, slots = (round(each / world.slot_period) + 1 for each in (SETTLING, SETTLING + seconds))
    with tempfile.TemporaryDirectory() as folder:
        if len(obstacles) and not (floor := FreeFloor(run.site.area, obstacles)).open:
            world = replace(
                world, motion="drive", start_position=(*floor.cells[floor.nearest(floor.area.centre)], height)
            )
        else:
            path = Path(folder) / "sweep.tum"
            save_tum(path, sweep(run.site.area, height, world.speed, world.slot_period * np.arange(slots + 1)))
            world = replace(world, motion="recorded", trajectory=str(path))
        loop = ClosedLoop(replace(run, simulator=world))
    for _ in tqdm(loop.steps(slots), "check", slots, unit="slot", disable=None, leave=False):
        pass
    return loop.record()[settling:]


def cell_errors(coverage: Coverage, record: Record) -> Real:
    """(rows, columns) the RMS error in each cell; NaN where the drive had too few poses."""
    record = record[record.has_pose]
    (x, y, _), edges = record.true_positions.T, coverage.edges[::-1]
    counts, squares = (np.histogram2d(y, x, edges, weights=each)[0] for each in (None, record.errors**2))
    return np.sqrt(squares / np.where(counts >= MIN_SLOTS, counts, np.nan))
