import numpy as np
import pytest

from bult_ros.model.geometry import arrival_cosines, steering
from bult_ros.tracking.angles.channel import Channel
from bult_ros.tracking.exchange.passing import Exchange, SlotPrior
from bult_ros.tracking.exchange.path_order import OrderWatch
from bult_ros.tracking.exchange.slot import explain
from bult_ros.tracking.exchange.stray_detector import Lookout

PHASES, X = np.pi * (np.arange(17) - 8), np.array([1.0, 0.0, 0.0])
ANCHORS = np.array([[8.0, 8.0, 0.0], [8.0, -8.0, 0.0], [-8.0, 0.0, 3.0]])  # a step in y trades the first two angles
POWERS = np.array([1e4, 1e3, 1e3])


@pytest.mark.parametrize(("believed", "alarm"), [(0.08, False), (-0.08, True)])
def test_powers_expose_the_wrong_order_and_leave_the_right_one(believed, alarm):
    rng, watch = np.random.default_rng(0), OrderWatch(PHASES)
    cosines = arrival_cosines(ANCHORS, np.array([0, 0.08, 0]), X)[0]
    prior, changes = SlotPrior(np.array([0, believed, 0]), 1e-6 * np.eye(3), X, 3), []
    for _ in range(100):
        gains = np.sqrt(POWERS) * np.exp(2j * np.pi * rng.random(3))
        samples = steering(PHASES, cosines) @ gains + np.sqrt(0.5) * rng.normal(size=(17, 2)) @ [1, 1j]
        exchange, channel = Exchange(ANCHORS, PHASES, samples), Channel(1.0, POWERS, 500.0)
        found = explain(exchange, prior, channel, POWERS, [], Lookout(PHASES), 0, False)
        if (change := watch.check(found)) is not None:
            changes.append(change)
            np.testing.assert_allclose(found.fit.cosines + change, cosines, atol=2e-4)
    assert bool(changes) == alarm
    assert watch.muted == 1
