"""A run as plain arrays, one row a slot: what the metrics, the picture and the TUM files are made from."""

import array
import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from bult_ros.files.tum import Trajectory
from bult_ros.model.pose import Pose
from bult_ros.model.types import Mask, Real

_NO_POSE = Pose(np.full(3, np.nan), np.full(4, np.nan))
_NO_COVARIANCE = np.full((3, 3), np.nan)


class Bound(NamedTuple):
    """The least RMS errors in one slot."""

    position: float = math.nan  # m
    attitude: float = math.nan  # rad
    cosine: float = math.nan  # over the surfaces


_NO_BOUND = Bound()


@dataclass(frozen=True, eq=False)
class Record:
    """NaN stands for what is not there: a pose that was withheld, or a truth or bound that is unknown."""

    stamps: Real  # (N,) s
    true_positions: Real  # (N, 3)
    true_orientations: Real  # (N, 4)
    positions: Real  # (N, 3)
    orientations: Real  # (N, 4)
    covariances: Real  # (N, 3, 3) of the positions
    cosine_errors: Real  # (N,) RMS over the surfaces
    position_bounds: Real  # (N,) as in Bound
    attitude_bounds: Real
    cosine_bounds: Real

    @property
    def elapsed(self) -> Real:
        """Seconds since the first slot. They run on where the clock went back."""
        return np.maximum(np.diff(self.stamps, prepend=self.stamps[:1]), 0).cumsum()

    @property
    def has_pose(self) -> Mask:
        return ~np.isnan(self.positions[:, 0])

    @property
    def has_truth(self) -> Mask:
        return ~np.isnan(self.true_positions[:, 0])

    @property
    def errors(self) -> Real:
        """Each pose's distance from the truth."""
        return np.linalg.norm(self.positions - self.true_positions, axis=1)

    @property
    def claimed_errors(self) -> Real:
        """The RMS distance that each covariance claims."""
        return np.sqrt(np.trace(self.covariances, axis1=1, axis2=2))

    def __getitem__(self, slots: slice | Mask) -> "Record":
        return Record(*(getattr(self, field.name)[slots] for field in fields(self)))

    @staticmethod
    def join(records: Iterable["Record"]) -> "Record":
        """Several runs as one, to summarise them together."""
        parts = list(records)
        return Record(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Record)))

    def estimated_trajectory(self) -> Trajectory:
        kept = self.has_pose
        return Trajectory(self.stamps[kept], self.positions[kept], self.orientations[kept])

    def true_trajectory(self) -> Trajectory:
        kept = self.has_truth
        return Trajectory(self.stamps[kept], self.true_positions[kept], self.true_orientations[kept])


class Recorder:
    """Collects a Record slot by slot, in 224 bytes a slot."""

    def __init__(self) -> None:
        self._values = array.array("d")

    def add(
        self,
        stamp: float,
        truth: Pose | None = None,
        pose: Pose | None = None,
        covariance: Real | None = None,
        bound: Bound = _NO_BOUND,
        cosine_error: float = math.nan,
    ) -> None:
        """One slot, with or without a pose. `covariance` is 3 x 3, or 6 x 6 with the position first."""
        block = _NO_COVARIANCE if covariance is None else covariance[:3, :3]
        row = np.concatenate([*(truth or _NO_POSE), *(pose or _NO_POSE), block.ravel()])
        self._values.extend([stamp, *row.tolist(), cosine_error, *bound])

    def record(self) -> Record:
        """All slots so far."""
        stamps, *poses, covariances, rest = np.split(np.array(self._values).reshape(-1, 28), [1, 4, 8, 11, 15, 24], 1)
        return Record(*[stamps[:, 0], *poses, covariances.reshape(-1, 3, 3), *rest.T])
