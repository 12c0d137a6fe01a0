import pytest

from bult_ros.messages.heard_requests import HeardRequests

SLOT, HORIZON = 0.02, 0.25


@pytest.mark.parametrize("lead", [0.0, 0.005, 0.1, 5000.0])
def test_a_controllers_pattern_counts_from_the_next_slot_whatever_clock_stamps_it(lead):
    """The pattern of slot 10 overtakes its signal, as when another robot's aim has closed the round."""
    requests = HeardRequests(SLOT, shared=True)
    assert requests.before(100.0, HORIZON) is None
    requests.add(100.0 + lead, "pattern 0")
    for slot in range(1, 20):
        stamp = 100.0 + slot * SLOT
        if slot == 10:
            requests.add(stamp + lead, f"pattern {slot}")
        assert requests.before(stamp, HORIZON) == f"pattern {slot - 1}"
        if slot != 10:
            requests.add(stamp + lead, f"pattern {slot}")
