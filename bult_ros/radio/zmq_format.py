"""The messages of GNU Radio's ZMQ sinks.

Without `pass_tags` a message holds only items. With it, a header comes first: a magic number, a version, the number
of the first item and a count of tags. Each tag is an item's number and three serialised PMTs, which are passed over.
"""

import struct
from typing import NamedTuple

import numpy as np

from bult_ros.model.errors import InputError
from bult_ros.model.types import Complex

MAGIC, HEADER = b"\xf0\x5f\x01", struct.Struct("<3sQQ")
SAMPLE = np.dtype("<c8")
TAG_OFFSET, TAG_PARTS = 8, 3  # bytes of a tag's item number; its key, value and source
# By a PMT's type code: the bytes of a plain one, and those of each element of a uniform vector.
PLAIN_SIZES = {0: 0, 1: 0, 3: 4, 4: 8, 5: 16, 6: 0, 11: 8, 13: 8}
ELEMENT_SIZES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)
SYMBOL, PAIR, VECTOR, DICTIONARY, UNIFORM_VECTOR, TUPLE = 2, 7, 8, 9, 10, 12


class Items(NamedTuple):
    samples: Complex  # (items, antennas)
    first: int | None  # the first one's number, if the message has a header


def decode_message(message: bytes, antennas: int) -> Items:
    """Raises `InputError` for one that holds no whole number of finite items."""
    start, first = 0, None
    if message.startswith(MAGIC):  # plain samples begin so once in 17 million messages
        try:
            start, first = _header(message)
        except (struct.error, LookupError):
            raise InputError("malformed message", "its header or its tags are cut off or unknown") from None
    count, rest = divmod(len(message) - start, SAMPLE.itemsize)
    if rest:
        raise InputError("malformed message", f"{len(message) - start} bytes are no complex64 samples")
    if count % antennas:
        detail = f"a message has {count} samples, which {antennas} antennas do not divide; set the sink's vector length"
        raise InputError("wrong channel count", detail)
    samples = np.frombuffer(message, SAMPLE, offset=start)
    if not np.isfinite(samples.view("<f4")).all():
        raise InputError("malformed message", "a sample is NaN or infinite; the items must be complex64")
    return Items(samples.reshape(-1, antennas), first)


def _header(message: bytes) -> tuple[int, int]:
    """Where the items begin, and the first one's number."""
    (_, first, tags), at = HEADER.unpack_from(message), HEADER.size
    for _ in range(tags):
        at = _skip(message, at + TAG_OFFSET, TAG_PARTS)
    if at > len(message):
        raise LookupError
    return at, first


def _skip(message: bytes, at: int, count: int) -> int:
    """The place after this many PMTs. Their lengths are big-endian."""
    while count:
        kind, at, count = message[at], at + 1, count - 1
        if kind == SYMBOL:
            at += 2 + struct.unpack_from(">H", message, at)[0]
        elif kind in (PAIR, DICTIONARY):
            count += 2
        elif kind in (VECTOR, TUPLE):
            at, count = at + 4, count + struct.unpack_from(">I", message, at)[0]
        elif kind == UNIFORM_VECTOR:
            element, length, padding = struct.unpack_from(">BIB", message, at)
            at += 6 + padding + length * ELEMENT_SIZES[element]
        else:
            at += PLAIN_SIZES[kind]
    return at
