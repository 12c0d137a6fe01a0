"""The rows of all the measurements, one under the other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Index, Real
from bult_ros.tracking.filter.gaussian import Natural
from bult_ros.tracking.filter.measurement import Measurement, Message, Rows
from bult_ros.tracking.filter.state import POSE, State


class Linearisation(NamedTuple):
    """The stacked rows at one value of the state."""

    values: Real
    jacobian: Real  # (rows, states), H
    parts: list[Rows]

    def jacobian_in(self, name: str, rows: Index) -> Real | None:
        """Some rows' Jacobian in the pose or in one block, which the state need not hold. None if no row has one."""
        sizes = [part.jacobians[name].shape[1] for part in self.parts if name in part.jacobians]
        if not sizes:
            return None
        return np.vstack([each.jacobians.get(name, np.zeros((len(each.values), sizes[0]))) for each in self.parts])[
            rows
        ]


class Stack:
    def __init__(self, measurements: Sequence[Measurement]) -> None:
        self.measurements = measurements
        ends = np.cumsum([0] + [len(measurement.paths) for measurement in measurements]).tolist()
        #: The rows of each measurement.
        self.slices, self.size = list(map(slice, ends, ends[1:])), ends[-1]

    def linearise(self, state: State) -> Linearisation:
        parts = [measurement.predict(state) for measurement in self.measurements]
        values, jacobian = np.empty(self.size), np.empty((self.size, state.layout.size))
        for rows, part in zip(self.slices, parts, strict=True):
            values[rows], jacobian[rows] = part.values, state.layout.widen(len(part.values), part.jacobians)
            if POSE in part.jacobians:
                jacobian[rows] += part.jacobians[POSE].dot(state.pose_jacobian)
        return Linearisation(values, jacobian, parts)

    def join(self, messages: Sequence[Message | None]) -> tuple[Natural, Real]:
        """The message on all the rows, and their bends. The measurements' own noises are independent."""
        information, vector, bends = np.zeros((self.size, self.size)), np.zeros(self.size), np.zeros(self.size)
        for rows, message in zip(self.slices, messages, strict=True):
            if message is not None:
                information[rows, rows], vector[rows], bends[rows] = message.information, message.vector, message.bend
        return Natural(information, vector), bends
