"""Text in any encoding, as blocks of whole lines."""

import codecs
import io
import os
import re
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np

from xtail._files import limits
from xtail._files.containers import Source
from xtail._files.table import most

Text = Callable[[], Iterator[str]]  # gives blocks from the start, each without its last line break
Block = tuple[int, int, str]  # the number of its first line, how many it has, and its text

_BLOCK = 1 << 19  # characters
_BOMS = {  # UTF-32 first, because its mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ZEROS = {"x0x0": "utf-16le", "0x0x": "utf-16be", "x000": "utf-32le", "000x": "utf-32be"}
_STRAY = re.compile("[\udc80-\udcff]")
_CP1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
_NOT_UTF8 = "Read text that is not UTF-8 as cp1252; if names look wrong, pass --encoding."


def decoded(source: Source, encoding: str | None, notes: list[str]) -> Text:
    """The text of `source`, which is read through once if it may be past the limits."""
    encoding = encoding or _wide_encoding(source.start())

    def blocks() -> Iterator[str]:
        with source.open() as stream:
            try:
                errors = "strict" if encoding else "surrogateescape"
                for block in _blocks(io.TextIOWrapper(stream, encoding or "utf-8", errors)):
                    yield _cleaned(block, notes)
            except LookupError:
                raise ValueError(
                    f"--encoding {encoding!r} is unknown; try utf-8 or cp1252"
                ) from None
            except UnicodeError as error:
                raise ValueError(f"the text is not {encoding} ({error}); pass --encoding") from None

    lines = 0
    for block in blocks():
        start = "" if lines else block[:2000]
        if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > 0.02 * len(start):
            raise ValueError(
                "this is not text, xlsx, Parquet, NetCDF or npy; if it is text, pass --encoding"
            )
        if source.path and os.path.getsize(source.path) <= 2 * limits.ROWS.most:
            break  # too short to pass the limit by much
        lines += count_lines(block)
        limits.ROWS.check(lines)
    return blocks


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its byte-order mark or by where its zero bytes fall."""
    for mark, encoding in _BOMS.items():
        if start.startswith(mark):
            return encoding
    return _ZEROS.get(
        "".join("0" if most(lambda b: b == 0, start[i::4]) else "x" for i in range(4))
    )


def _blocks(stream: IO[str]) -> Iterator[str]:
    def line() -> str:
        text = stream.readline(limits.LINE.most + 1)
        limits.LINE.check(len(text))
        return text

    while block := stream.read(_BLOCK):
        parts = [block, line()]
        # A quoted cell may span lines. If it goes on for long, the quote was a stray one.
        inside = '"' in block and (block.count('"') + parts[1].count('"')) % 2
        while inside and len(parts) < 1000 and len(parts[-1]) < _BLOCK:
            parts.append(line())
            inside ^= parts[-1].count('"') % 2
        yield "".join(parts).removesuffix("\n")


def _cleaned(block: str, notes: list[str]) -> str:
    if not block.isascii():
        block = block.replace("\ufeff", "")
        if _STRAY.search(block):
            # Digits and separators are the same in every code page, so only names can be wrong.
            block = _STRAY.sub(lambda byte: _CP1252[ord(byte[0])], block)
            notes += [_NOT_UTF8] * (_NOT_UTF8 not in notes)
    return block.replace("\0", "").removesuffix("\x1a")


def count_lines(block: str) -> int:
    return 1 + int(np.count_nonzero(np.frombuffer(block.encode(), np.uint8) == ord("\n")))


def window(text: Text, skip: int, last: int | None) -> Iterator[Block]:
    """The blocks after line `skip` and up to line `last`."""
    done = 0
    for block in text():
        size = count_lines(block)
        low, high = max(skip - done, 0), size if last is None else min(last - done, size)
        if high <= 0:
            return
        if low < high:
            whole = high - low == size
            part = block if whole else "\n".join(block.split("\n")[low:high])
            yield done + low + 1, high - low, part
        done += size
