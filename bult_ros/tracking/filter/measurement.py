"""What the filter asks of a measurement: to predict its rows, and to turn a slot into a message on them."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bult_ros.model.types import Index, Mask, Real
from bult_ros.tracking.filter.blocks import Block, Cause, Sizes
from bult_ros.tracking.filter.state import State


class Slot(NamedTuple):
    """What has arrived for one step of the filter."""

    stamp: float
    step: float  # s since the last slot
    readings: Mapping[str, Any]  # each sensor's, by its name
    #: Whether to update what changes only over metres or seconds. While all is well, one slot in several says so.
    review: bool = True


class Rows(NamedTuple):
    """The m values that a state implies, and their Jacobians: (m, 6) under "pose", and (m, size) for each block."""

    values: Real
    jacobians: Mapping[str, Real]


class Prediction(NamedTuple):
    """What the filter expects of one measurement before the slot."""

    values: Real
    covariance: Real  # of the values, H P H'
    state: State
    statuses: Real  # (surfaces, statuses) the prior probabilities of each surface's path


class Evidence(NamedTuple):
    """What a slot's samples say of each surface's path, apart from where it comes from."""

    likelihoods: Real  # (surfaces, statuses), each row up to a factor
    heard: Mask  # (surfaces,) the paths that the slot could tell of
    conclusive: bool = True  # False while a wrong pose could still pass for a right one
    genuine: Mask | bool = False  # the paths whose rows hold even if they are dim, as no echo can take their place


class Message(NamedTuple):
    """The likelihood `exp(vector @ u - u @ information @ u / 2)` of the rows' offset u from their prediction."""

    information: Real
    vector: Real
    evidence: Evidence | None = None
    bend: Real | float = 0.0  # variance by which each row may leave its tangent, which the test allows for

    @classmethod
    def gaussian(cls, innovation: Any, covariance: Any) -> "Message":
        """The message of a reading less its prediction, whose own error has this covariance."""
        information = np.linalg.inv(np.atleast_2d(covariance))
        return cls(information, information @ np.atleast_1d(innovation))


class Lesson(NamedTuple):
    """What a measurement has concluded from several slots."""

    causes: Mapping[str, float] = {}  # the log-likelihood ratio that this slot gives each of these causes
    rival: Real | None = None  # a change of the rows that the evidence now favours, and the belief should allow


class Measurement(ABC):
    """Only `paths`, `predict` and `measure` are needed. The other members have defaults that do nothing."""

    #: For each row, the path that it belongs to: a surface's number, or any other name. The rows of one path are
    #: tested, and left out, together. None marks a row that all paths share.
    paths: Sequence[Hashable]
    #: The errors in its rows whose sizes are to be learned.
    causes: Sequence[Cause] = ()

    def blocks(self, sizes: Sizes) -> Sequence[Block]:  # noqa: ARG002
        """The states that it adds, for errors of these sizes."""
        return ()

    def prepare(self, slot: Slot, state: State) -> Mapping[str, Real | float]:  # noqa: ARG002
        """Get ready to predict. Returns the blocks to restart, each with the share of it that is kept."""
        return {}

    @abstractmethod
    def predict(self, state: State) -> Rows:
        """The rows at one value of the state. The iterated update may ask several times in a slot."""

    @abstractmethod
    def measure(self, slot: Slot, prediction: Prediction) -> Message | None:
        """What the slot says of the rows, or None if it says nothing."""

    def learn(self, slot: Slot, statuses: Index | None) -> Lesson:  # noqa: ARG002
        """Take the status that each surface's path was given, or None if the slot was set aside."""
        return Lesson()
