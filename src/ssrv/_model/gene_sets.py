"""A gene set's LFC, and its two tests: whether it changed, and whether more than the other genes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import stdtrit

from ssrv._model.influence import Influence
from ssrv._model.peak.bandwidth import for_peak
from ssrv._model.peak.mode import find_mode
from ssrv._model.relative.moderation import Trend
from ssrv._model.sums import Noise, ScaleError, inflation, summed_by
from ssrv._model.tails import benjamini_hochberg
from ssrv._utils.arrays import Floats, Ints

#: Sets overlap, and all rest on the same few replicates, so their agreement is worth little.
_MOST_PRIOR_DF = 4.0
_OUTSIDE_INTERVAL = 0.05


class SetTests(NamedTuple):
    """The numbers of `get.gene_sets`."""

    lfc: Floats
    lfc_lower: Floats
    lfc_upper: Floats
    pvalue_own: Floats
    pvalue_competitive: Floats
    pvalue: Floats
    qvalue: Floats


def set_tests(influence: Influence, scale: ScaleError, members: sparse.csr_array) -> SetTests:
    """Test sets, which are given as sets x features of signed weights."""
    sets = _WeightedSets(influence, members)
    lfc, excess = sets.weights @ influence.lfc, sets.weights @ sets.deviations
    centre, reach = lfc + sets.net * scale.shift, np.abs(sets.net) * scale.reach
    lowest, highest = centre - reach, centre + reach

    # The interval must also hold for a set whose genes are far more alike than those of the other sets.
    own, alone = sets.own_noises(scale)
    half_width = np.maximum(own.half_width(), alone.half_width())
    # So the other sets may sharpen a set's evidence, but never make a change of an interval that holds zero.
    pvalue_own, unaided = own.pvalue(lowest, highest), alone.pvalue(lowest, highest)
    pvalue_own = np.where(unaided > _OUTSIDE_INTERVAL, np.maximum(pvalue_own, unaided), pvalue_own)

    pvalues = pvalue_own, sets.competitive_noise().pvalue(excess, excess)
    pvalue = np.where(lfc * excess > 0, np.maximum(*pvalues), 1.0)
    bounds = lowest - half_width, highest + half_width
    return SetTests(lfc, *bounds, *pvalues, pvalue, benjamini_hochberg(pvalue))


class _WeightedSets:
    """The sets as weighted means of their genes, beside the weighted mean of all genes."""

    def __init__(self, influence: Influence, members: sparse.csr_array) -> None:
        self._influence, self.weights = influence, _weights(influence, members)
        #: How much of a change that all genes share reaches a set. It is 1 unless some weights are negative.
        self.net = self.weights.sum(axis=1)
        self._of_all = influence.variance**-0.5 / np.sum(influence.variance**-0.5)
        self.deviations = influence.lfc - self._of_all @ influence.lfc
        #: Genes x independent units.
        self._terms = summed_by(influence.clusters, influence.terms).T
        self._mean_terms = self._of_all @ self._terms

    def own_noises(self, scale: ScaleError) -> tuple[Noise, Noise]:
        """Return the noise of each set's absolute LFC with the help of the other sets, and without it."""
        # What most genes of a replicate share moves the peak too, and so cancels. It moves no known total.
        means = modes = np.zeros_like(self._mean_terms)
        if not scale.has_totals:
            means, modes = self._mean_terms, np.array([_mode(one) for one in self._terms.T])
        of_scale, nothing = Noise(self.net**2 * scale.variance, scale.df), np.zeros_like(self._of_all)
        # The peak's distance from the mean is one error for all sets, so it is not moderated across them.
        stray = Noise(self.net**2 * np.square(modes - means).sum(), self._influence.terms_df)
        helped = self._noise(nothing, means, _MOST_PRIOR_DF).plus(stray).plus(of_scale)
        alone = self._noise(nothing, modes, most_prior_df=0).plus(of_scale)
        # Two pairs say next to nothing of the correlation, but it cannot be more than 1.
        sizes, genes = abs(self.weights), self._influence
        as_one = (
            Noise(np.square(sizes @ np.sqrt(genes.variance)), sizes @ genes.df).plus(stray).plus(of_scale)
        )
        is_bound = as_one.half_width() < alone.half_width()
        variance = np.where(is_bound, as_one.variance, alone.variance)
        return helped, Noise(variance, np.where(is_bound, as_one.df, alone.df))

    def competitive_noise(self) -> Noise:
        """Return the noise of each set's LFC less that of all genes."""
        variance, df = self._noise(self._of_all, self._mean_terms, _MOST_PRIOR_DF)
        # Where the groups happen to follow a hidden factor, every set's residuals are too small together. The
        # genes' LFCs show by how much, and that widens the part of the variance that the other sets lent.
        borrowed = np.maximum(1 - self._influence.terms_df / df, 0)
        variance = variance * (1 + borrowed * (_overdispersion(self._influence) - 1))
        # Any genes, taken at random, differ from the rest by the scatter of the true LFCs.
        scatter = max(self._of_all @ (self.deviations**2 - self._influence.variance), 0)
        at_random = self._if_independent(self._of_all, np.full_like(self._of_all, scatter))
        return Noise(variance, df).plus(Noise(at_random, np.inf))

    def _noise(self, background: Floats, centres: Floats, most_prior_df: float) -> Noise:
        """Return the noise of each set's LFC less the `background`'s, with each unit's terms centred."""
        joint = np.square(self.weights @ self._terms - np.outer(self.net, centres)).sum(axis=1)
        apart = self._if_independent(background, np.square(self._terms).sum(axis=1))
        trend = Trend(np.log(np.diff(self.weights.indptr)))
        factor, df = inflation(joint, apart, self._influence.terms_df, trend, most_prior_df)
        return Noise(np.maximum(factor, 1) * self._if_independent(background, self._influence.variance), df)

    def _if_independent(self, background: Floats, variances: Floats) -> Floats:
        """Return the variance of each set's weighted sum, less its net weight times the background."""
        own, shared = self.weights.power(2) @ variances, self.weights @ (background * variances)
        return own - 2 * self.net * shared + self.net**2 * (background**2 @ variances)


def leading_features(influence: Influence, members: sparse.csr_array, lfc: Floats, most: int) -> list[Ints]:
    """Return for each set the features that add most to its `lfc`, among those that add to it at all."""
    weights = _weights(influence, members)
    against = (
        -np.repeat(np.sign(lfc), np.diff(weights.indptr)) * weights.data * influence.lfc[weights.indices]
    )
    leading = []
    for start, stop in zip(weights.indptr[:-1], weights.indptr[1:], strict=True):
        best = start + np.argsort(against[start:stop])[:most]
        leading.append(weights.indices[best[against[best] < 0]])
    return leading


def _weights(influence: Influence, members: sparse.csr_array) -> sparse.csr_array:
    """Weigh by one over the standard error. One over the variance would let a few genes speak for a set."""
    weights = members @ sparse.diags_array(influence.variance**-0.5)
    return sparse.csr_array(sparse.diags_array(1 / abs(weights).sum(axis=1)) @ weights)


def _overdispersion(influence: Influence) -> float:
    """Return how many times its variance the median gene strays, and at least 1 (Devlin and Roeder 1999)."""
    squares = np.square(influence.lfc - np.median(influence.lfc)) / influence.variance
    return max(float(np.median(squares) / stdtrit(np.median(influence.df), 0.75) ** 2), 1.0)


def _mode(values: Floats) -> float:
    ordered = np.sort(values)
    low, high = np.quantile(ordered, [0.16, 0.84])
    return find_mode(ordered, for_peak(((high - low) / 2) ** 2, ordered.size), -np.inf, np.inf)[0]
