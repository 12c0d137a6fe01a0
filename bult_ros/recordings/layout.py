"""Which files make up a rosbag2, and how many messages its metadata.yaml promises."""

import re
from collections import Counter
from pathlib import Path, PurePath
from typing import NamedTuple

import yaml

METADATA = "metadata.yaml"
STORAGES, PACKED = (".mcap", ".db3"), ".zstd"  # suffixes
NUMBER_WIDTH = 20  # digits of a 64-bit count, so that padded file numbers sort as numbers


class Layout(NamedTuple):
    """The metadata is only a witness: a bag is read from its storage files, with or without it."""

    files: list[Path]  # in the order of recording
    promised: Counter[str]  # messages by topic
    problems: list[str]


def read_layout(path: Path) -> Layout:
    """The layout of a bag's folder, or of one storage file that is read alone."""
    if not path.is_dir():
        return Layout([path] * _is_storage(path), Counter(), [])
    found = {file.name.removesuffix(PACKED): file for file in sorted(path.iterdir(), reverse=True) if _is_storage(file)}
    files = [found[name] for name in sorted(found, key=_recording_order)]
    if not (path / METADATA).exists():
        return Layout(files, Counter(), [])
    try:
        listed, promised = _read_metadata(path / METADATA)
    except (yaml.YAMLError, KeyError, TypeError, ValueError):
        return Layout(files, Counter(), [f"its {METADATA} cannot be read, so the count of messages is unchecked"])
    if not found.keys() & listed:  # all were renamed
        return Layout(files, promised, [])
    problems = [f"its file {name} is missing" for name in listed if name not in found]
    problems += [f"{found[name].name} is not in its {METADATA}, and was left out" for name in found.keys() - listed]
    return Layout([found[name] for name in listed if name in found], promised, problems)


def _read_metadata(file: Path) -> tuple[list[str], Counter[str]]:
    information = yaml.safe_load(file.read_bytes())["rosbag2_bagfile_information"]
    promised: Counter[str] = Counter()
    for entry in information["topics_with_message_count"] or ():
        promised[entry["topic_metadata"]["name"]] += int(entry["message_count"])
    names = (PurePath(name).name.removesuffix(PACKED) for name in information["relative_file_paths"])
    return list(dict.fromkeys(names)), promised


def _is_storage(file: Path) -> bool:
    return file.name.removesuffix(PACKED).endswith(STORAGES)


def _recording_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(NUMBER_WIDTH), name)
