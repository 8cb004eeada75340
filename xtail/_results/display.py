"""A result as text, and as a table for notebooks."""

import html
import math
from typing import Any

import numpy as np

from xtail._caution import Caution
from xtail._results.exports import cells, facts, plain
from xtail._results.labels import is_lazy, labels_of, on_host, shown_fields
from xtail._status import Status

_ENDS = 6  # rows shown at each end of a long table
_UNREADABLE = TypeError, ValueError, RuntimeError, BufferError, AttributeError


def text(result: Any) -> str:
    parts = [f"{name}={_shown(name, x)}" for name, x in shown_fields(result) if x is not None]
    parts = [part for part in parts if part != "cautions=0"]
    line = ", ".join(parts)
    if len(line) > 160 or "\n" in line:
        line = "".join("\n    " + part.replace("\n", "\n    ") + "," for part in parts) + "\n"
    return f"{type(result).__name__}({line})"


def table(result: Any) -> str | None:
    """A row for each estimate; None if they cannot be read, or only by computing them."""
    if is_lazy(result.status):
        return None
    labels = labels_of(result)
    try:
        columns, fixed = cells(result, labels), plain(labels.fixed)
        ticks = [axis.values() for axis in labels.axes]
    except _UNREADABLE:
        return None
    shape = tuple(axis.size for axis in labels.axes)
    count = math.prod(shape)

    def row(number: int) -> str:
        place = np.unravel_index(number, shape) if shape else ()
        heads = [plain(tick[i]) for tick, i in zip(ticks, place, strict=True)]
        return _row(heads, [_shown(name, x[place]) for name, x in columns.items()])

    if count > 2 * _ENDS + 1:
        gap = _row(["…"] * len(shape), ["…"] * len(columns))
        rows = [*map(row, range(_ENDS)), gap, *map(row, range(count - _ENDS, count))]
    else:
        rows = list(map(row, range(count)))
    notes = [f"{name}={x}" for name, x in (facts(result) | fixed).items()]
    notes += [f"{count:,} rows"] * (count > len(rows))
    caption = html.escape(", ".join([type(result).__name__, *notes]))
    head = _row([*(axis.name for axis in labels.axes), *columns], [])
    body = "".join(rows)
    return f"<table><caption>{caption}</caption><thead>{head}</thead><tbody>{body}</tbody></table>"


def _row(heads: list[Any], entries: list[str]) -> str:
    tagged = [("th", x) for x in heads] + [("td", x) for x in entries]
    return f"<tr>{''.join(f'<{tag}>{html.escape(str(x))}</{tag}>' for tag, x in tagged)}</tr>"


def _shown(name: str, value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_shown(key, x)}" for key, x in value.items()) + "}"
    if not hasattr(value, "dtype"):
        return repr(value)
    if is_lazy(value):
        return f"<lazy ({', '.join(f'{dim}: {size}' for dim, size in value.sizes.items())})>"
    try:
        array = on_host(value)
    except _UNREADABLE:
        return repr(value)  # traced, abstract, or on a device that allows no copy
    if array.dtype.kind == "M":
        array = np.datetime_as_string(array, "auto")
    if array.ndim == 0:
        if name == "status":
            return Status(int(array)).name
        if name == "cautions":
            return Caution(int(array)).name or "0"
        return f"{array:.7g}" if array.dtype.kind == "f" else str(array)
    return np.array2string(array, precision=6, threshold=12, separator=", ")
