"""Numbers and messages for people who work from the command line."""

import math
import re
import unicodedata

from xtail._results import Estimate
from xtail._status import Status

_KEYWORDS = (
    "level|method|index|k|confidence|interval|resamples|seed|rho|beta|order|power|mu|c|bound|run"
    "|block|threshold|gap|weights|counts|censored|prior|trim|fraction|norm"
)
_REWRITES = (
    (r"^x needs", "the sample needs"),
    (r"ask for an interval, which shows", "the interval shows"),
    (r", a number of values, or a label for each", " or a number of values"),
    (r"or a number of (steps|values) as (run|block)", r"or give --\2 a number of \1"),
    (r"pass dates=", "name them with --date"),
    (r"(?<=cannot take )(weights|counts|censored)", r"--\1"),
    (r"\b(run|block|threshold)(?= (goes|does not go) with)", r"--\1"),
    (r"shorter run or block", "shorter --run or --block"),
    (r'(?<=method="gev") or "gpd"', " or gpd"),
    (
        r"\b(tail_prob|return_period|per_period|block_length|min_coverage|shift_level)\b(?![='])",
        r"--\1",
    ),
    (r"normalize=False", "--no-normalize"),
    (r"(?<![-\w])(\w+)=[\"']?(\w+(?:\.\d+)?)[\"']?", r"--\1 \2"),
    (rf"^({_KEYWORDS})(?= must| has no effect)", r"--\1"),
    (r"(?<=did you mean )level|(?<=needs )mu\b", r"--\g<0>"),
    (r"pass rho and beta", "pass --rho and --beta"),
    (r"\b(another|smaller|larger|given?|no) k\b", r"\1 --k"),
    (r"\b(a|another|uncorrected) method\b", r"\1 --method"),
    (r"lower the power", "lower the --power"),
    (r"another --k, a less extreme probability, or float64", "another --k or probability"),
)


def in_flags(message: str) -> str:
    """A message of the library's, with flags in place of Python's keywords."""
    for pattern, replacement in _REWRITES:
        message = re.sub(pattern, replacement, message)
    return re.sub(r"--\w+", lambda flag: flag[0].replace("_", "-"), message)


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:]}."


def failure(status: int) -> str:
    """The cause and the remedy of a status."""
    return in_flags(Status(int(status)).message)


def method_name(fit: Estimate) -> str:
    return f"{fit.method} with {fit.index_method}" if fit.index_method else fit.method


def printable(text: str) -> str:
    """`text` with line breaks, terminal codes and other invisible characters spelled out."""
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in text
    )


def number(x: float, digits: int = 7) -> str:
    """`x` to so many significant digits, with an exponent only if it is huge or tiny."""
    if not math.isfinite(x):
        return "-" if math.isnan(x) else str(float(x))
    if not 1e-4 <= abs(x) < 1e15:
        return f"{x + 0.0:.{digits}g}"
    decimals = digits - 1 - math.floor(math.log10(abs(x)))
    return f"{round(float(x), decimals):,.{max(decimals, 0)}f}"


def trimmed(x: float, digits: int = 7) -> str:
    """As `number`, for a value that is exact and so needs no zeros at the end of its decimals."""
    return re.sub(r"\.0*$|(\.\d*[1-9])0+$", r"\1", number(x, digits))


def digits_for(fit: Estimate, least: int = 4) -> int:
    """Enough significant digits to tell the ends of the interval apart."""
    width = math.nan if fit.low is None or fit.high is None else float(fit.high) - float(fit.low)
    if not (0 < width < abs(fit.value) < math.inf):
        return least
    return min(15, max(least, 2 + math.ceil(math.log10(abs(fit.value) / width))))


def figures(fit: Estimate, least: int = 4) -> tuple[str, ...]:
    """The estimate, and the two ends of its interval."""
    ends = (math.nan if x is None else x for x in (fit.value, fit.low, fit.high))
    return tuple(number(x, digits_for(fit, least)) for x in ends)


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def shares(parts: dict[str, float]) -> str:
    """The parts of a whole that round to 1% or more, the largest first."""
    ranked = sorted(parts.items(), key=lambda part: -part[1])
    return ", ".join(f"{name} {share:.0%}" for name, share in ranked if share >= 0.005)
