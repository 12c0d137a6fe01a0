"""Options that several commands share: settings by name, from the command line or a parameter file."""

import argparse
import dataclasses
import difflib
import math
import sys
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from bult_ros.commands.parameter_file import read_parameter_file
from bult_ros.files.site_file import SHIPPED_SITES, site_parameters
from bult_ros.files.text_file import FilePath, parse_number
from bult_ros.model.antennas import DEFAULT_ANTENNAS
from bult_ros.model.errors import BultError
from bult_ros.model.settings import Setting, Settings, unknown_name

_T = TypeVar("_T", bound=Settings)

SITE_HELP = f"a site file, or a shipped site: {', '.join(SHIPPED_SITES)}"

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_UNSET = ("", "none", "null", "~", "unset", "[]")


def number(low: float, high: float, kind: type = float) -> Callable[[str], Any]:
    """An argparse type for a float or an int within limits."""
    declared = Setting(low, "", kind, low, high)

    def convert(text: str) -> Any:
        try:
            return parse_setting("it", declared, text)
        except BultError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def add_settings(parser: argparse.ArgumentParser, node: str) -> None:
    """Add `--NODE NAME=VALUE` and `--NODE-params FILE`, where the node is `sim` or `tracker`."""
    parser.add_argument(
        f"--{node}", action="append", default=[], metavar="NAME=VALUE", help=f"a setting of bult_{node}; repeat it"
    )
    parser.add_argument(f"--{node}-params", metavar="FILE", help=f"a ROS 2 parameter file for bult_{node}")


def read_settings(args: argparse.Namespace, node: str, *kinds: type[Settings]) -> dict[str, Any]:
    """The values that the user gave to settings of these classes. The command line wins over the file.

    A file's `site` serves as `args.site` if that is unset. Its parameters that only a node has are passed over.
    """
    known, path = _declared(kinds), getattr(args, f"{node}_params")
    values, others = _read_file(path, node, known) if path else ({}, {})
    if "site" in others:
        args.site = getattr(args, "site", None) or others["site"]
    if ignored := [name for name in others if name != "site"]:
        warn(f"{path}: of no use to this command: {', '.join(ignored)}")
    for pair in getattr(args, node):
        name, equals, text = pair.partition("=")
        name = name.strip().removesuffix(":").replace("-", "_")  # also takes the name:=value of ROS
        if not equals:
            raise BultError(f"--{node} takes NAME=VALUE, not {pair!r}")
        if name not in known:
            raise BultError(f"--{node}: {unknown_name('setting', name, known)}")
        values[name] = parse_setting(f"--{node} {name}", known[name], text)
    return values


def site_settings(site: FilePath | None, node: str, *kinds: type[Settings]) -> dict[str, Any]:
    """The values that a shipped site's own parameter file gives to settings of these classes."""
    path = site_parameters(site)
    return _read_file(path, node, _declared(kinds))[0] if path else {}


def changed(config: _T, values: dict[str, Any]) -> _T:
    """The settings with other values. The number of antennas follows a new `antenna_positions`."""
    follow = {"antennas": DEFAULT_ANTENNAS} if "antenna_positions" in values else {}
    follow |= {name: config.describe()[name].default for name in config.overruled(values)}
    return dataclasses.replace(config, **follow | values)


def pick(kind: type[_T], values: dict[str, Any]) -> _T:
    """Settings of one class from those values that belong to it."""
    return kind(**{name: values[name] for name in kind.describe() if name in values})


def parse_setting(name: str, declared: Setting, text: str) -> Any:
    """The value of a setting as it is typed. A list is `1,0,0` or `[1, 0, 0]`."""
    value: Any = text.strip()
    if declared.default is None and value.lower() in _UNSET:
        return None
    try:
        if declared.kind is bool:
            value = _TRUTH.get(value.lower(), value)
        elif declared.kind is tuple:
            value = [_tidy(parse_number(part)) for part in value.strip("[]()").replace(",", " ").split()]
        elif declared.kind is not str:
            value = _tidy(parse_number(value))
    except BultError:
        pass  # `convert` refuses the text, and says what is allowed
    return declared.convert(name, value)


def list_settings(node: str, *kinds: type[Settings]) -> str:
    """Each setting with its default and its meaning, as a user would type it."""
    lines = []
    for kind in kinds:
        for name, declared in kind.describe().items():
            lines += [f"--{node} {name}={typed(declared.default)}", f"    {declared.doc} ({declared.allowed})"]
    return "\n".join(lines)


def typed(value: Any) -> str:
    """The text that `parse_setting` reads as this value."""
    if isinstance(value, tuple):
        return ",".join(map(typed, value))
    if value is None or isinstance(value, bool):
        return {None: "unset", True: "true", False: "false"}[value]
    return str(_tidy(value) if isinstance(value, float) else value)


def warn(message: str) -> None:
    """Tell the user, apart from a command's results."""
    print(f"note: {message}", file=sys.stderr)


def _declared(kinds: Iterable[type[Settings]]) -> dict[str, Setting]:
    return {name: declared for kind in kinds for name, declared in kind.describe().items()}


def _read_file(path: FilePath, node: str, known: dict[str, Setting]) -> tuple[dict[str, Any], dict[str, str]]:
    """The values of the known settings, and the text of the other parameters."""
    values, others = {}, {}
    for name, (text, entry) in read_parameter_file(path, f"bult_{node}").items():
        if name in known:
            try:
                values[name] = parse_setting("it", known[name], text)
            except BultError as error:
                raise entry.error(str(error)) from None
        elif name != "site" and difflib.get_close_matches(name, known, cutoff=0.85):
            raise entry.error(unknown_name("setting", name, known))
        else:
            others[name] = text
    return values, others


def _tidy(value: float) -> float:
    return int(value) if value == math.floor(value) and abs(value) < 1e15 else value
