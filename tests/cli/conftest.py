import json
from typing import NamedTuple

import numpy as np
import pytest

from xtail._cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def refusal(self):
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1)
        return self.err


@pytest.fixture
def xtail(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda line, *more: Outcome(main([*line.split(), *map(str, more)]), *capsys.readouterr())


@pytest.fixture
def claims(tmp_path):
    """The values in claims.csv, in descending order. The file has one cell that is skipped."""
    x = np.random.default_rng(0).random(300) ** -0.25
    (tmp_path / "claims.csv").write_text("\n".join(["size", "NA", *map(str, x)]))
    return np.sort(x)[::-1]
