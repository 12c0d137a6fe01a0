"""The results of `bult simulate` and `bult replay`: a summary, TUM files and a picture in one folder."""

import argparse
import dataclasses
import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from bult_ros.commands.options import number
from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.record import Record
from bult_ros.files.text_file import FilePath, prepare_outputs, write_text
from bult_ros.files.tum import save_tum
from bult_ros.model.site import Site

FILES = ("estimate.tum", "truth.tum", "summary.json", "run.png")


def add_report_options(parser: argparse.ArgumentParser, folder: str) -> None:
    parser.add_argument("--out", default=folder, metavar="DIR", help=f"folder for the results; {folder}")
    parser.add_argument(
        "--settle",
        type=number(0, 1e7),
        metavar="S",
        help="seconds at the start that the summary leaves out; a tenth of the run, at most 2",
    )


class Report:
    """Made before the run, so that a missing package or a bad folder is refused before any work is done."""

    def __init__(self, args: argparse.Namespace, inputs: Iterable[FilePath | None]) -> None:
        from bult_ros.evaluation.picture import save_picture

        self._save_picture, self._settle = save_picture, args.settle
        self._folder = Path(args.out).expanduser()
        prepare_outputs([self._folder / name for name in FILES], inputs)

    def write(self, site: Site, record: Record, title: str, notes: Sequence[str] = ()) -> None:
        """Write the files, and print the summary."""
        estimate, truth, summary_path, picture = (self._folder / name for name in FILES)
        length = float(record.elapsed.max(initial=0))
        settle = min(round(length / 10, 1), 2.0) if self._settle is None else self._settle
        summary = summarise(record, settle)
        figures = {name: None if math.isnan(value) else value for name, value in dataclasses.asdict(summary).items()}
        save_tum(estimate, record.estimated_trajectory())
        save_tum(truth, record.true_trajectory())
        content = {"title": title, "settle": settle, **figures, "notes": list(notes)}
        write_text(summary_path, json.dumps(content, indent=2) + "\n")
        self._save_picture(picture, site, record, title, settle)
        print(title + f"; figures leave out the first {settle:g} s" * bool(settle))
        print(summary, *(f"note: {note}" for note in notes), f"wrote {', '.join(FILES)} to {self._folder}", sep="\n")
