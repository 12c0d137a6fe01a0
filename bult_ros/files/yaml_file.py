"""Strict YAML: each value is read as what its key expects, and each error names the file, line and key."""

import math
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import yaml

from bult_ros.files.text_file import UNDECODED, FilePath, parse_number, read_text
from bult_ros.model.errors import BultError
from bult_ros.model.settings import unknown_name
from bult_ros.model.types import Real

MAX_BYTES = 256 * 1024
MAX_VALUES = 50_000  # with aliases expanded
MAX_DEPTH = 20


@dataclass(frozen=True)
class Entry:
    """One value of a file, and where it stands."""

    file: str
    key: str
    node: yaml.Node

    def error(self, cause: str) -> BultError:
        """An error that points at this value."""
        place = f"{self.file}:{self.node.start_mark.line + 1}"
        return BultError(" ".join(": ".join(filter(None, (place, self.key, cause))).split("\n")))

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.node, yaml.MappingNode)

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    def mapping(self) -> dict[str, "Entry"]:
        """The values by key, with those that `<<` merges in. A repeated key is refused."""
        if not self.is_mapping:
            raise self.error(f"must be lines of 'key: value', not {self._shown}")
        own: dict[str, Entry] = {}
        for key_node, value_node in self.node.value:
            key = Entry(self.file, self.key, key_node)
            name = key.text()
            if name in own:
                raise key.error(f"key '{name}' is repeated")
            own[name] = Entry(self.file, f"{self.key}.{name}" if self.key else name, value_node)
        if merged := own.pop("<<", None):
            for source in [merged] if merged.is_mapping else merged.items():
                own = Entry(self.file, self.key, source.node).mapping() | own
        return own

    def fields(self, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, "Entry"]:
        """As `mapping`, with these keys only."""
        found, known = self.mapping(), [*required, *optional]
        for name, entry in found.items():
            if name not in known:
                raise Entry(self.file, self.key, entry.node).error(unknown_name("key", name[:60], known))
        for name in required:
            if name not in found:
                raise self.error(f"key '{name}' is missing")
        return found

    def items(self) -> list["Entry"]:
        """The values of a list."""
        if not self.is_list:
            raise self.error(f"must be a list, not {self._shown}")
        return [Entry(self.file, f"{self.key}[{index}]", node) for index, node in enumerate(self.node.value)]

    def text(self) -> str:
        """The value as it was typed, so that a name such as `no` or `01` stays that name."""
        if not isinstance(self.node, yaml.ScalarNode):
            raise self.error(f"must be a single value, not {self._shown}")
        if UNDECODED in self.node.value:
            raise self.error("is in an unknown encoding; save the file as UTF-8")
        return self.node.value.strip()

    def number(self, low: float = -math.inf, high: float = math.inf, unit: str = "") -> float:
        """A finite number within limits."""
        text = self.text()
        try:
            value = parse_number(text)
        except BultError as error:
            raise self.error(str(error)) from None
        if not low <= value <= high:
            raise self.error(f"must be from {low:g} to {high:g}{unit and ' ' + unit}, not {value:g}")
        return value

    def integer(self, low: int, high: int) -> int:
        """A whole number within limits."""
        value = self.number(low, high)
        if not value.is_integer():
            raise self.error(f"must be a whole number, not {value:g}")
        return int(value)

    def vector(self, length: int, limit: float) -> Real:
        """A list of `length` numbers, none larger than `limit`."""
        if not self.is_list or len(self.node.value) != length:
            raise self.error(f"must be {length} numbers between [ ], with commas, not {self._shown}")
        return np.array([item.number(-limit, limit) for item in self.items()])

    @property
    def _shown(self) -> str:
        if self.is_list:
            return f"a list of {len(self.node.value)}"
        return "a mapping" if self.is_mapping else reprlib.repr(self.node.value)


def read_yaml(path: FilePath) -> Entry:
    """The top of a YAML file. No object is constructed from it, and aliases may expand only so far."""
    text = read_text(path, MAX_BYTES)
    try:
        root = yaml.compose(_without_blank_tabs(text), Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = f":{error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = " ".join(filter(None, (error.context, error.problem)))
        hint = "; indent with spaces" if "'\\t'" in cause else ""
        raise BultError(f"{path}{line}: not valid YAML: {cause}{hint}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise BultError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise BultError(f"{path}: nested deeper than {MAX_DEPTH} levels") from None
    if root is None:
        raise BultError(f"{path}: the file is empty")
    _check_extent(path, root)
    return Entry(str(path), "", root)


def _without_blank_tabs(text: str) -> str:
    """YAML allows tabs everywhere but in the indentation; PyYAML allows them almost nowhere."""
    lines = []
    for line in text.split("\n"):
        body = line.lstrip(" \t")
        indent = line[: len(line) - len(body)]
        lines.append((indent if body[:1] not in ("", "#") else indent.expandtabs(1)) + body.expandtabs(1))
    return "\n".join(lines)


def _check_extent(path: FilePath, root: yaml.Node) -> None:
    level, values = [root], 0
    for _ in range(MAX_DEPTH):
        parents, level = [node for node in level if isinstance(node, yaml.CollectionNode)], []
        for node in parents:
            level += (
                [part for pair in node.value for part in pair] if isinstance(node, yaml.MappingNode) else node.value
            )
            if values + len(level) > MAX_VALUES:
                raise BultError(f"{path}: more than {MAX_VALUES:,} values, with its aliases expanded")
        values += len(level)
    if level:
        raise BultError(f"{path}: nested deeper than {MAX_DEPTH} levels")
