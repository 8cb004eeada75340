"""Put a question to the library, in as few calls as the samples allow."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from xtail._api.diagnosis import diagnose
from xtail._caution import Caution
from xtail._files import Column
from xtail._files.column import padded
from xtail._inputs.above import above
from xtail._inputs.clock import MONTHLY
from xtail._inputs.per_sample import per_sample
from xtail._report.periods import known_cadence
from xtail._report.question import Question
from xtail._results import Estimate
from xtail._status import Status


def ask(question: Question, column: Column) -> list[Estimate]:
    """The estimate for each sample, or its status."""
    if question.of_series:
        return _ask_series(question, column)
    values = np.atleast_2d(column.values)
    marks = {name: np.atleast_2d(x) for name, x in column.beside.items()}
    if question.of_value:
        target: dict[str, Any] = {"threshold": question.at}
    else:
        target = {"tail_prob": _each(question.tail_probs(column))}
    reading = _reading(question, values)
    fit = question.function(values, **target, **reading, **marks, **sample_keywords(question))
    checked = marks or fit.evidence is not None
    return _rows(fit if checked else _checked(fit, values, fit.method, reading))


def sample_keywords(question: Question) -> dict[str, Any]:
    keywords = dict(question.keywords)
    return keywords | ({"k": above(keywords.pop("threshold"))} if "threshold" in keywords else {})


def _each(x: np.ndarray) -> Any:
    return per_sample(x) if np.any(x[1:] != x[0]) else x[0]


def _reading(question: Question, values: np.ndarray) -> dict[str, Any]:
    padding = "omit" if np.isnan(values[:, -1]).any() else "propagate"
    return {"tail": question.tail, "nan_policy": padding, "on_failure": "ignore"}


def _checked(
    fit: Estimate, values: np.ndarray, method: str, reading: dict[str, Any], waived: int = 0
) -> Estimate:
    """The library spares a named method with a given k its checks. A person can wait for them."""
    found = diagnose(values, method=method, **reading)
    cautions = fit.cautions | found.cautions & ~waived
    return dataclasses.replace(fit, cautions=cautions, evidence=found.evidence)


def _rows(fit: Estimate) -> list[Estimate]:
    fields = {field.name: getattr(fit, field.name) for field in dataclasses.fields(fit)}

    def picked(x: Any, i: int) -> Any:
        if isinstance(x, dict):
            return {name: picked(part, i) for name, part in x.items()}
        return x[i] if isinstance(x, np.ndarray) else x

    return [type(fit)(**picked(fields, i)) for i in range(len(fit.status))]


class Series(NamedTuple):
    """One sample in the order of time, as `return_level` takes it."""

    values: np.ndarray
    at: Any  # a period, in years if the dates give any; or a value
    keywords: dict[str, Any]
    dates: np.ndarray | None  # only if they are needed, so that doubtful ones refuse nothing


def series_of(question: Question, column: Column, i: int, tail_prob: float) -> Series:
    values, dates = column.sample(i), column.dates[i] if column.dates else None
    keywords, period = dict(question.keywords), question.period
    stated = period.cadence() if period else None
    cadence = stated or (dates.cadence if dates and question.of_value else known_cadence(dates))
    if cadence and cadence.per_year > MONTHLY and keywords.get("method", "").startswith("gev"):
        keywords.setdefault("block", "year")
    if cadence and not dates and keywords.get("block") == "year":
        keywords["block"] = round(cadence.per_year)
    peaks = keywords.get("method", "auto") == "auto" and keywords.keys() & {"threshold", "k", "run"}
    if peaks or keywords.get("method") in ("gev", "gpd"):  # far better on a record of decades
        keywords.setdefault("interval", "profile")
    at: Any = question.at
    rate = keywords.get("per_period", cadence and cadence.per_year)
    if period:
        rate = cadence.per_year if cadence else period.per_period or 1
        at = 1 / (tail_prob * rate)
    if dates and (isinstance(keywords.get("block"), str) or "run" in keywords):
        keywords |= {"per_period": rate} if stated or not cadence else {}  # or the dates say it
        return Series(values, at, keywords, dates.of_values())
    order = dates.order_of_values() if dates and not (dates.in_order or dates.crowded) else ...
    return Series(values[order], at, keywords | {"per_period": rate}, None)


def _ask_series(question: Question, column: Column) -> list[Estimate]:
    size = len(column.groups or [None])
    chances = np.broadcast_to(np.nan if question.of_value else question.tail_probs(column), size)
    alike: dict[Any, dict[int, Series]] = {}
    for i, p in enumerate(chances):
        one = series_of(question, column, i, p)
        key = *one.keywords.items(), None if one.dates is None else one.dates.tobytes()
        alike.setdefault(key, {})[i] = one
    fits, errors = dict[int, Estimate](), []
    for group in alike.values():
        try:
            fits.update(zip(group, _ask_alike(question, list(group.values())), strict=True))
        except ValueError as error:  # a short record must not cost the others their answers
            errors.append(error)
    if not fits:
        raise errors[0]
    none = _failed(next(iter(fits.values())))
    return [fits.get(i, none) for i in range(size)]


def _ask_alike(question: Question, series: Sequence[Series]) -> list[Estimate]:
    first = series[0]
    values = padded([x.values for x in series]) if len(series) > 1 else first.values[None]
    reading, at = _reading(question, values), _each(np.array([x.at for x in series]))
    fit = question.function(values, at, dates=first.dates, **reading, **first.keywords)
    if fit.method == "auto":
        return _rows(fit)
    apart = fit.method != "gpd" or "run" in first.keywords
    return _rows(_checked(fit, values, "auto", reading, Caution.CLUSTERED * apart))


def _failed(like: Estimate) -> Estimate:
    def blank(x: Any) -> Any:
        if isinstance(x, dict):
            return {name: blank(part) for name, part in x.items()}
        return type(x)(np.nan if x.dtype.kind == "f" else 0) if isinstance(x, np.generic) else x

    fields = blank({field.name: getattr(like, field.name) for field in dataclasses.fields(like)})
    return type(like)(**fields | {"status": np.int8(Status.FEW_EXTREMES)})
