"""Settings as a node's parameters."""

import dataclasses
import difflib
import math
from collections.abc import Callable
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from bult_ros.model.errors import BultError
from bult_ros.model.settings import Setting, Settings, unknown_name

_S = TypeVar("_S", bound=Settings)

MISSPELT = 0.85  # likeness to a known name from which an unknown one is refused, not just reported


class Parameters:
    """Declares each setting of the given classes under its own name; `parameters[cls]` has the current values.

    `on_change` is called when a tunable one has changed, and may refuse the change with a BultError.
    """

    def __init__(self, node: Node, *classes: type[Settings], on_change: Callable[[], None] = lambda: None) -> None:
        self._on_change = on_change
        self._values: dict[type, Any] = {}
        given = _overrides(node)
        for cls in classes:
            described = cls.describe()
            self._values[cls] = values = cls(**{name: given[name] for name in described if name in given})
            for name, declared in described.items():
                value = getattr(values, name)
                value = (list(value) or None) if isinstance(value, tuple) else value
                node.declare_parameter(name, value, _descriptor(declared), ignore_override=True)
        node.add_on_set_parameters_callback(self._set)

    def __getitem__(self, cls: type[_S]) -> _S:
        return self._values[cls]

    def _set(self, parameters: list[Parameter]) -> SetParametersResult:
        before = dict(self._values)
        try:
            for cls, values in before.items():
                if changes := {each.name: each.value for each in parameters if each.name in values.describe()}:
                    self._values[cls] = dataclasses.replace(values, **changes)
            if self._values != before:
                self._on_change()
        except BultError as error:
            self._values = before
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def check_names(node: Node) -> None:
    """Refuse a misspelt parameter. One like no known name may be another node's under `/**`, and only warns."""
    declared = list(node.get_parameters_by_prefix(""))
    for name in sorted(_overrides(node).keys() - set(declared)):
        is_qos = name.startswith("qos_overrides")
        known = [each for each in declared if each.startswith("qos_overrides") == is_qos]
        message = unknown_name("parameter", name, known)
        if not is_qos and difflib.get_close_matches(name, known, cutoff=MISSPELT):
            raise BultError(message)
        node.get_logger().warning(f"ignoring {message}")


def _overrides(node: Node) -> dict[str, Any]:
    # rclpy has no public way to see the values given for parameters that are not declared.
    return {name: each.value for name, each in node._parameter_overrides.items() if each.value is not None}


def _descriptor(declared: Setting) -> ParameterDescriptor:
    # Dynamic typing lets 10 stand for 10.0 and leaves optional settings unset; the Setting checks the type.
    descriptor = ParameterDescriptor(
        description=declared.doc,
        additional_constraints=declared.allowed,
        read_only=not declared.tunable,
        dynamic_typing=True,
    )
    if math.isfinite(declared.low) and math.isfinite(declared.high):
        if declared.kind is int:
            descriptor.integer_range = [IntegerRange(from_value=int(declared.low), to_value=int(declared.high))]
        elif declared.kind is float:
            limits = FloatingPointRange(from_value=float(declared.low), to_value=float(declared.high))
            descriptor.floating_point_range = [limits]
    return descriptor
