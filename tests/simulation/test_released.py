"""Files of format version 1, as release 0.1.0 wrote them, open whole and resume."""

import json
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import xtail as xt
from tests.simulation import released
from tests.simulation.released import LAW, STUDIES

FOLDER = Path(released.__file__).parent


def resumed(name, folder, statistic=None, **keywords):
    own, _, settings = STUDIES[name]
    path = shutil.copy(FOLDER / f"{name}.npz", folder)
    return xt.simulate(LAW, statistic or own, n=500, seed=0, checkpoint=path, **settings | keywords)


def assert_as_fresh(study, name, rtol=1e-10, **keywords):
    statistic, _, settings = STUDIES[name]
    fresh = xt.simulate(LAW, statistic, n=500, seed=0, **settings | keywords)
    levels = [] if "quantiles" in settings else [0.1, 0.5]
    ours, theirs = study.to_dict(levels), fresh.to_dict(levels)
    assert list(ours) == list(theirs)
    for column, values in theirs.items():
        np.testing.assert_allclose(ours[column], values, rtol, err_msg=column)


@pytest.mark.parametrize("name", STUDIES)
def test_each_opens_whole(name):
    study = xt.Study.load(FOLDER / f"{name}.npz")
    with np.load(FOLDER / f"{name}.npz") as archive:
        assert json.loads(archive["header"].tobytes())["version"] == 1
        np.testing.assert_array_equal(np.ravel(study.mean), archive["0/mean"])
        if "0/recent" in archive:
            medians = np.median(archive["0/recent"], axis=0)
            np.testing.assert_allclose(np.ravel(study.quantile(0.5)), medians)
    assert (study.replications, study.n, study.seed) == (STUDIES[name][1], 500, 0)


@pytest.mark.parametrize("name", ["path", "long", "finished", "interval", "rejects"])
def test_each_resumes_and_becomes_version_2(name, tmp_path):
    more = {"replications": 700} if name == "finished" else {}
    assert_as_fresh(resumed(name, tmp_path, **more), name, **more)
    with np.load(tmp_path / f"{name}.npz") as archive:
        assert json.loads(archive["header"].tobytes())["version"] == 2


def test_a_jax_study_resumes(tmp_path, jax):
    assert_as_fresh(resumed("jax", tmp_path, devices=1), "jax", devices=1)


def test_a_study_of_the_earlier_default_is_kept_aside_and_begun_again(tmp_path, capsys):
    assert_as_fresh(resumed("default", tmp_path), "default", 0)
    assert "default.npz.version1" in capsys.readouterr().err
    assert (tmp_path / "default.npz.version1").read_bytes() == (FOLDER / "default.npz").read_bytes()


@pytest.mark.parametrize("name", ["path", "interval", "rejects"])
def test_other_rounding_is_no_obstacle(name, tmp_path, monkeypatch):
    """The file knows its statistic by a hash of the first block's bits."""
    exact = type(LAW)._at_hazard
    monkeypatch.setattr(
        type(LAW), "_at_hazard", lambda law, xp, hazard: exact(law, xp, hazard * (1 + 2**-50))
    )
    monkeypatch.setattr("xtail._simulation.resuming._digest", lambda first: "another")
    assert_as_fresh(resumed(name, tmp_path), name)


@pytest.mark.parametrize(
    ("name", "statistic"),
    [
        ("path", lambda x: xt.extreme_quantile(x, tail_prob=1e-3, method="weissman", k=[20, 60])),
        ("interval", partial(released.interval, confidence=0.8)),
        ("rejects", partial(released.rejects, z=1.5)),  # the first block is the same
    ],
)
def test_another_statistic_is_refused(name, statistic, tmp_path):
    with pytest.raises(ValueError, match="come out differently"):
        resumed(name, tmp_path, statistic)
    assert (tmp_path / f"{name}.npz").read_bytes() == (FOLDER / f"{name}.npz").read_bytes()
