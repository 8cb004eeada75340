import sys
from types import SimpleNamespace

from xtail._papers import STUDIES


def test_without_matplotlib_the_tables_are_still_given(xtail, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    name = "reduced-bias-quantiles"
    status, out, err = xtail(f"reproduce {name} --quick --seed 3")
    assert status == 0
    assert STUDIES[name].title in out
    assert "Seed 3" in out
    assert {path.suffix for path in (tmp_path / name).iterdir()} == {".csv"}
    assert 'pip install ".[plot]"' in err


def test_all_runs_each_study_in_turn(xtail, tmp_path, monkeypatch):
    def reproduce(name, **settings):
        assert settings == {"quick": False, "seed": 0, "backend": "jax"}
        return SimpleNamespace(
            text=lambda: name,
            write_tables=lambda folder: [(folder / f"{name}.csv").touch()],
            write_figures=lambda folder: [(folder / f"{name}.png").touch()],
        )

    monkeypatch.setattr("xtail._cli.reproduce.reproduce", reproduce)
    assert xtail("reproduce all --backend jax --output a/b").out.split() == list(STUDIES)
    assert len(list((tmp_path / "a/b").iterdir())) == 2 * len(STUDIES)


def test_refusals_come_before_the_run(xtail, tmp_path):
    assert next(iter(STUDIES)) in xtail("reproduce nothing").refusal
    assert "--seed must be at least 0" in xtail("reproduce all --seed -1").refusal
    assert not list(tmp_path.iterdir())
    (tmp_path / "taken").touch()
    assert "taken" in xtail("reproduce all --output taken").refusal
