"""Trajectories in the TUM format: one line of `t x y z qx qy qz qw` for each pose."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bult_ros.files.text_file import FilePath, parse_number, read_text, write_text
from bult_ros.model.errors import BultError
from bult_ros.model.types import Real

COLUMNS = ("t", "x", "y", "z", "qx", "qy", "qz", "qw")
MAX_BYTES = 64 * 1024 * 1024
MAX_STAMP = 1e11  # s; a larger stamp is in milliseconds or nanoseconds
MAX_HEADER_LINES = 5

_NUMBER_FIRST = re.compile(r"""[\s"',;]*[-+]?\.?\d""")
_SPREADSHEET_ERROR = re.compile(r"""["\s]*#(N/A|NAME\?|[A-Z/0]+!)""")  # no comment, though it looks like one
_STAMP_NAMES = ("time", "timestamp", "stamp", "ts")


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Poses at rising stamps."""

    stamps: Real  # (N,) seconds
    positions: Real  # (N, 3)
    orientations: Real  # (N, 4) x y z w


def load_tum(path: FilePath) -> Trajectory:
    """At least two poses, with unit quaternions. Of poses with the same stamp, the first is kept."""
    lines, values = [], []
    for line, row in _rows(path):
        lines.append(line)
        values.append(row)
    table = np.array(values).reshape(-1, len(COLUMNS))
    stamps, norms = table[:, 0], np.hypot.reduce(table[:, 4:], axis=1)
    steps = np.diff(stamps, prepend=-np.inf)
    for bad, cause in (
        (abs(stamps) > MAX_STAMP, "t: too large for seconds; convert milliseconds or nanoseconds"),
        (steps < 0, "t: earlier than the line before; sort the file by time"),
        (abs(norms - 1) > 0.1, "qx qy qz qw: not a unit quaternion"),
    ):
        if bad.any():
            raise BultError(f"{path}:{lines[bad.argmax()]}: {cause}")
    kept = steps > 0
    if kept.sum() < 2:
        raise BultError(f"{path}: a trajectory needs at least 2 poses with different stamps, and has {kept.sum()}")
    return Trajectory(stamps[kept], table[kept, 1:4], table[kept, 4:] / norms[kept, None])


def save_tum(path: FilePath, trajectory: Trajectory) -> None:
    """Write a file that evo opens."""
    rows = np.column_stack([trajectory.stamps, trajectory.positions, trajectory.orientations])
    form = " ".join(["%.6f"] * 4 + ["%.9f"] * 4)
    write_text(path, "\n".join(["# " + " ".join(COLUMNS), *(form % tuple(row) for row in rows)]) + "\n")


def _rows(path: FilePath) -> Iterator[tuple[int, list[float]]]:
    """Each pose's line number and values. Lines of words may come first, and may name the columns."""
    names, headers_left = list(COLUMNS), MAX_HEADER_LINES
    for line, whole in enumerate(read_text(path, MAX_BYTES).split("\n"), 1):
        text, _, comment = (whole, "", "") if _SPREADSHEET_ERROR.match(whole) else whole.partition("#")
        cells = _cells(text, len(names))
        if headers_left and not (_NUMBER_FIRST.match(text) or any(_NUMBER_FIRST.match(cell) for cell in cells[7:8])):
            titles = _column_names(cells or _cells(comment, len(names)))
            if titles and (cells or len(titles) == len(COLUMNS)):  # else a sentence about them
                names = titles
            headers_left -= bool(cells)
        elif cells:
            headers_left = 0
            if len(cells) != len(names):
                raise BultError(f"{path}:{line}: has {len(cells)} values, not the {len(names)} of '{' '.join(names)}'")
            row = []
            for name in COLUMNS:
                try:
                    row.append(parse_number(cells[names.index(name)]))
                except BultError as error:
                    raise BultError(f"{path}:{line}: {name}: {error}") from None
            yield line, row


def _cells(text: str, columns: int) -> list[str]:
    """Split at semicolons, else at white space if that gives a whole row, else at commas."""
    text = text.replace('"', "").strip(" \t,;")
    if ";" in text:
        return [cell.strip() for cell in text.split(";")]
    words = text.split()
    if "," not in text or len(words) == columns:
        return [word.strip(",") for word in words]
    return [cell.strip() for cell in text.split(",")]


def _column_names(header: list[str]) -> list[str] | None:
    """The header's names in the spelling of COLUMNS, if it has each of those once."""
    names = [re.sub(r"[\[(].*|[_. ]", "", name.lower()) for name in header]
    names = ["t" if name in _STAMP_NAMES else re.sub(r"^[tp](?=[xyz]$)", "", name) for name in names]
    return names if all(names.count(name) == 1 for name in COLUMNS) else None
