"""The carrier and its steps, on signals that are written down here."""

import numpy as np
import pytest

from bult_ros.radio.baseband import Baseband
from bult_ros.radio.jumps import JumpFinder, no_jumps


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def jumps_of(samples, rate):
    baseband, found = Baseband(rate, samples.shape[1]), no_jumps(samples.shape[1])
    finder = JumpFinder(baseband.rate, samples.shape[1])
    for end in range(baseband.chunk, len(samples) + 1, baseband.chunk):
        found = found.then(finder(baseband(samples[end - baseband.chunk : end].astype(np.complex64)), end / rate))
    return found, baseband.carrier


@pytest.mark.parametrize(
    ("rate", "antennas", "offset"), [(50e3, 1, -4e3), (100e3, 4, 19e3), (768e3, 2, 1.5e3), (2e6, 16, -310e3)]
)
def test_a_step_is_found_under_a_moving_direct_path_an_offset_and_phase_noise(rate, antennas, offset):
    rng, times, at = np.random.default_rng(0), np.arange(round(0.12 * rate)) / rate, np.array([0.0613, 0.0799, 0.0905])
    steps = 100 * np.exp(2j * np.pi * rng.random((3, antennas)))
    field = np.exp(2j * np.pi * np.outer(times, [9, -6, 2])) @ (1200 * gaussian(rng, 3, antennas)) + 1500
    field += ((times[:, None] - at) / 1e-4 + 0.5).clip(0, 1) @ steps
    wander = np.sqrt(0.4 / rate) * rng.standard_normal(len(times)).cumsum()
    samples = field * np.exp(1j * (2 * np.pi * offset * times + wander))[:, None] + 300 * gaussian(rng, antennas)
    found, carrier = jumps_of(samples + gaussian(rng, *field.shape), rate)
    strong = (found.scores > 1) & (found.times > 0.02)  # by then the noise and the DC offset are known
    assert carrier.offset == pytest.approx(offset, abs=100) and found.times[strong] == pytest.approx(at, abs=1e-4)
    overlaps = (steps.conj() * found.values[strong]).sum(1)
    errors = found.values[strong] * np.exp(-1j * np.angle(overlaps))[:, None] - steps
    assert np.sqrt(np.mean(abs(errors) ** 2)) < 25


@pytest.mark.parametrize("antennas", [1, 4])
def test_noise_gives_under_one_jump_a_second(antennas):
    rng, times = np.random.default_rng(0), np.arange(500_000) / 50e3
    samples = 1000 * np.exp(1j * (2 * np.pi * 7e3 * times + 0.003 * rng.standard_normal(len(times)).cumsum()))
    found, _ = jumps_of(samples[:, None] + gaussian(rng, len(times), antennas), 50e3)
    assert np.count_nonzero(found.scores > 1) <= 10 < len(found.scores)


def test_noise_and_an_offset_are_no_carrier():
    baseband = Baseband(50e3, 2)
    assert baseband((300 + gaussian(np.random.default_rng(0), baseband.chunk, 2)).astype(np.complex64)) is None
    assert baseband.carrier is None
