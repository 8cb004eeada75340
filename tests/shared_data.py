"""The real data sets and reference figures, which live beside the checkout and may be absent."""

from pathlib import Path

import numpy as np
import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_file(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is not beside the checkout")
    return path


def real_sample(name):
    table = np.genfromtxt(shared_file(f"data/{name}.csv"), delimiter=",", names=True)
    if name != "tornado":
        return table["size"]
    table = table[table["loss"] > 0]
    return table["loss"] / (1760 * table["length_miles"] * table["width_yards"])
