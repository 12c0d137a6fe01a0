import pytest

from bult_ros.cli import main
from bult_ros.evaluation.faults import FAULTS, run_fault
from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.record import Record

SLOTS = 300
#: Slots of a run that may go without a pose: a search takes about 50.
GAPS = {
    "long_outage": 130,
    "kidnap": 60,
    "direct_path": 60,
    "stray_paths": 90,
    "dropped_slots": 75,
    "cold_start": 50,
    "unknown_heading": 50,
}


@pytest.mark.parametrize("name", FAULTS)
def test_the_track_survives_with_an_honest_covariance(paper_site, hall_site, name):
    runs = [run_fault(site, FAULTS[name], seed, SLOTS) for seed, site in enumerate((paper_site, hall_site, paper_site))]
    summary = summarise(Record.join(runs))
    # The first slot of a kidnap can pass for an outage.
    assert summary.misleading * summary.slots <= (len(runs) if name == "kidnap" else 0)
    assert summary.inside >= 0.9
    assert (1 - summary.availability) * SLOTS <= GAPS.get(name, 2)
    assert all(run.errors[-1] < 0.3 for run in runs if run.has_pose[-1])
    assert all(run.has_pose[-5:].any() for run in runs)


def test_the_command_prints_a_row_for_each_fault_named(hall_site, capsys):
    assert main(["faults", "kidnap", "none", "--site", "hall", "--runs", "1", "--jobs", "1"]) == 0
    kidnap, none = (line.split() for line in capsys.readouterr().out.splitlines()[2:])
    assert kidnap[0] == "kidnap" and kidnap[3] != "100.0%"
    assert float(none[1]) == pytest.approx(summarise(run_fault(hall_site, FAULTS["none"], 0)).rmse, abs=1e-3)
    assert main(["faults", "kidnapp"]) == 2
    assert "did you mean 'kidnap'" in capsys.readouterr().err
