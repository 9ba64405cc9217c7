"""Tail areas, quantiles and q-values, against SciPy."""

import numpy as np
import pytest
from scipy import integrate, stats

from ssrv._model.shrinkage import shrink
from ssrv._model.student import critical_value, two_sided_tail
from ssrv._model.tails import Lopsided, benjamini_hochberg

LN2 = np.log(2)


def test_students_tail():
    t, df = (
        grid.ravel() for grid in np.meshgrid(np.r_[0, np.geomspace(1e-3, 1e4, 300)], np.geomspace(1, 50, 40))
    )
    np.testing.assert_allclose(two_sided_tail(t, df), 2 * stats.t.sf(t, df), rtol=1e-3, atol=1e-290)


def test_critical_values():
    df = np.append(np.geomspace(1, 1000, 200), np.inf)
    np.testing.assert_allclose(critical_value(df), stats.t.ppf(0.975, df), rtol=2e-5)


def test_without_skew_the_score_is_the_usual_one():
    distance = np.array([-3, -0.1, 0, 0.1, 40])
    np.testing.assert_allclose(
        Lopsided(np.full(5, 4.0), np.zeros(5)).statistic(distance), np.abs(distance) / 2, atol=1e-9
    )


def test_the_score_is_the_integral_of_one_over_the_sd():
    exact = integrate.quad(lambda d: (0.5 + 2 * 2 ** (-2 * d / 3)) ** -0.5, 0, 6)[0]
    assert Lopsided(np.array([2.5]), np.array([2.0])).statistic(np.array([6.0]))[0] == pytest.approx(exact)


@pytest.mark.parametrize("count", [1, 2, 5, 30])
def test_a_poisson_count_gets_about_the_interval_of_its_gamma_posterior(count):
    variance = np.array([1 / count / LN2**2])
    below, above = Lopsided(variance, variance).half_widths(np.array([1.96]))
    exact = np.log2(stats.gamma.ppf([0.025, 0.975], count) / count)
    assert [-below[0], above[0]] == pytest.approx(exact, rel=0.16)


def test_intervals_end_where_the_score_is_critical():
    rng = np.random.default_rng(0)
    variance, critical = rng.lognormal(0, 2, 500), rng.uniform(2, 12, 500)
    imbalance = variance * rng.uniform(-1, 1, 500)
    shape = Lopsided(variance, imbalance)
    below, above = shape.half_widths(critical)
    np.testing.assert_allclose([shape.statistic(-below), shape.statistic(above)], [critical] * 2)


@pytest.mark.parametrize(
    "pvalues",
    [[0.3], [0, 0, 1, 1], [0.01, 0.04, 0.01, 0.5, 0.04, 0.9], np.random.default_rng(0).random(9000) ** 9],
)
def test_q_values_are_scipys_with_ties_and_zeros(pvalues):
    pvalues = np.array(pvalues, dtype=float)
    np.testing.assert_allclose(benjamini_hochberg(pvalues), stats.false_discovery_control(pvalues))


def test_shrinkage_approaches_the_posterior_mean_under_the_true_prior():
    rng = np.random.default_rng(0)
    error = rng.lognormal(-1, 0.5, 20_000)
    lfc = rng.normal(0, error) + rng.normal(size=error.size) * (rng.random(error.size) < 0.2)
    changed, unchanged = 0.2 * stats.norm.pdf(lfc, 0, np.hypot(error, 1)), 0.8 * stats.norm.pdf(lfc, 0, error)
    exact = lfc * changed / (changed + unchanged) / (1 + error**2)
    found = shrink(np.append(lfc, np.nan), np.append(error, np.nan))
    assert np.std(found[:-1] - exact) < 0.03
    assert np.isnan(found[-1])
