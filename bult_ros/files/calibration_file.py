"""Reads and writes a calibration file."""

import numpy as np

from bult_ros.files.text_file import FilePath, write_text
from bult_ros.files.yaml_file import read_yaml
from bult_ros.model.calibration import MAX_ERROR, Calibration

MIN_GAIN, MAX_GAIN = 1e-3, 1e3


def load_calibration(path: FilePath, antennas: int) -> Calibration:
    """The calibration in a YAML file, which must be that of an array with this many antennas."""
    fields = read_yaml(path).fields(("gains",), ("error",))
    entries = fields["gains"].items()
    if len(entries) != antennas:
        raise fields["gains"].error(f"has {len(entries)} entries, and the array has {antennas} antennas")
    gains = np.array([complex(*entry.vector(2, MAX_GAIN)) for entry in entries])
    for entry, gain in zip(entries, gains, strict=True):
        if abs(gain) < MIN_GAIN:
            raise entry.error(f"must have a magnitude of at least {MIN_GAIN:g}, not {abs(gain):g}")
    return Calibration(gains, fields["error"].number(0, MAX_ERROR) if "error" in fields else 0.0)


def save_calibration(path: FilePath, calibration: Calibration) -> None:
    """Write a file that `load_calibration` reads."""
    lines = [
        "# The real array's samples are the model's times these gains.",
        f"error: {calibration.error:.9f}  # RMS relative error left in each gain",
        "gains:  # [real, imaginary], from antenna 0",
        *(f"  - [{gain.real:.9f}, {gain.imag:.9f}]" for gain in calibration.gains),
    ]
    write_text(path, "\n".join(lines) + "\n")
