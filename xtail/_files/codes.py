"""Numbers that stand for a missing value, such as 99, -999.9 and 1e20."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

_NINES = [float(f"{'9' * a}.{'9' * b}") for a in range(2, 11) for b in range(5)]
_CODES = np.array(
    [*_NINES, *(-x for x in _NINES), -9, -9.9, -9.99, -9.999, -1, -999.25, -9998, -9990, -998]
    + [sign * x for x in (888, 888.8, 8888, 7777, 6999, 7999, 99990, 999990) for sign in (1, -1)]
    + [32766, 32767, -32767, -32768, 65535, 2**31 - 1, 1 - 2**31, -(2**31), 2**32 - 1]
)
_HUGE = 1e19
_NEIGHBOURS = 10  # distinct values
_FEWEST = 10  # values, to tell what is usual
_DECLARES = re.compile(r"missing|fill.?value|no.?data|fehl(wert|kennung)|ontbre|manquant", re.I)


def spelled(code: float) -> str:
    """A code as one types it."""
    with np.errstate(over="ignore"):
        single = np.float32(code)
    short = str(single) if float(single) == code and (code % 1 or abs(code) > _HUGE) else repr(code)
    return short.removesuffix(".0").replace("e+", "e")


def equal_to(values: np.ndarray, code: float) -> np.ndarray:
    """Where `values` hold `code`, even if they were once rounded to single precision."""
    if _HUGE < abs(code) < np.inf:
        return np.abs(values / code - 1) < 1e-5
    single = float(np.float32(code))
    return (values == code) | (values == (single if single % 1 else code))


def likely_codes(values: np.ndarray) -> list[tuple[float, int]]:
    """The values that look like codes and do not belong with the others, each with its count."""
    ordered = np.sort(values)
    ordered = ordered[np.searchsorted(ordered, -np.inf, "right") : np.searchsorted(ordered, np.inf)]
    spans = _spans(ordered)
    found = [(float(ordered[span.start]), span.stop - span.start) for span in spans]
    rest = ordered
    for span in reversed(spans):  # in place, since the column may be very long
        size = len(rest) - (span.stop - span.start)
        rest[span.start : size] = rest[span.stop :]
        rest = rest[:size]
    return [(code, n) for code, n in found if len(rest) >= _FEWEST and _stands_out(code, n, rest)]


def _spans(ordered: np.ndarray) -> list[slice]:
    """Where each value that has the look of a code lies."""
    ends = [x for x in ordered[:1].tolist() + ordered[-1:].tolist() if _is_round(x)]
    single = _CODES.astype(np.float32)
    codes = np.unique([*_CODES, *ends, *single[single % 1 != 0]])
    starts, stops = (np.searchsorted(ordered, codes, side) for side in ("left", "right"))
    return [slice(a, b) for a, b in zip(starts.tolist(), stops.tolist(), strict=True) if a < b]


def _is_round(x: float) -> bool:
    """Whether a large value is like 1e20, 1e10 or -9.99e8, in either precision."""
    return abs(x) > _HUGE or (
        abs(x) >= 1e8 and bool(re.match(r"1\.0+e|9\.99+0*e", f"{abs(x):.6e}"))
    )


def _stands_out(code: float, n: int, rest: np.ndarray) -> bool:
    low, middle, high = rest[[0, len(rest) // 2, -1]].tolist()
    if abs(code) > _HUGE:
        return abs(code) > 1e6 * abs(middle) and abs(code) > 100 * max(-low, high)
    if code in (-1, -9) and low >= 0:  # the only values below 0
        return high > 20 and (n > 1 or code == -9)
    if code == -1:
        return False
    place = int(np.searchsorted(rest, code))
    below, above = _distinct(rest, place, -1), _distinct(rest, place, 1)
    if not below or not above:
        near = [value for value, _ in below or above]
        gap, step = abs(code - near[0]), abs(near[0] - near[-1]) / max(len(near) - 1, 1)
        far = gap > (0.5 if abs(code) > 10 else 2) * abs(near[0] - middle) and gap > 2 * step
        if far or (n > 2 and gap > 5 * step and abs(code) > 10):
            return True
    counts = [size for _, size in below + above]
    return abs(code) > 10 and n >= 5 and n >= 5 * max(counts)


def _distinct(ordered: np.ndarray, place: int, way: int) -> list[tuple[float, int]]:
    """The nearest distinct values on one side of `place`, with their counts."""
    found: list[tuple[float, int]] = []
    place -= way < 0
    while 0 <= place < len(ordered) and len(found) < _NEIGHBOURS:
        start, stop = (int(np.searchsorted(ordered, ordered[place], x)) for x in ("left", "right"))
        found.append((float(ordered[place]), stop - start))
        place = stop if way > 0 else start - 1
    return found


def declared_codes(preamble: Sequence[tuple[int, str]]) -> Iterator[tuple[float, int]]:
    """The codes that the text above a table gives for a missing value, each with its line."""
    for line, text in preamble:
        if _DECLARES.search(text):
            for number in re.findall(r"(?<![\w.-])-?\d+(?:\.\d+)?(?:[eE]\+?\d+)?", text[:1000]):
                code = float(number)
                if (code in _CODES and abs(code) > 10) or abs(code) > _HUGE:
                    yield code, line
