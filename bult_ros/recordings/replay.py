"""Runs the tracker over a bag, through the same pipeline as the node."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from bult_ros.evaluation.record import Record, Recorder
from bult_ros.messages.config import InputConfig
from bult_ros.messages.pipeline import Pipeline, Step
from bult_ros.messages.poses import decode_pose, frame_name
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.model.errors import BultError, InputError
from bult_ros.model.pose import Pose
from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.recordings.reader import Bag
from bult_ros.recordings.topics import static_lookup
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.setup import NO_BEAMS, plan_setup

MAX_TRUTH_GAP = 0.25  # s over which the ground truth is interpolated
READ_BEFOREHAND = ("tf_static", "pilot_codes", "beam_aim")  # they set the replay up
NO_POSE = "no pose: the signal never fitted; give the site and the tracker's parameters of the recording"


class Replay:
    """`topics` is the result of `find_topics`. The ground truth is only compared with; the tracker never sees it."""

    def __init__(
        self, bag: Bag, topics: dict[str, str], site: Site, config: TrackerConfig, inputs: InputConfig
    ) -> None:
        self._bag, self._notes = bag, []
        _check_needs(bag, topics, site, config)
        if "beam_request" not in topics and config.beamformer != "controller":
            config = dataclasses.replace(config, open_loop=True)
            self._notes.append("with no beam_request, the beams are taken as unknown (open_loop)")
        lookup = static_lookup(bag, topics["tf_static"]) if "tf_static" in topics else None
        self.pipeline = Pipeline(site, config, inputs, lookup=lookup, notify=self._notes.append)
        self._topics = {topic: name for topic, name in topics.items() if topic not in READ_BEFOREHAND}
        #: How many items `run` yields.
        self.messages = sum(bag.topics[name].messages for name in set(self._topics.values()))
        #: How many of them are slots.
        self.signals = bag.topics[topics["signal"]].messages
        self._recorder = Recorder()
        self._logged: list[int] = []  # when each slot was recorded
        self._truth: list[tuple[float, ...]] = []  # rows of that time, the stamp, the position and the quaternion

    def run(self, skip: Callable[[str], bool] = lambda _: False) -> Iterator[None]:
        """Take one message of the bag for each item taken. `skip` gets each one's topic, and may leave it out."""
        pipeline, roles = self.pipeline, {name: topic for topic, name in self._topics.items()}
        completing: dict[str, Callable[[Any], list[Step]]] = {"signal": pipeline.on_signal, "imu/data": pipeline.on_imu}
        others = {
            "odom": pipeline.on_odometry,
            "initialpose": pipeline.on_initial_pose,
            "beam_request": pipeline.on_recorded_request,
        }
        for name, logged, message in self._bag.messages(roles, lambda name: skip(roles[name])):
            for topic in (topic for topic, own in self._topics.items() if own == name):
                if topic in others:
                    others[topic](message)
                elif topic == "ground_truth":
                    self._add_truth(logged, message)
                for measurement, estimate, _ in completing[topic](message) if topic in completing else ():
                    pose = Pose(estimate.position, estimate.orientation) if estimate else None
                    self._recorder.add(measurement.stamp, None, pose, estimate.covariance if estimate else None)
                    self._logged.append(logged)
            yield

    def record(self) -> Record:
        """The slots that the tracker took, with the ground truth where the bag has it."""
        record = self._recorder.record()
        truth = np.array(self._truth).reshape(-1, 9)
        # Where the clock went back, stamps repeat; the time of recording tells the stretches apart.
        stretches = np.split(truth, np.flatnonzero(np.diff(truth[:, 1]) < 0) + 1)
        owners = np.searchsorted([stretch[0, 0] for stretch in stretches[1:]], self._logged, "right")
        for index, stretch in enumerate(stretches):
            _interpolate(stretch[:, 1:], record, np.flatnonzero(owners == index))
        return record

    def notes(self) -> list[str]:
        """What the user should know about the bag: damage, assumptions, and the messages that were dropped."""
        bag, drops = self._bag, self.pipeline.drops
        record = self._recorder.record()
        fruitless = len(record.stamps) > 0 and not record.has_pose.any()
        reason = self.pipeline.tracker.status.reason
        lacking = reason and reason in (NO_BEAMS, self.pipeline.setup.odometry)
        return [
            *filter(None, [bag.damage]),
            *self._notes,
            *[f"no pose: {reason}" if lacking else NO_POSE] * fruitless,
            *(f"{count} unreadable on {name}" for name, count in bag.unreadable.items()),
            *(f"{count} dropped on {key[0]}: {key[1]}: {drops.details[key]}" for key, count in drops.counts.items()),
        ]

    def _add_truth(self, logged: int, message: Any) -> None:
        site_frame, frame = self.pipeline.site.frame_id, frame_name(message.header.frame_id)
        with self.pipeline.drops.catching("ground_truth"):
            if frame not in ("", site_frame):
                raise InputError("wrong frame", f"it is in {frame[:80]!r}, and the site in {site_frame}")
            pose = getattr(message.pose, "pose", message.pose)
            position, orientation = decode_pose(pose.position, pose.orientation)
            self._truth.append((logged, stamp_seconds(message.header.stamp), *position, *orientation))


def _check_needs(bag: Bag, topics: dict[str, str], site: Site, config: TrackerConfig) -> None:
    """Refuse a bag that lacks a topic without which these settings give no pose."""
    setup = plan_setup(site, config)
    if "beam_request" not in topics and (setup.by_strength or config.beam_strength):
        other = "" if setup.by_strength else ", or unset beam_strength"
        raise BultError(
            f"{bag.path}: has no beam_request, and the beams' strength cannot be measured without it; "
            f"record that topic, or name it with --remap beam_request=NAME{other}"
        )
    if setup.odometry and "odom" not in topics:
        raise BultError(f"{bag.path}: has no odom, and {setup.odometry}; --remap odom=NAME reads another topic")


def _interpolate(truth: Real, record: Record, slots: Real) -> None:
    """Fill in the truth of those slots that rows of stamp, position and quaternion cover."""
    times, first = np.unique(truth[:, 0], return_index=True)
    if len(times) < 2:
        return
    stamps = record.stamps[slots]
    before, after = np.searchsorted(times, stamps, "right") - 1, np.searchsorted(times, stamps)
    covered = (before >= 0) & (after < len(times))
    covered[covered] = times[after[covered]] - times[before[covered]] <= MAX_TRUTH_GAP
    if covered.any():
        slots, stamps, rows = slots[covered], stamps[covered], truth[first]
        record.true_positions[slots] = np.column_stack([np.interp(stamps, times, axis) for axis in rows[:, 1:4].T])
        record.true_orientations[slots] = Slerp(times, Rotation.from_quat(rows[:, 4:]))(stamps).as_quat()
