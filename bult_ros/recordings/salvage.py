"""Reads what is left of a bag whose recorder was killed or whose file was cut short, which `rosbags` refuses.

The `mcap` package reads only whole chunks, and so would lose all of the chunk that was cut.
"""

import io
import shutil
import sqlite3
import struct
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MCAP_MAGIC, ZSTD_MAGIC = b"\x89MCAP0\r\n", b"\x28\xb5\x2f\xfd"
SCHEMA, CHANNEL, MESSAGE, CHUNK, DATA_END = 0x03, 0x04, 0x05, 0x06, 0x0F  # MCAP's record types
MAX_RECORD = 2**30  # bytes

_DAMAGE = (struct.error, KeyError, ValueError, RuntimeError, zstd.ZstdError, sqlite3.Error)


class RawMessage(NamedTuple):
    """A message as the bag stores it."""

    topic: str
    kind: str
    logged: int  # ns
    data: bytes


def salvage(file: Path) -> Iterator[RawMessage]:
    """The messages of an MCAP or SQLite file, up to its first damage. The file is not changed."""
    with suppress(*_DAMAGE):
        yield from _mcap(file) if file.suffix == ".mcap" else _sqlite(file)


def unpack_file(packed: Path, target: Path) -> bool:
    """Write what a .zstd file holds before any damage, and return whether that was all of it."""
    with zstd.open(packed) as source, target.open("wb") as sink:
        try:
            while block := source.read1():
                sink.write(block)
        except (EOFError, zstd.ZstdError):
            return False
    return True


def unpacked(data: bytes) -> bytes:
    """A message's CDR. Its first bytes tell that it was compressed."""
    return zstd.decompress(data) if data[:4] == ZSTD_MAGIC else data


def _mcap(file: Path) -> Iterator[RawMessage]:
    kinds: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    with file.open("rb") as stream:
        for code, body in _records(stream) if stream.read(len(MCAP_MAGIC)) == MCAP_MAGIC else ():
            if code == SCHEMA:
                kinds[struct.unpack_from("<H", body)[0]] = _string(body, 2)
            elif code == CHANNEL:
                channel, schema = struct.unpack_from("<HH", body)
                channels[channel] = (_string(body, 4), kinds.get(schema, ""))
            elif code == MESSAGE:
                channel, _, logged, _ = struct.unpack_from("<HIQQ", body)
                yield RawMessage(*channels[channel], logged, body[22:])


def _records(stream: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """Each whole record, also those inside a chunk that is not whole itself."""
    while len(head := stream.read(9)) == 9:
        code, length = struct.unpack("<BQ", head)
        if code in (0, DATA_END) or length > MAX_RECORD:
            return
        body = stream.read(length)
        if code == CHUNK:
            compression = _string(body, 28)
            content = body[40 + len(compression) :]
            if compression:
                unpacker = {"zstd": zstd.ZstdDecompressor, "lz4": lz4.frame.LZ4FrameDecompressor}[compression]()
                content = unpacker.decompress(content, min(struct.unpack_from("<Q", body, 16)[0], MAX_RECORD))
            yield from _records(io.BytesIO(content))
        elif len(body) == length:
            yield code, body


def _string(body: bytes, offset: int) -> str:
    (length,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + length].decode()


def _sqlite(file: Path) -> Iterator[RawMessage]:
    with tempfile.TemporaryDirectory() as folder:
        address = f"{file.absolute().as_uri()}?immutable=1"
        if (log := file.with_name(f"{file.name}-wal")).is_file():  # SQLite merges it in, so it works on copies
            shutil.copyfile(log, Path(folder, log.name))
            address = shutil.copyfile(file, Path(folder, file.name)).as_uri()
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.execute("PRAGMA writable_schema = ON")  # opens a file that is shorter than its header says
            topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
            for topic, logged, data in database.execute("SELECT topic_id, timestamp, data FROM messages ORDER BY id"):
                name, kind = topics[topic]
                yield RawMessage(name, kind, logged, data or b"")
