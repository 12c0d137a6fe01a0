"""The robots that a controller serves, from their aims as they come."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.messages.beam_aim import BEAM_AIM, decode_aim, decode_robot
from bult_ros.messages.drops import Drops
from bult_ros.messages.stamps import StampGate, stamp_seconds
from bult_ros.model.errors import InputError
from bult_ros.model.site import Site

MAX_EXTRAPOLATION = 0.5  # s for which a silent robot is taken to drive on: a tracker's default coast_time


@dataclasses.dataclass
class Member:
    """One robot. Its stamps are compared only with each other, as its clock may be its own."""

    gate: StampGate[Aim]
    aim: Aim
    stamp: Any  # of its newest aim
    topic: str
    heard: float  # when that aim came
    rounds_served: int = 0  # with that aim


class Roster:
    """A round is the aims of one slot. An aim that cannot be used is counted in `drops`, and changes nothing.

    Times are seconds of any steady clock. `notify` hears of each robot that joins or leaves.
    """

    def __init__(self, site: Site, capacity: int, drops: Drops, notify: Callable[[str], None]) -> None:
        self._site, self._capacity, self._drops, self._notify = site, capacity, drops, notify
        self.members: dict[str, Member] = {}
        self._changed = True  # since the last round

    @property
    def fresh(self) -> list[Member]:
        """Those that have sent an aim since the last round."""
        return [member for member in self.members.values() if not member.rounds_served]

    @property
    def complete(self) -> bool:
        """Whether there is nobody to wait for."""
        return not any(member.rounds_served for member in self.members.values())

    @property
    def held(self) -> bool:
        """Whether a robot has a track or asks for dither, and all have only repeated their aims since the last round.

        A tracker does so for its `beam_period`. The pattern must then stand, so that the tracker knows which one
        slow hardware has taken.
        """
        return not self._changed and any(each.aim.dither or each.aim.velocity.any() for each in self.members.values())

    def add(self, odometry: Any, topic: str, now: float) -> bool:
        """Returns whether the aim was taken."""
        name = "a robot"
        try:
            name = decode_robot(odometry)
            return self._admit(name, decode_aim(odometry, self._site), odometry.header.stamp, topic, now)
        except InputError as error:
            self._drops.add(BEAM_AIM, InputError(error.cause, f"{name}: {error.detail}"))
            return False

    def close_round(self, slot_period: float) -> list[Aim]:
        """An aim for each robot. One that missed this round is moved on at its velocity."""
        aims, self._changed = [], False
        for member in self.members.values():
            aim, age = member.aim, min(member.rounds_served * slot_period, MAX_EXTRAPOLATION)
            aims.append(dataclasses.replace(aim, position=aim.position + age * aim.velocity) if age else aim)
            member.rounds_served += 1
        return aims

    def drop_silent(self, since: float) -> bool:
        """Drop the robots that were last heard before this time, and return whether there were any."""
        silent = [name for name, member in self.members.items() if member.heard < since]
        for name in silent:
            del self.members[name]
            self._changed = True
            self._notify(f"{name} fell silent and was dropped; serving {len(self.members)}")
        return bool(silent)

    def _admit(self, name: str, aim: Aim, stamp: Any, topic: str, now: float) -> bool:
        known = self.members.get(name)
        if known is None and len(self.members) >= self._capacity:
            raise InputError("too many robots", f"refused, as max_robots is {self._capacity} and so many are served")
        if known and known.topic != topic:
            raise InputError("same name", f"it is on {known.topic} and on {topic}; give each robot its own robot_name")
        gate: StampGate[Aim] = known.gate if known else StampGate(BEAM_AIM, self._drops)
        if not (seconds := stamp_seconds(stamp)):  # a tracker that has just started, and has had no signal
            gate.forget()
        elif not gate.admit(seconds, aim)[0]:
            return False
        self._changed |= known is None or not _same(known.aim, aim)
        self.members[name] = Member(gate, aim, stamp, topic, now)
        if known is None:
            self._notify(f"{name} joined; serving {len(self.members)}")
        return True


def _same(one: Aim, other: Aim) -> bool:
    names = ("position", "spread", "velocity", "dither")
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)
