"""Relative LFCs and their noise: against statsmodels where counts are large, and a known truth where not."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from ssrv._model.problem import Settings, UntestableError
from ssrv._model.relative.count_model import CountModel
from ssrv._model.relative.linear import LinearModel
from ssrv._model.relative.moderation import Trend, moderate
from ssrv._model.relative.subjects import intraclass_correlation
from ssrv.scale import TSS, Bootstrap, Measured
from tests.models import (
    coverage,
    design_of,
    fitted,
    log_proportions,
    problem_of,
    rising,
    sequenced,
    two_groups,
)

RNG = np.random.default_rng(0)
#: So many reads that counting adds no noise.
DEEP = 1e10
COUNTS = sequenced(RNG.normal(0, 1.5, 60) + RNG.normal(0, 0.3, (24, 60)), RNG, DEEP)
LOGS = log_proportions(COUNTS)
DOSE, AGE = RNG.uniform(size=(2, 24))
SUBJECTS = np.arange(24) // 4
CORRELATION = 0.7 ** np.abs(np.subtract.outer(np.arange(24), np.arange(24)))
FIRST = np.arange(60) == 0


@pytest.mark.parametrize("covariates", [[], [AGE, DOSE * AGE], [SUBJECTS == 1, SUBJECTS == 2, AGE + 2020]])
def test_large_counts_give_least_squares(covariates):
    design = design_of(DOSE, *covariates)
    expected = [sm.OLS(column, design.matrix).fit() for column in LOGS.T]
    np.testing.assert_allclose(
        fitted(COUNTS, design).lfc_relative, [e.params[1] for e in expected], atol=1e-4
    )


def test_large_counts_give_generalised_least_squares():
    design = design_of(DOSE, AGE, correlation=CORRELATION)
    expected = [sm.GLS(column, design.matrix, sigma=CORRELATION).fit() for column in LOGS.T]
    np.testing.assert_allclose(
        fitted(COUNTS, design).lfc_relative, [e.params[1] for e in expected], atol=1e-4
    )
    # One tested feature has nothing to be moderated by.
    lone = fitted(COUNTS, design, TSS(0), tested=FIRST)
    assert lone.pvalue[0] == pytest.approx(expected[0].pvalues[1], rel=1e-3)


@pytest.mark.parametrize("correlation", [None, CORRELATION], ids=["independent", "correlated"])
@pytest.mark.parametrize("n_covariates", [1, 30])
def test_large_counts_give_ridge_regression(n_covariates, correlation):
    penalties = np.r_[0, np.full(1 + n_covariates, 2.0)]
    design = design_of(DOSE, *RNG.normal(size=(n_covariates, 24)), ridge=penalties, correlation=correlation)
    weighted = design.matrix.T if correlation is None else np.linalg.solve(correlation, design.matrix).T
    expected = np.linalg.solve(weighted @ design.matrix + np.diag(penalties), weighted @ LOGS)[1]
    posterior = fitted(COUNTS, design)
    np.testing.assert_allclose(posterior.lfc_relative, expected, atol=1e-4)
    assert np.isfinite(posterior.lfc_upper).all()


def test_blocks_are_a_column_for_each_pair():
    treated, pairs = np.arange(24) % 2, np.arange(24) // 2
    as_columns = design_of(treated, AGE, *(pairs == pair for pair in range(1, 12)))
    expected = sm.OLS(LOGS[:, 0], as_columns.matrix).fit()
    lone = fitted(COUNTS, design_of(treated, AGE, blocks=pairs), TSS(0), tested=FIRST)
    assert lone.lfc[0] == pytest.approx(expected.params[1], abs=1e-4)
    assert lone.residual_df == expected.df_resid
    plain = fitted(COUNTS, design_of(treated, blocks=pairs), TSS(0), tested=FIRST)
    assert plain.pvalue[0] == pytest.approx(stats.ttest_rel(LOGS[1::2, 0], LOGS[::2, 0]).pvalue, rel=1e-3)


def test_random_subjects_are_generalised_least_squares():
    subjects = np.repeat(np.arange(7), [1, 2, 3, 4, 5, 6, 3])
    correlation = np.where(np.eye(24), 1, 0.6 * (subjects[:, None] == subjects))
    order = RNG.permutation(24)
    design = design_of(DOSE, AGE, subjects=subjects[order])
    weighted = np.linalg.solve(correlation[np.ix_(order, order)], design.matrix).T
    expected = np.linalg.solve(weighted @ design.matrix, weighted)[1]
    np.testing.assert_allclose(LinearModel(design, 0.6).weights[0], expected, atol=1e-10)


def test_the_intraclass_correlation_is_recovered():
    subjects = np.arange(60) // 3
    logs = RNG.normal(0, 0.6**0.5, (20, 2000))[subjects] + RNG.normal(0, 0.4**0.5, (60, 2000))
    problem = problem_of(sequenced(logs, RNG), design_of(np.arange(60) % 2, subjects=subjects))
    assert intraclass_correlation(problem, Settings()) == pytest.approx(0.6, abs=0.02)


def test_a_sample_of_features_gives_the_median_correlation_of_a_large_cohort():
    rng, subjects = np.random.default_rng(1), np.arange(2000) // 2
    # The correlation follows the column, so the first features alone would give too low a median.
    correlation = np.linspace(0.2, 0.8, 1500)
    logs = rng.normal(0, correlation**0.5, (1000, 1500))[subjects]
    logs += rng.normal(0, (1 - correlation) ** 0.5, (2000, 1500))
    problem = problem_of(sequenced(logs, rng, DEEP), design_of(np.arange(2000) % 2, subjects=subjects))
    assert intraclass_correlation(problem, Settings()) == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize(
    "options",
    [{}, {"subjects": SUBJECTS}, {"blocks": np.arange(24) % 5}, {"ridge": np.array([0, 0, 1, 2.0])}],
)
def test_the_solver_of_large_designs_gives_the_same_fit(options, monkeypatch):
    rng = np.random.default_rng(2)
    counts = rng.poisson(np.exp(rng.normal(2, 1, 150) + rng.normal(0, 0.5, (24, 150)))).astype(float)
    design = design_of(DOSE, AGE, AGE**2, **options)
    by_steps = fitted(counts, design).table
    monkeypatch.setattr("ssrv._model.relative.weighted.MANY_COLUMNS", 1)
    np.testing.assert_allclose(fitted(counts, design).table, by_steps, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(("within", "df"), [(True, 5), (False, 4)])
def test_a_lone_feature_gets_the_test_of_its_subjects(within, df):
    predictor = np.arange(24) % 2 if within else SUBJECTS % 2
    counts = sequenced(RNG.normal(size=(6, 2))[SUBJECTS] + RNG.normal(0, 0.5, (24, 2)), RNG, DEEP)
    by_subject = log_proportions(counts)[:, 0].reshape(6, 4)
    if within:
        exact = sm.OLS(by_subject @ [-0.5, 0.5, -0.5, 0.5], np.ones(6)).fit()
    else:
        exact = sm.OLS(by_subject.mean(axis=1), sm.add_constant(np.arange(6) % 2)).fit()
    posterior = fitted(
        counts, design_of(predictor, subjects=SUBJECTS), TSS(0), tested=np.array([True, False])
    )
    assert exact.df_resid == df
    assert posterior.lfc[0] == pytest.approx(exact.params[-1], abs=1e-4)
    assert posterior.pvalue[0] == pytest.approx(exact.pvalues[-1], rel=1e-3)


@pytest.mark.parametrize("blocks", [None, np.arange(24) % 3])
def test_the_sandwich_is_hc2_with_bell_and_mccaffreys_df(blocks):
    design = design_of(np.arange(24) < 5, AGE, blocks=blocks)
    matrix = design.matrix if blocks is None else np.column_stack([design.matrix, blocks == 1, blocks == 2])
    model = CountModel(problem_of(COUNTS, design), LinearModel(design), Settings(), log_totals=np.zeros(24))
    found = model.fit.sandwich_mean_square[0] / model.fit.inflation * model.fit.model_variance[0]
    expected = [sm.OLS(y * np.log(2), matrix).fit().HC2_se[1] ** 2 for y in LOGS.T]
    np.testing.assert_allclose(found, expected, rtol=1e-3)
    residual_maker = np.eye(24) - matrix @ np.linalg.pinv(matrix)
    loads = np.linalg.pinv(matrix)[1] / np.sqrt(np.diag(residual_maker))
    eigenvalues = np.linalg.eigvalsh(loads[:, None] * residual_maker * loads)
    assert model.linear.sandwiches[0].df == pytest.approx(eigenvalues.sum() ** 2 / np.sum(eigenvalues**2))


def test_small_counts_give_the_maximum_of_the_exact_likelihood():
    rng, treated, sd = np.random.default_rng(1), np.arange(400) >= 200, 1.0
    rare = rng.poisson(np.exp(rng.normal(np.where(treated, 1.0, -1.0), sd)))
    counts = np.column_stack([rare, 1e6 - rare])
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)

    def minus_log_likelihood(parameters):
        logs = parameters[0] + parameters[1] * treated[:, None] + parameters[2] * nodes
        return -np.log(stats.poisson.pmf(rare[:, None], np.exp(logs)) @ weights).sum()

    exact = optimize.minimize(minus_log_likelihood, [0, 0, 0.5])
    posterior = fitted(counts, treated, TSS(0), tested=np.array([True, False]))
    error = np.sqrt(exact.hess_inv[1, 1]) / np.log(2)
    assert posterior.lfc[0] == pytest.approx(exact.x[1] / np.log(2), abs=error / 2)
    assert posterior.lfc_se[0] == pytest.approx(error, rel=0.2)
    # Least squares on the logs would be far too low.
    logs = log_proportions(counts)[:, 0]
    assert abs(logs[treated].mean() - logs[~treated].mean() - posterior.lfc[0]) > error


def study(n, depths, lfc, noise=0.25, seed=0):
    rng, treated = np.random.default_rng(seed), np.arange(2 * n) >= n
    logs = rng.normal(7, 2, lfc.size) + np.outer(treated, lfc)
    logs = logs + rng.normal(size=logs.shape) * np.reshape(noise, (-1, 1))
    return rng.poisson(2**logs * np.reshape(depths, (-1, 1))), treated


def test_a_shallow_library_costs_no_more_than_leaving_it_out():
    lfc = np.where(np.arange(3000) < 300, 1.2, 0)
    counts, treated = study(3, [0.003, 1, 1, 1, 1, 1], lfc)
    with_it, without = fitted(counts, treated), fitted(counts[1:], treated[1:])
    assert np.sum(with_it.qvalue[:300] < 0.05) >= 0.97 * np.sum(without.qvalue[:300] < 0.05) > 150
    assert np.std(with_it.lfc - lfc) < np.std(without.lfc - lfc) * 1.01
    assert with_it.replicates.weight[0] < 0.15


def test_a_noisy_replicate_is_weighted_down_and_no_other():
    lfc = np.where(np.arange(3000) < 300, 1.0, 0)
    counts, treated = study(4, 1, lfc, noise=[1.2] + [0.2] * 7)
    posterior, without = fitted(counts, treated), fitted(counts[1:], treated[1:])
    assert np.sum(posterior.qvalue[:300] < 0.05) >= 0.95 * np.sum(without.qvalue[:300] < 0.05) > 150
    assert posterior.replicates.weight[0] < 0.2 < 0.9 < posterior.replicates.weight[1:].min()
    assert 0.93 < coverage(posterior, lfc) < 0.98


def test_a_feature_that_is_off_on_one_side_is_called_with_an_open_interval():
    counts, treated = study(2, 1, np.zeros(1000))
    counts[:, 0], counts[:, 1] = [0, 0, 441, 219], [30, 41, 0, 0]
    posterior = fitted(counts, treated)
    assert posterior.pvalue[:2].max() < 1e-3
    # The rule of three: the empty side may hold three counts in all, but hardly thirty.
    assert np.log2(660 / 30) < posterior.lfc_lower[0] < np.log2(660 / 3) < posterior.lfc[0]
    below, above = posterior.lfc - posterior.lfc_lower, posterior.lfc_upper - posterior.lfc
    assert above[0] > 2 * below[0]
    assert below[1] > 2 * above[1]


@pytest.mark.parametrize("depth", [0.1, 0.001])
def test_zeros_on_a_shallow_side_are_taken_for_no_change(depth):
    counts, treated = study(10, np.repeat([1, depth], 10), np.zeros(4000))
    posterior = fitted(counts, treated)
    assert posterior.qvalue_lenient.min() > 0.05
    assert np.mean(posterior.pvalue_lenient < 0.01) < 0.015
    assert abs(posterior.lfc.mean()) < 0.15


def test_changed_features_are_covered_where_counts_run_out():
    lfc = np.where(np.arange(3000) < 600, -5.0, 0)
    counts, treated = study(30, 0.1, lfc, noise=1.5)
    tested = counts.mean(axis=0) >= 5
    posterior = fitted(counts, treated, Bootstrap(), tested=tested)
    assert np.mean(((posterior.lfc_lower < -5) & (posterior.lfc_upper > -5))[lfc[tested] != 0]) > 0.92


@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_lengths_are_taken_out(method):
    treated = np.arange(24) >= 12
    lengths = np.ones((24, 60))
    lengths[treated, :5] = 3
    scaled = COUNTS * lengths
    corrected, plain = (
        fitted(scaled, treated, lengths=lengths, method=method),
        fitted(COUNTS, treated, method=method),
    )
    np.testing.assert_allclose(corrected.lfc, plain.lfc, atol=0.02)


def test_moderation_recovers_a_known_prior_and_its_trend():
    rng = np.random.default_rng(0)
    position, df = rng.normal(-6, 1, 20_000), rng.choice([3.0, 5, 8], 20_000)
    prior = 5 * np.exp(position / 2)
    mean_squares = prior * 4 / rng.chisquare(4, prior.size) * rng.chisquare(df) / df
    moderated, new_df, chance = moderate(mean_squares, df, Trend(position), 15.0)
    is_ordinary = chance < 0.02
    assert is_ordinary.mean() > 0.98
    np.testing.assert_allclose(new_df[is_ordinary], df[is_ordinary] + 4, atol=0.4)
    np.testing.assert_allclose(
        (moderated * (df + 4) / (df * mean_squares + 4 * prior))[is_ordinary], 1, atol=0.12
    )


def test_moderation_finds_the_outliers_and_leaves_them_out_of_the_prior():
    rng, df, is_wild = np.random.default_rng(0), np.full(5000, 4.0), np.arange(5000) < 300
    mean_squares = 10 / rng.chisquare(10, 5000) * rng.chisquare(df) / df * np.where(is_wild, 200, 1)
    moderated, new_df, chance = moderate(mean_squares, df, Trend(rng.normal(size=5000)), 15.0)
    assert np.median(chance[is_wild]) > 0.99
    assert np.median(moderated[is_wild] / mean_squares[is_wild]) == pytest.approx(4 / 5, abs=0.02)
    assert np.median(new_df[~is_wild]) > 10
    assert np.median(moderated[~is_wild]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("share_noisy", [1, 0.3])
def test_a_small_noisy_group_keeps_its_error_rate(share_noisy):
    rng, small, is_noisy = np.random.default_rng(0), np.arange(25) < 5, np.arange(3000) < 3000 * share_noisy
    counts = sequenced(rng.normal(0, 0.3, (25, 3000)) * np.where(small[:, None] & is_noisy, 3, 1), rng)
    assert 0.02 < np.mean(fitted(counts, small).pvalue_lenient < 0.05) < 0.06


def test_one_replicate_borrows_the_noise_of_the_other_side():
    lone = np.arange(24) == 5
    expected = stats.ttest_ind(LOGS[lone, 0], LOGS[~lone, 0]).pvalue
    posterior = fitted(COUNTS, lone, TSS(0), tested=FIRST)
    assert posterior.pvalue[0] == pytest.approx(expected, rel=1e-3)
    assert "single replicate" in posterior.cautions[0]


def test_subjects_with_unequal_repeats_keep_their_coverage():
    rng = np.random.default_rng(0)
    subjects = np.repeat(np.arange(12), [1, 2, 3, 4, 5, 6] * 2)
    treated, lfc = subjects >= 6, rising(2000)
    logs = (
        rng.normal(0, 0.39, (12, 2000))[subjects] + rng.normal(0, 0.32, (42, 2000)) + np.outer(treated, lfc)
    )
    counts = sequenced(logs, rng)
    assert 0.93 < coverage(fitted(counts, design_of(treated, subjects=subjects)), lfc) < 0.98
    assert coverage(fitted(counts, treated, Bootstrap()), lfc) < 0.85


def test_subjects_seen_once_change_nothing():
    design = design_of(np.arange(24) >= 12)
    random = fitted(COUNTS, replace(design, subjects=np.arange(24)))
    np.testing.assert_array_equal(random.pvalue, fitted(COUNTS, design).pvalue)


def test_designs_without_degrees_of_freedom_are_refused():
    with pytest.raises(UntestableError, match="no residual degrees"):
        fitted(COUNTS[:3], design_of(DOSE[:3], AGE[:3]))
    with pytest.raises(UntestableError, match="more subjects"):
        fitted(COUNTS, design_of(SUBJECTS // 3, subjects=SUBJECTS // 3))


def test_hundreds_of_genes_that_one_sample_holds_leave_the_others_their_calls():
    counts, treated, _ = two_groups(rising(2000, 0.1), n=3, reads_per_feature=300)
    foreign = np.outer(np.arange(6) == 4, np.random.default_rng(0).integers(50, 1200, 300))
    before, after = (fitted(one, treated).qvalue < 0.05 for one in (counts, np.hstack([counts, foreign])))
    assert after[:200].sum() >= before[:200].sum() - 2 > 190
    assert not after[2000:].any()


@pytest.mark.parametrize(("scatter", "stated"), [(0.5, 0.5), (0.0, 0.5), (0.5, 0.0)])
def test_the_error_of_measured_totals_counts_once(scatter, stated):
    rng, treated = np.random.default_rng(0), np.arange(200) >= 100
    counts, load = sequenced(rng.normal(0, 0.1, (200, 100)), rng), 2 ** rng.normal(0, scatter, 200)
    error = fitted(counts, treated, Measured("load", sd=stated), obs={"load": load}).lfc_se
    assert np.median(error) == pytest.approx(np.hypot(0.5, 0.1) * np.sqrt(2 / 100), rel=0.08)


def test_counts_of_only_0_and_100_give_finite_draws():
    rng = np.random.default_rng(0)
    counts = 100 * ((rng.random(200) < 0.5) ^ (rng.random((4, 200)) < 0.07))
    design = design_of(np.arange(4) == 3, subjects=np.array([0, 1, 2, 0]))
    assert np.isfinite(fitted(counts[:, counts.any(axis=0)], design).draws).all()


def test_a_replicate_that_only_weakens_a_change_does_not_end_its_call():
    counts = sequenced(np.random.default_rng(0).normal(0, 0.2, (4, 500)), np.random.default_rng(1), 100)
    counts[:, 0] = 0, 4, 969, 262
    assert fitted(counts, design_of(np.arange(4) >= 2, blocks=np.arange(4) % 2)).pvalue[0] < 0.01
