"""Decide whether a saved study is the one that is asked for, and from where it goes on."""

import hashlib
import sys
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from xtail._backend import to_host
from xtail._pipeline.watching import watched
from xtail._simulation import fingerprint, outputs
from xtail._simulation.job import Job
from xtail._simulation.ledger import Ledger
from xtail._simulation.outputs import Outputs
from xtail._simulation.storage import Record
from xtail._simulation.tally import Tally

_FIXED = "distribution", "n", "top", "seed", "backend", "dtype", "keep", "ordered", "vectorized"
_CHEAP_VALUES, _CHEAP_ROWS = 2**23, 2**16  # a study within both is run again, not refused
_DIFFERENT = "so the statistic, the sampler or the arithmetic of the machine has changed"
_FORCE = 'pass resume="force" if the statistic is the same in effect'


class Outdated(Exception):
    """The study is the one asked for, but of a default estimator that has since been replaced."""


class Resumption:
    """The checks of one saved study against the call that would go on with it."""

    def __init__(self, label: str, job: Job, fresh: Record, saved: Record, client: Any) -> None:
        self.label, self.job, self.fresh, self.saved, self.client = label, job, fresh, saved, client
        self.tolerance = float(np.finfo(job.engine.dtype).eps) ** 0.5

    def start(self, force: bool) -> tuple[Record, str]:
        """The record to go on from, and what the caller should know about it."""
        self._check_settings()
        remark = "the statistic was not checked" if force else self._check_statistic()
        saved, grows = self.saved, self.saved.done < self.job.replications
        base = (saved.settled if grows else None) or saved
        tallies = {name: self._resized(name, tally) for name, tally in base.tallies.items()}
        settings = saved.settings | self.fresh.settings | {"block": saved.settings["block"]}
        return Record(settings, base.done, tallies, saved.first, base.settled), remark

    def _check_settings(self) -> None:
        saved, fresh = self.saved, self.fresh
        for setting in _FIXED:
            if (theirs := saved.settings.get(setting)) != (ours := fresh.settings[setting]):
                self._refuse(f"it has {setting}={theirs!r}, not {ours!r}")
        if saved.done > self.job.replications:
            self._refuse(f"it has replications={saved.done}, and a study can only grow")
        if _shapes(saved) != _shapes(fresh):
            self._refuse("its statistic returns other names or shapes")
        for name, ours in fresh.tallies.items():
            theirs = saved.tallies[name]
            if (ours.truth is None) != (theirs.truth is None) or (
                ours.truth is not None and not np.allclose(ours.truth, theirs.truth, 1e-13, 0)  # type: ignore[arg-type]
            ):
                self._refuse("its truth is different")
            if (theirs.sketch.seen if theirs.sketch else 0) != min(saved.done, self.job.sketched):
                self._refuse("it was run with another value of quantiles")

    def _check_statistic(self) -> str:
        old, new = self.saved.settings, self.fresh.settings
        with watched() as calls:
            first = self._first_outputs()
        if "xtail" not in old and any(call.result.method == "auto" for call in calls):
            raise Outdated
        same = self._same_start(first)
        if same is False:
            self._refuse(f"the first replications come out differently, {_DIFFERENT}")
        self.saved = self.saved._replace(first=self.saved.first or outputs.head(first))
        changes = fingerprint.changes(old.get("code", {}), new["code"])
        if changes and old.get("python") != new["python"]:
            changes = [f"it was written under Python {old.get('python')}"]
        if changes:
            if not self._cheap:
                self._refuse(", and ".join(changes[:3]), _FORCE)
            return self._replayed(changes[0])
        if same and "code" in old and old.get("xtail") == new["xtail"]:
            return ""
        if same and _telling(first):
            return "the first of them come out the same, and the rest cannot be checked"
        return self._replayed("it was written by another release, or by save")

    def _first_outputs(self) -> Outputs:
        saved = self.saved
        rows = min(saved.done, self.job.source.run if saved.first else saved.settings["block"])
        result = replace(self.job, replications=rows).evaluate(range(rows))
        return outputs.each(lambda x: np.array(to_host(x), float), outputs.numbers(result))

    def _same_start(self, first: Outputs) -> bool | None:
        """Whether the first replications are as they were; None if the file cannot tell."""
        saved = self.saved
        if saved.first:
            return all(
                first[name].keys() == fields.keys()
                and all(self._alike(x, first[name][field]) for field, x in fields.items())
                for name, fields in saved.first.items()
            )
        if saved.settings.get("digest") == _digest(first):
            return True
        for name, tally in saved.tallies.items():  # the bits differ, which rounding may explain
            if not tally.sketch or tally.sketch.runs or "covered" in tally.counts:
                return None
            values = first[name]["value"].reshape(len(first[name]["value"]), -1)
            if not self._alike(tally.sketch.recent[: tally.sketch.filled], values):
                return False
        return True

    def _alike(self, old: np.ndarray, new: np.ndarray) -> bool:
        """Whether the rows that both have agree, but for rounding."""
        old, new = (
            np.where(np.isfinite(x), x, np.nan)[: min(len(old), len(new))] for x in (old, new)
        )
        typical = np.median(np.nan_to_num(np.abs(old)), axis=0)
        return bool(np.isclose(new, old, self.tolerance, self.tolerance * typical, True).all())

    def _replayed(self, cause: str) -> str:
        """Run the saved replications again. Only that can prove a statistic to be the same."""
        saved = self.saved
        if not self._cheap:
            announce(
                f"Running the {saved.done:,} replications of {self.label} again to check them, "
                f'since {cause}; resume="force" skips this'
            )
        blank = {name: Tally.empty(x.shape, x.truth, None) for name, x in saved.tallies.items()}
        job = replace(self.job, replications=saved.done, sketched=0)
        ledger = Ledger(job, self.fresh._replace(tallies=blank), self.client)
        ledger.run()
        again = ledger.record()
        if not all(self._same_tally(x, again.tallies[name]) for name, x in saved.tallies.items()):
            self._refuse(f"{cause}, and its replications come out differently")
        return f"{cause}, but all of them come out the same"

    def _same_tally(self, old: Tally, new: Tally) -> bool:
        (a, b), names = (old.moments, new.moments), ("k", "covered")
        spreads = [m.scale * np.sqrt(m.second) for m in (a, b)]
        # The mean of many is held to a tighter bound, so that a change in a few still shows.
        slack = self.tolerance**1.3 * (np.abs(a.mean) + spreads[0])
        return (
            np.array_equal(a.number, b.number)
            and all(np.array_equal(old.counts.get(x, 0), new.counts.get(x, 0)) for x in names)
            and bool(np.all(np.abs([a.mean - b.mean, spreads[0] - spreads[1]]) <= slack))
        )

    def _resized(self, name: Any, tally: Tally) -> Tally:
        """A copy that can hold the longer study, and leaves the saved one as it is."""
        old, new = tally.sketch, self.fresh.tallies[name].sketch
        sketch = old and new and old.resized(old.capacity if old.runs else new.capacity)
        return replace(tally, sketch=sketch, counts=dict(tally.counts))

    @property
    def _cheap(self) -> bool:
        return self.saved.done <= min(_CHEAP_ROWS, _CHEAP_VALUES // self.job.source.drawn)

    def _refuse(self, reason: str, hint: str = "") -> NoReturn:
        raise ValueError(
            f"{self.label} belongs to another study: {reason}; {hint}{'; else ' * bool(hint)}"
            "choose another path, or remove the file to start again. It was left as it is"
        )


def announce(line: str) -> None:
    if sys.stderr is not None:
        print(line, file=sys.stderr, flush=True)


def _shapes(record: Record) -> list[Any]:
    return [(name, tally.shape) for name, tally in record.tallies.items()]


def _telling(first: Outputs) -> bool:
    """Whether every cell varies freely. A test's verdicts, say, can hide a change for long."""
    for fields in first.values():
        x = np.sort(fields["value"].reshape(len(fields["value"]), -1), axis=0)
        valid = np.isfinite(x).sum(axis=0)
        distinct = 1 + (np.diff(x, axis=0) > 0).sum(axis=0)
        free = (2 * distinct > valid) & (np.nan_to_num(x) % 1 != 0).any(axis=0)
        if not valid.any() or not free[valid > 0].all():
            return False
    return True


def _digest(first: Outputs) -> str:
    """How the first release knew a statistic."""
    digest = hashlib.sha256()
    for fields in first.values():
        for field in sorted(fields):
            x = fields[field].astype("<f8")
            digest.update(np.where(np.isnan(x), np.nan, x).tobytes())  # one pattern for every NaN
    return digest.hexdigest()
