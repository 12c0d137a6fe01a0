"""Turns the rows of a slot into snapshots, each of which holds a known set of surfaces.

With shared pilots there is one snapshot, which holds them all. Otherwise snapshot k holds surface k alone.
"""

from typing import Any, NamedTuple

import numpy as np

from bult_ros.model.codes import pilot_codes
from bult_ros.model.errors import InputError
from bult_ros.model.types import Complex, Mask, Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.front_end.carrier import Carrier
from bult_ros.tracking.front_end.despreading import Despreader
from bult_ros.tracking.front_end.inputs import checked_pilots, combine_pilots
from bult_ros.tracking.front_end.offset import Offset
from bult_ros.tracking.front_end.surges import Surges

HARMLESS = 0.03  # of the snapshots' power: a noise that is 15 dB down spoils nothing, however it has risen
WOBBLE = 0.1  # rad of phase noise in a burst: three times that of a cheap oscillator


class Snapshots(NamedTuple):
    """One slot. Each antenna's phase is calibrated, and its noise is as it came."""

    samples: Complex  # (S, antennas)
    heard: Mask  # (S,)
    noise: Real | None = None  # (S,) the receiver's own noise power, where spare pilots show it
    plain: Complex | None = None  # (S, antennas) the rows' means without turning them, which hold the radio's offset
    surge: bool = False  # the whole power is far above the usual, which new beams can cause too
    spare: Complex | None = None  # (M, antennas) what the codes leave of a burst
    spoilt: bool = False  # so much more than usual that the slot is jammed or corrupt


def calibration_weights(gains: Complex) -> Real:
    """Each antenna's sensitivity, with a mean square of 1."""
    return abs(gains) / np.sqrt(np.mean(abs(gains) ** 2))


def _tolerated(samples: Complex, burst: Complex) -> float:
    """The noise in a snapshot that is no sign of jamming. Phase noise spills the direct path into it, now and then."""
    return float(HARMLESS * np.mean(abs(samples) ** 2) + WOBBLE**2 * np.mean(abs(burst.mean(0)) ** 2) / len(burst))


class FrontEnd:
    """`gains` are the calibration's. Their phases are taken out here, and their sizes weigh the antennas."""

    def __init__(self, config: TrackerConfig, surfaces: int, gains: Complex) -> None:
        self._config, self._surfaces = config, surfaces
        #: As `Beams.codes`.
        self.codes = pilot_codes(config.pilots, surfaces) if config.pilot_mode == "coded" else None
        self._burst = None if self.codes is None else (Carrier(self.codes), Despreader(self.codes))
        self._count = 1 if config.pilot_mode == "shared" else surfaces
        self._all = np.ones(self._count, bool)
        self._correction = calibration_weights(gains) * gains.conj() / abs(gains) ** 2
        self.offset, self._surges = Offset(len(gains)), Surges()

    def checked(self, samples: Any) -> Complex:
        """The samples as (rows, antennas), if they fit the pilot mode."""
        rows, config = checked_pilots(samples, self._config.antennas), self._config
        if self.codes is not None and len(rows) != config.pilots:
            detail = f"a coded slot has {len(rows)} rows, and pilots is {config.pilots}; send a row for each pilot"
            raise InputError("signal shape", detail)
        if len(rows) < self._count:
            detail = f"{len(rows)} rows for {self._count} separate surfaces; send zeros for one that was not heard"
            raise InputError("signal shape", detail)
        return rows

    def learn_offset(self, slot: Snapshots, signals: Complex) -> None:
        """Take the paths' part of each snapshot, up to a factor. The radio's offset is in what they leave."""
        if slot.plain is not None:
            signals = signals if len(signals) == len(slot.plain) else signals.sum(0, keepdims=True)
            overlaps = (signals.conj() * slot.plain).sum(1) / ((abs(signals) ** 2).sum(1) + 1e-300)
            self.offset.learn(slot.heard.dot(slot.plain - overlaps[:, None] * signals) / np.count_nonzero(slot.heard))

    def snapshots(self, rows: Complex) -> Snapshots:
        """The snapshots of `checked` rows."""
        rows = rows * self._correction
        if self._burst:  # the codes cancel an offset
            carrier, despreader = self._burst
            samples, noise, spare = despreader(rows := carrier(rows))
            spoilt = self._surges(noise.item(0)) and noise.item(0) > _tolerated(samples, rows)
            return Snapshots(samples, self._all, noise, spare=spare, spoilt=spoilt)
        heard, surge = rows.any(1), self._surges(np.vdot(rows, rows).real)
        if self.offset.value is not None:
            rows = rows - np.outer(heard, self.offset.value)
        if len(rows) == self._count:
            return Snapshots(rows, heard, None, rows, surge)
        samples, plain = np.zeros((2, self._count, rows.shape[1]), complex)
        for k in range(self._count):
            if len(own := rows[k :: self._count][heard[k :: self._count]]):
                samples[k], plain[k] = combine_pilots(own), own.mean(0)
        return Snapshots(samples, samples.any(1), None, plain, surge)
