"""What one cell can mean."""

import re
from functools import lru_cache
from typing import NamedTuple

_MISSING = re.compile(
    r"[-\u2013\u2014.?]*|[+-]?nan|n[./]?a\.?|<na>|nat|null|none|nil|missing|\\n|#[a-z/0_]+[!?]?",
    re.IGNORECASE,
)
_CODES = (
    "AED ARS AUD BDT BGN BRL CAD CHF CLP CNY COP CZK DEM DKK EGP EUR FRF GBP HKD HUF IDR ILS INR "
    "ISK JPY KES KRW MAD MXN MYR NGN NOK NZD PEN PHP PKR PLN RMB RON RSD RUB SAR SEK SGD THB TRY "
    "TWD UAH USD VND XAF XOF ZAR zł Kč Ft lei TL Rp RM грн 円 元 원"
)
UNIT = re.compile(
    r"[A-Z]{0,2}\$|[%¢£¤¥฿\u20a0-\u20c0\uffe0-\uffe6]|(?:[Kk]r|S?Fr|Rs|\u0440\u0443\u0431)\.?|"
    + _CODES.replace(" ", "|")
)
# Not NFKC, which would turn 10² into 102.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {
    ord(character): plain
    for characters, plain in [
        ("\xa0\u2002\u2003\u2007\u2008\u2009\u200a\u202f\u3000", " "),
        ("\u2010\u2011\u2012\u2013\u2014\u2212", "-"),
        ("\u2018\u2019\u02bc\xb4", "'"),
        ("\u200b\u200e\u200f", ""),
    ]
    for character in characters
}
_PARTS = re.compile(r"([-+( ¤]*)([.,]?\d(?:[\d.,' ]*\d)?\.?)([eE][-+]?\d+)?([-) ¤]*)")
_SIGNS = {("", ""): "", ("+", ""): "", ("-", ""): "-", ("", "-"): "-", ("(", ")"): "-"}
_WITH_POINT = re.compile(
    r"(\d*|[1-9]\d{0,2}([,' ])\d{3}(\2\d{3})*|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"  # or in lakhs
)
_INFINITE = re.compile(r"[+-]?(inf(inity)?|∞)", re.IGNORECASE | re.ASCII)
_FINITE = re.compile(r"-?\d+(\.\d*)?([eE][-+]?\d+)?")
_LONGEST = 400  # characters: the largest float, written out
SWAP_MARKS = str.maketrans(".,", ",.")
_ABBREVIATED = re.compile(
    r"[\W\d]*\d ?(k|m|mn|mm|b|bn|mio|mrd|thousand|[mb]illions?)\W*", re.IGNORECASE
)
# What gauges write in place of a reading: a trace, missing, ice, equipment failure and so on.
_FLAG = re.compile(
    r"t|tr|trace|m|mm|x|\*+|ice|eqp|ssn|dis|bkw|rat|mnt|fld|dry|zfl|pr|tst|nd|nr|err(or)?",
    re.IGNORECASE,
)
FOOTNOTES = "*#\u2020"
# Begins a number that the file stores as a number, so that no convention applies to it. Both
# `float` and `str.strip` pass over it.
STORED = "\v"
DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9)  # what is left is the shape of a cell
has_digit = re.compile(r"\d").search


class Reading(NamedTuple):
    """A cell's value under each decimal mark, or None where that mark cannot be meant."""

    point: float | None = None
    comma: float | None = None
    unit: str = ""


def read_cell(cell: str) -> Reading:
    return _read_cell(cell) if len(cell) <= _LONGEST else Reading()


@lru_cache(maxsize=20_000)
def _read_cell(cell: str) -> Reading:
    text = cell.translate(_PLAIN).strip()
    if _INFINITE.fullmatch(text) or (cell[:1] == STORED and _FINITE.fullmatch(text)):
        value = float(text.replace("∞", "inf"))
        return Reading(value, value)
    footnote = text[len(text.rstrip(FOOTNOTES)) :]
    text = text.removesuffix(footnote)
    units = UNIT.findall(text)
    text = re.sub(r"(?<=\d[.,])-+", "0", UNIT.sub("¤", text))  # 12,- is a price, not a debt
    if not (parts := _PARTS.fullmatch(text)):
        return Reading()
    before, body, exponent, after = parts.groups("")
    sign = _SIGNS.get((before.strip(" ¤"), after.strip(" ¤")))
    if sign is None:
        return Reading()
    if "%" in units:
        exponent = f"e{int(exponent[1:] or 0) - 2}"
    point, comma = (
        float(sign + re.sub("[,' ]", "", digits) + exponent)
        if _WITH_POINT.fullmatch(digits)
        else None
        for digits in (body, body.translate(SWAP_MARKS))
    )
    # Nobody groups the digits of a mantissa.
    if parts[3] and None not in (point, comma):
        point, comma = (point, None) if "." in body else (None if "," in body else point, comma)
    return Reading(point, comma, units[0] if units else footnote[:1])


def is_number(cell: str) -> bool:
    """Whether the cell is meant as a number, even one such as 1.2M that will be refused."""
    if len(cell) > _LONGEST:
        return False
    return read_cell(cell)[:2] != (None, None) or bool(_ABBREVIATED.fullmatch(cell.strip()))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def is_flag(cell: str) -> bool:
    return bool(_FLAG.fullmatch(cell.strip()))


def is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell))


def is_numeric(cells: list[str]) -> bool:
    """Whether half of the cells that hold anything hold numbers, or all but a code or two."""
    numbers = [cell for cell in cells if is_number(cell)]
    texts = [cell for cell in cells if is_text(cell) and not is_flag(cell)]
    coded = len(set(texts)) <= 2 and len(set(numbers)) >= 10
    return coded or len(numbers) >= max(len(texts), 1)


def are_years(cells: list[str]) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d([.,]0+)?", cell.strip()) for cell in cells)


def are_consecutive(cells: list[str]) -> bool:
    """Whether the cells count up by one, as row numbers do."""
    first = read_cell(cells[0]).point
    return first is not None and all(read_cell(c).point == first + i for i, c in enumerate(cells))
