"""Rows inside a table that are not observations. In a tail estimate, one total outweighs all."""

import math
import re

import numpy as np

from xtail._files.cells import is_number, is_numeric, is_text
from xtail._files.table import Options, Table, count, fold, quote, spread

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


def find_totals(table: Table, j: int, values: np.ndarray, notes: list[str]) -> list[int]:
    """The rows whose value in column `j` sums up other rows."""
    labels = _labelled_rows(table, j)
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
    if not totals and len(present) > 5 and _is_bare_total(values[present], sums[present[-1]]):
        totals.append(present[-1])
    if totals:
        what = f"{count(len(totals), 'row')} of totals ({table.at(totals)})"
        notes.append(f"Left out {what}; --keep-totals reads such rows as data.")
    if doubtful:
        what = f"{table.at(doubtful)}, labelled {quote(labels[doubtful[0]][0])}"
        notes.append(f"Kept {what}, where the value is not the sum of the rows above.")
    return totals


def _close(value: float, total: float) -> bool:
    # A spreadsheet sums unrounded cells and saves rounded ones.
    return 0 < abs(total) < math.inf and math.isclose(value, total, rel_tol=1e-4)


def _is_bare_total(values: np.ndarray, above: float) -> bool:
    return _close(values[-1], above) and not np.any(values[:-1] == values[-1])


def _labelled_rows(table: Table, j: int) -> dict[int, tuple[str, bool]]:
    """Rows with a label such as Total, and whether it stands in a column of numbers."""
    found: dict[int, tuple[str, bool]] = {}
    for column in table.columns[:j] + table.columns[j + 1 :]:
        worded = filter(re.compile(r"[^\W\deE]").search, set(column))
        labels = {c for c in worded if _SUMMARY.fullmatch(c) or _MENTIONS_TOTAL.search(c)}
        if labels:
            among_numbers = is_numeric(column[spread(len(column))].tolist())
            for i, cell in enumerate(column):
                if cell in labels:
                    found.setdefault(i, (cell.strip(), among_numbers))
    return found


def refuse_second_table(table: Table, j: int, values: np.ndarray, options: Options) -> None:
    """Refuse a row of names amid the numbers: what follows it may be another quantity."""
    missing = np.isnan(values)
    present, names = np.flatnonzero(~missing), set(map(fold, table.names))
    for i in np.flatnonzero(missing[: present[-1]]).tolist():
        cell = table.columns[j][i].strip()
        if i < present[0] or not is_text(cell) or cell in options.missing:
            continue
        row, line = [column[i] for column in table.columns], table.lines[i]
        late_header = names == {""} and i < (20 if len(row) > 1 else 2)
        set_apart = line > table.lines[i - 1] + 1 or fold(cell) in names or late_header
        if set_apart and not any(map(is_number, row)) and not _SUMMARY.fullmatch(cell):
            raise ValueError(
                f"{quote(cell)} on {table.at([i])} seems to head another table; pass --last-row "
                f"{line - 1} or --skip-rows {line - 1} to read one, or --missing {quote(cell)}"
            )
