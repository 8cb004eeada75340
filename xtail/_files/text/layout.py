"""Find the names and the first row of a table, among titles, comments and rows of units."""

import re
from dataclasses import dataclass

from xtail._files import cells, limits
from xtail._files.cells import is_flag, is_number, is_text
from xtail._files.table import Options, bare, count, fold, most, places, quote
from xtail._files.text.delimited import Row, is_comment
from xtail._files.text.shape import Shape, has_number, is_word

_UNIT = re.compile(
    r"[(\[].*[)\]]|\S{1,8}/\S{1,6}|[°%].{0,3}|deg(rees?)?[ _]?\w{0,6}"
    r"|[mckµ]?(m|g|l|s|w|v|pa)[23²³]?"
    r"|hpa|m?bar|mb|n?mi|ft|in(ches)?|cfs|cumecs|kn|kts?|knots|mph|sec|days|hours|met(er|re)s"
    r"|yr|mo|dy|hr|mn|utc|gmt|percent|celsius|[cfk]|\w+ [a-z]+-\d",
    re.IGNORECASE,
)
_FORMAT = re.compile(r"\d+[sdn]|[-=_:]{3,}")  # a field's width and type, or a rule
_CLOCK = re.compile(r"\d\d?:\d\d.*")


@dataclass(frozen=True)
class Layout:
    names: list[str]
    start: int  # the line on which the rows begin
    separator: str
    shape: Shape
    above: list[Row]  # everything before `start`
    header: list[str] | None  # as it is written


def find_layout(
    rows: list[Row], separator: str, unit: str, options: Options, notes: list[str]
) -> Layout:
    """The layout of the table that begins among `rows`, which are the first that are not blank."""
    limits.COLUMNS.check(max(len(row.cells) for row in rows))
    shape = Shape(rows)
    header, start = _find_start(rows, shape, separator, options)
    if titles := rows[: start if header is None else header]:
        where = places(unit, [row.line for row in titles])
        notes.append(f"Left out {where} above the table, starting {starting(titles[0])}.")
    if header is None:
        notes.append(f"Found no header, so {unit} {rows[start].line} is data; see --header.")
        return Layout([""] * shape.width, rows[start].line, separator, shape, rows[:start], None)
    while start < len(rows) and _is_subheader(rows[start], shape):
        start += 1
    if under := [row for row in rows[header + 1 : start] if row.cells != ["#"]]:
        example = quote([cell for cell in under[0].cells if cell][-1])
        what = f"{count(len(under), 'row')} of units or the like, such as {example}"
        notes.append(f"Left out {what} ({places(unit, [row.line for row in under])}).")
    names = _names(rows, header, start, shape, separator)
    line = rows[start - 1].line + rows[start - 1].text.count("\n") + 1
    return Layout(names, line, separator, shape, rows[:start], rows[header].cells)


def starting(row: Row) -> str:
    return quote(" ".join(row.cells))


def _find_start(
    rows: list[Row], shape: Shape, separator: str, options: Options
) -> tuple[int | None, int]:
    """The header's position, if there is one, and that of the first row after it."""
    if options.header is not None:
        return (0, 1) if options.header else (None, 0)
    first = next((i for i, row in enumerate(rows) if _begins(row.cells, shape)), len(rows))
    wanted = {fold(str(name)) for name in (*options.column, options.by) if name}
    below = {cell for row in rows[first:][:200] for cell in row.cells}

    def merit(i: int) -> tuple[int, ...]:
        row = _written(rows[i], shape, separator)
        names = [cell for cell in row if is_text(cell)]
        return (
            shape.width - 1 <= len(row) and (separator != " " or len(row) <= shape.width),
            len(wanted.intersection([*map(fold, names), *map(bare, names)])),
            not (follows_names(i) and _are_units(row, shape)),
            min(len(names), shape.width),
            min(len(set(names)), shape.width),
            len(row) == shape.width,
            not shape.is_remark(rows[i].cells),
            below.isdisjoint(names)
            and not (follows_names(i) and all(map(is_flag, shape.measures(row)))),
            rows[i].line - i,  # a blank row parts titles from the table
            not any(map(cells.has_digit, shape.measures(row))),
            i,
        )

    def follows_names(i: int) -> bool:
        """Whether kg or T may be a unit or a flag here. Below a title, it is a name."""
        if i - 1 not in candidates or rows[i].line > rows[i - 1].line + 1:
            return False
        remark = shape.width == 1 or any(map(cells.has_digit, rows[i - 1].cells))
        return not (remark and is_comment(rows[i - 1].text) and not is_comment(rows[i].text))

    def is_flagged(row: list[str]) -> bool:
        return shape.width == 1 and is_flag(row[0]) and row[0] in below

    for i in (0, first):
        if _is_numbered_header(rows, i):
            return i, i + 1
    candidates = {
        i
        for i, row in enumerate(rows[:first])
        if shape.may_be_header(_written(row, shape, separator)) and not is_flagged(row.cells)
    }
    # A title such as "Claims, 2024" can pass for data, but then a blank row and names follow it.
    spaced = [i for i in range(1, min(len(rows), 10)) if rows[i].line > rows[i - 1].line + 1]
    late = [i for i in spaced if len(rows[i].cells) > 1 and all(map(is_word, rows[i].cells))]
    if candidates or late:
        header = max(candidates or late[:1], key=merit)
        return header, header + 1
    others = (i for i in range(first) if not shape.is_footer(rows[i].cells))
    return None, next(others, first % len(rows))


def _begins(row: list[str], shape: Shape) -> bool:
    """Whether the row is data, and not a line of figures about the station."""
    return shape.is_data(row) and (shape.is_dated(row) or sum(map(bool, row)) < 2 * shape.width + 1)


def _written(row: Row, shape: Shape, separator: str) -> list[str]:
    """The cells of a row that may be the header, without the mark of a comment."""
    found, spaced = list(row.cells), separator == " "
    if is_comment(row.text) or (spaced and found[0] == "%"):
        found[0] = found[0][1:].lstrip("# ") or ("" if spaced else found[0])
        found = found[1:] if spaced and not found[0] and len(found) > 1 else found
    if spaced and len(found) > shape.width:  # names such as "Lo 10" stand further apart
        apart = re.split(r"\s{2,}|\t", row.text.strip("#% \t"))
        return apart if shape.width - 1 <= len(apart) <= shape.width else found
    return found


def _are_units(row: list[str], shape: Shape) -> bool:
    if any(fold(cell) in ("date", "time", "datum", "year") for cell in row):
        return False
    filled = [cell for cell in shape.measures(row) if cell] or [cell for cell in row if cell]
    units = [x for x in filled if _UNIT.fullmatch(x) or cells.UNIT.fullmatch(x)]
    return 2 * len(units) >= len(filled) > 0 or most(_FORMAT.fullmatch, filled)


def _is_subheader(row: Row, shape: Shape) -> bool:
    """Whether a row between the names and the data is no observation."""
    found = row.cells
    if shape.is_data(found) or shape.is_dated(found):
        return False
    if is_comment(row.text) or shape.is_remark(found):
        return True
    if has_number(found) or all(is_flag(cell) or not is_text(cell) for cell in found):
        return len(found) > 1 and all(map(_FORMAT.fullmatch, found))
    words = sum(map(is_word, shape.measures(found)))
    in_place_of_numbers = is_word(found[0]) and not shape.is_label(0) and shape.width > 1
    return _are_units(found, shape) or words > 1 or in_place_of_numbers


def _is_numbered_header(rows: list[Row], i: int) -> bool:
    """Whether row `i` names the columns by years, or 0, 1, 2 as pandas does."""
    if i + 1 >= len(rows):
        return False
    row = rows[i].cells
    numbers, below = ([cell for cell in r if is_number(cell)] for r in (row, rows[i + 1].cells))
    if len(numbers) > 1 and cells.are_years(numbers) and cells.are_consecutive(numbers):
        return not any(cells.are_years([cell]) for cell in below[1:])
    counted = row[1:] if row[0] == "" else row
    return (
        i == 0 and (len(row) > 2 or row[0] == "") and counted == list(map(str, range(len(counted))))
    )


def _names(rows: list[Row], header: int, start: int, shape: Shape, separator: str) -> list[str]:
    names = [" ".join(name.split()) for name in _written(rows[header], shape, separator)]
    if start == len(rows):
        return names
    if len(names) == shape.width - 1:
        below = [row.cells[0] for row in rows[start : start + 50]]
        indented = separator == " " and rows[header].text.startswith(" " * len(below[0]))
        if (below[0] == "1" and cells.are_consecutive(below)) or (indented and shape.key == 0):
            return ["", *names]  # R names no row numbers, and Ken French no dates
        for j in shape.dated if separator == " " else ():
            if any(map(_CLOCK.fullmatch, rows[start].cells[j + 1 : j + 2])):
                return [*names[: j + 1], "", *names[j + 1 :]]
    return _with_levels(names, rows, header, start)


def _with_levels(names: list[str], rows: list[Row], header: int, start: int) -> list[str]:
    """Complete names from the rows next to them, where pandas wrote a header of several levels."""
    last = rows[start - 1].cells
    if len(set(filter(None, names))) < len(list(filter(None, names))):
        for i in (header + 1, header - 1):
            if 0 <= i < start and len(rows[i].cells) == len(names):
                pair = (names, rows[i].cells) if i > header else (rows[i].cells, names)
                joined = [f"{a} {b}".strip() for a, b in zip(*pair, strict=True)]
                if len(set(joined)) == len(joined):
                    names = joined
                    break
    if start - 1 > header and len(last) > 1 and not any(last[1:]):
        return [last[0], *names[1:]]
    return names
