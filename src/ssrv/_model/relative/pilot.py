"""What all features of a contrast share, learnt from trial fits of up to a thousand of them.

That is each replicate's offset and noisiness, and the trend of the variance with the mean count.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ssrv._model.relative.blocks import Blocks
from ssrv._model.relative.likelihood import LEAST_VARIANCE, MOST_VARIANCE, CountFit, Rows
from ssrv._utils.arrays import Floats, Ints

#: Of two features, either could be the one that moved, so they cannot show a replicate's offset.
FEATURES_FOR_OFFSETS = 3
#: The most that a feature borrows from the others. Borrowing all, a wild gene is weighted like a steady one.
PRIOR_DF = 15.0
#: With many replicates each feature says more, and fewer are fitted.
_FEATURES, _MOST_COUNTS = (128, 1024), 2**15
_FEATURES_PER_BIN, _MOST_BINS = 60, 8
_FIRST_VARIANCE = 0.2
#: No feature counts for more than this many degrees of freedom in the trend.
_TREND_DF = 4.0
#: These keep a scoring step positive: the floor of a replicate's ratio, and the trend's in standard errors.
_LEAST_RATIO, _LEAST_IN_ERRORS = 0.05, 0.3
_MOST_PASSES, _N_ROUNDS = 4, 5
#: The passes end once no offset moves by this share of a typical residual.
_SETTLED = 0.1
#: A replicate loses weight from the first of these ratios to the median variance, and in full from the
#: second. Real replicates often differ threefold, and weights that follow that would fit hidden batches.
_WEIGHT_FALLS_AT = (4.0, 8.0)


class TrialFit(NamedTuple):
    """A fit of the pilot's features. All but the first two parts are replicates x features."""

    variance: Floats
    is_patchy: Floats
    weight: Floats
    counting: Floats
    residual: Floats
    visibility: Floats


@dataclass(frozen=True)
class Pilot:
    """The shared parameters. Logs are natural."""

    #: What each replicate's offset has beyond the one that the fit started from.
    offsets: Floats
    #: The number of features that they come from.
    n_for_offsets: int
    #: The factor on each replicate's variance: 1 unless it is clearly noisier than the others. None if none
    #: is.
    noisiness: Floats | None
    #: The variance at some log mean counts.
    trend_log_means: Floats
    trend_variances: Floats
    #: The features of the trial fits, from the rarest up, and the last of those fits.
    columns: Ints
    fit: TrialFit

    def variance_at(self, log_means: Floats) -> Floats:
        """Return the typical variance of features with these log mean counts."""
        return _interpolate(log_means, self.trend_log_means, self.trend_variances)


def run_pilot(blocks: Blocks, rows: Rows, log_means: Floats, *, free: bool) -> Pilot:
    """Fit some features in turn with the shared parameters, which are `free` unless the totals are known.

    `log_means` belong to the tested features.
    """
    problem, linear, n_replicates = blocks.problem, rows.linear, rows.offsets.size
    chosen = evenly_ranked(log_means, int(np.clip(_MOST_COUNTS // n_replicates, *_FEATURES)))
    columns, log_means = problem.columns[chosen], log_means[chosen]
    n_bins = min(max(chosen.size // _FEATURES_PER_BIN, 1), _MOST_BINS)
    edges = np.arange(n_bins + 1) * chosen.size // n_bins
    centres, variances = log_means[(edges[:-1] + edges[1:]) // 2], np.full(n_bins, _FIRST_VARIANCE)
    offsets, noisiness, has_enough = np.zeros(n_replicates), None, chosen.size >= FEATURES_FOR_OFFSETS

    for turn in range(_MOST_PASSES):
        trend = _interpolate(log_means, centres, variances)
        trial = partial(_trial, trend=trend, prior_df=PRIOR_DF if turn else 1.0)
        present = replace(rows, offsets=rows.offsets + offsets, noisiness=noisiness)
        fit, moved, n_used = TrialFit(*blocks.map(trial, present, columns)), 0.0, 0
        if free and has_enough:
            # Patchy features would blur the offsets. But a handful of others would be fitted by their own.
            is_used = (fit.is_patchy == 0) | (np.sum(fit.is_patchy == 0) < 10)
            # The trend is added to the variance, so that no precise feature becomes the offset by itself.
            share, n_used = is_used * fit.weight / (1 + fit.weight * trend), int(is_used.sum())
            size = share.sum(axis=1)
            shared = np.vecdot(share, fit.residual) / size
            offsets, moved = offsets + shared, np.max(np.abs(shared) * np.sqrt(size / n_used))
            fit = fit._replace(residual=fit.residual - shared[:, None])
        factors = np.ones(n_replicates) if noisiness is None else noisiness
        share = (factors * linear.by_replicate(linear.variances))[:, None] * fit.weight
        score = share * (fit.weight * fit.residual**2 - fit.visibility)
        information = share * share * fit.visibility
        variances = _binned_variances(fit.variance, score.sum(axis=0), information.sum(axis=0), edges[:-1])
        # With known totals, one that is far off is part of every LFC, and must keep its weight in the noise.
        if turn and free and has_enough and not problem.is_pooled:
            noisiness = _noisiness(factors, score @ fit.variance, information @ fit.variance**2 + 1e-9)
        if turn and noisiness is None and moved < _SETTLED:
            break
    return Pilot(offsets, n_used, noisiness, centres, variances, columns, fit)


def evenly_ranked(values: Floats, n_chosen: int) -> Ints:
    """Return the positions of at most so many values, at even steps from the least to the greatest."""
    n_chosen = min(n_chosen, values.size)
    return np.argsort(values, kind="stable")[np.arange(n_chosen) * (values.size - 1) // max(n_chosen - 1, 1)]


def _trial(fit: CountFit, part: slice, *, trend: Floats, prior_df: float) -> TrialFit:
    fit.solve(trend[part], prior_df, _N_ROUNDS)
    by_row = fit.weight, fit.counting, fit.residual, np.maximum(1 - fit.weighted.leverage, 0)
    return TrialFit(fit.variance, fit.is_patchy(), *map(fit.linear.by_replicate, by_row))


def _interpolate(log_means: Floats, centres: Floats, variances: Floats) -> Floats:
    """Return the variance at each log mean, linear in logs between the centres and level beyond them."""
    return np.exp(np.interp(log_means, centres, np.log(variances)))


def _binned_variances(variance: Floats, score: Floats, information: Floats, starts: Ints) -> Floats:
    """Take a scoring step for the variance of each bin of features."""
    information = information + 1e-30
    # A feature's weight is its information, which levels off at `_TREND_DF` degrees of freedom.
    share = information * variance / (1 + information * variance**2 / _TREND_DF)
    total, size, known = np.add.reduceat(
        [share * (variance + score / information), share, information], starts, axis=1
    )
    # A variance that the counts could not have shown is not taken for zero.
    return np.clip(np.maximum(total / size, _LEAST_IN_ERRORS / np.sqrt(known)), LEAST_VARIANCE, MOST_VARIANCE)


def _noisiness(present: Floats, score: Floats, information: Floats) -> Floats | None:
    """Take a scoring step for each replicate's variance. Return the next fit's factors, or None if all are 1.

    Each estimate is lowered by two standard errors, so that chance alone takes no weight away.
    """
    estimates = present * np.maximum(1 + score / information, _LEAST_RATIO)
    if estimates.max() < _WEIGHT_FALLS_AT[0] * estimates.min():
        return None
    relative = (estimates - 2 * present * np.sqrt(2 / information)) / np.median(estimates)
    share = np.interp(relative, _WEIGHT_FALLS_AT, (0, 1))
    return 1 + share * np.maximum(relative - 1, 0.0) if share.any() else None
