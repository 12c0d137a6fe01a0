"""Reads and writes a ROS 2 parameter file without ROS."""

from collections.abc import Iterator, Mapping

import yaml

from bult_ros.files.node_parameters import SECTION
from bult_ros.files.text_file import FilePath, write_text
from bult_ros.files.yaml_file import Entry, read_yaml
from bult_ros.model.settings import Settings


def read_parameter_file(path: FilePath, node: str) -> dict[str, tuple[str, Entry]]:
    """One node's parameters by name: each as it would be typed on a command line, and its place in the file.

    Sections apply in the file's order, if their key ends in the node's name or a wildcard. The only section
    of a file applies under any name, and a file may also be plain lines of `name: value`.
    """
    top = read_yaml(path)
    sections = list(_sections(top, "")) or [("", top)]
    own = [entry for name, entry in sections if len(sections) == 1 or name.split("/")[-1] in (node, "*", "**")]
    if not own:
        raise top.error(f"has no section for {node}, only for {', '.join(name for name, _ in sections)}")
    if len(robots := {name for name, _ in sections if name.split("/")[-1] == node and "*" not in name}) > 1:
        raise top.error(f"has sections for several nodes named {node}: {', '.join(sorted(robots))}; keep one")
    parameters = {}
    for section in own:
        if not section.is_mapping and not section.is_list and not section.text():
            continue  # all its lines are commented out
        for name, entry in section.mapping().items():
            if entry.is_mapping and section is top:
                raise entry.error(f"key '{SECTION}', with two underscores, is missing")
            parameters[name] = (_typed(entry), entry)
    return parameters


def write_parameter_file(path: FilePath, nodes: Mapping[str, Settings]) -> None:
    """A section for each node, under any namespace, with the settings that are not at their defaults."""
    sections = {}
    for node, settings in nodes.items():
        values = {
            name: getattr(settings, name)
            for name, each in settings.describe().items()
            if getattr(settings, name) != each.default
        }
        sections[f"/**/{node}"] = {
            SECTION: {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}
        }
    write_text(path, yaml.safe_dump(sections, default_flow_style=None, sort_keys=False))


def _sections(entry: Entry, name: str) -> Iterator[tuple[str, Entry]]:
    for key, value in entry.mapping().items():
        if key == SECTION:
            yield name, value
        elif value.is_mapping:
            yield from _sections(value, f"{name}/{key.strip('/')}")


def _typed(entry: Entry) -> str:
    if entry.is_list:
        return "[" + ", ".join(item.text() for item in entry.items()) + "]"
    return "{...}" if entry.is_mapping else entry.text()
