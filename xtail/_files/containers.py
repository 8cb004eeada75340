"""The bytes of a file, out of their gzip, bzip2, xz or zip wrapping."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

from xtail._files import limits
from xtail._files.table import Options, listing, locate, quote

_CHUNK = 1 << 20
_DEEPEST = 3  # wrappings
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
}
# Zip archives that are documents, known by a member.
_DOCUMENTS = {
    "xl/workbook.xml": "xlsx",
    "xl/workbook.bin": "an xlsb workbook",
    "content.xml": "an OpenDocument file",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "a Numbers file",
}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|Thumbs\.db$)|/$")


@dataclass(frozen=True)
class Source:
    """Bytes that can be read from the start more than once, without being held in memory."""

    open: Callable[[], Any]  # gives a context manager for a binary stream
    path: str | None = None  # if the bytes are those of a file on disk
    document: str | None = None

    def start(self, size: int = 4000) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """A stream for the formats that are not read from front to back."""
        with self.open() as stream:
            yield stream if self.path else io.BytesIO(_whole(stream))


def open_source(path: str) -> Source:
    if path == "-":
        data = _whole(sys.stdin.buffer)
    else:
        with open(path, "rb") as stream:
            if os.path.isfile(path):
                return Source(lambda: open(path, "rb"), path)
            data = _whole(stream)  # a pipe
    return Source(lambda: io.BytesIO(data))


def _whole(stream: IO[bytes]) -> bytes:
    buffer = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        limits.UNPACKED.check(buffer.tell() + len(chunk))
        buffer.write(chunk)
    return buffer.getvalue()


@contextmanager
def opening(kind: str) -> Iterator[None]:
    """Give one refusal for the many exceptions that a damaged file raises in a library."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200]
        raise ValueError(f"cannot read this {kind} file ({cause}); save it again") from error


class _Unpacking(io.RawIOBase):
    """A stream whose faults are refusals, and which ends at the limit."""

    def __init__(self, stream: IO[bytes], kind: str) -> None:
        self._stream, self._kind, self._size = stream, kind, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with opening(self._kind):
            data = self._stream.read(len(buffer))
        self._size += len(data)
        limits.UNPACKED.check(self._size)
        buffer[: len(data)] = data
        return len(data)


def unwrap(source: Source, options: Options, notes: list[str]) -> Source:
    zipped = False
    for _ in range(_DEEPEST + 1):
        start = source.start(10)
        kind = next((k for k, (mark, _) in _COMPRESSIONS.items() if re.match(mark, start)), None)
        if kind:
            source = _inside(source.open, kind, _COMPRESSIONS[kind][1])
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not source.document:
            source = _from_zip(source, None if zipped else options.member, notes)
            zipped = zipped or not source.document
        elif options.member is not None and not zipped:
            raise ValueError("this is not a zip archive; leave out --member")
        else:
            return source
    raise ValueError(f"this is past the limit of {_DEEPEST} archives in one another; unpack it")


def _inside(outer: Callable[[], Any], kind: str, enter: Callable[[IO[bytes]], Any]) -> Source:
    @contextmanager
    def inner() -> Iterator[IO[bytes]]:
        with outer() as packed:
            with opening(kind):
                stream = enter(packed)
            with stream:
                yield io.BufferedReader(_Unpacking(stream, kind), 1 << 16)

    return Source(inner)


def _from_zip(source: Source, wanted: str | int | None, notes: list[str]) -> Source:
    with source.seekable() as stream, opening("zip"):
        members = zipfile.ZipFile(stream).namelist()
    if document := next((kind for name, kind in _DOCUMENTS.items() if name in members), None):
        return Source(source.open, source.path, document)
    names = [name for name in members if not _CLUTTER.search(name)]
    if not names:
        raise ValueError("this zip archive is empty; there is nothing to read")
    if wanted is not None:
        name = names[locate(wanted, names, "--member")]
    else:
        # Germany's weather service packs each series with a dozen files about the station.
        data = [name for name in names if not name.startswith("Metadaten_")] or names
        if len(data) > 1:
            raise ValueError(
                f"this zip archive holds several files; pass --member, one of: {listing(names)}"
            )
        name = data[0]
        notes.append(f"Read {quote(name)} from the zip archive.")
    return _inside(source.seekable, "zip", lambda stream: zipfile.ZipFile(stream).open(name))
