"""The separator of delimited text, and its rows where they are not regular."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from xtail._files.cells import are_consecutive, are_years, has_digit, is_number
from xtail._files.table import most, quote

ONE_COLUMN = "\0"  # a separator that decoding has removed from the text
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "none": ONE_COLUMN}
_PROSE = re.compile(r"(?: [^\W\d]{2,20}){4}| = ")
is_comment = re.compile(r"[ \t]*#(?!\d|[A-Z/0]+[!?]|N/A)").match  # not #12, #DIV/0! or #N/A


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str


def named_separator(name: str) -> str:
    separator = _NAMED.get(name, name)
    if len(separator) != 1 or separator in '"\r\n':
        raise ValueError(f"--separator must be a character, tab, space or none, not {separator!r}")
    return separator


def split_rows(lines: list[str], first: int, separator: str, *, whole: bool = True) -> list[Row]:
    """The rows of any lines, numbered from `first`. A stray quote must not swallow those below."""
    lines = [line.replace('"', "'") if '"' in line and _is_note(line) else line for line in lines]
    reader, rows, done = _reader(lines, separator), [], 0
    try:
        for cells in reader:
            end = reader.line_num  # type: ignore[attr-defined]
            if end > done + 1 and (whole or end < len(lines)):
                next(_reader(lines[done:end], separator, strict=True))
            text = lines[done] if end == done + 1 else "\n".join(lines[done:end])
            if text.strip():
                rows.append(Row(first + done, cells, text))
            done = end
    except csv.Error as error:
        raise ValueError(
            f"line {first + done}, {quote(lines[done])}, has an unclosed quote or an "
            f"overlong cell ({error}); correct it, or leave it out with --skip-rows or --last-row"
        ) from None
    return rows


def _is_note(line: str) -> bool:
    return bool(is_comment(line)) and line.count('"') % 2 == 1


def _reader(lines: list[str], separator: str, *, strict: bool = False) -> Iterator[list[str]]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)


def _split(line: str, separator: str) -> list[str]:
    return next(_reader([line], separator), [])


def without_preamble(lines: list[str]) -> list[str]:
    """Leave out comments and sentences, unless the data themselves look like them."""
    lines = [line for line in lines if not is_comment(line)] or lines
    plain = [line for line in lines if not _PROSE.search(line)]
    return plain if len(plain) >= 5 and not most(_PROSE.search, lines[-20:]) else lines


def _digits_read(lines: list[str], separator: str) -> int:
    """How many digits fall in numbers when the lines are split at `separator`."""
    cells = (cell for line in lines for cell in _split(line, separator))
    return sum(sum(map(str.isdigit, cell)) for cell in cells if is_number(cell))


def find_separator(lines: list[str], notes: list[str]) -> str:
    """The separator that splits most lines and leaves the most digits in numbers."""
    sample = [line[:1000] for line in lines if line.strip()]
    body = without_preamble([line for line in sample if has_digit(line)])[:300]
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
        above = sample[: sample.index(body[0])]
        names = [line for line in sample[:20] if not has_digit(line)] + above[-1:]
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
    return ONE_COLUMN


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
