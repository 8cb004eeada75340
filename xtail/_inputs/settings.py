"""The options that decide which code a method or a rule runs."""

import operator

from xtail._estimators.tail import Settings
from xtail._inputs.arguments import integer, number, one_of
from xtail._inputs.options import DEFAULTS, Options

_CHOSEN = operator.itemgetter("c", "shift_level", "prior", "trim", "fraction", "norm", "resamples")
_USUAL = Settings()


def read_settings(options: Options) -> Settings:
    if all(map(operator.is_, _CHOSEN(options), _CHOSEN(DEFAULTS))):
        return _USUAL
    trim, norm, resamples = options["trim"], options["norm"], options["resamples"]
    if isinstance(trim, str):
        one_of("trim", trim, ("auto",), ", or an integer")
    one_of("norm", norm, ("mean", "max"))
    settings = Settings(
        c=number("c", options["c"], 1),
        shift_level=_from_zero("shift_level", options["shift_level"], 1),
        prior=_from_zero("prior", options["prior"], float("inf")),
        trim=None if isinstance(trim, str) else integer("trim", trim, 0),
        fraction=number("fraction", options["fraction"], 0, 1),
        norm=norm,
    )
    # A bootstrap interval has the first claim on `resamples`.
    if resamples == DEFAULTS["resamples"] or str(options["interval"]).endswith("bootstrap"):
        return settings
    return settings._replace(resamples=integer("resamples", resamples, 0))


def _from_zero(name: str, value: float, high: float) -> float:
    if not 0 <= number(name, value) < high:
        raise ValueError(f"{name} must be in [0, {high:g}), got {value}")
    return float(value)
