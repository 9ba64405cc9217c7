import numpy as np
import pytest
from scipy import stats

from ssrv._model.draws import make_draws
from ssrv._model.posterior import ScaleSummary

RELATIVE = np.random.default_rng(0).normal(size=500)
KNOWN_SCALE = ScaleSummary(0.0, 0.0, 0.0, np.zeros(1), "prior")


def draws_of(relative, below=1, above=1, **options):
    options = {"df": 8.0, "key": 3, "n_draws": 200} | options
    return make_draws(relative, relative - below, relative + above, KNOWN_SCALE, **options)


@pytest.mark.parametrize("by_position", [False, True])
@pytest.mark.parametrize("df", [1, 2.5, 30])
def test_the_noise_is_students_t(df, by_position):
    noise = draws_of(RELATIVE, df=df, by_position=by_position) - RELATIVE[:, None]
    assert stats.kstest(noise.ravel() * stats.t(df).ppf(0.975), stats.t(df).cdf).statistic < 0.006


def test_draws_fill_a_lopsided_interval():
    noise = draws_of(RELATIVE, 1, 3) - RELATIVE[:, None]
    np.testing.assert_allclose(np.quantile(noise, [0.025, 0.975]), [-1, 3], rtol=0.03)


def test_features_with_nearly_the_same_lfc_are_independent():
    draws = draws_of(1 + 1e-6 * np.arange(300), df=30.0, n_draws=1000)
    correlations = np.corrcoef(draws)[np.triu_indices(300, 1)]
    assert correlations.std() == pytest.approx(1000**-0.5, rel=0.1)
    assert np.abs(correlations).max() < 0.2


def test_a_feature_keeps_its_draws_wherever_it_stands():
    chosen = np.random.default_rng(1).permutation(RELATIVE.size)[:100]
    np.testing.assert_array_equal(draws_of(RELATIVE[chosen]), draws_of(RELATIVE)[chosen])


def test_draws_are_finite_with_hardly_any_degrees_of_freedom():
    assert np.isfinite(draws_of(RELATIVE, df=0.05)).all()


def test_draws_by_position_are_those_of_the_release_that_wrote_format_2():
    relative, scale = np.array([0.3, np.nan, -1]), ScaleSummary(0, -0.1, 0.1, np.zeros(3), "hybrid")
    draws = make_draws(
        relative, relative - 1, relative + 2, scale, df=9.3, key=-3, n_draws=3, by_position=True
    )
    expected = [[0.7241, -0.0936, 0.204], [np.nan] * 3, [-1.5725, -1.0475, -1.4661]]
    np.testing.assert_allclose(draws, expected, atol=1e-4)
