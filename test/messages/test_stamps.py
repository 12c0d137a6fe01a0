import numpy as np
import pytest

from bult_ros.messages.drops import Drops
from bult_ros.messages.stamps import StampGate, encode_stamp


def gated(stamps):
    drops, passed, jumps = Drops(), [], []
    gate = StampGate("topic", drops)
    for stamp in stamps:
        with drops.catching("topic"):
            items, jump = gate.admit(stamp, None)
            passed += [time for time, _ in items]
            jumps += [round(jump, 6)] * bool(jump)
    return passed, jumps, {cause: count for (_, cause), count in drops.counts.items()}


@pytest.mark.parametrize(
    ("stamps", "passed", "jumps", "drops"),
    [
        ([5.0, 0.0, 0.0, 0.0, 5.02], [5.0, 5.02], [], {"zero stamp": 3}),
        ([5.0, 5.0, 5.0, 5.0, 5.02], [5.0, 5.02], [], {"repeated stamp": 3}),
        ([5.0, 5.06, 5.02, 5.04, 5.08], [5.0, 5.06, 5.08], [], {"out of order": 2}),
        ([5.0, 5.02, 5.24, 5.06], [5.0, 5.02, 5.06], [], {"stray stamp": 1}),
        ([5.0, 2e9, 2e9, 5.06], [5.0, 5.06], [], {"stray stamp": 1, "repeated stamp": 1}),
        ([5.0, 2**31 - 2, 2**31 - 1], [5.0], [], {"stray stamp": 2}),
        ([5.0, 5.02, 8.0, 8.02], [5.0, 5.02, 8.0, 8.02], [], {}),
        ([5.0, 7.0, 9.0, 11.0], [5.0, 7.0, 9.0, 11.0], [], {}),
        ([5.0, 1.0, 1.02, 1.04, 1.06], [5.0, 1.04, 1.06], [4.0], {"out of order": 2}),
        ([5.0, 1.0, 5.02, 1.02, 5.04, 1.04, 5.06], [5.0, 5.02, 5.04, 5.06], [], {"out of order": 3}),
    ],
    ids=[
        "zero",
        "frozen",
        "swapped",
        "ahead",
        "wild",
        "end of time",
        "outage",
        "slow",
        "jump back",
        "second publisher",
    ],
)
def test_gate(stamps, passed, jumps, drops):
    assert gated(stamps) == (passed, jumps, drops)


def test_each_message_is_passed_or_counted_and_stamps_rise_between_jumps():
    rng = np.random.default_rng(0)
    for _ in range(100):
        stamps = 1000 + np.cumsum(rng.choice([0.02, 0.0, -0.05, 3.0, -3.0], 60, p=[0.8, 0.05, 0.05, 0.05, 0.05]))
        passed, jumps, drops = gated([*stamps, 9000.0, 9000.02])
        assert len(passed) + sum(drops.values()) == 62
        assert (np.diff(passed) <= 0).sum() == len(jumps)


def test_nanoseconds_never_reach_a_whole_second():
    assert encode_stamp(1.9999999999) == {"sec": 2, "nanosec": 0}
    assert encode_stamp(12.25) == {"sec": 12, "nanosec": 250_000_000}
