"""`bult reproduce`, `bult coverage` and `bult benchmark`, as a user runs them."""

import csv

import numpy as np
import pytest
from matplotlib.image import imread

from bult_ros.cli import main
from bult_ros.files.resources import config_path


def read_table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_quick_reproduction_writes_five_experiments_that_rank_as_in_the_paper(tmp_path):
    assert main(["reproduce", "--quick", "--jobs", "1", "--out", str(tmp_path)]) == 0
    names = ["baselines", "beams", "elements", "surfaces", "von_mises"]
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"{n}.{s}" for n in names for s in ("csv", "png")]
    assert all(imread(tmp_path / f"{name}.png").std() > 0.01 for name in names)
    rows = [row for name in names[:4] for row in read_table(tmp_path / f"{name}.csv") if row["power_dbm"] == "5"]
    rmse = {row["curve"]: float(row["position_rmse_m"]) for row in rows}
    assert rmse["32 elements"] > rmse["64 elements"] > rmse["96 elements"]
    assert rmse["5 surfaces"] > rmse["6 surfaces"] > rmse["7 surfaces"] == rmse["tracker"] == rmse["directional"]
    assert rmse["atomic norm"] > 1.2 * rmse["tracker"] and rmse["random"] > 3 * rmse["tracker"]
    for rival in ("bcrb", "iterated EKF", "algorithm as printed"):
        assert rmse[rival] == pytest.approx(rmse["tracker"], rel=0.3) and rmse[rival] != rmse["tracker"]


def test_coverage_prints_the_shares_of_its_table(tmp_path, capsys):
    assert (
        main(["coverage", "hall", "--height", "0.5", "--target", "0.06", "--cells", "8", "--out", str(tmp_path)]) == 0
    )
    rows, output = read_table(tmp_path / "coverage.csv"), capsys.readouterr().out
    best, worst = (np.array([float(row[f"{name}_bound_m"]) for row in rows]) for name in ("best", "worst"))
    assert {row["z_m"] for row in rows} == {"0.5"} and (best < worst).all()
    assert 0 < np.mean(worst <= 0.06) < 1
    assert f"worst heading {np.mean(worst <= 0.06):6.1%} of the area under 0.06 m" in output
    assert imread(tmp_path / "coverage.png").std() > 0.01


def test_coverage_checks_a_shipped_site_with_its_own_robot(tmp_path, capsys):
    assert main(["coverage", "lab", "--cells", "2", "--check", "3", "--out", str(tmp_path)]) == 0
    rows, output = read_table(tmp_path / "coverage.csv"), capsys.readouterr().out
    ratio = np.nanmedian([float(row["closed_loop_m"]) / float(row["all_headings_m"]) for row in rows])
    assert "10 dBm, 4 antennas, constant velocity" in output and f"{ratio:.2f} times the map" in output


def test_coverage_does_not_overwrite_its_site(tmp_path, capsys):
    site, text = tmp_path / "coverage.csv", config_path("hall_site.yaml").read_text()
    site.write_text(text)
    assert main(["coverage", str(site), "--out", str(tmp_path)]) == 2
    assert "is an input" in capsys.readouterr().err and site.read_text() == text


@pytest.mark.parametrize("command", [["reproduce"], ["benchmark"], ["coverage", "hall"]])
def test_an_unusable_folder_is_refused_in_one_line(tmp_path, capsys, command):
    (tmp_path / "file").touch()
    assert main([*command, "--out", str(tmp_path / "file")]) == 2
    captured = capsys.readouterr()
    assert captured.out == "" and captured.err.count("\n") == 1


def test_quick_benchmark_reports_every_case(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("bult_ros.evaluation.benchmark.radio.RATES", [50e3])  # a fast stream is slow to simulate
    assert main(["benchmark", "--quick", "--out", str(tmp_path)]) == 0
    rows, output = {row["case"]: row for row in read_table(tmp_path / "settings.csv")}, capsys.readouterr().out
    paper = ["paper settings", "robot defaults", "search", "bcrb beams", "iterated EKF", "atomic norm"]
    assert list(rows) == [*paper, "six panels", "six panels, phases", "six panels search"]
    for name, row in rows.items():
        assert name in output and float(row["rmse_m"]) < 2 and float(row["peak_mb"]) > 0
        ratio = float(row["median_ms"]) / float(rows["iterated EKF"]["median_ms"])
        assert float(row["median_over_ekf"]) == pytest.approx(ratio, rel=1e-3)
    largest = read_table(tmp_path / "growth.csv")[-1]
    assert (largest["surfaces"], largest["antennas"], largest["elements"]) == ("32", "128", "1024")
