"""A sound installation raises nothing. Run as a program, with the first and last run's number, it counts the alarms."""

import dataclasses
import sys

import pytest

from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.closed_loop import ClosedLoop

SOUND = [
    ("hall", {}),
    ("lab", {}),
    ("concrete_hall", {}),
    ("hall", {"pilot_mode": "coded"}),
    ("paper", {}),
    ("lab", {"pilot_mode": "separate"}),
    ("hall", {"enclose": True}),
    ("hall", {"pilot_mode": "separate"}),
    ("concrete_hall", {"pilot_mode": "separate"}),
    ("lab", {"motion": "parked"}),
]
MINUTE = 3000  # slots


def alarms(run, slots):
    """The slots in which each finding stood, and those with a pose. Every other round of `SOUND` starts cold."""
    site, world = SOUND[run % len(SOUND)]
    scenario = with_settings(site_scenario(site), world | {"seed": run, "random_start": True}, {})
    loop = ClosedLoop(dataclasses.replace(scenario, cold_start=run // len(SOUND) % 2 == 0))
    counts, poses = {}, 0
    for step in loop.steps(slots):
        poses += step.estimate is not None
        for finding in loop.tracker.status.findings:
            counts[finding] = counts.get(finding, 0) + 1
    return counts, poses


@pytest.mark.parametrize("run", [0, 1])
def test_a_sound_installation_raises_nothing(run):
    counts, poses = alarms(run, 300)
    assert not counts and poses > 200


if __name__ == "__main__":
    for run in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        print(run, *SOUND[run % len(SOUND)], *alarms(run, MINUTE), flush=True)
