"""The faults of a real robot, one at a time, on top of the default demo."""

import dataclasses
from typing import Any, NamedTuple

from bult_ros.evaluation.closed_loop import DEMO_SIMULATOR, Scenario, run_closed_loop
from bult_ros.evaluation.record import Record
from bult_ros.model.site import Site
from bult_ros.tracking.config import TrackerConfig

SLOTS = 400
ONSET = 3.0  # s at which a fault that happens once does


class Fault(NamedTuple):
    """What changes in the world, and what the tracker is told."""

    world: dict[str, Any]
    tracker: dict[str, Any] = {}
    cold_start: bool = False
    odometry: bool = False


_WHEELS = {"odometry_noise": 0.05, "odometry_scale_error": 0.03, "odometry_yaw_drift": 0.005}
_LEVER = {"array_offset": (0.4, -0.2, 0.5)}

FAULTS = {
    "none": Fault({}),
    "imu_bias": Fault({"imu_yaw_bias": 0.12, "imu_tilt_bias": (0.007, -0.005)}),
    "imu_drift": Fault({"imu_yaw_drift": 0.004}),
    "imu_noise": Fault({"imu_noise": 0.003}, {"imu_noise": 0.003}),
    "blockage": Fault({"blocked_surfaces": 2, "blockage_start": 1.0, "blockage_period": 1.0}),
    "short_outage": Fault({"outage_start": ONSET, "outage_duration": 0.4}),
    "long_outage": Fault({"outage_start": ONSET, "outage_duration": 1.5}),
    "kidnap": Fault({"kidnap_time": ONSET}),
    "direct_path": Fault({"direct_path_db": 6.0}),
    "stray_paths": Fault({"stray_paths": 2, "stray_path_db": -6.0}),
    "late_beams": Fault({"beam_delay": 3}),
    "two_bit_phases": Fault({"phase_bits": 2}),
    "antenna_errors": Fault({"antenna_error": 0.08}, {"calibration_error": 0.08}),
    "dropped_slots": Fault({"drop_probability": 0.2}),
    "rician_10_db": Fault({"rician_factor_db": 10.0}),
    "array_offset": Fault(_LEVER, _LEVER),
    "odometry": Fault(_WHEELS, odometry=True),
    "odometry_slip": Fault(_WHEELS | {"slip_start": ONSET}, odometry=True),
    "odometry_jump": Fault(_WHEELS | {"odometry_jump_time": ONSET}, odometry=True),
    "cold_start": Fault({}, cold_start=True),
    "unknown_heading": Fault({"imu_yaw_bias": 2.3}, {"imu_heading": "relative"}, cold_start=True),
}


def run_fault(site: Site, fault: Fault, seed: int, slots: int = SLOTS, power: float = 0.0) -> Record:
    """One run from a random place and heading."""
    world = dataclasses.replace(DEMO_SIMULATOR, seed=seed, random_start=True, transmit_power_dbm=power, **fault.world)
    return run_closed_loop(
        Scenario(site, world, TrackerConfig(**fault.tracker), fault.cold_start, fault.odometry), slots
    )
