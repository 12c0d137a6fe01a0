import numpy as np
import pytest
from support.snapshots import LINE, X, observe, position_prior

from bult_ros.model.geometry import arrival_cosines
from bult_ros.tracking.measurements.directions.likelihood import Likelihood
from bult_ros.tracking.measurements.directions.path_order import OrderWatch
from bult_ros.tracking.measurements.directions.slot import Expectation, explain

ANCHORS = np.array([[8.0, 8.0, 0.0], [8.0, -8.0, 0.0], [-8.0, 0.0, 3.0]])  # a step in y trades the first two angles
POWERS, PLACE = np.array([1e4, 1e3, 1e3]), np.array([0, 0.08, 0])


@pytest.mark.parametrize(("believed", "alarm"), [(0.08, False), (-0.08, True)])
def test_powers_expose_the_wrong_order_and_leave_the_right_one(believed, alarm):
    rng, watch, changes = np.random.default_rng(0), OrderWatch(), []
    prior = position_prior(ANCHORS, np.array([0, believed, 0]), 1e-6 * np.eye(3))[0]
    expectation = Expectation(
        POWERS, np.ones(3, bool), True, np.zeros(3, int), np.tile([0.9, 0.02, 0.01, 0.07], (3, 1))
    )
    for _ in range(100):
        likelihood = Likelihood(LINE, observe(rng, ANCHORS, PLACE, powers=POWERS), 50.0)
        found = explain(likelihood, prior, expectation, [], None, 0, False)
        if (change := watch.check(found)) is not None:
            changes.append(change)
            np.testing.assert_allclose(
                found.fit.directions[:, 0] + change, arrival_cosines(ANCHORS, PLACE, X)[0], atol=2e-4
            )
    assert bool(changes) == alarm
    assert watch.muted == 1
