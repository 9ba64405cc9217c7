"""Each tuned constant of the count model, with a case that is right with it and wrong without it."""

import numpy as np
import pytest

from ssrv._model import calibrated, joint
from ssrv._model.problem import Design, Settings
from ssrv._model.relative import count_model, lfcs, likelihood, moderation, offsets, pilot
from ssrv.scale import Prior
from tests.models import design_of, fitted, problem_of, sequenced


def halves(n):
    return np.arange(2 * n) >= n


def expressed(rng, noise, n, lfc=0.0, reads=3000):
    """Return the counts of n against n, in which each feature has its own standard deviation."""
    logs = rng.normal(0, 1, noise.size) + rng.normal(0, noise, (2 * n, noise.size))
    return sequenced(logs + halves(n)[:, None] * lfc, rng, reads)


def patchy_counts(rng, n_samples, n_taxa=150):
    is_carrier = rng.random((n_samples, n_taxa)) < np.r_[np.full(20, 0.95), rng.beta(1, 5, n_taxa - 20)]
    return is_carrier * rng.poisson(np.exp(rng.normal(5, 1.5, (n_samples, n_taxa))))


def stray_counts_make_no_call():
    rng = np.random.default_rng(0)
    counts = expressed(rng, np.full(1000, 0.05), 3, reads=20)
    counts[:, :10] = rng.poisson(2, (6, 10))
    counts[0, :10] = 1685
    return fitted(counts, design_of(halves(3), blocks=np.arange(6) % 3)).pvalue_lenient[:10].min() > 0.04


def wild_genes_do_not_follow_the_depth():
    rng = np.random.default_rng(0)
    counts = expressed(rng, np.where(np.arange(2000) < 200, 2, 0.1), 30, reads=30)
    counts[:30] = rng.binomial(counts[:30].astype(int), 0.05)
    return np.mean(fitted(counts, halves(30), keep_draws=0).pvalue_lenient[:200] < 0.05) < 0.1


def a_few_clear_changes_are_found_in_two_against_two():
    rng, is_changed = np.random.default_rng(0), np.arange(4000) < 10
    noise = np.where(is_changed, 0.17, 0.15 * np.sqrt(5 / rng.chisquare(5, 4000)))
    return np.mean(fitted(expressed(rng, noise, 2, 2.0 * is_changed), halves(2)).qvalue[:10] < 0.05) >= 0.8


def genes_with_two_states_seldom_make_a_call():
    rng, n_called = np.random.default_rng(0), 0
    for _ in range(20):
        counts = expressed(rng, 0.2 * np.sqrt(8 / rng.chisquare(8, 1000)), 3)
        counts[:, :30] *= 1 + 1.5 * (rng.random((6, 30)) < 0.5)
        n_called += (fitted(np.rint(counts), halves(3), keep_draws=0).qvalue_lenient < 0.05).any()
    return n_called <= 4


def contaminated_genes_leave_the_others_their_p_values():
    rng, is_changed = np.random.default_rng(0), np.arange(2000) < 100
    counts = expressed(rng, np.full(2000, 0.2), 3, 1.0 * is_changed)
    counts[4, -300:] *= rng.integers(5, 30, 300)
    return np.median(fitted(counts, halves(3), keep_draws=0).pvalue_lenient[is_changed]) < 1e-3


def absent_taxa_seldom_make_a_call():
    rng = np.random.default_rng(0)
    return (
        sum((fitted(patchy_counts(rng, 60), halves(30)).qvalue_lenient < 0.05).any() for _ in range(6)) <= 1
    )


def three_carrying_pairs_make_no_call():
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.tile(patchy_counts(rng, 30), (2, 1)) * rng.lognormal(0, 0.5, (60, 150)))
    counts[:, -1] = 0
    counts[[0, 1, 2, 30, 31, 32], -1] = 0, 44, 20, 300, 1762, 900
    tested = counts.any(axis=0)
    return fitted(counts, design_of(halves(30), blocks=np.arange(60) % 30), tested=tested).pvalue[-1] > 0.05


def honest_replicates_keep_equal_weights():
    rng = np.random.default_rng(0)
    counts = sequenced(rng.normal(0, 0.3, (6, 1000)) * np.sqrt([1, 1, 3, 1, 3, 1])[:, None], rng)
    return fitted(counts, halves(3)).replicates.weight.min() > 0.9


def a_failed_library_leaves_the_scale_alone():
    rng = np.random.default_rng(0)
    counts = expressed(rng, np.full(2000, 0.2), 3, reads=300)
    counts[0] = rng.binomial(counts[0].astype(int), 0.001)
    return abs(fitted(counts, halves(3)).scale) < 0.03


def features_that_a_shallow_side_cannot_show_stay_out_of_the_peak():
    rng = np.random.default_rng(0)
    rates = np.r_[np.full(200, 2000), np.full(3000, 8)] * np.where(halves(4), 0.01, 1)[:, None]
    return fitted(rng.poisson(rates * rng.lognormal(0, 0.2, rates.shape)), halves(4)).peak.peak_width < 0.5


GUARDS = [
    (stray_counts_make_no_call, [count_model], "_MOST_PULL", np.inf),
    (wild_genes_do_not_follow_the_depth, [pilot, count_model], "PRIOR_DF", 1000.0),
    (a_few_clear_changes_are_found_in_two_against_two, [calibrated], "_LEAST_OUTLIER_DF", 1.0),
    (genes_with_two_states_seldom_make_a_call, [calibrated], "outlier_tail", lambda w, df: (0 * w, df + 1)),
    (contaminated_genes_leave_the_others_their_p_values, [moderation], "_MOST_SHARE", 0.9),
    (absent_taxa_seldom_make_a_call, [likelihood], "PATCHY_VARIANCE", np.inf),
    (three_carrying_pairs_make_no_call, [count_model], "_COMMON", 1.0),
    (honest_replicates_keep_equal_weights, [pilot], "_WEIGHT_FALLS_AT", (1.0, 1.1)),
    (a_failed_library_leaves_the_scale_alone, [offsets], "_LEAST_SCATTER", 1e3),
    (features_that_a_shallow_side_cannot_show_stay_out_of_the_peak, [lfcs], "_LEAST_EXPECTED", 0.0),
]


@pytest.mark.parametrize(("case", "modules", "name", "without"), GUARDS, ids=[guard[2] for guard in GUARDS])
def test_each_guard_has_a_case_that_needs_it(case, modules, name, without, monkeypatch):
    assert case()
    for module in modules:
        monkeypatch.setattr(module, name, without)
    assert not case()


def test_the_joint_test_allows_for_the_error_of_the_scales():
    rng, day = np.random.default_rng(0), np.arange(12) // 4
    design = Design(np.column_stack([np.ones(12), day == 1, day == 2]), np.eye(3)[1:])
    problem = problem_of(sequenced(rng.normal(0, 0.05, (12, 200)), rng, 1e5), design)
    # The prior is off by less than its stated error, which is far more than any feature's noise.
    assert joint.joint_test(problem, Prior(0.3, 0.5), Settings(), rng).n_calls == 0
    assert joint.joint_test(problem, Prior(0.3, 0.01), Settings(), rng).n_calls == 200


def test_the_papers_simulation_needs_heavy_tails_in_a_large_study(shared_path, monkeypatch):
    with np.load(shared_path("data/sparsedossa2/down.npz")) as arrays:
        studies, treated = list(zip(arrays["counts"], arrays["log2fc"], strict=True)), arrays["treated"]

    def false_discovery_rate():
        rates = []
        for counts, lfc in studies:
            tested = counts.mean(axis=0) >= 5
            is_called = fitted(counts, treated, tested=tested, keep_draws=0).qvalue_lenient < 0.05
            rates.append(np.mean(lfc[tested][is_called] == 0))
        return np.mean(rates)

    assert false_discovery_rate() < 0.05
    for module in (count_model, calibrated):
        monkeypatch.setattr(module, "MOST_DF", 999.0)
    assert false_discovery_rate() > 0.05
