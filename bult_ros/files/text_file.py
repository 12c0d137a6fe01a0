"""The one place that reads and writes the user's text files."""

import codecs
import math
import os
import reprlib
from collections.abc import Iterable
from pathlib import Path

from bult_ros.model.errors import BultError

FilePath = str | os.PathLike[str]

#: Stands for a byte that is not UTF-8. It is harmless in a comment, and refused in a value.
UNDECODED = "\ufffd"

_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_TYPOGRAPHY = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\u00a0": " ", "\u2212": "-"}


def read_text(path: FilePath, max_bytes: int) -> str:
    """A file's text with plain line ends, spaces and minus signs, from UTF-8, UTF-16 or UTF-32."""
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError, RuntimeError) as error:
        raise BultError(f"{path}: cannot read it: {getattr(error, 'strerror', error)}") from None
    if len(data) > max_bytes:
        raise BultError(f"{path}: larger than the limit of {max_bytes // 1024:,} KiB")
    text = data.decode(_encoding(data), errors="replace").rstrip("\x1a")
    if "\0" in text:
        raise BultError(f"{path}: not a text file")
    for typed, plain in _TYPOGRAPHY.items():
        text = text.replace(typed, plain)
    return text


def _encoding(data: bytes) -> str:
    for marks, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(marks):
            return encoding
    if data[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if data[0:4:2] == b"\0\0" else "utf-8"


def parse_number(text: str) -> float:
    """A finite decimal number such as `10`, `-.5` or `28e9`. The caller adds the place to the error."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        hint = " (the decimal mark is a point)" if "," in text else ""
        raise BultError(f"must be a finite number, not {reprlib.repr(text)}{hint}")
    return value


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8, as `write_bytes` does."""
    write_bytes(path, text.encode(errors="replace"))


def write_bytes(path: FilePath, data: bytes) -> None:
    """Write a file, making the folder if needed. A write that fails leaves an existing file as it was."""
    target = Path(path).expanduser().resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists() and not target.is_file():
            target.write_bytes(data)
            return
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise BultError(f"{path}: cannot write it: {error.strerror}") from None


def prepare_outputs(outputs: Iterable[FilePath], inputs: Iterable[FilePath | None]) -> None:
    """Before a long run: refuse an output that is one of the inputs or cannot be written, and make its folder."""
    sources = [Path(name).expanduser() for name in inputs if name]
    for output in (Path(name).expanduser() for name in outputs):
        try:
            if output.exists() and any(source.exists() and output.samefile(source) for source in sources):
                raise BultError(f"{output}: is an input of this run; choose another output")
            output.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise BultError(f"{output.parent}: cannot make this folder: {error.strerror}") from None
        if output.is_dir() or not os.access(output if output.exists() else output.parent, os.W_OK):
            raise BultError(f"{output}: cannot write it")
