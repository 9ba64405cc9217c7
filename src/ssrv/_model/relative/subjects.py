"""The correlation between a subject's replicates, by Henderson's third method. All features share one."""

import numpy as np

from ssrv._model.problem import Problem, Settings
from ssrv._model.relative.dirichlet import concentrations, log_proportions
from ssrv._model.relative.moderation import Trend, moderate
from ssrv._model.relative.pilot import FEATURES_FOR_OFFSETS, PRIOR_DF, evenly_ranked
from ssrv._utils.arrays import Floats
from ssrv._utils.least_squares import block_sums, centred, independent_columns

_MOST_CORRELATION = 0.95
#: Counts that are equal by chance give a mean square of zero, so it has this floor beside the counting noise.
_FLOOR = 1e-4
#: In a large cohort each feature's correlation is precise, and a sample of them gives the median.
_MOST_COUNTS, _LEAST_FEATURES = 2**20, 256


def intraclass_correlation(problem: Problem, settings: Settings) -> float:
    """Return the median over features of the correlation in log proportions, or zero without subjects."""
    design = problem.design
    if design.subjects is None or not design.has_repeats or design.blocks is not None:
        return 0.0
    order = np.argsort(design.subjects, kind="stable")
    starts = np.append(0, np.bincount(design.subjects).cumsum())
    n_chosen = max(_MOST_COUNTS // order.size, _LEAST_FEATURES)
    counts = problem.counts[:, problem.columns[evenly_ranked(problem.mean_count[problem.columns], n_chosen)]]
    depths = concentrations(problem.depths, problem.tested, settings.prior)
    values = log_proportions(counts, settings.prior, depths)[order]
    matrix, ones = design.matrix[order], np.ones(order.size)
    lengths = np.linalg.norm(matrix, axis=0)
    fixed = independent_columns(matrix, lengths)[1]
    inside = independent_columns(centred(matrix, starts, ones), lengths)[1]
    within_df = order.size - (starts.size - 1) - len(inside)
    between_df = order.size - len(fixed) - within_df
    if not within_df or not between_df:
        return 0.0

    counting = np.mean(1 / (counts + 0.5), axis=0) / np.log(2) ** 2
    residuals, within = _residuals(fixed, values), _residuals(inside, centred(values, starts, ones))
    mean_square = _MeanSquare(counting, residuals, within_df + between_df)
    residuals -= within
    # The mean square between subjects estimates the variance within, plus `repeats` times that between.
    repeats = (order.size - np.square(block_sums(fixed.T, starts)).sum()) / between_df
    ratio = (
        max(np.median(mean_square(residuals, between_df) / mean_square(within, within_df)) - 1, 0) / repeats
    )
    return float(min(ratio / (1 + ratio), _MOST_CORRELATION))


def _residuals(basis: Floats, values: Floats) -> Floats:
    return values - basis.T @ (basis @ values)


class _MeanSquare:
    """Moderated mean squares of residuals, without the offset that all features of a replicate share."""

    def __init__(self, counting: Floats, residuals: Floats, df: float) -> None:
        self._counting, self._trend = counting, Trend(np.log(counting))
        self._shares = np.zeros(counting.size)
        if counting.size >= FEATURES_FOR_OFFSETS:
            self._shares += 1 / counting.size
            precision = 1 / np.maximum(self(residuals, df), counting)
            # No feature may be the offset by itself: nothing would be left of its own noise.
            precision = np.minimum(precision, precision.sum() / 4)
            self._shares = precision / precision.sum()

    def __call__(self, residuals: Floats, df: float) -> Floats:
        offsets = residuals @ self._shares
        squares = np.einsum("nd,nd->d", residuals, residuals) - 2 * offsets @ residuals + offsets @ offsets
        mean_squares = np.maximum(squares / (1 - self._shares) / df, _FLOOR * self._counting)
        dfs = np.full(squares.size, float(df))
        return moderate(mean_squares, dfs, self._trend, PRIOR_DF)[0]
