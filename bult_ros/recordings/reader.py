"""Reads a rosbag2 without ROS, and accounts for every message that it could not deliver."""

import shutil
import tempfile
import weakref
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.typesys import Stores, get_typestore

from bult_ros.files.text_file import FilePath
from bult_ros.model.errors import BultError
from bult_ros.recordings.layout import METADATA, read_layout
from bult_ros.recordings.salvage import RawMessage, unpacked
from bult_ros.recordings.storage import Storage


class Topic(NamedTuple):
    kind: str  # such as sensor_msgs/msg/Imu
    messages: int


class Bag:
    """A bag's folder, its metadata.yaml, or one .mcap or .db3 file, which may be packed as .zstd."""

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path).expanduser()
        if not self.path.exists():
            raise BultError(f"{path}: no such bag")
        if self.path.name == METADATA:
            self.path = self.path.parent
        self._store = get_typestore(Stores.ROS2_JAZZY)  # the types used are the same in every release of ROS 2
        scratch = Path(tempfile.mkdtemp(prefix="bult_bag_"))
        weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
        try:
            files, promised, self._problems = read_layout(self.path)
            self._storages = [Storage(file, scratch) for file in files]
        except OSError as error:
            raise BultError(f"{self.path}: cannot read it: {error.strerror}") from None
        if not files:
            hint = "; convert a ROS 1 bag with rosbags-convert" if self.path.suffix == ".bag" else ""
            raise BultError(f"{self.path}: not a rosbag2 folder with .mcap or .db3 files, nor one such file{hint}")
        self.topics: dict[str, Topic] = {}
        for (name, kind), count in sum((each.counts for each in self._storages), Counter()).most_common():
            commonest, others = self.topics.get(name, (kind, 0))
            self.topics[name] = Topic(commonest, others + count)
        held = Counter({name: topic.messages for name, topic in self.topics.items()})
        self._counted = promised | held
        #: By topic, messages that the metadata or an index counts and that were not found.
        self.missed = promised - held
        #: By topic, messages that were found and could not be decoded as the topic's type.
        self.unreadable: Counter[str] = Counter()
        if not held and self.damage:
            raise BultError(f"{self.path}: no message can be read from it: {self.damage}")

    @property
    def files(self) -> list[Path]:
        """All that the bag consists of, also when one of its files was named."""
        if self.path.is_dir():
            return list(self.path.iterdir())
        whole = self.path.with_name(METADATA).exists()
        return [file for file in self.path.parent.iterdir() if whole or file.name.startswith(self.path.name)]

    @property
    def damage(self) -> str:
        """What kept the bag from being read whole, in one line; empty if nothing has so far."""
        missed = ", ".join(f"{count:,} of {self._counted[name]:,} on {name}" for name, count in self.missed.items())
        parts = [*(each.damage for each in self._storages), *self._problems, missed and f"messages missed: {missed}"]
        return "; ".join(filter(None, parts))

    def describe_topics(self) -> str:
        """The topics that have messages, and any damage, in one line."""
        found = [f"{name} ({kind}, {count})" for name, (kind, count) in sorted(self.topics.items())]
        return "; ".join(filter(None, [", ".join(found) or "no message at all", self.damage]))

    def messages(
        self, topics: Collection[str], skip: Callable[[str], bool] = lambda _: False
    ) -> Iterator[tuple[str, int, Any]]:
        """Topic, time of logging in ns, and message, in the bag's order. `skip` is asked before each is decoded."""
        found: Counter[str] = Counter()
        unreadable: Counter[str] = Counter()
        for storage in self._storages:
            for raw in storage.messages(topics):
                found[raw.topic] += 1
                if skip(raw.topic):
                    continue
                if (message := self._decode(raw)) is None:
                    unreadable[raw.topic] += 1
                    self.unreadable |= unreadable
                else:
                    yield raw.topic, raw.logged, message
        self.missed |= Counter({name: self._counted[name] - found[name] for name in topics})

    def _decode(self, raw: RawMessage) -> Any:
        try:
            if raw.kind == self.topics[raw.topic].kind:
                return self._store.deserialize_cdr(unpacked(raw.data), raw.kind)
        except Exception:  # `rosbags` passes on whatever its parser raises
            pass
        return None
