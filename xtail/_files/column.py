"""From a file to samples of numbers, with a note for everything left out on the way."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from xtail._files import groups, limits
from xtail._files.choice import Chooser
from xtail._files.containers import open_source
from xtail._files.dates.cadence import Dates
from xtail._files.dates.timeline import find_timeline
from xtail._files.formats import open_table
from xtail._files.samples import RETURNS, Sample, as_returns
from xtail._files.table import Options, Outline, Table, Wanted, count, fold, locate, places, quote
from xtail._files.values import Remarks, read_beside, read_values


@dataclass(frozen=True)
class Column:
    """A sample read from a file; with `groups`, a row of `values` each, padded with NaN."""

    name: str
    source: str
    values: np.ndarray
    groups: tuple[str, ...] | None
    notes: tuple[str, ...]
    warnings: tuple[tuple[str, str], ...] = ()  # a heading, and what it means
    origins: tuple[tuple[str, str | None], ...] = ()  # each sample's column, and group of --by
    dates: tuple[Dates, ...] = ()  # each sample's, if the file has dates
    beside: dict[str, np.ndarray] = field(default_factory=dict)  # each in the shape of `values`
    returns: bool = False  # whether the values were computed from the cells

    def sample(self, i: int) -> np.ndarray:
        row = np.atleast_2d(self.values)[i]
        return row[: np.count_nonzero(~np.isnan(row))]


def read_column(
    source: str | os.PathLike[str],
    *,
    column: Wanted | Sequence[Wanted] | None = None,
    beside: Mapping[str, Wanted] | None = None,
    **settings: Any,
) -> Column:
    """Read one or several columns of `source`, a path or "-" for standard input.

    Columns are names or positions from 1. `beside` names columns that describe each value, such as
    its weight, by the flags that ask for them. `settings` are the other fields of `Options`. A
    file that could be read in two ways raises a ValueError naming the flag to pass.
    """
    columns = [column] if isinstance(column, str | int) else list(column or ())
    options = Options(column=columns, **settings)
    name = "standard input" if source == "-" else os.fspath(source)
    shown = name if name.isprintable() else repr(name)
    try:
        opened = open_source(os.fspath(source))
    except OSError as error:
        raise type(error)(f"cannot open {shown}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{shown}: {error}") from error
    remarks = Remarks()
    try:
        samples = _samples(
            open_table(opened, options, remarks.notes), options, beside or {}, remarks
        )
        return replace(_column(name, samples, remarks), returns=bool(options.returns))
    except ValueError as error:
        raise ValueError(f"{shown}: {error}") from error


def _named(outline: Outline, options: Options) -> list[int]:
    """The columns of --column, where a text that names none may list several."""
    names, found = list(map(fold, outline.names)), []
    for wanted in options.column:
        listed = isinstance(wanted, str) and fold(wanted) not in names
        for one in str(wanted).split(",") if listed else [wanted]:
            found.append(locate(one, outline.names, "--column"))
    return list(dict.fromkeys(found))


def _samples(
    outline: Outline, options: Options, beside: Mapping[str, Wanted], remarks: Remarks
) -> list[Sample]:
    notes, named = remarks.notes, _named(outline, options)
    roles = {flag: locate(x, outline.names, f"--{flag}") for flag, x in beside.items()}
    by = [] if options.by is None else [locate(options.by, outline.names, "--by")]
    for flag, j in [*roles.items(), *(("by", j) for j in by)]:
        if j in named:
            raise ValueError(f"--column and --{flag} both name {outline.title(j)}; change one")
    allowed = groups.conditions(options.where, outline)
    if keys := [j for j in outline.keys if j not in by and len(allowed.get(j, ())) != 1]:
        names = " and ".join(quote(outline.names[j]) for j in keys)
        notes.append(f"Took each value of {names} as a sample of its own; --where picks one.")
    by += keys
    timeline = find_timeline(outline, options, {*named, *roles.values()})
    taken = {*by, *allowed, *roles.values(), *outline.keys}
    chooser = Chooser(outline, timeline, taken)
    wanted = named or chooser.needed(several=options.all_columns)
    table = outline.load(outline, {*wanted, *taken, *(timeline.parts.values() if timeline else ())})
    if not len(table.lines):
        raise ValueError("found no numbers; check --skip-rows and --last-row")
    table = groups.selected(table, allowed, notes)
    if not named:
        named = chooser.all(table, notes) if options.all_columns else [chooser.one(table, notes)]
    if timeline and set(named) & set(timeline.parts.values()):
        timeline = None
    dates = timeline.read(table, options) if timeline else None
    if timeline and dates and not by and not allowed:
        remarks.warnings += groups.pooled(table, timeline, dates, {*named, *taken})
    notes += chooser.unused({*named, *taken})
    for j in set(table.columns) - {*named, *taken}:
        del table.columns[j]  # the text of dates takes more room than all that follows
    extra = {flag: read_beside(table, j, options, notes) for flag, j in roles.items()}
    samples = []
    for j, values in _values(table, named, options, remarks).items():
        valued = ~np.isnan(values)
        for flag, x in extra.items():
            _require_beside(table, roles[flag], flag, valued & np.isnan(x))
        name = outline.names[j] or f"column {j + 1}"
        whole = Sample(name, None, values, dates and replace(dates, valued=valued), extra)
        parts = groups.split(table, by, valued, notes) if by else []
        samples += [replace(whole.take(rows), group=label) for label, rows in parts] or [whole]
    if options.returns:
        order = "date" if dates else "the rows"
        notes.append(f"Took {RETURNS[options.returns]}, in the order of {order}.")
        return [as_returns(sample, options.returns) for sample in samples]
    return samples


def _values(
    table: Table, columns: list[int], options: Options, remarks: Remarks
) -> dict[int, np.ndarray]:
    found = {}
    for j in columns:
        start = len(remarks.notes)
        found[j] = read_values(table, j, options, remarks)
        if np.isnan(found[j]).all():
            raise ValueError(f"{table.title(j)} holds no numbers; pass another --column")
        if len(columns) > 1:
            own = remarks.notes[start:]
            remarks.notes[start:] = [f"In {table.title(j)}: {x[0].lower()}{x[1:]}" for x in own]
    for flag, texts in (("--missing", options.missing), ("--zero", options.zero)):
        for text in (text for text in texts if text.strip() not in remarks.matched):
            remarks.notes.append(f"{flag} {quote(text)} matches no cell, and so changes nothing.")
    lines = np.asarray(table.lines)
    if len(table.outline.names) == 1 and lines[-1] - lines[0] >= len(lines) and not options.where:
        # Here a blank line is an empty cell.
        blank = np.setdiff1d(np.arange(lines[0], lines[-1], dtype=lines.dtype), lines, True)
        where = places(table.outline.unit, blank)
        remarks.notes.append(f"Skipped {count(len(blank), 'row')} without a value ({where}).")
    return found


def _require_beside(table: Table, j: int, flag: str, lacking: np.ndarray) -> None:
    if lacking.any():
        i = int(np.argmax(lacking))
        raise ValueError(
            f"--{flag} needs a number beside each value, and {table.title(j)} has "
            f"{quote(table.cell(i, j))} on {table.at([i])}; correct it"
        )


def _column(source: str, samples: list[Sample], remarks: Remarks) -> Column:
    origins = tuple((sample.column, sample.group) for sample in samples)
    names = list(dict.fromkeys(name for name, _ in origins))
    several = len(names) > 1 or (len(samples) > 1 and origins[0][1] is None)
    labels = tuple(", ".join(filter(None, origin[0 if several else 1 :])) for origin in origins)
    batched = several or origins[0][1] is not None

    def stacked(parts: list[np.ndarray]) -> np.ndarray:
        rows = [sample.observed(x) for sample, x in zip(samples, parts, strict=True)]
        return padded(rows) if batched else rows[0]

    return Column(
        ", ".join(names),
        source,
        stacked([sample.values for sample in samples]),
        labels if batched else None,
        tuple(dict.fromkeys(remarks.notes)),
        tuple(remarks.warnings),
        origins,
        tuple(sample.dates for sample in samples if sample.dates),
        {flag: stacked([x.beside[flag] for x in samples]) for flag in samples[0].beside},
    )


def padded(rows: Sequence[np.ndarray]) -> np.ndarray:
    """Rows of several lengths as one array, with NaN after the shorter."""
    longest = max(map(len, rows))
    limits.CELLS.check(len(rows) * longest)
    batch = np.full((len(rows), longest), np.nan)
    for target, row in zip(batch, rows, strict=True):
        target[: len(row)] = row
    return batch
