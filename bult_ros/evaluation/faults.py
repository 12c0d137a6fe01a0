"""The faults of a real robot, one at a time, on top of a site's usual run."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from bult_ros.evaluation.closed_loop import Scenario, run_closed_loop
from bult_ros.evaluation.record import Record
from bult_ros.files.calibration_file import save_calibration
from bult_ros.model.calibration import Calibration
from bult_ros.model.errors import BultError
from bult_ros.model.site import Site
from bult_ros.simulation.layout import rack_sources, true_site
from bult_ros.simulation.radio import Radio
from bult_ros.tracking.setup import plan_setup

SLOTS = 400
ONSET = 3.0  # s at which a fault that happens once does
CALIBRATION_ERROR = 0.002  # that `bult calibrate` leaves
WEAK_SHARE, RACK_SHARE = 0.2, 0.4  # of the antennas that are weak, and of the surfaces with a rack before them
OSCILLATOR = 2e-6  # of the carrier, by which two free crystals differ
BLOCKED = 2  # surfaces at a time, where that leaves one


class Fault(NamedTuple):
    """What changes in the world, and what the tracker is told."""

    world: dict[str, Any]
    tracker: dict[str, Any] = {}
    cold_start: bool = False
    odometry: bool = False  # also where the set-up does not take it by itself
    adapt: Callable[[Scenario], Scenario] | None = None  # the part that depends on the site or the array
    calibrated: bool = False  # the tracker has a file of the antennas' true gains
    surfaces: int = 1  # the fewest with which the fault has a meaning
    antennas: int = 1  # likewise
    coded: bool = False  # it has a meaning only for coded pilots


def _room_told(run: Scenario) -> Scenario:
    return replace(run, told_site=true_site(run.site, replace(run.simulator, enclose=True, racks=0)))


def _room_untold(run: Scenario) -> Scenario:
    return replace(run, told_site=replace(run.site, room=None))


def _racks(run: Scenario) -> Scenario:
    racks = min(max(round(RACK_SHARE * len(run.site.surfaces)), 1), len(rack_sources(run.site)))
    return _room_told(replace(run, simulator=replace(run.simulator, racks=racks)))


def _survey_told(run: Scenario) -> Scenario:
    position, orientation = run.simulator.survey_position_error, run.simulator.survey_orientation_error
    surfaces = [replace(each, position_error=position, orientation_error=orientation) for each in run.site.surfaces]
    return replace(run, told_site=replace(run.site, surfaces=tuple(surfaces)))


def _weak_antennas(run: Scenario) -> Scenario:
    weak = max(round(WEAK_SHARE * run.simulator.antennas), 1)
    return replace(run, simulator=replace(run.simulator, weak_antennas=weak))


def _free_oscillator(run: Scenario) -> Scenario:
    return replace(run, simulator=replace(run.simulator, carrier_offset=OSCILLATOR * run.site.carrier_frequency))


def _blockage(run: Scenario) -> Scenario:
    blocked = min(BLOCKED, len(run.site.surfaces) - 1)
    return replace(run, simulator=replace(run.simulator, blocked_surfaces=blocked))


_WHEELS = {"odometry_noise": 0.05, "odometry_scale_error": 0.03, "odometry_yaw_drift": 0.005}
_LEVER = {"array_offset": (0.4, -0.2, 0.5)}
_PHASE = {"carrier_phase": True}

FAULTS = {
    "none": Fault({}),
    "imu_bias": Fault({"imu_yaw_bias": 0.12, "imu_tilt_bias": (0.007, -0.005)}),
    "imu_drift": Fault({"imu_yaw_drift": 0.004}),
    "imu_noise": Fault({"imu_noise": 0.003}, {"imu_noise": 0.003}),
    "blockage": Fault({"blockage_start": 1.0, "blockage_period": 1.0}, adapt=_blockage, surfaces=2),
    "short_outage": Fault({"outage_start": ONSET, "outage_duration": 0.4}),
    "long_outage": Fault({"outage_start": ONSET, "outage_duration": 1.5}),
    "kidnap": Fault({"kidnap_time": ONSET}),
    "direct_path": Fault({"direct_path_db": 6.0}),
    "stray_paths": Fault({"stray_paths": 2, "stray_path_db": -6.0}),
    "late_beams": Fault({"beam_delay": 3}),
    "two_bit_phases": Fault({"phase_bits": 2}),
    "antenna_errors": Fault({"antenna_error": 0.08}, {"calibration_error": 0.08}, antennas=2),
    "dropped_slots": Fault({"drop_probability": 0.2}),
    "rician_10_db": Fault({"rician_factor_db": 10.0}),
    "array_offset": Fault(_LEVER, _LEVER),
    "odometry": Fault(_WHEELS, odometry=True),
    "odometry_slip": Fault(_WHEELS | {"slip_start": ONSET}, odometry=True),
    "odometry_jump": Fault(_WHEELS | {"odometry_jump_time": ONSET}, odometry=True),
    "cold_start": Fault({}, cold_start=True),
    "unknown_heading": Fault({"imu_yaw_bias": 2.3}, {"imu_heading": "relative"}, cold_start=True),
    "echoes": Fault({"enclose": True}, adapt=_room_told),
    "undeclared_echoes": Fault({"enclose": True}, adapt=_room_untold),
    "shadows": Fault({"enclose": True}, adapt=_racks),
    "survey": Fault({"survey_position_error": 0.05, "survey_orientation_error": 0.005}, adapt=_survey_told),
    "slow_panels": Fault({"beam_period": 0.5}, {"beam_period": 0.5}),
    "imu_wander": Fault({"imu_yaw_wander": 0.037}),  # the RMS of a swing of 3 degrees to either side
    "imu_askew": Fault({"imu_mount_error": (0.026, -0.017), "imu_shake": 0.004}),
    "imu_late": Fault({"imu_delay": 0.08}),
    "dc_offset": Fault({"dc_offset_db": 28.0}),
    "gain_control": Fault({"gain_control": True}),
    "weak_antennas": Fault({"random_phases": True}, adapt=_weak_antennas, calibrated=True, antennas=2),
    "wrong_start": Fault({"start_error": 3.5}),
    "antenna_spacing": Fault({"antenna_spacing_error": 0.03}, antennas=2),
    "antenna_patterns": Fault({"antenna_pattern_error": 0.15}),
    "antenna_coupling": Fault({"antenna_coupling_db": -15.0}, antennas=2),
    "unequal_states": Fault({"phase_bits": 1, "state_phase_error": 0.9, "state_loss_db": 5.0}),
    "carrier_offset": Fault({}, adapt=_free_oscillator, coded=True),
    "jamming": Fault({"jam_probability": 0.3}),
    "vibration": Fault({"vibration": 5e-4}, _PHASE, coded=True, surfaces=3),
    "panel_phases": Fault({"panel_phase_slope": 1.5, "panel_phase_drift": 0.05}, _PHASE, coded=True, surfaces=3),
}


def fault_scenario(usual: Scenario, fault: Fault, seed: int) -> Scenario:
    """The usual run with a fault, from a random place and heading."""
    world = replace(usual.simulator, seed=seed, random_start=True, **fault.world)
    run = Scenario(usual.site, world, replace(usual.tracker, **fault.tracker), fault.cold_start, fault.odometry or None)
    return fault.adapt(run) if fault.adapt else run


def why_not(usual: Scenario, fault: Fault) -> str:
    """Why the fault does not apply to this site and robot, or nothing if it does."""
    if len(usual.site.surfaces) < fault.surfaces:
        return f"it needs {fault.surfaces} surfaces or more"
    if usual.simulator.antennas < fault.antennas:
        return f"it needs {fault.antennas} antennas or more"
    if fault.coded and usual.tracker.pilot_mode != "coded":
        return "it needs coded pilots"
    if fault.adapt is _racks and not len(rack_sources(usual.site)):
        return "it needs room for a rack between a surface and the area"
    try:
        plan_setup(usual.site, replace(usual.tracker, **fault.tracker))
    except BultError as error:
        return str(error)
    return ""


def run_fault(
    usual: Scenario | Site, fault: Fault, seed: int, slots: int = SLOTS, power: float | None = None
) -> Record:
    """One run of `fault_scenario`. A bare site gets the default demo's robot."""
    usual = Scenario(usual) if isinstance(usual, Site) else usual
    if reason := why_not(usual, fault):
        raise BultError(f"the fault does not apply: {reason}")
    run = fault_scenario(usual, fault, seed)
    if power is not None:
        run = replace(run, simulator=replace(run.simulator, transmit_power_dbm=power))
    if not fault.calibrated:
        return run_closed_loop(run, slots)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "calibration.yaml"
        save_calibration(path, Calibration(Radio(run.simulator).antenna_gains, CALIBRATION_ERROR))
        return run_closed_loop(replace(run, tracker=replace(run.tracker, calibration=str(path))), slots)
