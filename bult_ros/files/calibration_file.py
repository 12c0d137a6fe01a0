"""Reads and writes a calibration file."""

import numpy as np

from bult_ros.files.text_file import FilePath, write_text
from bult_ros.files.yaml_file import Entry, read_yaml
from bult_ros.model.calibration import MAX_ERROR, Calibration, Curve
from bult_ros.model.types import Real

MIN_GAIN, MAX_GAIN = 1e-3, 1e3
ROUNDING = 1e-9  # of the covariance's largest entry, that its twelve digits may leave in an eigenvalue


def load_calibration(path: FilePath, antennas: int) -> Calibration:
    """The calibration in a YAML file, which must be that of an array with this many antennas."""
    fields = read_yaml(path).fields(("gains",), ("error", "deviation"))
    entries = fields["gains"].items()
    if len(entries) != antennas:
        raise fields["gains"].error(f"has {len(entries)} entries, and the array has {antennas} antennas")
    gains = np.array([complex(*entry.vector(2, MAX_GAIN)) for entry in entries])
    for entry, gain in zip(entries, gains, strict=True):
        if abs(gain) < MIN_GAIN:
            raise entry.error(f"must have a magnitude of at least {MIN_GAIN:g}, not {abs(gain):g}")
    error = fields["error"].number(0, MAX_ERROR) if "error" in fields else 0.0
    return Calibration(gains, error, _curve(fields["deviation"]) if "deviation" in fields else None)


def _curve(entry: Entry) -> Curve:
    fields = entry.fields(("roughness", "mean", "covariance"), ())
    size, rows = len(fields["mean"].items()), fields["covariance"].items()
    if len(rows) != size or not size:
        raise fields["covariance"].error(f"has {len(rows)} rows, and needs one for each of the mean's {size} values")
    covariance = np.array([row.vector(size, 1.0) for row in rows])
    slack = ROUNDING * abs(covariance).max()
    if abs(covariance - covariance.T).max() > slack or np.linalg.eigvalsh(covariance)[0] < -slack:
        raise fields["covariance"].error("must be symmetric, with no negative variance; run bult calibrate again")
    return Curve(fields["mean"].vector(size, 1.0), covariance, fields["roughness"].number(0, 1))


def save_calibration(path: FilePath, calibration: Calibration) -> None:
    """Write a file that `load_calibration` reads."""
    lines = [
        "# The real array's samples are the model's times these gains.",
        f"error: {calibration.error:.9f}  # RMS relative error left in each gain",
        "gains:  # [real, imaginary], from antenna 0",
        *(f"  - [{gain.real:.9f}, {gain.imag:.9f}]" for gain in calibration.gains),
    ]
    if curve := calibration.curve:
        lines += [
            "deviation:  # by how much the array then still misreads each direction",
            f"  roughness: {curve.roughness:.6f}  # RMS relative error of the response that depends on the direction",
            f"  mean: {_numbers(curve.mean)}",
            "  covariance:",
            *(f"    - {_numbers(row)}" for row in (curve.covariance + curve.covariance.T) / 2),
        ]
    write_text(path, "\n".join(lines) + "\n")


def _numbers(values: Real) -> str:
    return "[" + ", ".join(f"{value:.11e}" for value in values) + "]"
