"""The test and the LFC of patchy features: those that some replicates hold in numbers and others lack.

LFCs are in log2 and in the units of the user's contrasts.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtri_exp

from ssrv._model.relative.linear import LinearModel
from ssrv._model.relative.scores import rank_scores
from ssrv._utils.arrays import Floats

_LN2 = math.log(2)
_TINY = 1e-12


class RankTest(NamedTuple):
    """One contrast of the rank scores, for each feature."""

    #: It is standard normal where the feature is unchanged.
    z: Floats
    #: The change in all of the feature's amounts that would move `z` by one.
    shift_error: Floats
    #: Replicates x features: each one's term in `z`.
    terms: Floats


class PatchyFeatures:
    """Some features' counts and the replicates' sizes for them, as replicates x features."""

    def __init__(self, counts: Floats, sizes: Floats, linear: LinearModel) -> None:
        self._counts, self._sizes, self._linear = counts, sizes, linear

    def with_offsets(self, offsets: Floats) -> "PatchyFeatures":
        """Put natural logs into the sizes, but for their part along the contrasts, which is the scale's."""
        offsets = offsets - self._along(self._linear.weights @ offsets)
        return PatchyFeatures(self._counts, self._sizes * np.exp(offsets)[:, None], self._linear)

    def shared_offsets(self) -> Floats:
        """Return how far each replicate lies above the others in all features alike, in natural logs."""
        scores, slopes = rank_scores(self._counts, self._sizes)
        slope, deviations = slopes.mean(axis=0), scores - scores.mean(axis=0)
        weights = slope / (np.square(deviations).mean(axis=0) + _TINY)
        return deviations @ weights / (slope @ weights)

    def test(self, contrast: int, unchanged: float) -> RankTest:
        """Test each feature against the relative LFC of an `unchanged` one."""
        linear, weights = self._linear, self._linear.weights[contrast]
        scores, slopes = self._scores(contrast, unchanged)
        estimate, terms = weights @ scores, linear.terms(contrast, scores)
        # The pooled variance fails where the sides vary differently, and the sandwich where a side is small.
        variances = [(linear.pooled_variance(contrast, scores), linear.residual_df)]
        if linear.sandwiches[contrast] is not None:
            variances.append((linear.sandwich_variance(terms), linear.terms_df(contrast)))
        as_normal = _as_normal if linear.residual_df == linear.n_replicates - 2 else _as_score
        tiny = _TINY * (weights @ weights)
        z = np.min([as_normal(estimate**2 / (one + tiny), df) for one, df in variances], axis=0)
        # The estimate itself counts as one more residual, so that steady scores do not seem exact.
        error = np.sqrt(np.max([one + estimate**2 / (df + 1) for one, df in variances], axis=0) + tiny)
        slope = np.maximum(np.abs(weights) @ slopes / np.abs(weights).sum() * _LN2, _TINY)
        return RankTest(
            np.sign(estimate) * np.minimum(z, self._most_z(contrast)), error / slope, terms / error
        )

    def lfcs(self, contrast: int, unchanged: float, test: RankTest) -> tuple[Floats, Floats]:
        """Return the absolute LFCs and their standard errors, whose ratio is the test's `z`.

        A large `z` gives the counted LFC. A small one cannot tell whether carriers or their amounts have
        changed, so its unit is the harmonic mean of the standard errors of the two.
        """
        counted, error = self.counted_lfcs(contrast)
        unit = 2 / (1 / error + 1 / test.shift_error)
        blend = (unit + test.z * (counted - unchanged)) / (1 + test.z**2)
        # Where ranks and counts disagree, the LFC is not known any better for it.
        error = np.maximum(blend, error / 2)
        return test.z * error, error

    def counted_lfcs(self, contrast: int) -> tuple[Floats, Floats]:
        """Return the relative LFCs of the share of carriers times their geometric mean, and the errors."""
        weights, carries = self._linear.weights[contrast], np.minimum(self._counts, 1)
        logs = np.log(np.maximum(self._counts, 1) / self._sizes)
        n_carriers = np.maximum(carries.sum(axis=0), 1)
        logs = carries * (logs - (carries * logs).sum(axis=0) / n_carriers)
        estimate = np.zeros(n_carriers.size)
        for sign in (1, -1):
            side = np.maximum(sign * weights, 0)
            # Half a typical carrier is added, so that a side without any has a finite estimate.
            carriers = side @ carries + 0.5 * (side @ side) / side.sum()
            estimate += sign * side.sum() * (np.log(carriers) + side @ logs / carriers)
        linearised = (carries + logs) * len(carries) / n_carriers
        return estimate / _LN2, np.sqrt(weights @ weights * np.maximum(linearised.var(axis=0), 1.0)) / _LN2

    def _scores(self, contrast: int, unchanged: float) -> tuple[Floats, Floats]:
        expected = self._along(unchanged * np.eye(len(self._linear.weights))[contrast])
        return rank_scores(self._counts, self._sizes * np.exp2(expected)[:, None])

    def _along(self, values: Floats) -> Floats:
        """Return the least numbers for the replicates whose contrasts are these values."""
        return np.linalg.lstsq(self._linear.weights, values, rcond=None)[0].astype(float)

    def _most_z(self, contrast: int) -> float:
        """Return the z of the most extreme way to deal the replicates to the sides. Ranks show no more."""
        sides, blocks = self._linear.sides[contrast], self._linear.pairs
        blocks = np.zeros_like(sides) if blocks is None else blocks
        sizes = np.array([np.bincount(blocks, sides == side) for side in (1, -1)])
        return -float(ndtri_exp(gammaln(sizes + 1).sum() - gammaln(sizes.sum(axis=0) + 1).sum()))


def _as_normal(squared_t: Floats, df: float) -> Floats:
    """Return the normal deviates with nearly the tail areas of Student's t (Wallace 1959)."""
    return np.sqrt(max(df - 0.5, 0.5) * np.log1p(squared_t / max(df, 1.0)))


def _as_score(squared_t: Floats, df: float) -> Floats:
    """Return the deviates of the score test, whose variance is that under the null hypothesis.

    With covariates or pairs, skewed scores are not exchangeable, and Student's tails would be too light.
    """
    return np.sqrt((df + 1) * squared_t / (df + squared_t))
