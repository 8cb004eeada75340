"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from xtail._files.cells import are_consecutive, are_years, has_digit, is_number
from xtail._files.table import Options, Rows, most, quote

_ONE_COLUMN = "\0"  # a separator that `decode` has removed from the text
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "none": _ONE_COLUMN}
_BOMS = {  # UTF-32 first, because its mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTES = {
    0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)
}


def read_delimited(data: bytes, options: Options, notes: list[str]) -> tuple[Rows, str]:
    """The rows that are not blank, and their separator."""
    lines = io.StringIO(decode(data, options.encoding, notes), newline=None).readlines()
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE) if lines else None
    skip = max(options.skip_rows, bool(declared))
    lines = lines[skip : options.last_row]
    separator = options.separator or (declared[1] if declared else _separator(lines, notes))
    separator = _NAMED.get(separator, separator)
    if len(separator) != 1 or separator in '"\r\n':
        raise ValueError(f"--separator must be a character, tab, space or none, not {separator!r}")

    def number(n: int) -> np.ndarray:
        if n == len(lines):
            return skip + 1 + np.arange(n)
        return _first_lines(lines, separator, skip, notes)

    try:
        return Rows(_reader(lines, separator), number), separator
    except csv.Error:
        _first_lines(lines, separator, skip, notes)  # fails too, and names the line
        raise


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is unknown; try utf-8 or cp1252") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"the text is not {encoding} ({error}); pass --encoding") from None
        # Digits and separators are the same in every code page, so only names can come out wrong.
        text = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
        notes.append("Read text that is not UTF-8 as cp1252; if names look wrong, pass --encoding.")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 0.02 * len(text[:2000]):
        raise ValueError("this is not text, xlsx, Parquet or npy; if it is text, pass --encoding")
    return text.replace("\ufeff", "").replace("\0", "").removesuffix("\x1a")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its byte-order mark or by where its zero bytes fall."""
    for mark, encoding in _BOMS.items():
        if data.startswith(mark):
            return encoding
    zeros = "".join("0" if most(lambda b: b == 0, data[i:4000:4]) else "x" for i in range(4))
    return {"x0x0": "utf-16le", "0x0x": "utf-16be", "x000": "utf-32le", "000x": "utf-32be"}.get(
        zeros
    )


def _reader(lines: list[str], separator: str, *, strict: bool = False) -> Iterator[list[str]]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _first_lines(lines: list[str], separator: str, skipped: int, notes: list[str]) -> np.ndarray:
    """The line on which each row starts. A stray quote must not swallow the rows below it."""
    reader, done, starts, long = _reader(lines, separator), 0, [], []
    try:
        for _ in reader:
            end = reader.line_num  # type: ignore[attr-defined]
            if end > done + 1:
                next(_reader(lines[done:end], separator, strict=True))
                long.append(skipped + done + 1)
            starts.append(skipped + done + 1)
            done = end
    except csv.Error as error:
        raise ValueError(
            f"line {skipped + done + 1}, {quote(lines[done])}, has an unclosed quote or an "
            f"overlong cell ({error}); correct it, or leave it out with --skip-rows or --last-row"
        ) from None
    if long:
        notes.append(f"Read quoted text that spans lines as one cell, first on line {long[0]}.")
    return np.array(starts)


def _split(line: str, separator: str) -> list[str]:
    return next(_reader([line[:10_000]], separator), [])


def _digits_read(lines: list[str], separator: str) -> int:
    """How many digits fall in numbers when the lines are split at `separator`."""
    cells = (cell for line in lines for cell in _split(line, separator))
    return sum(sum(map(str.isdigit, cell)) for cell in cells if is_number(cell))


def _separator(lines: list[str], notes: list[str]) -> str:
    """The separator that splits most lines and leaves the most digits in numbers."""
    sample = list(islice((line.rstrip("\n") for line in lines if line.strip()), 300))
    body = [line for line in sample if has_digit(line)]
    splitting = [s for s in "\t;|, " if most(lambda line, s=s: len(_split(line, s)) > 1, body)]
    best = max((s for s in splitting if s != " "), key=lambda s: _digits_read(body, s), default="")
    if best and best != ",":
        return best
    whole = [line for line in body if is_number(line.strip('"'))]
    if len(whole) > 0.9 * len(body) or not splitting:
        header = sample[: sample.index(whole[0])][-1:] if whole else []
        return _separator_within_numbers(whole, header, notes)
    if best and " " in splitting and _digits_read(body, " ") > _digits_read(body, ","):
        # As in "1990 12,5", unless a header has the commas too.
        names = [line for line in sample[:20] if not has_digit(line)]
        if not names:
            raise _unclear(body[0], ",", "space")
        return "," if any("," in line for line in names) else " "
    return best or " "


def _separator_within_numbers(lines: list[str], header: list[str], notes: list[str]) -> str:
    """The separator of lines that can each be read as one number."""
    if any(line.startswith('"') and "," in line for line in lines):
        return ","  # nothing else would have called for the quotes
    for separator in ", ":
        if _are_columns(lines, header, separator, notes):
            return separator
    if parted := next((line for line in lines if re.search(r"\d[, ]\d", line)), None):
        notes.append(f"Read {quote(parted)} as one number; if it is several, pass --separator.")
    return _ONE_COLUMN


def _are_columns(lines: list[str], header: list[str], separator: str, notes: list[str]) -> bool:
    """Whether lines such as 1,5 or 7 898, each of which is also one number, are several."""
    rows = [_split(line, separator) for line in lines]
    widths = {len(row) for row in rows}
    if max(widths, default=1) == 1:
        return False
    named = bool(header) and len(_split(header[0], separator)) == max(widths)
    if named and separator == "," and ", " not in header[0]:
        return True
    parts = [cell for row in rows for cell in row]
    if len(widths) > 1 or not all(map(is_number, parts)):
        return False
    columns = [list(column) for column in zip(*rows, strict=True)]
    if len(rows) >= 10 and (any(map(are_years, columns)) or are_consecutive(columns[0])):
        notes.append(f"Read {quote(lines[0])} as {len(columns)} columns; see --separator.")
        return True
    if any(re.match(r"0\d", cell) for cell in parts) or (header and not named):
        return False
    raise _unclear(lines[0], separator, "none")


def _unclear(line: str, separator: str, other: str) -> ValueError:
    name = "comma" if separator == "," else "space"
    return ValueError(
        f"the {name} in {quote(line)} may separate columns or be part of a number; "
        f"pass --separator {name} for columns, or --separator {other} for a number"
    )
