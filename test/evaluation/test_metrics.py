"""The summary on runs whose figures are known, and the picture on awkward ones."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.record import Bound, Record, Recorder
from bult_ros.model.pose import Pose

LEVEL = np.array([0.0, 0, 0, 1])
ORIGIN = Pose(np.zeros(3), LEVEL)


def record_of(*slots):
    recorder = Recorder()
    for slot in slots:
        recorder.add(*slot)
    return recorder.record()


def known_run():
    turned = -Rotation.from_rotvec([0, 0.3, 0]).as_quat()
    return record_of(
        (10.0, ORIGIN, None, None, Bound(50.0)),
        (11.0, ORIGIN, Pose(np.array([0.3, 0.4, 0]), turned), 0.25 * np.eye(6), Bound(1.0)),
        (12.0, ORIGIN, Pose(np.array([0, 0, 2.0]), LEVEL), 0.01 * np.eye(3), Bound(1.0)),
        (13.0, ORIGIN, Pose(np.array([0, 0, 2.0]), LEVEL), 4 * np.eye(3), Bound(2.0)),
    )


def test_the_figures_of_a_known_run():
    summary = summarise(known_run())
    assert (summary.slots, summary.availability, summary.first_pose, summary.worst) == (4, 0.75, 1, 2)
    assert (summary.rmse, summary.bound) == pytest.approx((math.sqrt(8.25 / 3), math.sqrt(2)))
    assert (summary.nees, summary.inside, summary.misleading) == pytest.approx((402 / 3, 2 / 3, 1 / 4))
    assert summary.attitude_rmse == pytest.approx(0.3 / math.sqrt(3))
    assert "position RMSE  1.6583 m, claims" in str(summary) and "nan" not in str(summary)


def test_settling_leaves_out_the_start_and_runs_can_be_joined():
    summary = summarise(known_run(), settle=2.0)
    assert (summary.slots, summary.rmse, summary.first_pose) == (2, 2, 1)
    assert summarise(Record.join([known_run()[2:], known_run()[:1]])).availability == pytest.approx(2 / 3)


def test_an_honest_covariance_scores_as_honest():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(3, 3))
    slots = [(t, ORIGIN, Pose(root @ rng.normal(size=3), LEVEL), root @ root.T) for t in range(4000)]
    summary = summarise(record_of(*slots))
    assert summary.nees == pytest.approx(3, abs=0.12) and summary.inside == pytest.approx(0.95, abs=0.012)
    assert summary.claimed == pytest.approx(summary.rmse, rel=0.04)


AWKWARD = {
    "known": known_run(),
    "empty": record_of(),
    "no pose": record_of((1.0, ORIGIN), (2.0, ORIGIN)),
    "no truth, and a clock that goes back": record_of(*((t, None, ORIGIN, np.eye(3)) for t in (5.0, 6.0, 1.0))),
    "one exact slot": record_of((1.0, ORIGIN, ORIGIN, np.zeros((3, 3)), Bound(0.0))),
}


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("name", AWKWARD)
def test_every_run_has_a_summary_and_a_picture(tmp_path, hall_site, name):
    image = pytest.importorskip("matplotlib.image")
    from bult_ros.evaluation.picture import save_picture

    assert "nan" not in str(summarise(AWKWARD[name], 0.5))
    save_picture(tmp_path / "run.png", hall_site, AWKWARD[name], "costs $1_ and $2^")
    assert image.imread(tmp_path / "run.png").std() > 0.05
