"""Settings as a node's parameters."""

import dataclasses
import difflib
import math
from collections.abc import Callable
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.lifecycle import LifecycleNode
from rclpy.node import Node
from rclpy.parameter import Parameter

from bult_ros.files.node_parameters import node_parameters
from bult_ros.files.site_file import site_parameters
from bult_ros.model.errors import BultError
from bult_ros.model.settings import Setting, Settings, unknown_name

_S = TypeVar("_S", bound=Settings)

MISSPELT = 0.85  # likeness to a known name from which an unknown one is refused, not just reported
# What a bench's one file under `/**` gives to some of its nodes. The others pass these names over in silence.
BENCH_NAMES = {"site", "pilot_mode", "slot_period", "serial_ports", "publish_request", "stream", "sample_rate"}
BENCH_NAMES |= {
    "antennas",
    "antenna_positions",
    "array_offset",
    "beamformer",
    "fixed_height",
    "self_calibrate",
    "tf_mode",
}
DUMPED_UNSET = "null"  # what `ros2 param dump` writes for an unset value, and ROS reads back as text


class Parameters:
    """Declares each setting of the given classes under its own name; `parameters[cls]` has the current values.

    A shipped site's parameter file supplies the defaults, from its `section`. `on_change` is called when a value has
    changed, and may refuse the change with a BultError. While `locked`, only tunable values change.
    """

    def __init__(
        self, node: Node, *classes: type[Settings], section: str, on_change: Callable[[], None] = lambda: None
    ) -> None:
        self.locked, self._on_change = True, on_change
        self._values: dict[type, Any] = {}
        overrides = _overrides(node)
        #: The names that the user has set.
        self.given = set(overrides)
        defaults = _site_defaults(overrides.get("site"), section)
        if "antenna_positions" in defaults | overrides:
            defaults.pop("antennas", None)  # their number follows the positions
        for name in set().union(*(cls.overruled(overrides) for cls in classes)):
            defaults.pop(name, None)
        given = defaults | overrides
        managed = isinstance(node, LifecycleNode)  # such a node takes any change while it is unconfigured
        for cls in classes:
            described = cls.describe()
            self._values[cls] = values = cls(**_own(cls, given))
            for name, declared in described.items():
                value = getattr(values, name)
                value = (list(value) or None) if isinstance(value, tuple) else value
                writable = declared.tunable or (managed and name != "autostart")
                node.declare_parameter(name, value, _descriptor(declared, writable), ignore_override=True)
        node.add_on_set_parameters_callback(self._set)

    def __getitem__(self, cls: type[_S]) -> _S:
        return self._values[cls]

    def _set(self, parameters: list[Parameter]) -> SetParametersResult:
        before, wanted = dict(self._values), {each.name: each.value for each in parameters}
        try:
            for cls, values in before.items():
                changes = _own(cls, wanted)
                if self.locked and (fixed := [name for name in changes if not values.describe()[name].tunable]):
                    raise BultError(f"{fixed[0]} is read-only until the node has been cleaned up")
                self._values[cls] = dataclasses.replace(values, **changes)
            if self._values != before:
                self._on_change()
        except BultError as error:
            self._values = before
            return SetParametersResult(successful=False, reason=str(error))
        self.given |= wanted.keys()
        return SetParametersResult(successful=True)


def check_names(node: Node) -> None:
    """Refuse a misspelt parameter. One like no known name may be another node's under `/**`, and only warns."""
    declared = list(node.get_parameters_by_prefix(""))
    for name in sorted(_overrides(node).keys() - set(declared) - BENCH_NAMES):
        is_qos = name.startswith("qos_overrides")
        known = [each for each in declared if each.startswith("qos_overrides") == is_qos]
        if not known:  # an unconfigured node has no topics yet
            continue
        message = unknown_name("parameter", name, known)
        if not is_qos and difflib.get_close_matches(name, known, cutoff=MISSPELT):
            raise BultError(message)
        node.get_logger().warning(f"ignoring {message}")


def _overrides(node: Node) -> dict[str, Any]:
    # rclpy has no public way to see the values given for parameters that are not declared.
    return {name: each.value for name, each in node._parameter_overrides.items() if each.value is not None}


def _site_defaults(site: Any, section: str) -> dict[str, Any]:
    try:
        path = site_parameters(str(site or ""))
    except BultError:  # loading the site says why
        return {}
    return node_parameters(path, section) if path else {}


def _own(cls: type[Settings], values: dict[str, Any]) -> dict[str, Any]:
    """The values that are settings of this class."""
    return {
        name: None if declared.default is None and values[name] == DUMPED_UNSET else values[name]
        for name, declared in cls.describe().items()
        if name in values
    }


def _descriptor(declared: Setting, writable: bool) -> ParameterDescriptor:
    # Dynamic typing lets 10 stand for 10.0 and leaves optional settings unset; the Setting checks the type.
    descriptor = ParameterDescriptor(
        description=declared.doc,
        additional_constraints=declared.allowed,
        read_only=not writable,
        dynamic_typing=True,
    )
    if math.isfinite(declared.low) and math.isfinite(declared.high):
        if declared.kind is int:
            descriptor.integer_range = [IntegerRange(from_value=int(declared.low), to_value=int(declared.high))]
        elif declared.kind is float:
            limits = FloatingPointRange(from_value=float(declared.low), to_value=float(declared.high))
            descriptor.floating_point_range = [limits]
    return descriptor
