"""The joint test, against statsmodels' F test and known truths."""

import numpy as np
import pytest
import statsmodels.api as sm

from ssrv._model.joint import joint_test
from ssrv._model.problem import Design, Settings
from ssrv.scale import TSS, Hybrid, Measured
from tests.models import log_proportions, problem_of, sequenced

DAY = np.arange(16) // 4
MATRIX = np.column_stack([np.ones(16), *(day == DAY for day in (1, 2, 3))]).astype(float)
CONTRASTS = np.eye(4)[1:]


def joint_table(counts, model, design=None, **data):
    problem = problem_of(counts, design or Design(MATRIX, CONTRASTS), **data)
    return joint_test(problem, model, Settings(), np.random.default_rng(0)).table


@pytest.mark.parametrize(
    "correlation", [None, 0.5 ** np.abs(np.subtract.outer(np.arange(16), np.arange(16)))]
)
def test_a_lone_feature_with_known_totals_gets_the_f_test(correlation):
    rng = np.random.default_rng(0)
    counts = sequenced(rng.normal(0, 0.4, (16, 3)) + 0.2 * DAY[:, None] * [1, 0, 0], rng, 1e7)
    exact = sm.GLS(log_proportions(counts)[:, 0], MATRIX, sigma=correlation).fit().f_test(CONTRASTS)
    design = Design(MATRIX, CONTRASTS, correlation=correlation)
    statistic, pvalue, _ = joint_table(counts, TSS(0), design, tested=np.array([True, False, False]))[:, 0]
    assert (statistic, pvalue) == pytest.approx((exact.fvalue, exact.pvalue), rel=2e-3)


@pytest.mark.parametrize("model", [Hybrid(), Measured("load", sd=0)], ids=repr)
@pytest.mark.parametrize("reads", [20, 3000])
def test_a_total_that_shifts_by_day_gives_no_false_calls(model, reads):
    rng, is_changed = np.random.default_rng(0), np.arange(3000) < 750
    logs = (
        rng.normal(0, 1, 3000)
        + rng.normal(0, 0.3, (16, 3000))
        + np.outer(np.array([0, 3, 1, 2])[DAY], is_changed)
    )
    _, pvalue, qvalue = joint_table(sequenced(logs, rng, reads), model, obs={"load": np.sum(2**logs, axis=1)})
    assert np.mean(qvalue[is_changed] < 0.05) > 0.9
    assert 0.02 < np.mean(pvalue[~is_changed] < 0.05) < 0.065


def test_a_feature_that_switches_on_is_found():
    rng = np.random.default_rng(0)
    counts = sequenced(rng.normal(0, 0.3, (16, 500)), rng, 100)
    counts[:, 0] = np.where(DAY > 0, rng.poisson(15, 16), 0)
    assert joint_table(counts, Hybrid())[2, 0] < 0.01


def test_subjects_are_respected():
    rng, subjects = np.random.default_rng(0), np.arange(48) // 3
    matrix = np.repeat(MATRIX, 3, axis=0)
    counts = sequenced(rng.normal(0, 0.5, (16, 2000))[subjects] + rng.normal(0, 0.3, (48, 2000)), rng)
    assert (
        0.03
        < np.mean(joint_table(counts, Hybrid(), Design(matrix, CONTRASTS, subjects=subjects))[1] < 0.05)
        < 0.065
    )
    assert np.mean(joint_table(counts, Hybrid(), Design(matrix, CONTRASTS))[1] < 0.05) > 0.25


@pytest.mark.parametrize("n_donors", [4, 30])
def test_donors_as_blocks_get_the_f_test(n_donors):
    rng, (donor, day) = np.random.default_rng(0), np.divmod(np.arange(3 * n_donors), 3)
    counts = sequenced(rng.normal(0, 0.4, (day.size, 3)) + rng.normal(size=(n_donors, 3))[donor], rng, 1e7)
    days, donors = np.eye(3)[day][:, 1:], np.eye(n_donors)[donor]
    exact = sm.OLS(log_proportions(counts)[:, 0], np.hstack([days, donors])).fit()
    design = Design(np.column_stack([np.ones(day.size), days]), np.eye(3)[1:], blocks=donor)
    statistic = joint_table(counts, TSS(0), design, tested=np.array([True, False, False]))[0, 0]
    assert statistic == pytest.approx(exact.f_test(np.eye(2, 2 + n_donors)).fvalue, rel=0.01)
