"""Condenses the angle module's messages to a few key frames a second, so that the batch problem stays small.

In slot t the message on path k's direction has the mean z(t) and the information matrix W(t). A reference g(t), which
turns with the IMU and is otherwise the straight line through the tracker's directions, carries each slot to the middle
one, c:

    W = sum W(t),    z = g(c) + inv(W) sum W(t) (z(t) - g(t))

What the reference has wrong through the whole frame cancels, so the tracker's belief in the site does not enter.

The floor's echo bends a path down in the slots where the two add, and up where they cancel. While it is the weaker, the
plain mean of that error is zero, but a mean that favours the strong slots is not. So among echoes each slot's variance
gets `GLINT²` added along the vertical, and all that were heard count about the same.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from bult_ros.model.antennas import RobotArray
from bult_ros.model.rotations import heading_between
from bult_ros.model.types import Mask, Real
from bult_ros.tracking.estimate import Estimate
from bult_ros.tracking.measurements.carrier_phase.measurement import Lengths

FRAME_PERIOD = 0.19  # s: ten slots of 20 ms, in which a path that bends at 1 m/s² stays within 3 mm of a line
GLINT = 0.1  # rad between a path and its floor echo, for an array 0.8 m high and 15 m away
VAGUE = 0.1  # rad, the beam width of 17 antennas; a direction that is known no better counts as not heard


class Sighting(NamedTuple):
    """One slot of a confirmed track."""

    estimate: Estimate
    imu: Real  # the base's quaternion, by the IMU
    predicted: Real  # (K D,) the directions, in the array's `basis`
    information: Real  # (K D, K D) the message on the offset from those...
    vector: Real  # ...and its information vector
    echoes: bool  # whether the tracker takes the site to have any
    lengths: Lengths | None = None


class KeyFrames(NamedTuple):
    """F frames of K paths, of whose directions the array senses D components."""

    stamps: Real
    slots: Real  # in each frame
    positions: Real  # (F, 3) the tracker's, as a first guess
    headings: Real  # likewise, the turn from the IMU's heading to the site's
    imu: Real  # (F, 4)
    turn_rates: Real  # (F, 3) of the IMU, about its world's axes
    heard: Mask  # (F, K)
    directions: Real  # (F, K, D)
    covariances: Real  # (F, K, D, D) of the directions
    scatters: Real  # (F, K) rad² by which echoes bend the single slots up and down
    lengths: Real | None = None  # (F, K) and the next, as the middle slot's `Lengths`
    arcs: Real | None = None


class Condenser:
    """Holds the slots of one frame at a time. A `period` of 0 makes a frame of each slot."""

    def __init__(self, array: RobotArray, period: float = FRAME_PERIOD) -> None:
        self._basis, self._period = array.basis, period
        self._open: list[Sighting] = []
        self._closed: list[tuple] = []

    def add(self, sighting: Sighting) -> None:
        if self._open and not 0 < sighting.estimate.stamp - self._open[0].estimate.stamp < self._period:
            self._close()
        self._open.append(sighting)

    @property
    def count(self) -> int:
        """The number of the frame that the last slot went into."""
        return len(self._closed)

    def frames(self) -> KeyFrames | None:
        """All the frames so far, if there are any."""
        if self._open:
            self._close()
        if not self._closed:
            return None
        frames = KeyFrames(*map(np.array, zip(*self._closed, strict=True)))
        return frames._replace(headings=np.unwrap(frames.headings))

    def _close(self) -> None:
        slots, self._open = self._open, []
        estimates, imu, predicted, information, vector, echoes, lengths = zip(*slots, strict=True)
        middle, attitudes = len(slots) // 2, Rotation.from_quat(np.array(imu))
        centre, rotations = estimates[middle], attitudes.as_matrix()
        times = np.array([estimate.stamp - centre.stamp for estimate in estimates])
        line = np.column_stack((np.ones(len(times)), times))
        outward = np.array([estimate.directions for estimate in estimates]) @ rotations.swapaxes(1, 2)
        reference = np.tensordot(line @ np.linalg.pinv(line), outward, 1) @ rotations @ self._basis.T

        weights, vectors = _by_path(np.array(information), np.array(vector), len(self._basis))
        vectors += weights @ (np.reshape(predicted, reference.shape) - reference)[..., None]
        unit, rises = np.eye(len(self._basis)), self._basis @ rotations[middle].T @ bends(outward[middle])[..., :1]
        heard, glint = np.linalg.eigvalsh(weights.sum(0))[:, 0] > VAGUE**-2, GLINT * any(echoes)
        capping = np.linalg.inv(unit + glint**2 * weights @ rises @ rises.swapaxes(1, 2))
        covariances = np.linalg.inv(np.where(heard[:, None, None], (capping @ weights).sum(0), unit))
        directions = reference[middle] + (covariances @ (capping @ vectors).sum(0))[..., 0]
        scatters = _scatters(weights, vectors, rises) * any(echoes)

        rate = (attitudes[-1] * attitudes[0].inv()).as_rotvec() / (np.ptp(times) or math.inf)
        heading = heading_between(tuple(imu[middle]), tuple(centre.orientation))
        pose = centre.position, heading, imu[middle], rate
        phases = lengths[middle] or Lengths(np.zeros(len(heard)), np.full(len(heard), np.nan))
        self._closed.append((centre.stamp, len(slots), *pose, heard, directions, covariances, scatters, *phases))


def bends(units: Real) -> Real:
    """(n, 3, 2): the unit vectors along which each direction in the site turns upward, and sideways."""
    azimuths = np.arctan2(units[:, 1], units[:, 0])
    sideways = np.column_stack((-np.sin(azimuths), np.cos(azimuths), np.zeros(len(units))))
    return np.stack((np.cross(units, sideways), sideways), 2)


def _scatters(weights: Real, vectors: Real, rises: Real) -> Real:
    """(K,) the mean squared offset along `rises` of the slots that tell it."""
    information = (rises.swapaxes(1, 2) @ weights @ rises)[..., 0, 0]
    clear = information > VAGUE**-2
    offsets = (rises * vectors).sum((2, 3)) / np.where(clear, information, np.inf)
    return (offsets**2).sum(0) / np.maximum(clear.sum(0), 1)


def _by_path(information: Real, vector: Real, dimensions: int) -> tuple[Real, Real]:
    """Each path's own message, (n, K, D, D) and (n, K, D, 1), where the others' directions are only vaguely known."""
    slots, size = vector.shape
    paths = size // dimensions
    joint = np.linalg.inv(information + np.eye(size) / VAGUE**2)
    own = np.linalg.inv(np.einsum("nkikj->nkij", joint.reshape(slots, paths, dimensions, paths, dimensions)))
    return own - np.eye(dimensions) / VAGUE**2, own @ (joint @ vector[..., None]).reshape(slots, paths, dimensions, 1)
