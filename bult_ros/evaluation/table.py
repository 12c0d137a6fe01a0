"""Writes results as CSV."""

from collections.abc import Iterable, Sequence

from bult_ros.model.text_file import FilePath, write_text


def write_table(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[float | str]], digits: int = 5) -> None:
    """A header and rows, with that many significant digits in each number. No text may hold a comma."""
    lines = [",".join(x if isinstance(x, str) else f"{x:.{digits}g}" for x in row) for row in [header, *rows]]
    write_text(path, "\n".join(lines) + "\n")
