import json
import os
from pathlib import Path

import numpy as np
import pytest

from tests.simulation.studies import TRUTH, assert_identical, quantile, run
from xtail._simulation import Study


@pytest.fixture(scope="module")
def study():
    return run(lambda x: {"fit": quantile(x), 2: x.n}, truth={"fit": TRUTH}, replications=20)


def test_a_saved_study_loads_whole(study, tmp_path):
    for _ in range(2):
        study.save(tmp_path / "study")
    assert_identical(Study.load(tmp_path / "study"), study)
    assert os.listdir(tmp_path) == ["study"]


def test_version_1_opens_for_ever():
    """The file holds the values 1 ... 20 and a failure, each with the interval of 2 either side
    and k = 7, against a truth of 10, in a sketch of capacity 4. Never write it again."""
    study = Study.load(Path(__file__).with_name("version1.npz"))["fit"]
    x = np.arange(1.0, 21)
    assert (study.replications, study.failures, study.k, study.n) == (21, 1, 7, 50)
    assert (study.mean, study.variance, study.coverage) == pytest.approx((10.5, 35, 0.25))
    assert study.mare == pytest.approx(np.abs(x / 10 - 1).mean())
    assert study.standard_error("mse") == pytest.approx(np.std((x - 10) ** 2, ddof=1) / 20**0.5)
    assert study.quantile(0.5) == pytest.approx(10.5, abs=2)
    assert "TIES" in study.explain()


def test_a_newer_version_is_refused(tmp_path):
    header = json.dumps({"format": "xtail-study", "version": 3}).encode()
    np.savez(tmp_path / "new.npz", header=np.frombuffer(header, np.uint8))
    with pytest.raises(ValueError, match=r"format version 3.*upgrade xtail"):
        Study.load(tmp_path / "new.npz")


@pytest.mark.parametrize(
    "damage",
    [lambda x: x[: len(x) // 2], lambda x: x.replace(b"Burr", b"Bury"), lambda x: b"my,data\n"],
)
def test_a_damaged_file_is_never_overwritten(study, damage, tmp_path):
    path = tmp_path / "study"
    study.save(path)
    path.write_bytes(content := damage(path.read_bytes()))
    for use in (Study.load, study.save, lambda path: run(checkpoint=path)):
        with pytest.raises(ValueError, match="is damaged"):
            use(path)
    assert path.read_bytes() == content


def test_a_failed_write_leaves_the_old_file(study, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError("no space left")

    study.save(tmp_path / "study")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="no space"):
        run(replications=5).save(tmp_path / "study")
    assert_identical(Study.load(tmp_path / "study"), study)
    assert os.listdir(tmp_path) == ["study"]
