"""The rank test of patchy features, against SciPy and known truths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ssrv._model.influence import influence
from ssrv._model.joint import joint_test
from ssrv._model.problem import Design, Settings
from ssrv._model.relative.linear import LinearModel
from ssrv._model.relative.patchy import PatchyFeatures
from ssrv._model.relative.scores import rank_scores
from ssrv.scale import Hybrid, Measured
from tests.models import design_of, fitted, problem_of

TREATED = np.arange(80) >= 40


def cohort(rng, n_samples=80, n_taxa=120, lfc=0.0, kept=1.0, depth=1.0):
    """Return counts of taxa that a fifth to all of the samples carry. A `kept` share of carriers remains."""
    is_carrier = rng.random((n_samples, n_taxa)) < rng.uniform(0.2, 1, n_taxa) * kept
    return rng.poisson(is_carrier * np.exp(rng.normal(4, 1.5, is_carrier.shape)) * 2.0**lfc * depth).astype(
        float
    )


def test_deep_libraries_give_the_t_test_of_the_ranks():
    rng = np.random.default_rng(0)
    counts = cohort(rng, depth=100, lfc=np.outer(TREATED, rng.normal(0, 1, 120)))
    z = PatchyFeatures(counts, np.ones(counts.shape), LinearModel(design_of(TREATED))).test(0, 0.0).z
    ranks = stats.rankdata(counts, axis=0)
    exact = stats.norm.ppf(stats.ttest_ind(ranks[TREATED], ranks[~TREATED], alternative="less").pvalue)
    np.testing.assert_allclose(z, exact, atol=0.25)


def test_scores_have_the_same_mean_at_any_depth():
    sizes = np.repeat([1, 0.02], 2000)[:, None] * np.ones(5)
    scores, slopes = rank_scores(cohort(np.random.default_rng(0), 4000, 5, depth=sizes), sizes)
    np.testing.assert_allclose(scores[:2000].mean(axis=0), scores[2000:].mean(axis=0), atol=0.02)
    assert (slopes.mean(axis=0) > 0).all()


DESIGNS = {
    "two groups": design_of(TREATED),
    "a small group": design_of(np.arange(80) >= 70),
    "a covariate": design_of(TREATED, np.arange(80) % 7),
    "pairs": design_of(TREATED, blocks=np.arange(80) % 40),
    "a few pairs": design_of(np.arange(80) >= 70, subjects=np.r_[np.arange(70), np.arange(10)]),
    "a slope": design_of(np.linspace(0, 5, 80)),
}


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_unchanged_taxa_keep_their_error_rate_where_depth_follows_the_design(design):
    depth = 0.1 ** (design.matrix[:, 1:2] / design.matrix[:, 1].max())
    one = fitted(cohort(np.random.default_rng(0), n_taxa=600, depth=depth), design, keep_draws=0)
    assert one.is_ranked.mean() > 0.8
    assert 0.01 < np.mean(one.pvalue_lenient < 0.05) < 0.07
    assert one.qvalue_lenient.min() > 0.01


def test_repeats_of_a_subject_are_not_taken_for_replicates():
    counts = np.random.default_rng(1).poisson(np.repeat(cohort(np.random.default_rng(0), 20, 400), 4, axis=0))
    one = fitted(counts, design_of(TREATED, subjects=np.arange(80) // 4), tested=counts.any(axis=0))
    assert 0.01 < np.mean(one.pvalue_lenient < 0.05) < 0.07


@pytest.mark.parametrize("kind", ["amounts", "carriers"])
def test_changes_are_found_at_about_their_size_while_the_total_falls(kind):
    falls = np.outer(np.arange(200) >= 100, np.arange(120) < 24)
    change = {"lfc": -2.0 * falls} if kind == "amounts" else {"kept": 0.25**falls}
    one = fitted(cohort(np.random.default_rng(0), 200, **change), np.arange(200) >= 100)
    assert np.mean(one.qvalue[:24] < 0.05) > 0.4
    assert np.mean(one.pvalue[24:] < 0.05) < 0.1
    assert 0.7 < one.lfc[:24].mean() / -2 < 1.5
    np.testing.assert_array_equal(one.pvalue < 0.05, one.lfc_lower * one.lfc_upper > 0)


def test_swapped_groups_mirror():
    counts, design = cohort(np.random.default_rng(0)), design_of(TREATED)
    one, other = fitted(counts, design), fitted(counts, replace(design, contrast=-design.contrast))
    np.testing.assert_allclose(one.lfc_lower, -other.lfc_upper, atol=1e-6)
    np.testing.assert_allclose(one.pvalue, other.pvalue, rtol=1e-5)


def test_known_totals_place_the_ranks():
    counts = cohort(np.random.default_rng(0))
    one = fitted(counts, TREATED, Measured("load", 0), obs={"load": counts.sum(axis=1) * 8.0**TREATED})
    assert one.lfc.min() > -1.5
    assert np.mean(one.qvalue < 0.05) > 0.4


def test_the_joint_test_finds_a_changed_taxon_and_no_other():
    day = np.arange(90) // 30
    counts = cohort(np.random.default_rng(0), 90, kept=1.0 - np.outer(day == 2, np.arange(120) < 10))
    design = Design(np.column_stack([np.ones(90), day == 1, day == 2]), np.eye(3)[1:])
    qvalue = joint_test(problem_of(counts, design), Hybrid(), Settings(), np.random.default_rng(0)).table[2]
    assert np.sum(qvalue[:10] < 0.05) >= 6
    assert np.sum(qvalue[10:] < 0.05) <= 1


def test_a_refit_gives_the_same_lfcs_and_terms_of_their_size():
    counts = cohort(np.random.default_rng(0))
    one = fitted(counts, TREATED)
    again = influence(problem_of(counts, TREATED), Settings(), one.scale)
    np.testing.assert_allclose(again.lfc, one.lfc, atol=1e-9)
    assert np.median(np.square(again.terms).sum(axis=0) / again.variance) == pytest.approx(1, abs=0.1)


def test_the_published_method_ranks_nothing():
    assert not fitted(
        cohort(np.random.default_rng(0)), TREATED, method="published", n_draws=100
    ).is_ranked.any()


@pytest.mark.parametrize("subjects", [None, np.arange(80) // 2])
@pytest.mark.parametrize("unit", [1e-11, 1e11])
def test_the_units_of_a_predictor_change_no_test(unit, subjects):
    rng, dose = np.random.default_rng(0), np.linspace(0, 1, 80)
    counts = np.hstack([cohort(rng, n_taxa=60), rng.poisson(200 * rng.lognormal(0, 0.3, (80, 60)))])
    one, other = (fitted(counts, design_of(dose * times, subjects=subjects)) for times in (1, unit))
    assert 0 < one.is_ranked.mean() < 1
    np.testing.assert_allclose(other.pvalue_lenient, one.pvalue_lenient, atol=5e-3)


def test_pairs_as_columns_are_ranked_as_pairs_are():
    rng, pairs = np.random.default_rng(0), np.arange(80) % 40
    counts = rng.poisson(np.tile(cohort(rng, 40), (2, 1)) * rng.lognormal(0, 0.5, (80, 120)))
    as_pairs = fitted(counts, design_of(TREATED, blocks=pairs))
    as_columns = fitted(counts, design_of(TREATED, *(pairs == pair for pair in range(1, 40))))
    assert as_pairs.is_ranked.mean() > 0.5
    np.testing.assert_allclose(as_columns.pvalue, as_pairs.pvalue, atol=1e-3)


def test_the_peak_of_few_taxa_lies_among_their_lfcs_where_most_vanish():
    rng = np.random.default_rng(0)
    counts = np.vstack([cohort(rng, 40, 30), cohort(rng, 40, 30, kept=np.repeat([1, 0.3], [4, 26]))])
    counts[:, 0] += 1000
    assert abs(fitted(counts, TREATED).scale) < 3
