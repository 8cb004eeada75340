import numpy as np

import xtail as xt


def test_a_long_study_has_the_samples_of_a_short_one_and_resumes(tmp_path):
    def study(replications, **keywords):
        law, first = xt.distributions.Pareto(0.5), lambda x: x[..., 0]
        return xt.simulate(
            law, first, n=9000, replications=replications, seed=1, keep=True, **keywords
        )

    short, long = study(100), study(601, checkpoint=tmp_path / "study")  # runs of 8 replications
    assert np.array_equal(long.values[:100], short.values)
    assert len(set(long.values)) == 601
    assert long.mean == study(601, memory=1).mean == study(601, checkpoint=tmp_path / "study").mean
