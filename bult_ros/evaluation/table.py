"""Results as CSV, or as columns for a terminal."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from bult_ros.files.text_file import FilePath, write_text


def write_table(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[float | str]], digits: int = 5) -> None:
    """A header and rows, with that many significant digits in each number."""
    text = io.StringIO()
    cells = ([x if isinstance(x, str) else f"{x:.{digits}g}" for x in row] for row in [header, *rows])
    csv.writer(text, lineterminator="\n").writerows(cells)
    write_text(path, text.getvalue())


def format_table(rows: Sequence[Sequence[Any]]) -> str:
    """Aligned columns for a terminal."""
    cells = [[f"{value:.3g}" if isinstance(value, float) else str(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in cells)
