"""Choose the column to read when the user names none."""

import re

import numpy as np

from xtail._files.cells import are_consecutive, are_years, is_number, is_numeric
from xtail._files.table import Table, fold, listing, spread

# A role needs both a name and values that fit it; "loss per year" has only the name.
_ROLES = {
    "years": (r"(.* )?(year|yr|jahr|ann[eé]e|año|anno|jaar|år)", r"\d{1,2}|1[5-9]\d\d|20\d\d"),
    "dates": (r"(.* )?(?<!to )(date|datum|fecha|timestamp)|month|quarter|week|day", r"[\d.]+"),
    "row numbers": (r"(.* )?(id|nr)|#|no\.?|row|index|unnamed: 0|index level 0", r"\d+"),
}
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


def choose_column(table: Table, by: int | None, notes: list[str]) -> int:
    if len(table.columns) == 1 and by is None:
        if table.names[0] and re.search(r"\d", table.names[0]):
            notes.append(f"Took the first line for the name of {table.title(0)}; see --no-header.")
        if is_numeric(cells := _sample(table.columns[0])) and (role := _role(table, 0, cells)):
            notes.append(f"Read {table.title(0)}, the only one, though it looks like {role}.")
        return 0
    samples = {j: _sample(column) for j, column in enumerate(table.columns) if j != by}
    roles = {j: _role(table, j, cells) for j, cells in samples.items() if is_numeric(cells)}
    if not roles:
        raise ValueError(f"no column is mostly numbers; pass --column from: {listing(table.names)}")
    candidates = [j for j, role in roles.items() if role is None]
    reasons = [f"{table.title(j)} looks like {role}" for j, role in roles.items() if role]
    if len(roles) == 1 and not candidates:
        raise ValueError(
            f"{reasons[0]}, and no other is mostly numbers; "
            f"pass --column, one of: {listing(table.names)}"
        )
    if len(candidates) != 1:
        raise ValueError(
            f"several columns hold numbers; pass --column, one of: {listing(table.names)}"
        )
    only = ", the only one with numbers" if len(roles) == 1 else ""
    notes.append("; ".join([f"Read {table.title(candidates[0])}{only}", *reasons]) + ".")
    return candidates[0]


def _sample(column: np.ndarray) -> list[str]:
    """Cells from all over the column, so that a sparse one is not overlooked."""
    filled = column[column != ""] if column.dtype == object else column[~np.isnan(column)]
    return [str(cell).strip() for cell in filled[spread(len(filled))]]


def _role(table: Table, j: int, sample: list[str]) -> str | None:
    """What a column of numbers plainly is, if not measurements."""
    name = fold(table.names[j].replace("_", " "))
    cells = [re.sub(r"[.,]0$", "", cell) for cell in sample if is_number(cell)]
    for role, (names, values) in _ROLES.items():
        if re.fullmatch(names, name) and all(re.fullmatch(values, cell) for cell in cells):
            return role
    if are_years(cells):
        return "years"
    if all(map(_COMPACT_DATE.fullmatch, cells)):
        return "dates"
    top = [cell for cell in map(str, table.columns[j][:200]) if is_number(cell)]
    return "row numbers" if len(top) > 2 and are_consecutive(top) else None
