"""Whose turn a shared pilot is."""

import numpy as np
import pytest

from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.measurements.directions.turn_finder import separate_turn
from bult_ros.tracking.measurements.requests import DelayBelief

APERTURE = Aperture(np.pi * np.arange(-8.0, 9.0)[:, None])
DIRECTIONS, POWERS = np.linspace(-0.7, 0.7, 8)[:, None], np.ones(8)


def named(delay, blocked, rounds=10):
    """For each slot, the surface that was lit and the one that was named. All the others leak at -25 dB."""
    rng, belief = np.random.default_rng(0), DelayBelief(3)
    for slot in range(8 * rounds):
        lit = (slot - delay) % 8
        gains = np.where(np.arange(8) == lit, 1.0, 0.056) * np.exp(2j * np.pi * rng.random(8))
        gains[blocked] = 0
        samples = Snapshots(gains[None] @ APERTURE.responses(DIRECTIONS), np.ones(1, bool))
        yield (
            lit,
            separate_turn(APERTURE, samples, belief, (slot - np.arange(4)) % 8, DIRECTIONS, POWERS).heard.argmax(),
        )


@pytest.mark.parametrize("delay", range(4))
def test_any_delay_is_found_at_once(delay):
    assert all(lit == found for lit, found in named(delay, []))


def test_a_leak_in_the_turn_of_a_blocked_surface_is_not_taken_for_the_leaking_ones_turn():
    assert all(lit == found for lit, found in named(0, [1, 2, 3, 5, 6, 7]))
