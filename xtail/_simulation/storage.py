"""Write and read studies and checkpoints: NumPy's zip archive, with a JSON header and no pickle.

Every later release must read what this one writes. docs/simulation.md describes the format.
"""

import json
import os
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from xtail._simulation.locking import locked
from xtail._simulation.moments import Moments
from xtail._simulation.outputs import Name, Outputs
from xtail._simulation.sketch import Sketch
from xtail._simulation.tally import Tally

STUDY, GRID, VERSION = "xtail-study", "xtail-grid", 2

Location = str | os.PathLike[str]
Key = tuple[str, int] | None  # a law's label and a size in a grid; None for a study on its own


class Record(NamedTuple):
    """A study, finished or not.

    Attributes:
        settings: What makes it this study and no other.
        done: How many replications it holds.
        first: The outputs of the first replications, which tell one statistic from another.
        settled: If the last block is short, the study without it: a longer one goes on from there.
    """

    settings: dict[str, Any]
    done: int
    tallies: dict[Name, Tally]
    first: Outputs | None = None
    settled: "Record | None" = None


def write(path: Location, records: Mapping[Key, Record]) -> None:
    """Replace the file in one step, so that a crash leaves the old one or the new one."""
    arrays: dict[str, Any] = {}
    if None in records:
        header = {"format": STUDY, "version": VERSION} | _stored(records[None], arrays, "")
    else:
        items = enumerate(records.items())
        cells = [{"key": key} | _stored(x, arrays, f"cell{i}/") for i, (key, x) in items]
        header = {"format": GRID, "version": VERSION, "cells": cells}
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        with draft.open("xb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def read(path: Location, grid: bool) -> dict[Key, Record]:
    with open(path, "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                header = json.loads(archive["header"].tobytes())
                holds_grid = {STUDY: False, GRID: True}[header["format"]]
                if header["version"] == 1:  # it lacks only what is optional, but drew otherwise
                    header["settings"]["legacy"] = True
                if header["version"] <= VERSION and holds_grid == grid:
                    return _cells(header, archive) if grid else {None: _record(header, archive, "")}
        except (zipfile.BadZipFile, ValueError, LookupError, TypeError, EOFError, OSError,
                RuntimeError) as error:  # fmt: skip
            raise ValueError(
                f"{os.fspath(path)} is damaged, or is not a study saved by xtail; it was left as "
                "it is: remove it, or choose another path"
            ) from error
    if header["version"] <= VERSION:
        found = "one study, which Study.load" if grid else "a grid, which Grid.load"
        raise ValueError(f"{os.fspath(path)} holds {found} reads; it was left as it is")
    raise ValueError(
        f"{os.fspath(path)} has format version {header['version']}, but this xtail reads up to "
        f"version {VERSION}; upgrade xtail"
    )


def existing(path: Location, grid: bool) -> dict[Key, Record]:
    """What writing to `path` would replace. Any other content is an error."""
    return read(path, grid) if os.path.exists(path) and os.path.getsize(path) else {}


def save(path: Location, records: Mapping[Key, Record]) -> None:
    with locked(path):
        existing(path, None not in records)
        write(path, records)


def _stored(record: Record, arrays: dict[str, Any], prefix: str) -> dict[str, Any]:
    """The header of a record, whose arrays are added to `arrays`."""
    entries = []
    for i, (name, tally) in enumerate(record.tallies.items()):
        first = record.first[name] if record.first else {}
        own = _arrays(tally) | {f"first_{field}s": x for field, x in first.items()}
        arrays |= {f"{prefix}{i}/{key}": x for key, x in own.items() if x is not None}
        entries.append(_entry(name, tally) | {"first": sorted(first)})
    header = {"settings": record.settings, "done": record.done, "outputs": entries}
    if earlier := record.settled:
        header["settled"] = _stored(earlier._replace(settings={}), arrays, f"{prefix}settled/")
        for i, (name, tally) in enumerate(earlier.tallies.items()):
            if tally.sketch and tally.sketch.precedes(record.tallies[name].sketch):
                for key in _sketch_arrays(tally.sketch):
                    del arrays[f"{prefix}settled/{i}/{key}"]
    return header


def _entry(name: Name, tally: Tally) -> dict[str, Any]:
    sketch = tally.sketch and {
        "capacity": tally.sketch.capacity,
        "seen": tally.sketch.seen,
        "levels": sorted(tally.sketch.runs),
    }
    return {
        "name": name,
        "shape": tally.shape,
        "truth": tally.truth is not None,
        "counts": sorted(tally.counts),
        "sketch": sketch,
    }


def _arrays(tally: Tally) -> dict[str, np.ndarray | None]:
    arrays = {"truth": tally.truth, "first_k": tally.first_k} | tally.moments._asdict()
    return arrays | tally.counts | (_sketch_arrays(tally.sketch) if tally.sketch else {})


def _sketch_arrays(sketch: Sketch) -> dict[str, np.ndarray]:
    runs = {f"run{level}": run for level, run in sketch.runs.items()}
    return {"recent": sketch.recent[: sketch.filled]} | runs


def _cells(header: dict[str, Any], archive: Any) -> dict[Key, Record]:
    cells = enumerate(header["cells"])
    return {tuple(cell["key"]): _record(cell, archive, f"cell{i}/") for i, cell in cells}


def _record(
    header: dict[str, Any], archive: Any, prefix: str, later: Record | None = None
) -> Record:
    tallies, first = {}, {}
    for i, entry in enumerate(header["outputs"]):
        name, own = entry["name"], f"{prefix}{i}/"
        tallies[name] = _tally(entry, archive, own, later.tallies[name].sketch if later else None)
        first[name] = {field: archive[f"{own}first_{field}s"] for field in entry.get("first", ())}
    record = Record(
        header["settings"], header["done"], tallies, first if any(first.values()) else None
    )
    if "settled" not in header:
        return record
    return record._replace(settled=_record(header["settled"], archive, f"{prefix}settled/", record))


def _tally(entry: dict[str, Any], archive: Any, prefix: str, later: Sketch | None) -> Tally:
    def array(name: str) -> np.ndarray:
        return archive[prefix + name]

    sketch, saved = None, entry["sketch"]
    if saved and later and prefix + "recent" not in archive:
        sketch = Sketch(later.recent, saved["seen"], dict(later.runs))
    elif saved:
        recent = array("recent")
        runs = {level: array(f"run{level}") for level in saved["levels"]}
        sketch = Sketch(np.empty((saved["capacity"], recent.shape[1])), saved["seen"], runs)
        sketch.recent[: sketch.filled] = recent
    return Tally(
        tuple(entry["shape"]),
        array("truth") if entry["truth"] else None,
        sketch,
        Moments(*map(array, Moments._fields)),
        {name: array(name) for name in entry["counts"]},
        array("first_k") if "k" in entry["counts"] else None,
    )
