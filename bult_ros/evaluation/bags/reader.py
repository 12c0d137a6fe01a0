"""Reads a rosbag2, MCAP or SQLite, whole or damaged, without ROS."""

from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_typestore

from bult_ros.evaluation.bags.salvage import RawMessage, salvage, storage_files, unpacked
from bult_ros.files.text_file import FilePath
from bult_ros.model.errors import BultError


class Topic(NamedTuple):
    kind: str  # such as sensor_msgs/msg/Imu
    messages: int


class Bag:
    """A bag's folder, its metadata.yaml, or one .mcap or .db3 file. `damage` says what kept it from being read whole.

    `rosbags` passes on whatever its parsers and databases raise for a damaged file, hence the wide excepts.
    """

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path).expanduser()
        if not self.path.exists():
            raise BultError(f"{path}: no such bag")
        if self.path.name == "metadata.yaml":
            self.path = self.path.parent
        self.damage, self._salvaged = "", False
        self.unreadable: Counter[str] = Counter()
        self._store = get_typestore(Stores.ROS2_JAZZY)  # the types used are the same in every release of ROS 2
        try:
            if any(file.name.endswith(".db3-wal") and file.stat().st_size for file in self.files):
                raise BultError("it has a write-ahead log")  # which `rosbags` would pass over
            with Reader(self.path) as reader:
                self.topics = {name: Topic(str(info.msgtype), info.msgcount) for name, info in reader.topics.items()}
        except Exception as error:
            self._salvage(error)

    @property
    def files(self) -> list[Path]:
        """All that the bag consists of, also when one of its files was named."""
        if self.path.is_dir():
            return list(self.path.iterdir())
        whole = self.path.with_name("metadata.yaml").exists()
        return [file for file in self.path.parent.iterdir() if whole or file.name.startswith(self.path.name)]

    def describe_topics(self) -> str:
        """The topics that have messages, in one line."""
        found = [f"{name} ({kind}, {count})" for name, (kind, count) in sorted(self.topics.items()) if count]
        return ", ".join(found) or "no message at all"

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Topic, time of logging in ns, and message, in the bag's order. Unreadable ones are counted."""
        unreadable: Counter[str] = Counter()
        for raw in self._raw(topics):
            try:
                message = self._store.deserialize_cdr(unpacked(raw.data), raw.kind)
            except Exception:
                unreadable[raw.topic] += 1
                self.unreadable |= unreadable
                continue
            yield raw.topic, raw.logged, message

    def _raw(self, topics: Collection[str]) -> Iterator[RawMessage]:
        if self._salvaged:
            yield from (raw for raw in salvage(self.path) if raw.topic in topics)
            return
        try:
            with Reader(self.path) as reader:
                if connections := [each for each in reader.connections if each.topic in topics]:
                    for connection, logged, data in reader.messages(connections):
                        yield RawMessage(connection.topic, connection.msgtype, logged, data)
        except Exception as error:
            self.damage = f"the bag is damaged ({_cause(error)}); what came before the damage was read"

    def _salvage(self, error: Exception) -> None:
        try:
            if not storage_files(self.path):
                hint = "; convert a ROS 1 bag with rosbags-convert" if self.path.suffix == ".bag" else ""
                known = f"cannot read it: {_cause(error)}" if (self.path / "metadata.yaml").exists() else ""
                raise BultError(f"{self.path}: {known or 'not a rosbag2 folder, .mcap file or .db3 file'}{hint}")
            counts = Counter((raw.topic, raw.kind) for raw in salvage(self.path))
        except OSError as failure:
            raise BultError(f"{self.path}: cannot read it: {failure.strerror}") from None
        if not counts:
            raise BultError(f"{self.path}: no message can be read from it: {_cause(error)}")
        self.topics = {name: Topic(kind, count) for (name, kind), count in counts.items()}
        total, self._salvaged = sum(counts.values()), True
        self.damage = f"the bag is truncated or was not closed ({_cause(error)}); {total:,} messages were recovered"
        if any(file.suffix == ".zstd" for file in self.files):
            self.damage += "; its .zstd files were left out, so unpack them with unzstd"


def _cause(error: Exception) -> str:
    return " ".join(str(error).split()).rstrip(".")[:200] or type(error).__name__
