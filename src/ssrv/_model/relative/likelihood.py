"""The count model, fitted to each feature: Poisson counts around log-normal amounts.

    count[i] ~ Poisson(exp(offset[i] + z[i]))        z[i] ~ Normal(design[i] @ beta, variance * noisiness[i])

Each `z[i]` gets a normal approximation to its posterior, and Newton's method turns the whole into rounds of
weighted least squares. The manual's page on the method derives the steps, with the same symbols. Logs are
natural, and arrays are rows x features, in the rows of a `LinearModel`.
"""

from dataclasses import dataclass

import numpy as np

from ssrv._model.relative.linear import LinearModel
from ssrv._model.relative.weighted import MANY_COLUMNS, Groups, WeightedFit
from ssrv._utils.arrays import Floats

#: Beyond a standard deviation of 4, zeros would be read as amounts far below anything that was measured.
LEAST_VARIANCE, MOST_VARIANCE = 1e-5, 16.0
#: Beyond a standard deviation of 2, which is sevenfold, zeros are more likely absence than low amounts.
#: Without this limit, taxa that most people lack are called in random splits.
PATCHY_VARIANCE = 4.0
#: Newton's method overshoots from a zero without this limit.
_LONGEST_STEP = 2.0
#: The model's extra rows are values of zero without counting noise, which is what so large a count gives.
_EXACT_COUNT = 1e15


@dataclass(frozen=True)
class Rows:
    """A linear model, and what all features share of each of its replicates."""

    linear: LinearModel
    #: The log of the effective depth.
    offsets: Floats
    #: The largest prior count that a replicate gets.
    prior_counts: Floats
    #: The factor on a replicate's variance. None where all are 1.
    noisiness: Floats | None = None


class CountFit:
    """The fit of some features. Single precision is twice as fast, and exact enough but for likelihoods."""

    def __init__(self, counts: Floats, lengths: Floats | None, rows: Rows, dtype: type = np.float32) -> None:
        self.linear = linear = rows.linear
        self._matrix: Floats = linear.matrix.astype(dtype)
        self._blocks = Groups(linear.block_starts, linear.source.size)
        self._order = "F" if linear.matrix.shape[1] >= MANY_COLUMNS else "C"

        sizes = np.exp(rows.offsets)[:, None] * (1 if lengths is None else lengths)
        rate = (counts.sum(axis=0) + 0.5) / sizes.sum(axis=0)
        unchanged = self._laid_out(sizes.astype(dtype) * rate.astype(dtype), _EXACT_COUNT)
        most, counts = self._laid_out(rows.prior_counts[:, None], 0), self._laid_out(counts, _EXACT_COUNT)
        #: It is at most an unchanged feature's count, so that no shallow side seems to rise.
        self.prior_count = most * unchanged / (most + unchanged)
        self.count = counts + self.prior_count
        self.offset = np.log(unchanged)
        # The fit starts from the count plus at most one half.
        self.log_mu = np.log(counts + unchanged / (1 + 2 * unchanged))
        factors = linear.variances * (1 if rows.noisiness is None else linear.by_row(rows.noisiness, 1))
        #: Each row's variance over the feature's, or one number where that is the same for all.
        self.factor: Floats = factors[: 1 if np.ptp(factors) == 0 else None, None].astype(dtype)
        #: The same for each row, but zero for a penalty, which says nothing of the variance.
        self._loads: Floats = (factors * (np.arange(factors.size) < linear.block_starts[-1])).astype(dtype)

    def solve(self, prior_variance: Floats, prior_df: float, n_rounds: int) -> "CountFit":
        """Fit. The number of rounds is fixed, so that no feature's result depends on another's."""
        self.variance = self.prior_variance = prior_variance.astype(self.count.dtype)
        for remaining in reversed(range(n_rounds)):
            self._linearise()
            if remaining:
                self._advance()
            if remaining > 1 and np.isfinite(prior_df):
                self._update_variance(prior_df)
        return self

    def held_at(self, values: Floats) -> "CountFit":
        """Fix the model's contrasts at these values, and leave the rest of it free."""
        contrasts, dtype = self.linear.contrasts, self.count.dtype
        fixed = self.linear.matrix @ np.linalg.lstsq(contrasts, values, rcond=None)[0]
        self.offset = self.offset + fixed[:, None].astype(dtype)
        self._matrix = (self.linear.matrix @ np.linalg.svd(contrasts)[2][len(contrasts) :].T).astype(dtype)
        return self

    def log_likelihood(self) -> Floats:
        """Return the variational lower bound of each feature's log likelihood, less that of a perfect fit."""
        s, mu, step = self.factor * self.variance, np.exp(self.log_mu), self._step
        # `kept` is v / s, `step` is count / mu - 1, and the residual less `slope * step` is m - fit.
        kept = 1 / (1 + s * mu)
        of_counts = self.count * (np.log1p(step) - step / (1 + step) + 0.5 * s * kept) - 0.5 * np.log(kept)
        of_amounts = (self.residual - self._slope * step) ** 2 / s + kept
        return -(of_counts * (self.linear.source >= 0)[:, None] + 0.5 * of_amounts).sum(axis=0)

    def _laid_out(self, values: Floats, extra: float) -> Floats:
        return self.linear.by_row(values, extra).astype(self._matrix.dtype, order=self._order)  # type: ignore[call-overload]

    def _linearise(self) -> None:
        """Give each count a working value on the log scale and the weight that it deserves, and fit those."""
        s, inverse_mu = self.factor * self.variance, np.exp(-self.log_mu)
        mu_v = s / (s + inverse_mu)
        half_v = 0.5 * mu_v * inverse_mu
        self._step, self._slope = self.count * inverse_mu - 1, 1 + mu_v * half_v
        m = self.log_mu - self.offset - half_v
        self.value = m + self._slope * self._step
        #: The variance that counting adds to the working value.
        self.counting = self._slope * inverse_mu
        self.weight = 1 / (s + self.counting)
        self.weighted = WeightedFit(self._matrix, self._blocks, self.weight)
        self.residual = self.weighted.residuals(self.value)
        self._inverse_mu, self.weighted_residual = inverse_mu, self.weight * self.residual

    def _advance(self) -> None:
        """Move each expected count toward its count, and back toward the fit by what counting explains."""
        move = self._step - self._inverse_mu * self.weighted_residual
        self.log_mu += np.clip(move, -_LONGEST_STEP, _LONGEST_STEP, out=move)

    def _own_variance(self) -> tuple[Floats, Floats]:
        """Return the variance after a scoring step on the restricted likelihood, and its df."""
        visible = self.weight * (1 - self.weighted.leverage)
        score = self._loads @ (np.square(self.weighted_residual) - visible)
        information = np.maximum(np.square(self._loads) @ (self.weight * visible), 1e-20)
        return np.maximum(self.variance + score / information, 0), information * self.variance**2

    def overshoot(self) -> Floats:
        """Return how far the working value of a count above its expectation lies beyond its logarithm."""
        step = np.maximum(self._step, 0)
        return self._slope * (step - np.log(1 + step))

    def is_patchy(self) -> Floats:
        """Return 1 for the features that some replicates lack while others hold them in numbers.

        Where such features are the rule, the others are not log-normal either, and half the spread will do.
        """
        most = np.where(self.prior_variance > PATCHY_VARIANCE, PATCHY_VARIANCE / 4, PATCHY_VARIANCE)
        return 1.0 * (self._own_variance()[0] > most) * (self.count - self.prior_count < 0.5).any(axis=0)

    def _update_variance(self, prior_df: float) -> None:
        own, df = self._own_variance()
        shrunk = self.prior_variance + df / (df + prior_df) * (own - self.prior_variance)
        self.variance = np.clip(shrunk, LEAST_VARIANCE, MOST_VARIANCE)
