"""`bult survey`, on bags that `bult simulate` records."""

import json

import numpy as np
import pytest

from bult_ros import cli
from bult_ros.files.site_file import load_site, site_path
from bult_ros.installation.survey import bursts
from bult_ros.installation.survey.comparison import compare

pytest.importorskip("rosbags")


def record(folder, options):
    (folder / "taped.yaml").write_text(
        site_path("hall").read_text() + "position_error: 0.1\norientation_error: 0.002\n"
    )
    words = (
        f"simulate --told-site {folder}/taped.yaml --sim survey_position_error=0.1 --bag {folder}/bag --out {folder}"
    )
    assert cli.main(f"{words} {options}".split()) == 0
    return folder


def survey(folder, options):
    return cli.main(f"survey {folder}/bag --site {folder}/taped.yaml {options}".split())


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    return record(tmp_path_factory.mktemp("drive"), "--duration 60")


def test_a_minute_in_the_hall_leaves_the_surfaces_within_3_cm_from_half_its_slots(drive, monkeypatch, capsys):
    monkeypatch.setattr(bursts, "ENOUGH_SLOTS", 1500)
    assert survey(drive, f"--out {drive}/site.yaml --compare {drive}/true_site.yaml") == 0
    taped, site, true = (load_site(drive / name) for name in ("taped.yaml", "site.yaml", "true_site.yaml"))
    assert compare(taped, true).shapes.max() > 0.2 and compare(site, true).shapes.max() < 0.03
    assert all(0 < surface.position_error < 0.02 for surface in site.surfaces) and 0.03 < site.frame_error < 0.07
    out, err = capsys.readouterr()
    assert 1400 < int(out.split(": ")[1].split(" of 3000 slots")[0]) < 1600 and not err
    west = next(line.split() for line in out.splitlines() if line.split()[0] == "west")
    shift = site.surface_positions[0] - taped.surface_positions[0]
    np.testing.assert_allclose(np.array(west[1:4], float), shift, atol=6e-4)
    assert "do not show the pointing of" in out and "too poor" not in out
    assert (drive / "site.png").read_bytes().startswith(b"\x89PNG")

    # The frame's error is most of what is left, and the tracker owns up to it.
    run = f"simulate --told-site {drive}/site.yaml --sim survey_position_error=0.1 --duration 3 --out {drive}/after"
    assert cli.main(run.split()) == 0
    summary = json.loads((drive / "after/summary.json").read_text())
    assert 0.6 < summary["rmse"] / summary["claimed"] < 1.6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--out {}/taped.yaml", "is an input"),
        ("--out {}/bag/metadata.yaml", "is an input"),
        ("--out {0}/true_site.yaml --compare {0}/true_site.yaml", "is an input"),
        ("--out {}/new.png", "the name of the picture"),
        ("--out {}/new.yaml --site hall", "give it a position_error"),
        ("--out {}/new.yaml --compare lab", "has other surfaces"),
        ("--out {}/new.yaml --tracker algorithm=printed", "algorithm: joint"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(drive, options, cause, capsys):
    before = {file: file.stat().st_mtime_ns for file in drive.rglob("*")}
    assert survey(drive, options.format(drive)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and before == {file: file.stat().st_mtime_ns for file in drive.rglob("*")}


@pytest.mark.parametrize("options", ["--duration 1", "--duration 5 --sim motion=parked"])
def test_a_poor_drive_is_named_and_writes_nothing(tmp_path, options, capsys):
    assert survey(record(tmp_path, options), f"--out {tmp_path}/site.yaml") == 2
    assert "too poor to tell" in capsys.readouterr().err and not (tmp_path / "site.yaml").exists()
