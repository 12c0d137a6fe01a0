"""A measurement from outside the package: it corrects the pose, and passes the same test as a surface's path."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from support.loops import Loop

from bult_ros import InputError, Tracker

ROOT = Path(__file__).parents[2]
FILE = ROOT / "examples/range_measurement.py"
BEACON = np.array([-60.0, 0.0, 3.0])  # the paper's surfaces tell least along this line


def drive(site, error=None, slots=150):
    """Rows of the distance to the truth, the claimed error, and whether the range was rejected."""
    loop, rng, rows = Loop(site, {"transmit_power_dbm": -10}), np.random.default_rng(0), []
    loop.tracker = Tracker(site, measurements=[runpy.run_path(str(FILE))["Range"]("door", BEACON)])
    loop.tracker.reset(loop.simulator.start.position, 0.01 * np.eye(3))
    for count in range(slots):
        slot = loop.next_slot()
        distance = np.linalg.norm(slot.truth.position - BEACON) + rng.normal(0, 0.05)
        readings = {} if error is None else {"door": distance + error(count)}
        if estimate := loop.tracker.step(slot.stamp, slot.samples, slot.imu, readings=readings):
            claim = np.sqrt(estimate.covariance[0, 0])
            rows.append(
                (abs(estimate.position - slot.truth.position)[0], claim, "door" in loop.tracker.status.rejected)
            )
    return np.array(rows)


def test_a_range_narrows_the_pose_and_is_never_rejected(paper_site):
    without, ranged = drive(paper_site), drive(paper_site, lambda _: 0.0)
    assert ranged[:, 1].mean() < 0.9 * without[:, 1].mean() and not ranged[:, 2].any()
    assert (ranged[:, 0] < 3 * ranged[:, 1]).all()


def test_a_bad_range_is_rejected_by_the_common_test_and_the_track_goes_on(paper_site):
    rows = drive(paper_site, lambda count: 2.0 * (count >= 100))
    assert len(rows) > 140 and rows[-50:, 2].all() and not rows[:-50, 2].any()
    assert (rows[:, 0] < 3 * rows[:, 1]).all()


def test_a_reading_that_is_not_finite_is_refused(paper_site):
    with pytest.raises(InputError, match="door is not finite"):
        drive(paper_site, lambda _: np.nan)


def test_the_manual_shows_the_file_as_it_is():
    code = FILE.read_text(encoding="utf-8")
    assert code[code.index("import numpy") :] in (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
