"""One test per feature of several contrasts together."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri, fdtrc

from ssrv._model.calibrated import calibrated_posterior, outlier_tail
from ssrv._model.fit import find_scale
from ssrv._model.posterior import JointTest
from ssrv._model.problem import Problem, Progress, Settings, no_progress, part_of
from ssrv._model.protocol import ScaleModel
from ssrv._model.relative.count_model import MOST_DF, CountModel
from ssrv._model.relative.lfcs import RelativeLFCs, fit_count_model
from ssrv._model.tails import benjamini_hochberg
from ssrv._utils.arrays import Floats, Ints


def joint_test(
    problem: Problem,
    scale_model: ScaleModel,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress = no_progress,
) -> JointTest:
    """Test whether any of the design's contrasts, none of which may follow from the others, is not zero.

    The statistic is a moderated likelihood ratio, which is referred to an F distribution. The ranks of patchy
    features have no likelihood, so their contrasts' own p-values are combined.
    """
    model = fit_count_model(problem, settings, part_of(progress, 0.25))
    n_contrasts = len(model.linear.contrasts)
    relatives = [RelativeLFCs(model, settings, contrast) for contrast in range(n_contrasts)]
    scales = [find_scale(relative, scale_model, settings, rng).scale for relative in relatives]
    units = np.array([relative.unit for relative in relatives])
    # The relative LFCs of a feature that does not change.
    unchanged = -units * [scale.mean for scale in scales]
    if (log_totals := scales[0].log_totals) is not None:
        # The amounts are fitted, so that the scatter of the totals counts as noise.
        model = CountModel(problem, model.linear, settings, log_totals, model.is_patchy)
        unchanged += model.linear.weights @ log_totals
    dispersion = model.joint_dispersion()
    variances = dispersion.factor * model.fit.model_variance / np.log(2) ** 2
    widths = [scale.error.width * (not scale.error_is_in_totals) + np.ptp(scale.centres) for scale in scales]
    errors = np.square(units * widths)
    # The scales are uncertain too. The contrast in which that matters most sets the allowance for all.
    allowance = 1 + (errors[:, None] / variances).max(axis=0)
    floors = [
        model.least_variance(row, one.lfc * one.unit > -scale.mean * one.unit)
        for row, (one, scale) in enumerate(zip(relatives, scales, strict=True))
    ]
    least = np.maximum(
        (model.fit.counting_variance / model.fit.model_variance).mean(axis=0),
        (np.log(2) ** 2 * np.array(floors) / model.fit.model_variance).max(axis=0),
    )
    statistic = model.deviance(unchanged, part_of(progress, 0.75)) / (
        n_contrasts * np.maximum(dispersion.factor, least) * allowance
    )
    # As in the lenient tier, a feature may be one of the few that vary far more than the others suggest.
    outlier_weight, outlier_df = outlier_tail(dispersion.outlier_chance, dispersion.own_df)
    pvalue = np.maximum(
        fdtrc(n_contrasts, np.minimum(dispersion.df, MOST_DF), statistic),
        outlier_weight * fdtrc(n_contrasts, outlier_df, statistic),
    )
    if model.is_patchy.any():
        against_zero = replace(settings, lfc_threshold=0.0)
        each = [
            calibrated_posterior(relative, scale, against_zero, rng).pvalue_lenient[model.is_patchy]
            for relative, scale in zip(relatives, scales, strict=True)
        ]
        statistic[model.is_patchy], pvalue[model.is_patchy] = simes_test(np.array(each), settings.fdr).table[
            :2
        ]
    return _tabulate(statistic, pvalue, problem.columns, problem.tested.size, n_contrasts, settings.fdr)


def simes_test(pvalues: Floats, fdr: float) -> JointTest:
    """Combine the contrasts' own p-values, given as contrasts x features with NaN where untested.

    Of a feature's m p-values in order, the least of m p(i) / i is a p-value (Simes 1986), also when the
    contrasts are positively dependent (Sarkar and Chang 1997). The statistic is the F, with no noise in its
    denominator, that has this p-value.
    """
    n_contrasts, n_features = pvalues.shape
    n_tests = np.isfinite(pvalues).sum(axis=0)
    columns, ranks = np.flatnonzero(n_tests), np.arange(1, n_contrasts + 1)[:, None]
    pvalue = np.fmin.reduce(np.sort(pvalues[:, columns], axis=0) * n_tests[columns] / ranks, axis=0)
    statistic = chdtri(n_contrasts, np.maximum(pvalue, np.finfo(float).tiny)) / n_contrasts
    return _tabulate(statistic, pvalue, columns, n_features, n_contrasts, fdr)


def _tabulate(
    statistic: Floats, pvalue: Floats, columns: Ints, n_features: int, n_contrasts: int, fdr: float
) -> JointTest:
    table = np.full((3, n_features), np.nan)
    table[:, columns] = statistic, pvalue, benjamini_hochberg(pvalue)
    return JointTest(table, n_contrasts, pvalue.size, int(np.count_nonzero(table[2] < fdr)))
