"""Bayesian localization and tracking of a robot with reconfigurable intelligent surfaces."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bult_ros.beamforming.aim import Aim as Aim
    from bult_ros.beamforming.controller import Controller as Controller
    from bult_ros.files.site_file import load_site as load_site
    from bult_ros.model.beams import Beams as Beams
    from bult_ros.model.errors import BultError as BultError
    from bult_ros.model.errors import InputError as InputError
    from bult_ros.model.pose import Pose as Pose
    from bult_ros.model.site import Site as Site
    from bult_ros.tracking.config import TrackerConfig as TrackerConfig
    from bult_ros.tracking.estimate import Estimate as Estimate
    from bult_ros.tracking.estimate import Finding as Finding
    from bult_ros.tracking.estimate import Status as Status
    from bult_ros.tracking.filter.blocks import Block as Block
    from bult_ros.tracking.filter.measurement import Measurement as Measurement
    from bult_ros.tracking.filter.measurement import Message as Message
    from bult_ros.tracking.filter.measurement import Rows as Rows
    from bult_ros.tracking.tracker import Tracker as Tracker

# Loaded on first use, so that the nodes can limit BLAS to one thread before NumPy is imported.
_HOMES = {
    "Aim": "beamforming.aim",
    "Beams": "model.beams",
    "Block": "tracking.filter.blocks",
    "BultError": "model.errors",
    "Controller": "beamforming.controller",
    "Estimate": "tracking.estimate",
    "Finding": "tracking.estimate",
    "InputError": "model.errors",
    "Measurement": "tracking.filter.measurement",
    "Message": "tracking.filter.measurement",
    "Pose": "model.pose",
    "Rows": "tracking.filter.measurement",
    "Site": "model.site",
    "Status": "tracking.estimate",
    "Tracker": "tracking.tracker",
    "TrackerConfig": "tracking.config",
    "load_site": "files.site_file",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *_HOMES])
