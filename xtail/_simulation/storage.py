"""Write and read studies and checkpoints: NumPy's zip archive, with a JSON header and no pickle.

Every later release must read what this one writes. docs/simulation.md describes the format.
"""

import json
import os
import uuid
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from xtail._simulation.moments import Moments
from xtail._simulation.outputs import Name
from xtail._simulation.sketch import Sketch
from xtail._simulation.tally import Tally

FORMAT, VERSION = "xtail-study", 1

Location = str | os.PathLike[str]


class Record(NamedTuple):
    """A study, finished or not."""

    settings: dict[str, Any]  # what makes it this study and no other
    done: int  # replications
    tallies: dict[Name, Tally]


def write(path: Location, record: Record) -> None:
    """Replace the file in one step, so that a crash leaves the old one or the new one."""
    header = {"format": FORMAT, "version": VERSION, "settings": record.settings}
    header |= {"done": record.done, "outputs": [_entry(*item) for item in record.tallies.items()]}
    arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    for i, tally in enumerate(record.tallies.values()):
        arrays |= {f"{i}/{name}": x for name, x in _arrays(tally).items() if x is not None}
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


def read(path: Location) -> Record:
    with open(path, "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                header = json.loads(archive["header"].tobytes())
                if header["format"] != FORMAT:
                    raise ValueError(header["format"])
                if header["version"] <= VERSION:
                    return _record(header, archive)
        except (zipfile.BadZipFile, ValueError, LookupError, TypeError, EOFError, OSError,
                RuntimeError) as error:  # fmt: skip
            raise ValueError(
                f"{os.fspath(path)} is damaged, or is not a study saved by xtail; it was left as "
                "it is: remove it, or choose another path"
            ) from error
    raise ValueError(
        f"{os.fspath(path)} has format version {header['version']}, but this xtail reads up to "
        f"version {VERSION}; upgrade xtail"
    )


def existing(path: Location) -> Record | None:
    """The study that writing to `path` would replace. Any other content is an error."""
    target = Path(path)
    if not target.resolve().parent.is_dir():
        raise FileNotFoundError(f"the folder of {target} does not exist; create it first")
    return read(path) if target.exists() and target.stat().st_size else None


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
    arrays = {"truth": tally.truth, "first_k": tally.first_k}
    arrays |= tally.moments._asdict() | tally.counts
    if sketch := tally.sketch:
        arrays["recent"] = sketch.recent[: sketch.filled]
        arrays |= {f"run{level}": run for level, run in sketch.runs.items()}
    return arrays


def _record(header: dict[str, Any], archive: Any) -> Record:
    entries = enumerate(header["outputs"])
    tallies = {entry["name"]: _tally(entry, archive, f"{i}/") for i, entry in entries}
    return Record(header["settings"], header["done"], tallies)


def _tally(entry: dict[str, Any], archive: Any, prefix: str) -> Tally:
    def array(name: str) -> np.ndarray:
        return archive[prefix + name]

    sketch = None
    if saved := entry["sketch"]:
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
