"""Settings that are declared once, for the library, the nodes, the command line and the docs."""

import dataclasses
import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bult_ros.model.errors import BultError


@dataclasses.dataclass(frozen=True)
class Setting:
    """What one setting means and allows. A default of None makes it optional."""

    default: Any
    doc: str
    kind: type  # bool, int, float, str, or tuple for a list of numbers
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    length: int | None = None  # of a tuple; None for any length
    tunable: bool = False  # may change while running

    @property
    def allowed(self) -> str:
        """The allowed values in words."""
        if self.kind is bool:
            return "true or false"
        if self.kind is str:
            return "one of " + ", ".join(self.choices) if self.choices else "text"
        noun = {int: "an integer", float: "a number", tuple: f"{self.length or 'a list of'} numbers"}[self.kind]
        if math.isinf(self.low) and math.isinf(self.high):
            return noun
        return f"{noun} from {self.low:g} to {self.high:g}"

    def convert(self, name: str, value: Any) -> Any:
        """The value in this setting's own type, so that 10 serves for 10.0 and a list for a tuple."""
        if value is None and self.default is None:
            return None
        try:
            return self._convert(value)
        except (TypeError, ValueError, OverflowError):
            raise BultError(f"{name} must be {self.allowed}, not {value!r}") from None

    def _convert(self, value: Any) -> Any:
        if self.kind is bool and isinstance(value, bool | np.bool_):
            return bool(value)
        if self.kind is str:
            text = value.__fspath__() if hasattr(value, "__fspath__") else value
            if isinstance(text, str) and (not self.choices or text in self.choices):
                return text
        if self.kind is float:
            return self._number(value)
        if self.kind is int and self._number(value).is_integer():
            return int(value)
        if self.kind is tuple and not isinstance(value, str) and self.length in (None, len(value)):
            return tuple(self._number(part) for part in value)
        raise ValueError

    def _number(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError
        if not (math.isfinite(value) and self.low <= float(value) <= self.high):
            raise ValueError
        return float(value)


def setting(default: Any, doc: str, low: float = -math.inf, high: float = math.inf, **rest: Any) -> Any:
    """Declare a field of a `Settings` dataclass. Its kind and length follow from the default unless given."""
    rest.setdefault("kind", type(default))
    if isinstance(default, tuple) and default:
        rest.setdefault("length", len(default))
    return dataclasses.field(default=default, metadata={"setting": Setting(default, doc, low=low, high=high, **rest)})


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    """A message for a misspelt name: the nearest known one, or all of them."""
    names = list(known)
    near = difflib.get_close_matches(name, names, n=1)
    hint = f"did you mean '{near[0]}'?" if near else "allowed: " + ", ".join(names)
    return f"unknown {what} '{name}'; {hint}"


@dataclasses.dataclass(frozen=True)
class Settings:
    """Base of the frozen dataclasses whose fields are declared with `setting` and checked on construction."""

    def __post_init__(self) -> None:
        for name, declared in self.describe().items():
            object.__setattr__(self, name, declared.convert(name, getattr(self, name)))

    @classmethod
    def overruled(cls, given: Mapping[str, Any]) -> set[str]:  # noqa: ARG003
        """The settings of a shipped site that go back to their defaults under these values of the user's."""
        return set()

    @classmethod
    def describe(cls) -> dict[str, Setting]:
        """Each setting by name, in the order declared."""
        return {field.name: field.metadata["setting"] for field in dataclasses.fields(cls)}
