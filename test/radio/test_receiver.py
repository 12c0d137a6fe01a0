"""The receiver on the simulated bench's stream, and the tracker behind it."""

import numpy as np
import pytest
from support.bench import ONE_ANTENNA, Rig, bench_scenario

from bult_ros import BultError, InputError, Tracker
from bult_ros.model.flips import Flips
from bult_ros.radio.receiver import Receiver
from bult_ros.simulation.simulator import Simulator


def test_each_row_is_its_panels_path_as_the_slot_simulator_has_it():
    run = bench_scenario(motion="parked")
    rig, simulator = Rig(run), Simulator(run.site, run.simulator)
    signals = list(rig.signals(2.0))
    assert len(signals) > 15 and abs(rig.timing_errors(signals)).max() < 6e-4
    for signal in signals:
        simulator.request(rig.round_of(signal).beams)
        paths = simulator.step().samples
        turns = np.exp(-1j * np.angle((paths.conj() * signal.samples).sum(1)))[:, None]
        assert np.linalg.norm(turns * signal.samples - paths) < 0.35 * np.linalg.norm(paths)  # the phase noise


@pytest.mark.parametrize("lost", [0.01, 0.05, 0.13, 0.6])
@pytest.mark.parametrize("seed", range(2))
def test_after_lost_samples_no_slot_is_wrong_and_the_alignment_returns(lost, seed):
    rig = Rig(bench_scenario(seed=seed))
    before = list(rig.signals(1.3))
    assert before and not list(rig.signals(lost, radio=lambda _: None))
    after = list(rig.signals(2.0))
    assert len(after) > 10 and abs(rig.timing_errors(after)).max() < 1e-3


def test_a_known_number_of_lost_samples_costs_only_their_slots():
    rig = Rig(bench_scenario())
    list(rig.signals(1.3))
    list(rig.signals(0.02, radio=lambda samples: rig.receiver.skip(len(samples))))
    assert len(list(rig.signals(0.5))) >= 6


def test_a_controller_that_pauses_and_a_radio_that_retunes_are_both_survived():
    rig, clock = Rig(bench_scenario()), iter(range(10**6))

    def retuned(samples):
        return samples * np.exp(-0.9j * (next(clock) * len(samples) + np.arange(len(samples))))[:, None]

    list(rig.signals(1.3))
    assert len(list(rig.signals(0.5, flips=lambda _: None))) <= 1
    assert len(list(rig.signals(0.5))) >= 7
    signals = list(rig.signals(2.5, radio=retuned))
    assert len(signals) > 15 and abs(rig.timing_errors(signals)).max() < 1e-3


def test_a_panel_that_is_not_flipped_gets_a_row_of_zeros_and_is_named():
    def unplugged(flips):
        return Flips(*(np.where(np.arange(4) == 2, np.nan, times) for times in flips))

    rig = Rig(bench_scenario())
    rig.run.dead = {2}
    heard = np.array([signal.samples.any(1) for signal in rig.signals(2.5, flips=unplugged)])
    assert len(heard) > 10 and (heard == [True, True, False, True]).all()
    assert rig.receiver.light.report().problems["not flipped"].startswith("south:")


def light(rig, seconds=1.0, **spoilers):
    """The report on the last second."""
    list(rig.signals(seconds - 1.0, **spoilers))
    rig.receiver.light.report()
    list(rig.signals(1.0, **spoilers))
    return rig.receiver.light.report()


def test_first_light_gives_the_carrier_and_each_jump():
    problems, summary, values = light(Rig(bench_scenario()), 2.0)
    assert not problems and summary.startswith("carrier at +12.0 kHz") and values["clips"] == "false"
    assert all(
        -40 < float(values[f"{name} jump over carrier (dB)"]) < -15 for name in ("north", "east", "south", "west")
    )


@pytest.mark.parametrize(
    ("world", "dead", "label", "words"),
    [
        ({"transmit_power_dbm": -100}, (), "no carrier", "the transmitter"),
        ({"carrier_offset": 500.0}, (), "carrier at DC", "tune 10 kHz beside"),
        ({"clip_level": 1.0}, (), "clipping", "lower its gain"),
        ({}, (1,), "no jump", "east: acknowledges and makes no jump"),
        ({}, (0, 3), "no jump", "north, west: acknowledges"),
        ({}, (0, 2, 3), "no jump", "north, south, west: acknowledges"),
        ({}, range(4), "no jump", "north, east, south, west: acknowledges"),
    ],
)
def test_first_light_names_what_is_wrong(world, dead, label, words):
    rig = Rig(bench_scenario(**world))
    rig.run.dead = set(dead)
    assert words in light(rig, 4.0 if dead else 2.0).problems[label]


@pytest.mark.parametrize(
    ("spoilers", "label"), [({"radio": lambda _: None}, "no stream"), ({"flips": lambda _: None}, "no flips")]
)
def test_first_light_names_a_silent_input(spoilers, label):
    assert list(light(Rig(bench_scenario()), **spoilers).problems) == [label]


def test_a_wrong_sample_rate_gives_no_slot_and_is_named():
    rig = Rig(bench_scenario(), told_rate=60e3)
    assert not list(rig.signals(3.5))
    assert "brings 2e+05 samples a second" in rig.receiver.light.report().problems["wrong rate"]


def test_bad_input_is_refused():
    with pytest.raises(BultError, match="50000 to 2e"):
        Receiver(10e6, 1, ["a"], 0.02)
    receiver = Receiver(50e3, 2, ["a"], 0.02)
    for flips in (Flips(np.ones(2), np.ones(2)), Flips(np.ones(1), np.zeros(1)), Flips(np.ones(1), np.full(1, np.inf))):
        with pytest.raises(InputError, match="bad flips"):
            receiver.add_flips(flips)
    with pytest.raises(InputError, match="need 2 antennas"):
        receiver.add_samples(np.ones((10, 3)), 0.0)


@pytest.mark.parametrize(
    ("run", "seconds", "target"),
    [
        (bench_scenario(), 4.0, 0.2),
        (bench_scenario(tracker={"self_calibrate": True}, random_phases=True), 7.0, 0.3),
        (bench_scenario(1, **ONE_ANTENNA), 7.0, 0.4),
    ],
    ids=["four panels", "any phases", "one panel"],
)
def test_the_tracker_finds_the_robot_in_the_stream(run, seconds, target):
    rig, tracker, errors = Rig(run), Tracker(run.site, run.tracker), []
    for signal in rig.signals(seconds):
        move = rig.move_at(signal.stamp)
        estimate = tracker.step(signal.stamp, signal.samples, move.imu, move.odometry, rig.round_of(signal).beams)
        rig.run.aim = tracker.aim
        if signal.stamp > seconds - 1:
            errors.append(np.linalg.norm(estimate.position - move.truth.position))
    assert len(errors) > 15 and max(errors) < target and tracker.aim.dither
