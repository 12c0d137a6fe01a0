"""`bult survey`: the surfaces' positions and pointing, from a recorded drive."""

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bult_ros.commands.options import add_settings, warn
from bult_ros.commands.recording import BAG_HELP, add_recording_options, open_replay
from bult_ros.files.site_file import load_site, site_path
from bult_ros.files.site_writer import save_site
from bult_ros.files.text_file import prepare_outputs
from bult_ros.installation.survey.bursts import Bursts
from bult_ros.installation.survey.surveyor import Surveyor
from bult_ros.model.errors import BultError

if TYPE_CHECKING:
    from bult_ros.recordings.replay import Replay


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "survey",
        help="refine a site file from a drive",
        description="Refine the surfaces' positions, and their pointing where the recorded beams show it; no ground"
        " truth is needed. The robot should drive across the area and turn. Surfaces with position_error: 0 stay put.",
    )
    add = parser.add_argument
    add("bag", metavar="BAG", help=BAG_HELP)
    add("--site", metavar="FILE", help="the site file as measured, with its position_error and orientation_error")
    add(
        "--out", default="out/site.yaml", metavar="FILE", help="the new site file, with a .png beside it; out/site.yaml"
    )
    add("--compare", metavar="FILE", help="afterwards, print how far both are from this site file")
    add("--all-slots", action="store_true", help="do not thin a long recording")
    add_settings(parser, "tracker")
    add_recording_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from tqdm import tqdm

    from bult_ros.evaluation import survey_report as report

    args.remap = [*(args.remap or ()), "ground_truth="]
    replay, inputs = open_replay(args, {}, phases=True)
    surveyor, reference = Surveyor(replay.pipeline.tracker), load_site(args.compare) if args.compare else None
    if reference and [each.name for each in reference.surfaces] != [
        each.name for each in replay.pipeline.site.surfaces
    ]:
        raise BultError(f"{args.compare}: has other surfaces than {args.site}, or has them in another order")
    out = Path(args.out).expanduser()
    prepare_outputs([out], [*inputs, args.compare and site_path(args.compare)])
    if (picture := out.with_suffix(".png")) == out:
        raise BultError(f"{out}: is the name of the picture; call the site file {out.with_suffix('.yaml').name}")
    prepare_outputs([picture], inputs)

    _listen(replay, surveyor, args.all_slots)
    for note in replay.notes():
        warn(note)
    survey = surveyor.finish(partial(tqdm, desc="solving", disable=None, leave=False))
    if not survey.told[:, 0].any():
        raise BultError(f"the drive was too poor to tell any surface's place; {report.BETTER_DRIVE}")
    title = f"Survey of {Path(args.site).stem} from {Path(args.bag).absolute().name}"
    save_site(out, survey.site, title)
    report.save_shifts(picture, survey, title)
    used = f"{survey.frames.slots.sum()} of {replay.signals} slots in {len(survey.frames.stamps)} key frames"
    print(f"{title}: {used}, {survey.adjustment.outliers:.1%} outliers")
    if replay.pipeline.setup.phase:
        print(f"The carrier's phase was locked in {survey.locked:.0%} of the key frames")
    print(report.shift_table(survey), *(f"warning: {line}" for line in report.warnings(survey)), sep="\n")
    if reference:
        print(f"Distance from {args.compare}", report.comparison_table(survey, reference), sep="\n")
    print(f"wrote {out} and {picture.name}")


def _listen(replay: "Replay", surveyor: Surveyor, all_slots: bool) -> None:
    from tqdm import tqdm

    pipeline = replay.pipeline
    bursts = Bursts(0 if all_slots else replay.signals, pipeline.tracker.config)
    pipeline.watch = lambda step: surveyor.take(
        pipeline.tracker, step.estimate, step.measurement.orientation, step.measurement.beams
    )
    with tqdm(total=replay.messages, desc="tracking", unit="message", disable=None, leave=False) as bar:

        def skip(topic: str) -> bool:
            bar.update()
            return bursts.skip(topic, pipeline.state == "tracking")

        for _ in replay.run(skip):
            pass
