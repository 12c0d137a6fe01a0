"""A free oscillator, a jammer and a corrupt buffer."""

import numpy as np
import pytest

from bult_ros import TrackerConfig
from bult_ros.tracking.front_end.carrier import Carrier
from bult_ros.tracking.front_end.snapshots import FrontEnd
from bult_ros.tracking.front_end.surges import Surges


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def front_end():
    return FrontEnd(TrackerConfig(antennas=4, pilot_mode="coded"), 4, np.ones(4, complex))


@pytest.mark.parametrize("turn", [0.0, 0.3, -1.7, 3.0])
@pytest.mark.parametrize("offset", [0.0, 3.0])
def test_any_turn_between_pilots_is_removed_beside_a_direct_path_and_an_offset(turn, offset):
    rng, front = np.random.default_rng(0), front_end()
    turns, constant = np.exp(1j * turn * (np.arange(16) - 7.5))[:, None], offset * gaussian(rng, 4)
    for _ in range(25):
        paths, direct = gaussian(rng, 4, 4), 10 * gaussian(rng, 4)
        slot = front.snapshots(turns * (front.codes @ paths + direct) + constant + 0.01 * gaussian(rng, 16, 4))
    assert np.linalg.norm(slot.samples - paths) < 0.1 * np.linalg.norm(paths)


def test_noise_alone_is_given_no_turn():
    rng, carrier = np.random.default_rng(0), Carrier(front_end().codes)
    for _ in range(5000):
        carrier(gaussian(rng, 16, 4))
        assert carrier.turn == 0


def test_noise_surges_as_seldom_as_is_stated():
    """Eight samples pass once in 100,000 slots by the true quartile, and a quartile of 24 slots scatters."""
    surges = Surges()
    assert sum(map(surges, np.random.default_rng(0).gamma(8, size=100_000).tolist())) <= 30


def test_a_jammed_burst_is_spoilt_and_the_next_is_not():
    rng, front = np.random.default_rng(0), front_end()
    jammed = rng.random(200) < 0.3
    jammed[:5] = False
    bursts = [front.codes @ gaussian(rng, 4, 4) + (0.01 + 5 * on) * gaussian(rng, 16, 4) for on in jammed]
    assert [bool(front.snapshots(burst).spoilt) for burst in bursts] == jammed.tolist()
