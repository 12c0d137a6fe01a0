"""Names the likeliest part while the model does not fit. It follows the signal, and blames the first link that fails.

| Link | It holds if | Or else the fault is with |
|---|---|---|
| The burst | The spare pilots hold only noise | The radio |
| Separate pilots | The rows differ from each other | The base station's own path |
| The snapshots | Each is mostly one plane wave | The array and its radio |
| The heading | It is near the IMU's | The IMU |
| The beams | They gain as they narrow | The panels |
| The geometry | | Any of the three, as none beats the others |

Each link needs those before it, so what fails after the first says nothing more.
"""

import statistics
from collections import deque

import numpy as np

from bult_ros.installation.calibration.waves import fit_waves
from bult_ros.installation.findings.antennas import wrong_gains
from bult_ros.model.small import sums
from bult_ros.model.types import Complex, Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.estimate import Finding
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.measurements.directions.peaks import find_peaks

MISFIT = "model_misfit"
_LEAD = "the signal fits no pose, most likely because of "
BURST = Finding(
    MISFIT,
    _LEAD + "the radio: its pilots do not follow the codes. Check where it cuts the burst, that its channels are in"
    " step, its oscillator, and that the burst is short",
)
LEAK = Finding(
    "direct_path",
    "the direct path from the base station drowns the surfaces' paths: shield the robot from the feeding antennas, or"
    " use coded pilots",
)
WAVES = Finding(
    MISFIT,
    _LEAD + "the array and its radio: the channels hold no plane wave. Check the antennas' order and positions, I and Q"
    " of each channel, and for another transmitter",
)
HEADING = Finding(
    MISFIT,
    _LEAD
    + "the IMU: its yaw is not the signal's. Check imu_convention, its stamps, and how it and the array are mounted",
)
BEAMS = Finding(
    MISFIT,
    _LEAD + "the panels: their narrow beams miss the robot. Check their elements' order, axis, up and ports,"
    " and max_beam_delay. If those are right, the beams are aimed wrongly, by the array's description or by the IMU",
)
GEOMETRY = Finding(
    MISFIT,
    "the paths are clear and fit no pose, and no one part stands out. Check the array's description and fixed_height,"
    " then the IMU's mounting and stamps, then the panels' places and order in the site file",
)
LOOKS = 16  # slots that are kept
AUDIBLE = 0.6  # share of the snapshots that must hold something: three times what noise gives
OVER_NOISE = 10.0  # of the quietest spare pilots' power, from which another power is no noise
SPARE_ROWS = 8  # that are looked at
# Shares of a snapshot's power. Under wide beams, a room's echoes and a rough array leave up to about a quarter.
SPILT, LEFT = 0.1, 0.35
ALIKE = 0.75  # share of the rows' power in one vector; three paths from all sides give about a half
RELIEF = 0.5  # of what plane waves leave, that other gains must explain to be the cause


class Diagnosis:
    def __init__(self, aperture: Aperture, config: TrackerConfig) -> None:
        self._aperture, self._mode = aperture, config.pilot_mode
        self._looks: deque[tuple[Snapshots, Real, Real]] = deque(maxlen=LOOKS)
        #: Whether enough has been heard of late for a pose.
        self.audible = False
        #: Whether the bursts have long held much that is neither noise nor under a code.
        self.garbled = False
        self._spilt: deque[float] = deque(maxlen=LOOKS)
        self._gains_help = False

    def take(self, slot: Snapshots) -> None:
        """Take a slot for which no track is borne out."""
        samples = slot.samples[slot.heard]
        if slot.spoilt or not len(samples):
            return
        found, powers = find_peaks(self._aperture, samples, 1), np.mean(abs(samples) ** 2, axis=1) + 1e-300
        left = 1 - np.array([peaks.powers[0] for peaks in found]) / powers
        audible = np.array([peaks.audible for peaks in found])
        self._looks.append((slot, left * self._aperture.antennas / (self._aperture.antennas - 2), audible))
        if slot.noise is not None:
            quiet = self._quiet_share()
            audible |= powers > OVER_NOISE * slot.noise[slot.heard] * quiet
            self._spilt.append(slot.noise.item(0) / powers.max())
            self.garbled = (
                quiet < 1 / OVER_NOISE and len(self._spilt) == LOOKS and statistics.median(self._spilt) > SPILT
            )
        self.audible = np.concatenate([look[2] for look in self._looks]).mean() > AUDIBLE

    def forget(self) -> None:
        self._looks.clear()
        self._spilt.clear()
        self.audible = self.garbled = self._gains_help = False

    def finding(self, heading_far: bool, beams_miss: bool) -> Finding:
        slots, left = [look[0] for look in self._looks], [look[1] for look in self._looks]
        if self.garbled:
            return BURST
        if slots and self._mode == "separate" and np.median([_alike(slot) for slot in slots]) > ALIKE:
            return LEAK
        if slots and (plain := np.median(np.concatenate(left))) > LEFT:
            samples = np.vstack([slot.samples[slot.heard] for slot in slots])
            antennas, freed = self._aperture.antennas, fit_waves(Aperture(self._aperture.phases), samples).misfit
            # Where echoes are strong the gains explain less, so a cause that has once stood out is kept.
            self._gains_help |= freed * antennas / (antennas - 2) < RELIEF * plain
            return wrong_gains().finding if self._gains_help else WAVES
        return HEADING if heading_far else BEAMS if beams_miss else GEOMETRY

    def _quiet_share(self) -> float:
        """The power of the quietest mix of spare pilots, over their mean. It is near 1 for noise."""
        spares = [slot.spare[-SPARE_ROWS:] for slot, *_ in self._looks if slot.spare is not None]
        rows: Complex = np.hstack([each / (np.linalg.norm(each) + 1e-300) for each in spares])
        if rows.shape[1] < 3 * len(rows):  # with fewer columns, noise has a quiet mix too
            return 1.0
        powers = np.linalg.eigvalsh(rows @ rows.conj().T)
        return float(powers[0] / (powers.mean() + 1e-300))


def _alike(slot: Snapshots) -> float:
    """The share of the rows' power that lies in one vector. Rows that were heard alone show none."""
    rows = slot.samples[slot.heard]
    if len(rows) < 2:
        return 0.0
    values = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True), compute_uv=False) ** 2
    return float(values[0] / sums(values))
