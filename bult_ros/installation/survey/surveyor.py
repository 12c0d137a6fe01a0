"""Listens to the tracker through a drive, and then gives the site as the drive shows it."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from bult_ros.installation.survey.adjustment import Adjustment, Progress, adjust
from bult_ros.installation.survey.beam_log import BeamLog
from bult_ros.installation.survey.key_frames import FRAME_PERIOD, Condenser, KeyFrames, Sighting
from bult_ros.installation.survey.pointing import Pointing, find_pointing, turned
from bult_ros.model.antennas import robot_array
from bult_ros.model.beams import Beams
from bult_ros.model.errors import BultError
from bult_ros.model.site import Site
from bult_ros.model.types import Mask, Real
from bult_ros.tracking.estimate import Estimate
from bult_ros.tracking.measurements.carrier_phase.measurement import Lengths
from bult_ros.tracking.setup import FULL_ARRAY, FULL_SITE
from bult_ros.tracking.tracker import Tracker

MIN_FRAMES = 16  # three seconds: two frames for each stretch of the jackknife
TOLD = 0.5  # of an error that may remain, for the drive to count as having told


class Survey(NamedTuple):
    """`site` is the result, and `taped` what the survey began with."""

    taped: Site
    site: Site
    adjustment: Adjustment
    frames: KeyFrames
    turns: Real  # (K,) rad by which each surface was turned; NaN where the beams did not show it

    @property
    def free(self) -> Mask:
        """The surfaces that do not hold the frame."""
        return np.array([surface.position_error > 0 for surface in self.taped.surfaces])

    @property
    def locked(self) -> float:
        """The share of the key frames that have carrier phases."""
        return 0.0 if self.frames.arcs is None else float(np.isfinite(self.frames.arcs).any(1).mean())

    @property
    def told(self) -> Mask:
        """(K, 2): whether the drive has shown their level place among the others, and their height."""
        return self.free[:, None] & (self.adjustment.shares < TOLD)


class Surveyor:
    """Call `take` after each of the tracker's steps, and `finish` after the last."""

    def __init__(self, tracker: Tracker) -> None:
        surfaces, antennas = len(tracker.site.surfaces), tracker.config.antennas
        if surfaces < FULL_SITE or antennas < FULL_ARRAY:
            raise BultError(
                f"a survey needs {FULL_SITE} surfaces and {FULL_ARRAY} antennas, not {surfaces} and {antennas};"
                " measure the surfaces by hand, and state position_error and orientation_error in the site file"
            )
        if tracker.config.algorithm != "joint":
            raise BultError("the survey needs the messages of algorithm: joint")
        if not any(surface.position_error for surface in tracker.site.surfaces):
            raise BultError("the site file says that every surface is exact; give it a position_error, such as 0.1")
        self._tracker = tracker
        self._condenser: Condenser | None = None
        self._log, self.slots = BeamLog(tracker.site, tracker.config), 0

    def take(self, tracker: Tracker, estimate: Estimate | None, imu: Real, beams: Beams | None) -> None:
        """`imu` and `beams` are what the step was given. The tracker may be a new one for the same site."""
        self.slots += 1
        reception, config = tracker.reception, tracker.config
        if estimate is None or reception is None or reception.message is None:
            return
        if self._condenser is None:  # by now TF has placed the array
            period = FRAME_PERIOD * (config.motion_model != "random_walk")
            self._tracker, self._condenser = tracker, Condenser(robot_array(config, tracker.site.wavelength), period)
        (information, vector), view, lengths = reception.message, reception.view, reception.lengths
        shape = len(view.surfaces), len(vector) // len(view.surfaces)

        def widened(rows: Real) -> Real:
            return np.reshape(view.widen(rows.reshape(*shape, -1)), (-1, *rows.shape[1:]))

        message = widened(reception.found.prior.mean[: len(vector)]), widened(widened(information).T), widened(vector)
        lengths = lengths and Lengths(view.widen(lengths.values), view.widen(lengths.arcs, np.nan))
        self._condenser.add(Sighting(estimate, imu, *message, tracker.echoes, lengths))
        if beams is not None and not config.open_loop and config.beam_slots == 1:
            self._log.add(estimate, beams, self._condenser.count)

    def finish(self, progress: Progress = iter) -> Survey:
        taped, config = self._tracker.site, self._tracker.config
        frames = self._condenser.frames() if self._condenser else None
        if frames is None or np.count_nonzero(frames.heard.any(1)) < MIN_FRAMES:
            raise BultError(
                f"the drive was too poor to tell: the tracker had a pose in {frames.slots.sum() if frames else 0} of"
                f" {self.slots} slots; record a longer one, and give the tracker's parameters of the recording"
            )
        adjustment = adjust(taped, config, frames, progress, self._tracker.array_prior)
        moves = zip(taped.surfaces, adjustment.shifts, adjustment.errors.tolist(), strict=True)
        surfaces = [dataclasses.replace(old, position=old.position + d, position_error=e) for old, d, e in moves]
        turns = np.full(len(surfaces), np.nan)
        frame_error = math.hypot(taped.frame_error, adjustment.frame_error)
        moved = dataclasses.replace(taped, surfaces=tuple(surfaces), frame_error=frame_error)
        for k, (turn, error) in enumerate(self._pointing(moved, frames, adjustment.centres, progress)):
            if error < TOLD * surfaces[k].orientation_error:
                surfaces[k] = dataclasses.replace(turned(surfaces[k], turn), orientation_error=error)
                turns[k] = np.linalg.norm(turn)
        return Survey(taped, dataclasses.replace(moved, surfaces=tuple(surfaces)), adjustment, frames, turns)

    def _pointing(self, site: Site, frames: KeyFrames, centres: Real, progress: Progress) -> list[Pointing]:
        if (runs := self._log.runs()) is None:
            return []
        elapsed = np.gradient(frames.stamps)[:, None]
        velocities = np.gradient(centres, axis=0) / np.where(elapsed > 0, elapsed, np.inf)
        places = centres[runs.frames] + velocities[runs.frames] * (runs.stamps - frames.stamps[runs.frames])[..., None]
        return find_pointing(site, runs, places, self._tracker.config.max_beam_delay, progress)
