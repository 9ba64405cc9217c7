"""The count model of one design, from the counts to each contrast's estimate and its moderated variance."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ssrv._model.problem import Problem, Progress, Settings, no_progress
from ssrv._model.relative.blocks import Blocks
from ssrv._model.relative.correlated import refit
from ssrv._model.relative.likelihood import PATCHY_VARIANCE, CountFit, Rows
from ssrv._model.relative.linear import LinearModel
from ssrv._model.relative.moderation import Trend, moderate
from ssrv._model.relative.offsets import offset_changes
from ssrv._model.relative.pilot import PRIOR_DF, run_pilot
from ssrv._model.relative.variances import Summaries, summarise
from ssrv._model.relative.weighted import Groups
from ssrv._utils.arrays import Bools, Floats

_LN2 = math.log(2)
#: More rounds would move 99 estimates in 100 by under an eighth of their standard error, even in sparse data.
_N_ROUNDS = 6
_WELL_COUNTED = 10
#: Donors may lack a few genes, such as those of the Y chromosome, but not this share of all.
_COMMON = 0.25
#: Log counts are skewed, so however many replicates there are, tails stay this heavy. With their full degrees
#: of freedom, the paper's simulations of 100 samples exceed the false discovery rate.
MOST_DF = 30.0
#: No replicate may add to a change by more than this many standard errors, so none makes a call by itself.
_MOST_PULL = 1.5
#: Counts that are equal by chance give a mean square of zero, so it has a floor.
_LEAST_MEAN_SQUARE = 1e-4


class Dispersion(NamedTuple):
    """The factor by which each feature's real variance exceeds the model's, as in quasi-likelihood."""

    factor: Floats
    #: Its degrees of freedom, and those of them that come from the feature's own residuals.
    df: Floats
    own_df: Floats
    #: The chance that the feature varies far more than the others suggest.
    outlier_chance: Floats


class Noise(NamedTuple):
    """How far each feature's LFC would move with other replicates. Variances are in squared log2 units."""

    variance: Floats
    df: Floats
    own_df: Floats
    #: The part of `variance` that counting causes.
    counting: Floats
    #: The counting variance of the contrast's positive side minus that of its negative side.
    imbalance: Floats
    outlier_chance: Floats


class CountModel:
    """The fit of all tested features. With `log_totals`, it is of amounts and not of proportions."""

    def __init__(
        self,
        problem: Problem,
        linear: LinearModel,
        settings: Settings,
        log_totals: Floats | None = None,
        is_patchy: Bools | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self.problem, self.linear, self._blocks = problem, linear, Blocks(problem, settings.n_jobs)
        self._log_means = np.log(problem.mean_count[problem.columns] + 0.5)
        self._trend, is_free = Trend(self._log_means), log_totals is None
        offsets = np.log(problem.depths) - (0 if log_totals is None else log_totals * _LN2)
        # Each group gets the prior of two replicates in all, so that it fades as replicates are added.
        rows = Rows(linear, offsets - offsets.mean(), 2 * settings.prior * linear.column_leverage)
        #: What each replicate's counts are in proportion to, before the pilot's offsets.
        self.sizes = np.exp(rows.offsets)
        self.pilot = pilot = run_pilot(self._blocks, rows, self._log_means, free=is_free)
        self._rows = replace(rows, offsets=rows.offsets + pilot.offsets, noisiness=pilot.noisiness)
        self._offset_change = offset_changes(pilot, linear, rows.prior_counts)
        # Estimating the offsets from n features shrinks the squared residuals by (n - 1) / n.
        n_used = pilot.n_for_offsets
        self._overfit = linear.design.overfit * (n_used / (n_used - 1) if n_used else 1.0)
        self._prior_variance = pilot.variance_at(self._log_means)
        if linear.whitener is None:
            self.fit, self._covariance = Summaries(*self.of_each_block(summarise, progress)), None
        else:
            *parts, self._covariance = self.of_each_block(_summarise_correlated, progress)
            self.fit = Summaries(*parts)
        if is_patchy is None:
            is_patchy = ((self.fit.is_patchy > 0) | self._lacking_in_pairs()) & (
                settings.method == "calibrated"
            )
        #: The features that the model does not fit. Their results here are not used.
        self.is_patchy = is_patchy

    def of_each_block(
        self, function: Callable[[CountFit], Sequence[Floats]], progress: Progress = no_progress
    ) -> list[Floats]:
        """Fit the tested features, and return the arrays that `function` makes of the fit."""
        return replace(self._blocks, progress=progress).map(
            lambda fit, part: function(fit.solve(self._prior_variance[part], PRIOR_DF, _N_ROUNDS)),
            self._rows,
            self.problem.columns,
        )

    def lfc(self, contrast: int, unit: float) -> Floats:
        """Return the log2 fold change of each feature's share of the total, in multiples of `unit`."""
        return (self.fit.estimate[contrast] + self._offset_change[contrast]) / (_LN2 * unit)

    def noise(self, contrast: int, unit: float) -> Noise:
        """Return the noise of the LFCs of a contrast, in multiples of `unit`."""
        dispersion, fit = self._contrast_dispersion(contrast), self.fit
        model, counting = fit.model_variance[contrast], fit.counting_variance[contrast]
        square = (unit * _LN2) ** 2
        factor = np.maximum(dispersion.factor, counting / model) / square
        imbalance = factor * fit.imbalance[contrast] * np.sign(unit)
        df = np.minimum(dispersion.df, MOST_DF)
        return Noise(
            factor * model, df, dispersion.own_df, counting / square, imbalance, dispersion.outlier_chance
        )

    def least_variance(self, contrast: int, is_up: Bools) -> Floats:
        """Return the variance, in squared log2 units, at which no single count makes a call up or down."""
        pull = np.where(is_up, self.fit.pull_up[contrast], self.fit.pull_down[contrast])
        return np.square(np.maximum(pull, 0) / (_MOST_PULL * _LN2))

    def most_variable(self, n_features: int, span: float, least: float) -> tuple[Floats, Floats, Floats]:
        """Find the well-counted features that vary most, within groups and over a predictor's `span`.

        Return their counts, the counts expected if they did not vary, and the variances that the trend gives
        them. Features whose variance, in natural logs, is under `least` are left out.
        """
        total = self.fit.variance + np.square(span / 2 * self.fit.estimate[0])
        chosen = np.flatnonzero((total > least) & (self._log_means > math.log(_WELL_COUNTED)))
        if chosen.size > n_features:
            chosen = chosen[np.argpartition(total[chosen], -n_features)[-n_features:]]
        columns, lengths = self.problem.columns[chosen], self.problem.lengths
        counts = self.problem.counts[:, columns]
        sizes = np.exp(self._rows.offsets)[:, None] * (1 if lengths is None else lengths[:, columns])
        return (
            counts,
            sizes * (counts.sum(axis=0) / sizes.sum(axis=0)),
            self._prior_variance[chosen],
        )

    def joint_dispersion(self) -> Dispersion:
        """Return the dispersion for a test of all contrasts together."""
        if not self.linear.has_subjects:
            return self._dispersion
        each = [self._contrast_dispersion(contrast) for contrast in range(len(self.linear.contrasts))]
        return Dispersion(*np.mean(each, axis=0))

    def deviance(self, lfcs: Floats, progress: Progress) -> Floats:
        """Return twice the log likelihood ratio against the hypothesis that the contrasts are these LFCs."""
        held_at = lfcs * _LN2 - self._offset_change
        if self._covariance is not None:
            progress(1.0)
            distance, covariance = self.fit.estimate.T - held_at, self._covariance.transpose(2, 0, 1)
            return np.vecdot(distance, np.linalg.solve(covariance, distance[..., None])[..., 0])

        def likelihood(fit: CountFit, part: slice) -> Floats:
            return fit.solve(self.fit.variance[part], np.inf, _N_ROUNDS).log_likelihood()

        def ratio(fit: CountFit, part: slice) -> list[Floats]:
            return [likelihood(fit, part) - likelihood(fit.held_at(held_at), part)]

        blocks = replace(self._blocks, progress=progress)
        return np.maximum(2 * blocks.map(ratio, self._rows, self.problem.columns, np.float64)[0], 0)

    def _lacking_in_pairs(self) -> Bools:
        """Return the features that whole pairs lack, where that is common. The pairs' intercepts hide it."""
        linear, columns = self.linear, self.problem.columns
        if linear.pairs is None or np.mean(self.problem.counts.min(axis=0)[columns] == 0) <= _COMMON:
            return np.zeros(columns.size, bool)
        by_pair = Groups(linear.block_starts, linear.source.size)
        counts = by_pair.sums(linear.by_row(self.problem.counts.take(columns, axis=1), 0))
        expected = by_pair.sums(linear.by_row(self.sizes[:, None], 0)) / self.sizes.sum() * counts.sum(axis=0)
        is_lacking = ((counts == 0) & (expected > _WELL_COUNTED)).any(axis=0)
        return is_lacking & (is_lacking.mean() > _COMMON)

    @cached_property
    def _dispersion(self) -> Dispersion:
        return self._moderated(self.fit.mean_square, self.linear.residual_df * self.fit.df_share)

    def _contrast_dispersion(self, contrast: int) -> Dispersion:
        """Take the sandwich estimate wherever it is the larger. With subjects, only it knows their number."""
        sandwich = self.linear.sandwiches[contrast]
        if sandwich is None:
            return self._dispersion
        own_df = sandwich.df * self.fit.sandwich_df_share[contrast]
        robust = self._moderated(self.fit.sandwich_mean_square[contrast], own_df)
        if self.linear.has_subjects:
            return robust
        return Dispersion(*np.where(robust.factor > self._dispersion.factor, robust, self._dispersion))

    def _moderated(self, mean_square: Floats, own_df: Floats) -> Dispersion:
        mean_square = np.maximum(mean_square * self._overfit, _LEAST_MEAN_SQUARE)
        # Patchy features must not widen the others' errors. But where they are few they are the prior's tail,
        # without which it is too narrow, so there they count as if they were just at the threshold.
        most = np.where(self.is_patchy, PATCHY_VARIANCE / self._prior_variance, np.inf)
        is_used = ~self.is_patchy | (self.is_patchy.mean() <= _COMMON)
        moderated, df, chance = moderate(
            np.minimum(mean_square, most), own_df * is_used, self._trend, PRIOR_DF
        )
        return Dispersion(moderated / self.fit.inflation, df, own_df, chance)


def _summarise_correlated(fit: CountFit) -> list[Floats]:
    summaries, covariance = refit(fit, summarise(fit))
    return [*summaries, covariance]
