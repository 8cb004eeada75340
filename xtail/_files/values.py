"""The values of one column, with a note for every cell that gives none."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from xtail._files.cells import has_digit, is_missing, read_cell
from xtail._files.codes import declared_codes, equal_to, likely_codes, spelled
from xtail._files.numbers import to_numbers
from xtail._files.packed import Cells
from xtail._files.table import Options, Table, count, quote
from xtail._files.totals import find_totals

_MUCH = 0.1  # of the cells
_TRACE = re.compile(r"t|tr|trace", re.IGNORECASE)


@dataclass
class Remarks:
    """What the reader did, what may be wrong with the data, and which flags found their cells."""

    notes: list[str] = field(default_factory=list)
    warnings: list[tuple[str, str]] = field(default_factory=list)  # a heading, and what it means
    matched: set[str] = field(default_factory=set)


def read_values(table: Table, j: int, options: Options, remarks: Remarks) -> np.ndarray:
    """Column `j` as float64, with NaN in the rows that are not observations."""
    values, settled = _with_flags(table, j, options, remarks)
    if table.labels is not None and not options.keep_totals and not np.isnan(values).all():
        totals = find_totals(table, j, values, remarks.notes)
        values[totals], settled[totals] = np.nan, True
    _note_skipped(table, j, np.isnan(values) & ~settled, remarks)
    _name_codes(table, j, values, remarks)
    return values


def _with_flags(
    table: Table, j: int, options: Options, remarks: Remarks
) -> tuple[np.ndarray, np.ndarray]:
    """The numbers after --missing and --zero, and the rows that these flags have dealt with."""
    column, texts = table.columns[j], [text.strip() for text in (*options.missing, *options.zero)]
    found = {text: np.zeros(len(column), bool) for text in texts}
    if isinstance(column, Cells):
        values = to_numbers(table, j, _blanked(column, found), options.decimal, remarks.notes)
    elif column.dtype.kind in "iuf":
        values = column.astype(np.float64)
    else:
        raise ValueError(f"{table.title(j)} holds dates, not numbers; pass another --column")
    settled = np.zeros(len(values), bool)
    for text, rows in found.items():
        if not math.isnan(code := _code(text)):
            rows |= equal_to(values, code)
        if rows.any():
            zero = text not in map(str.strip, options.missing)
            values[rows] = 0 if zero else np.nan
            what = f"{count(int(rows.sum()), 'cell')} of {quote(text)}"
            done = f"Counted {what} as 0" if zero else f"Skipped {what}, as --missing asks"
            remarks.notes.append(f"{done} ({table.at(np.flatnonzero(rows))}).")
            remarks.matched.add(text)
            settled |= rows
    return values, settled


def _code(text: str) -> float:
    """The number that a flag's text stands for, whichever decimal mark it has; or NaN."""
    reading = read_cell(text)
    return next((x for x in (reading.point, reading.comma) if x is not None), math.nan)


def _blanked(cells: Cells, found: dict[str, np.ndarray]) -> Cells:
    """`cells` without those that are keys of `found`, whose rows are marked there."""
    if not found:
        return cells
    result = Cells()
    for rows, block in cells.spans():
        written = np.array(block.split("\n"), object)
        if present := [text for text in found if text in block]:
            stripped = np.array(list(map(str.strip, written)), object)
            for text in present:
                found[text][rows] = stripped == text
                written[found[text][rows]] = ""
        result.append(written.tolist())
    return result


def _note_skipped(table: Table, j: int, skipped: np.ndarray, remarks: Remarks) -> None:
    """Count the cells without a number by kind, and refuse any that may hide one."""
    rows, column = np.flatnonzero(skipped), table.columns[j]
    if not len(rows):
        return
    if not isinstance(column, Cells):
        remarks.notes.append(f"Skipped {count(len(rows), 'missing value')} ({table.at(rows)}).")
        return
    cells, codes = column.where(skipped).coded()
    kinds: dict[str, list[int]] = {}
    for code, cell in enumerate(map(str.strip, cells)):
        if not is_missing(cell) and has_digit(cell):
            flag = "--decimal" if cell.isascii() else "--encoding"
            raise ValueError(
                f"cannot read {quote(cell)} on {table.at(rows[codes == code][:1])} of "
                f"{table.title(j)} as a number; correct it, check {flag}, or skip it with "
                f"--missing {quote(cell)}"
            )
        kind = "empty cell" if not cell else "missing value" if is_missing(cell) else "text cell"
        kinds.setdefault(kind, []).append(code)
    for kind, members in kinds.items():
        these = rows[np.isin(codes, members)]
        example = "" if kind == "empty cell" else f", such as {quote(cells[members[0]])}"
        remarks.notes.append(f"Skipped {count(len(these), kind)}{example} ({table.at(these)}).")
    if texts := kinds.get("text cell"):
        sizes = np.bincount(codes)
        _warn_of_text({cells[c].strip(): int(sizes[c]) for c in texts}, table, j, remarks)


def _warn_of_text(texts: dict[str, int], table: Table, j: int, remarks: Remarks) -> None:
    """Cells of text are seldom missing at random, so that leaving them out biases the rest."""
    share = sum(texts.values()) / len(table.lines)
    trace = next(filter(_TRACE.fullmatch, texts), None)
    if not trace and share <= _MUCH:
        return
    text = trace or max(texts, key=texts.__getitem__)
    advice = (
        f"{quote(text)} usually marks a trace of rain; pass --zero {text} to count it as 0."
        if trace
        else f"If {quote(text)} stands for a small value, pass --zero {quote(text)} to count it "
        f"as 0; if for an unknown one, --missing {quote(text)}."
    )
    remarks.warnings.append((
        "Much was skipped" if share > _MUCH else "Traces were skipped",
        f"{sum(texts.values()):,} of the {len(table.lines):,} cells of {table.title(j)} "
        f"({100 * share:.3g}%) hold text, and the probabilities are those of the rest. {advice}",
    ))  # fmt: skip


def _name_codes(table: Table, j: int, values: np.ndarray, remarks: Remarks) -> None:
    """Leave out the codes that the file declares, and warn of any other."""
    declared = dict(declared_codes(table.outline.preamble))
    for code, n in likely_codes(values):
        rows, flag = np.flatnonzero(values == code), f"--missing {spelled(code)}"
        written = table.cell(rows[0], j) if isinstance(table.columns[j], Cells) else spelled(code)
        if line := next((at for x, at in declared.items() if equal_to(values[rows[:1]], x)), None):
            values[rows] = np.nan
            remarks.notes.append(
                f"Skipped {count(n, 'cell')} of {written}, as {flag} would: {table.outline.unit} "
                f"{line} declares it the code for a missing value ({table.at(rows)})."
            )
            continue
        other = ", or --zero -1 if it marks a trace" * (code == -1)
        remarks.warnings.append((
            "A likely code for a missing value",
            f"{written} occurs {'once' if n == 1 else f'{n:,} times'} in {table.title(j)} "
            f"({table.at(rows)}), and was read as data. If it is a code, pass {flag}{other}.",
        ))  # fmt: skip


_TRUTH = dict.fromkeys(["true", "yes", "y", "t"], 1) | dict.fromkeys(["false", "no", "n", "f"], 0)


def read_beside(table: Table, j: int, options: Options, notes: list[str]) -> np.ndarray:
    """A column that describes the values, such as their weights. True and yes count as 1."""
    column = table.columns[j]
    if not isinstance(column, Cells):
        return column.astype(np.float64)
    values = to_numbers(table, j, column, options.decimal, notes)
    if (unread := np.isnan(values)).any():
        cells, codes = column.where(unread).coded()
        values[unread] = np.array([_TRUTH.get(x.strip().lower(), np.nan) for x in cells])[codes]
    return values
