"""Choose the column to read when the user names none."""

import re

import numpy as np

from xtail._files.cells import are_consecutive, are_years, is_missing, is_number, is_numeric
from xtail._files.dates.timeline import YEAR_NAME, Timeline, plain_name
from xtail._files.packed import Cells, spread
from xtail._files.table import Outline, Table, as_text, listing, quote

# A role needs both a name and values that fit it; "loss per year" has only the name.
_ROLES = {
    "years": (YEAR_NAME.pattern, r"\d{1,2}|1[5-9]\d\d|20\d\d"),
    "dates": (r"(.* )?(?<!to )(date|datum|fecha|timestamp)|month|quarter|week|day", r"[\d.]+"),
    "row numbers": (r"(.* )?(id|nr)|#|no\.?|row|index|unnamed: 0|index level 0", r"\d+"),
    "station numbers": (r"staid|souid|stn|station|site no", r"\d+"),
    "quality flags": (r"q \w+|qn( \d+)?|qc|.* (cd|flag|qc)", r"\d{1,2}"),
}
_BESIDE = {
    "--weights": (r"(sample |survey )?(weights?|wgt)", "weight"),
    "--counts": (r"counts?", "number of occurrences"),
    "--censored": (r"(is )?(censored|capped)", "censoring"),
}
_OF_YEARS = re.compile(r"\w{1,2}y|yoa|.*year.*|period|cohort|vintage|origin|accident|underwriting")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_FEWEST_CONSTANT = 20  # rows


class Chooser:
    """Tells the columns of measurements from those that only label the rows."""

    def __init__(self, outline: Outline, timeline: Timeline | None, taken: set[int]) -> None:
        self._outline = outline
        self._parts = {j: part for part, j in timeline.parts.items()} if timeline else {}
        self._numbering: dict[int, str | None] = {}  # so plain that they need not be read
        self._free = [j for j in range(len(outline.names)) if j not in taken]

    def needed(self, *, several: bool) -> list[int]:
        """The columns that must be read to choose. The first rows may show that none can be."""
        needed, certain = [], 0
        for j in self._free:
            cells = [x.strip() for x in self._outline.head[j][:200] if not is_missing(x)]
            if is_numeric(cells) or len(set(cells)) <= 2 or len(self._outline.names) == 1:
                role = self._role(j, cells) if len(cells) > 100 and is_numeric(cells) else "unsure"
                if role == "row numbers" and len(self._outline.names) > 1:
                    self._numbering[j] = role
                else:
                    needed.append(j)
                certain += role is None
            if not several and (certain > 1 or len(needed) > 1000):
                raise self._refusal("several columns hold numbers")
        return needed

    def all(self, table: Table, notes: list[str]) -> list[int]:
        roles = self._roles(table)
        chosen = [j for j, role in roles.items() if role is None]
        if not chosen:
            raise self._refusal("no column holds measurements")
        if reasons := self._reasons(roles):
            notes.append(f"Left out some columns of numbers: {'; '.join(reasons)}.")
        return chosen

    def one(self, table: Table, notes: list[str]) -> int:
        outline, roles = self._outline, self._roles(table)
        if len(outline.names) == len(self._free) == 1:
            if re.search(r"\d", outline.names[0]):
                notes.append(
                    f"Took the first line for the name of {table.title(0)}; see --no-header."
                )
            if roles.get(0):
                notes.append(
                    f"Read {table.title(0)}, the only one, though it looks like {roles[0]}."
                )
            return 0
        if not roles:
            raise ValueError(
                f"no column is mostly numbers; pass --column from: {listing(outline.names)}"
            )
        candidates = [j for j, role in roles.items() if role is None]
        candidates = candidates or [j for j, role in roles.items() if role == "a constant"]
        reasons = self._reasons({j: role for j, role in roles.items() if j not in candidates})
        if len(roles) == 1 and not candidates:
            raise self._refusal(f"{reasons[0]}, and no other is mostly numbers")
        if len(candidates) != 1:
            raise self._refusal("several columns hold numbers")
        only = ", the only one with numbers" if len(roles) == 1 else ""
        notes.append("; ".join([f"Read {table.title(candidates[0])}{only}", *reasons]) + ".")
        return candidates[0]

    def unused(self, taken: set[int]) -> list[str]:
        """A note for each column whose name says that it describes the values."""
        names = {j: x for j, x in enumerate(self._outline.names) if j not in taken}
        return [
            f"If {self._outline.title(j)} gives each value's {what}, pass {flag} {quote(name)}."
            for j, name in names.items()
            for flag, (pattern, what) in _BESIDE.items()
            if re.fullmatch(pattern, plain_name(name))
        ]

    def _refusal(self, cause: str) -> ValueError:
        taken = set(range(len(self._outline.names))) - set(self._free)
        refusal = f"{cause}; pass --column, one of: {listing(self._outline.names)}"
        return ValueError(". ".join([refusal, *(hint[:-1] for hint in self.unused(taken))]))

    def _reasons(self, roles: dict[int, str | None]) -> list[str]:
        return [f"{self._outline.title(j)} looks like {role}" for j, role in roles.items() if role]

    def _roles(self, table: Table) -> dict[int, str | None]:
        samples = {j: _sample(table.columns[j]) for j in self._free if j in table.columns}
        roles = {j: self._role(j, cells) for j, cells in samples.items() if is_numeric(cells)}
        for j, role in roles.items():  # a sample may miss the few days on which it rained
            if role == "a constant" and not _is_constant(table.columns[j]):
                roles[j] = None
        return dict(sorted((roles | self._numbering).items()))

    def _role(self, j: int, sample: list[str]) -> str | None:
        """What a column of numbers plainly is, if not measurements."""
        name = plain_name(self._outline.names[j])
        if j in self._parts:
            return "years" if self._parts[j] == "year" else "dates"
        cells = [re.sub(r"[.,]0$", "", cell) for cell in sample if is_number(cell)]
        for role, (names, values) in _ROLES.items():
            if re.fullmatch(names, name) and all(re.fullmatch(values, cell) for cell in cells):
                return role
        # A lake may stand near 1990 m: with a name of its own, years must at least be in order.
        in_order = cells in (sorted(cells), sorted(cells, reverse=True))
        yearly = _OF_YEARS.fullmatch(name) or (len(name) < 3 and not self._parts)
        if are_years(cells) and (in_order or yearly):
            return "years"
        if all(map(_COMPACT_DATE.fullmatch, cells)):
            return "dates"
        if len(cells) >= _FEWEST_CONSTANT and len(set(cells)) == 1:
            return "a constant"
        top = [cell for cell in self._outline.head[j][:200] if is_number(cell)]
        return "row numbers" if len(top) > 2 and are_consecutive(top) else None


def _sample(column: Cells | np.ndarray) -> list[str]:
    if isinstance(column, Cells):
        return column.sample()
    filled = np.flatnonzero(~np.isnan(column))
    return [cell.strip() for cell in as_text(column[filled[spread(len(filled))]])]


def _is_constant(column: Cells | np.ndarray) -> bool:
    if isinstance(column, Cells):
        return len(list(filter(is_number, column.coded()[0][:100]))) == 1
    return np.nanmin(column) == np.nanmax(column)
