"""One MCAP or SQLite file of a bag, whole or damaged, packed with zstd or not.

`rosbags` is given the file and never the bag's folder: from a folder it passes over, in silence, each topic whose QoS
or type hash in metadata.yaml differs from the file's. It passes on whatever its parsers and databases raise for a
damaged file, hence the wide excepts.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

from rosbags.rosbag2 import Reader

from bult_ros.model.errors import BultError
from bult_ros.recordings.layout import PACKED
from bult_ros.recordings.salvage import RawMessage, salvage, unpack_file

MAX_CAUSE = 200  # characters of another library's error that fit our one line


class Storage:
    """`counts` holds the messages by topic and type. `damage` says what kept the file from being read whole."""

    def __init__(self, file: Path, scratch: Path) -> None:
        self._file, self.damage, self._indexed = file, "", True
        if file.suffix == PACKED:
            self._file = scratch / file.stem
            if not unpack_file(file, self._file):
                self.damage = f"{file.name} is truncated or damaged"
        self.counts: Counter[tuple[str, str]] = Counter()
        try:
            log = self._file.with_name(f"{self._file.name}-wal")
            if log.is_file() and log.stat().st_size:
                raise BultError("it has a write-ahead log")  # which `rosbags` would pass over
            with Reader(self._file) as reader:
                for each in reader.connections:
                    self.counts[each.topic, each.msgtype] += each.msgcount
        except Exception as error:
            self._indexed = False
            self.damage = f"{file.name} is truncated or was not closed ({_cause(error)})"
        if not self.counts.total():
            self._indexed = False
            self.counts = Counter((raw.topic, raw.kind) for raw in salvage(self._file))

    def messages(self, topics: Collection[str]) -> Iterator[RawMessage]:
        """Those that the file's index leads to, and then any that only a scan of the file finds."""
        given: Counter[str] = Counter()
        failure = ""
        try:
            for raw in self._by_index(topics) if self._indexed else ():
                given[raw.topic] += 1
                yield raw
        except Exception as error:
            failure = _cause(error)
        left = sum(count for (topic, _), count in self.counts.items() if topic in topics) - given.total()
        for raw in salvage(self._file) if left > 0 else ():
            given[raw.topic] -= 1
            if raw.topic in topics and given[raw.topic] < 0:
                left -= 1
                yield raw
        if left > 0:
            self.damage = f"{self._file.name} is damaged ({failure or 'it holds less than its index counts'})"

    def _by_index(self, topics: Collection[str]) -> Iterator[RawMessage]:
        with Reader(self._file) as reader:
            if connections := [each for each in reader.connections if each.topic in topics]:
                for connection, logged, data in reader.messages(connections):
                    yield RawMessage(connection.topic, connection.msgtype, logged, data)


def _cause(error: Exception) -> str:
    return " ".join(str(error).split()).rstrip(".")[:MAX_CAUSE] or type(error).__name__
