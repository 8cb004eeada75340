"""The result of a simulation."""

import difflib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from xtail._backend import Array
from xtail._inputs.arguments import one_of
from xtail._simulation import storage, table
from xtail._simulation.measures import MEASURES, lacking, measure
from xtail._simulation.outputs import Name
from xtail._simulation.sketch import Sketch
from xtail._simulation.storage import Location, Record
from xtail._simulation.tally import Tally
from xtail._status import EstimationWarning, Status, warn


def _measure(name: str, doc: str) -> Any:
    return property(lambda self: self._shaped(measure(self._tally, name).value), doc=doc)


def _setting(name: str, doc: str) -> Any:
    return property(lambda self: self._record.settings[name], doc=doc)


class Study(table.Tabular):
    """The summary of a statistic over the replications of `simulate`.

    Each measure is a NumPy array with the shape of the statistic, or a number. It is taken over
    the replications that did not fail, and is NaN where all of them did. If the statistic returns
    a dict, `study[name]` is the study of one entry.
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    distribution = _setting("distribution", "The name of the distribution.")
    n = _setting("n", "The size of each sample.")
    top = _setting("top", "How many of the largest values were drawn, or None for all.")
    seed = _setting("seed", "The seed.")
    backend = _setting("backend", "The name of the array library.")
    ordered = _setting("ordered", "Whether the samples were drawn in order.")
    vectorized = _setting("vectorized", "Whether the statistic ran on whole batches.")

    mean = _measure("mean", "The mean over the replications.")
    variance = _measure("variance", "The unbiased variance over the replications.")
    std = _measure("std", "The square root of `variance`.")
    bias = _measure("bias", "The mean less the truth.")
    mse = _measure("mse", "The mean of (value - truth)^2.")
    rmse = _measure("rmse", "The square root of `mse`.")
    relative_mse = _measure("relative_mse", "The mean of (value / truth - 1)^2.")
    mare = _measure("mare", "The mean of |value / truth - 1|.")
    coverage = _measure("coverage", "The share of intervals that hold the truth.")

    @property
    def replications(self) -> int:
        """How many replications were run: for a checkpoint, so far."""
        return self._record.done

    @property
    def failures(self) -> Array:
        """How many replications gave a status other than 0, or a value that is not finite."""
        return self._shaped(self.replications - self._tally.moments.number)

    @property
    def truth(self) -> Array | None:
        """The true value, if it was given."""
        truth = self._tally.truth
        return None if truth is None else self._shaped(truth.copy())

    @property
    def k(self) -> Array | None:
        """For an `Estimate`, its k: the mean of them if a rule chose it. Otherwise None."""
        tally, number = self._tally, self._tally.moments.number
        if tally.first_k is None:
            return None
        mean = tally.counts["k"] / np.maximum(number, 1)
        return self._shaped(np.where(number > 0, mean, tally.first_k))

    @property
    def values(self) -> np.ndarray:
        """With `keep=True`, each replication's value along the first axis; NaN for a failure."""
        sketch = self._tally.sketch
        if not self._record.settings["keep"] or sketch is None:
            raise ValueError("values were not kept; pass keep=True to simulate")
        values = self._shaped(sketch.recent[: sketch.filled])
        values.flags.writeable = False
        return values

    def standard_error(self, name: str = "mean") -> Array:
        """The Monte Carlo standard error of the measure of that name, such as "relative_mse"."""
        one_of("name", name, MEASURES)
        return self._shaped(measure(self._tally, name).error)

    def quantile(self, q: Any) -> Array:
        """The quantiles over the replications, with the shape of `q` and then of the statistic."""
        levels, sketch = self._levels(q)
        return self._shaped(sketch.quantiles(levels).reshape(*np.shape(q), levels.shape[1]))

    def quantile_error(self, q: Any) -> Array:
        """The error of `quantile(q)`: half the distance between the quantiles on either side,
        one Monte Carlo standard error of the rank away, plus the summary's bound on that rank."""
        levels, sketch = self._levels(q)
        number = np.maximum(sketch.numbers(), 1)
        step = np.sqrt(levels * (1 - levels) / number) + sketch.rank_error / number
        low, high = (sketch.quantiles(np.clip(levels + side, 0, 1)) for side in (-step, step))
        error = np.where((levels > 0) & (levels < 1) & (number > 1), high / 2 - low / 2, np.nan)
        return self._shaped(error.reshape(*np.shape(q), levels.shape[1]))

    def explain(self) -> str:
        """How many values failed, with each cause and its remedy; empty if none did."""
        lines = (_explained(name, x, self.replications) for name, x in self._record.tallies.items())
        return "\n".join(filter(None, lines))

    def keys(self) -> list[Name]:
        """The names in the statistic's dict; none if it returns a single output."""
        return [name for name in self._record.tallies if name is not None]

    def __iter__(self) -> Iterator[Name]:
        return iter(self.keys())

    def __getitem__(self, name: Name) -> "Study":
        if name not in (names := self.keys()):
            close = difflib.get_close_matches(str(name), list(map(str, names)), n=1)
            hint = f" (did you mean {close[0]!r}?)" if close else ""
            known = f"its outputs are {names}{hint}" if names else "it has one, without a name"
            raise KeyError(f"the study has no output {name!r}; {known}")
        settings, done, tallies, *_ = self._record
        return Study(Record(settings, done, {None: tallies[name]}))

    def to_dict(self, quantiles: Sequence[float] = ()) -> dict[str, list[Any]]:
        """A tidy table as lists by column, with a row for each cell of each output.

        The columns are `name` (for a dict), the cell's place `axis_0`, `axis_1` ..., `k` (for an
        `Estimate`), `truth`, `replications`, `failures`, each measure that the study has, and
        each of the `quantiles` as `q0.5` and so on. A column ending in `_se` is a standard error.
        """
        parts = [(self[name] if name is not None else self) for name in self._record.tallies]
        tables = [part._table(quantiles) for part in parts]
        for name, rows in zip(self.keys(), tables, strict=False):
            rows["name"] = [name] * len(rows["mean"])
        return table.tidy(tables, quantiles)

    def save(self, path: Location) -> None:
        """Write the study for `Study.load`. It replaces an earlier study, but no other file."""
        storage.save(path, {None: self._record})

    @classmethod
    def load(cls, path: Location) -> "Study":
        """Read a saved study, or the replications that a checkpoint holds so far."""
        return cls(storage.read(path, grid=False)[None])

    def __repr__(self) -> str:
        planned, rows = self._record.settings["replications"], self.to_dict()
        count = f"{self.replications:,}" + f" of {planned:,}" * (self.replications < planned)
        top = f" (top {self.top:,})" if self.top else ""
        return (
            f"Study of {self.distribution}: n={self.n:,}{top}, {count} replications, "
            f"seed {self.seed}, {self.backend}\n{table.summary(rows)}"
        )

    @property
    def _tally(self) -> Tally:
        if names := self.keys():
            raise ValueError(
                f"the study has the outputs {names}; choose one, as in study[{names[0]!r}].mean"
            )
        return self._record.tallies[None]

    def _shaped(self, x: np.ndarray) -> Array:
        return x.reshape((*x.shape[:-1], *self._tally.shape))[()]

    def _levels(self, q: Any) -> tuple[np.ndarray, Sketch]:
        levels, sketch = np.asarray(q), self._tally.sketch
        if levels.dtype.kind not in "fiu" or not np.all((levels >= 0) & (levels <= 1)):
            raise ValueError(f"q must be from 0 to 1, got {q!r}")
        if sketch is None:
            raise ValueError("the study has no quantiles; pass quantiles=True to simulate")
        if sketch.seen < self.replications:
            warnings.warn(
                f"these quantiles rest on the first {sketch.seen:,} of {self.replications:,} "
                "replications; pass quantiles=True to simulate to use them all",
                stacklevel=3,
            )
        return np.repeat(levels.reshape(-1, 1), sketch.recent.shape[1], axis=1), sketch

    def _table(self, quantiles: Sequence[float]) -> table.Table:
        tally, k = self._tally, self.k
        columns = {f"axis_{i}": x for i, x in enumerate(np.indices(tally.shape))}
        if k is not None:
            columns["k"] = k.astype(np.int64) if np.all(k % 1 == 0) else k
        if tally.truth is not None:
            columns["truth"] = tally.truth
        columns["replications"] = np.full(tally.shape, self.replications)
        columns["failures"] = self.failures
        for name in MEASURES:
            if not lacking(tally, name):
                columns[name], columns[f"{name}_se"] = measure(tally, name)
        for q in quantiles:
            columns[f"q{q:g}"], columns[f"q{q:g}_se"] = self.quantile(q), self.quantile_error(q)
        return {name: np.ravel(x).tolist() for name, x in columns.items()}


def mention_failures(studies: Mapping[str, Study], on_failure: str) -> None:
    """Warn once. Each study's lines come after its label."""
    lines = [
        label + study.explain()
        for label, study in studies.items()
        if any(_surprising(x, study.replications) for x in study._record.tallies.values())
    ]
    if lines and on_failure == "warn":
        more = [f"And so in {len(lines) - 3} more studies"] * (len(lines) > 3)
        end = "They are counted in .failures, and left out of the rest"
        warn("\n".join([*lines[:3], *more, end]), EstimationWarning)


def _surprising(tally: Tally, replications: int) -> bool:
    """Whether there were failures, other than at the k of a path that no sample can serve."""
    number = tally.moments.number
    return bool(
        np.any((number > 0) & (number < replications)) or (number.size and not number.any())
    )


def _explained(name: Name, tally: Tally, replications: int) -> str:
    size = replications * len(tally.moments.number)
    failed = size - int(tally.moments.number.sum())
    if not failed:
        return ""
    counts = tally.counts.get("causes", np.zeros(0, int))
    causes = [
        f"{counts[code]:,}: {Status(code).message} ({Status(code).name})"
        for code in np.flatnonzero(counts).tolist()
    ]
    if others := failed - int(counts.sum()):
        causes.append(f"{others:,}: the value is NaN or infinite")
    label = "" if name is None else f" of {name!r}"
    return f"{failed:,} of {size:,} values{label} failed. " + ". ".join(causes)
