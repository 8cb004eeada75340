"""`simulate_grid`: a study for each law and size, in one call and one table."""

import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from xtail._estimators.custom import name_of as name_of_formula
from xtail._inputs.arguments import integer
from xtail._simulation import storage, table
from xtail._simulation.asking import own_copy
from xtail._simulation.planning import Case, Options
from xtail._simulation.probe import Statistic
from xtail._simulation.running import run
from xtail._simulation.sources import name_of
from xtail._simulation.storage import Key, Location, Record
from xtail._simulation.study import Study, mention_failures
from xtail._simulation.truths import bound


class Grid(table.Tabular, Mapping[tuple[str, int], Study]):
    """The result of `simulate_grid`: a mapping from each law's label and size to its `Study`.

    In `grid[law, n]`, a law that came in a list may stand for its label, and `n` may be left out
    if there is only one.
    """

    def __init__(self, records: Mapping[Key, Record]) -> None:
        self._records = {key: record for key, record in records.items() if key}

    def __getitem__(self, key: Any) -> Study:
        law, *size = key if isinstance(key, tuple) else (key,)
        label = law if isinstance(law, str) else name_of(law)
        found = [x for x in self._records if x[0] == label and size in ([], [x[1]])]
        if len(found) != 1:
            labels, sizes = (list(dict.fromkeys(side)) for side in zip(*self._records, strict=True))
            raise KeyError(
                f"give one of the laws {labels} and one of the sizes {sizes}; got {key!r}"
            )
        return Study(self._records[found[0]])

    def __iter__(self) -> Iterator[tuple[str, int]]:
        return iter(self._records)

    def __len__(self) -> int:
        return len(self._records)

    def to_dict(self, quantiles: Sequence[float] = ()) -> dict[str, list[Any]]:
        """The tables of `Study.to_dict`, one after another, with the columns `law` and `n`."""
        tables: list[Any] = []
        for (label, n), study in self.items():
            rows = len((part := study.to_dict(quantiles))["mean"])
            tables.append(part | {"law": [label] * rows, "n": [n] * rows})
        return table.tidy(tables, quantiles)

    def save(self, path: Location) -> None:
        """Write the grid for `Grid.load`. It replaces an earlier grid, but no other file."""
        storage.save(path, dict(self._records.items()))

    @classmethod
    def load(cls, path: Location) -> "Grid":
        """Read a saved grid, or what a grid's checkpoint holds so far."""
        return cls(storage.read(path, grid=True))

    def __repr__(self) -> str:
        return f"Grid of {len(self)} studies\n{table.summary(self.to_dict())}"


def simulate_grid(
    laws: Any,
    estimators: Statistic | Sequence[Statistic] | Mapping[str, Statistic],
    *,
    n: int | Iterable[int],
    replications: int,
    seed: int,
    truth: Any = "auto",
    **options: Any,
) -> Grid:
    """Run the estimators on every law at every size, with one progress bar and one checkpoint.

    Each law has its own seed, made from `seed` and its label and shown as `Study.seed`. So a grid
    with more laws, sizes or replications keeps the numbers, and the checkpoint, of a smaller one.

    Args:
        laws: A list of what `simulate` takes as a distribution, or a dict of them by label.
        estimators: A statistic, or a list or dict of them, which all see the same samples. One
            that has an argument `n` or `law` after the sample is given the size or the law.
        n: A size, or a list of them.
        replications: How many samples to draw for each law and size.
        seed: A non-negative integer.
        truth: "auto" works out the true value of each `Estimate`, where the law knows it.
            Otherwise a function `truth(law)` or `truth(law, n)`, or what else `simulate` takes.
        **options: The other keywords of `simulate`.

    Examples:
        >>> from xtail import tail_index
        >>> from xtail.distributions import Pareto
        >>> hill = lambda x, n: tail_index(x, method="hill", k=n // 10)
        >>> laws = [Pareto(0.5), Pareto(1)]
        >>> grid = simulate_grid(laws, hill, n=[50, 500], replications=100, seed=0)
        >>> grid.to_dict()["truth"]
        [0.5, 0.5, 1.0, 1.0]
    """
    if unknown := options.keys() - Options.__dataclass_fields__.keys():
        raise TypeError(f"simulate_grid takes the keywords of simulate, got {sorted(unknown)}")
    shared, seed = Options(replications=replications, **options), integer("seed", seed, 0)
    sizes = [integer("n", size, 1) for size in (n if isinstance(n, Iterable) else [n])]
    if not 0 < len(sizes) == len(set(sizes)):
        raise ValueError(f"n must be a size or a list of distinct sizes, got {sizes}")
    cases: dict[Key, Case] = {
        (label, size): Case(
            law, _statistic(estimators, law, size), size, _seed(seed, label), truth, strict=False
        )
        for label, law in _labelled(laws).items()
        for size in sizes
    }
    grid = Grid(run(cases, shared))
    mention_failures({f"{key[0]}, n={key[1]:,}: ": x for key, x in grid.items()}, shared.on_failure)
    return grid


@dataclass(frozen=True)
class _Together:
    """Several statistics as one. The entries of one that returns a dict follow its name."""

    estimators: dict[str, Statistic]

    def __call__(self, x: Any) -> dict[str, Any]:
        results: dict[str, Any] = {}
        for name, estimator in self.estimators.items():
            # Each has its own copy of an array, in case one of them sorts it in place.
            result = estimator(own_copy(x))
            parts = result if isinstance(result, Mapping) else {None: result}
            results |= {name if key is None else f"{name} {key}": y for key, y in parts.items()}
        return results


def _statistic(estimators: Any, law: Any, n: int) -> Statistic:
    if isinstance(estimators, list | tuple) and all(map(callable, estimators)):
        names = [name_of_formula(function) for function in estimators]
        if len(set(names)) < len(names):
            raise ValueError(f"estimators must have distinct names, or come in a dict; got {names}")
        estimators = dict(zip(names, estimators, strict=True))
    named: Any = estimators if isinstance(estimators, Mapping) else {None: estimators}
    if not named or not all(map(callable, named.values())):
        raise TypeError(
            "estimators must be a function of a sample, or a list or dict of them; "
            f"got {estimators!r:.80}"
        )
    ready = {name: bound(function, law=law, n=n) for name, function in named.items()}
    return ready[None] if None in ready else _Together(ready)


def _labelled(laws: Any) -> dict[str, Any]:
    if isinstance(laws, Mapping):
        pairs = [(str(label), law) for label, law in laws.items()]
    else:
        pairs = [(name_of(law), law) for law in (laws if isinstance(laws, Iterable) else [laws])]
    if not 0 < len(pairs) == len(dict(pairs)):
        raise ValueError(
            "laws must be one or more laws with distinct names, or a dict of them by label; "
            f"got {[label for label, _ in pairs]}"
        )
    return dict(pairs)


def _seed(seed: int, label: str) -> int:
    """Laws do not share their draws, so that one unlucky stream cannot move a whole table."""
    return seed << 32 | zlib.crc32(label.encode())
