"""Rows inside a table that are not observations. In a tail estimate, one total outweighs all."""

import math
import re

import numpy as np

from xtail._files.table import Table, count, quote

_TOTAL = (
    r"(?:sub-?|zwischen|gesamt)?(?:tota(?:l[est]?|ux|al)|sum(?:m?[ae])?)|somme|gesamt|insgesamt"
    r"|ergebnis|razem|celkem|yhteensä|\u0438\u0442\u043e\u0433\u043e|合计|合計|总计"
)
_MENTIONS_TOTAL = re.compile(rf"\b(?:{_TOTAL})\b", re.IGNORECASE)
_SUMMARY = re.compile(
    rf"\W*(?:(?:grand )?(?:{_TOTAL})|mean|average|median|m(?:in|ax)(?:imum)?|std|stdev|count|rows"
    r"|mittelwert|moyenne)\W*",
    re.IGNORECASE,
)
_STEMS = (  # one of these is in every such label that is spelled in ASCII
    b"tota", b"sum", b"somme", b"gesamt", b"ergebnis", b"razem", b"celkem", b"mean", b"average",
    b"median", b"min", b"max", b"std", b"count", b"rows", b"mittelwert", b"moyenne",
)  # fmt: skip
_NO_LETTERS = bytes(b for b in range(128) if not chr(b).isalpha())
_LETTERS = bytes(b if b > 127 or chr(b).isalpha() else ord(" ") for b in range(256))


def is_label(cell: str) -> bool:
    return bool(_SUMMARY.fullmatch(cell) or _MENTIONS_TOTAL.search(cell))


def label_words(text: str) -> list[str]:
    """The words in `text` that may label a total. Few words are distinct, so this is quick."""
    data = text.encode()
    letters = data.translate(None, _NO_LETTERS).lower()
    spellable = (stem for stem in _STEMS if all(letter in letters for letter in stem))
    if letters.isascii() and not any(stem in letters for stem in spellable):
        return []
    words = set(data.translate(_LETTERS, b"0123456789").split())
    return list(filter(is_label, map(bytes.decode, words)))


def find_totals(table: Table, j: int, values: np.ndarray, notes: list[str]) -> list[int]:
    """The rows whose value in column `j` sums up other rows."""
    labels = {i: (text, among) for i, (text, at, among) in (table.labels or {}).items() if at != j}
    if not labels:
        return _noted(table, _bare_total(values), notes)
    with np.errstate(all="ignore"):
        sums = np.nancumsum(np.append(0, values)).tolist()
    present = np.flatnonzero(~np.isnan(values))
    last_plain = next((i for i in reversed(present) if i not in labels), -1)
    # A name that data rows bear as well, such as the company Total, proves nothing.
    ordinary: set[str] = set()
    totals: list[int] = []
    doubtful, counted_twice = [], 0.0
    for i, (label, among_numbers) in sorted(labels.items()):
        value, summary = float(values[i]), _SUMMARY.fullmatch(label)
        block = sums[i] - sums[totals[-1] + 1 if totals else 0]
        others = sums[-1] - value if i == present[0] else sums[i] - counted_twice
        adds_up = _close(value, block) or _close(value, others)
        if among_numbers or (label not in ordinary and (adds_up or (summary and i > last_plain))):
            totals.append(i)
            counted_twice += 0 if math.isnan(value) else value
        else:
            ordinary.add(label)
            doubtful += [i] if summary and _MENTIONS_TOTAL.search(label) else []
    totals = _noted(table, totals or _bare_total(values), notes)
    if doubtful:
        what = f"{table.at(doubtful)}, labelled {quote(labels[doubtful[0]][0])}"
        notes.append(f"Kept {what}, where the value is not the sum of the rows above.")
    return totals


def _close(value: float, total: float) -> bool:
    # A spreadsheet sums unrounded cells and saves rounded ones.
    return 0 < abs(total) < math.inf and math.isclose(value, total, rel_tol=1e-4)


def _bare_total(values: np.ndarray) -> list[int]:
    """The last value, if it is the sum of five or more others."""
    present = ~np.isnan(values)
    last = len(values) - 1 - int(np.argmax(present[::-1]))
    with np.errstate(all="ignore"):
        above = float(values[:last].sum(where=present[:last]))
    alone = np.count_nonzero(present) > 5 and not np.any(values[:last] == values[last])
    return [last] if alone and _close(values[last], above) else []


def _noted(table: Table, totals: list[int], notes: list[str]) -> list[int]:
    if totals:
        what = f"{count(len(totals), 'row')} of totals ({table.at(totals)})"
        notes.append(f"Left out {what}; --keep-totals reads such rows as data.")
    return totals
