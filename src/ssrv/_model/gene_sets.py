"""A gene set's LFC, and its two tests: whether it changed, and whether more than the other genes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ssrv._model.influence import Influence
from ssrv._model.peak.bandwidth import for_peak
from ssrv._model.peak.mode import find_mode
from ssrv._model.relative.moderation import Trend
from ssrv._model.sums import Noise, ScaleError, inflation, summed_by
from ssrv._model.tails import benjamini_hochberg
from ssrv._utils.arrays import Floats, Ints

#: Sets overlap, and all rest on the same few replicates, so their agreement is worth little.
_MOST_PRIOR_DF = 4.0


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
    weights = _weights(influence, members)
    # How much of a change that all genes share reaches the set. It is 1 unless some weights are negative.
    net = weights.sum(axis=1)
    typical = influence.variance**-0.5 / np.sum(influence.variance**-0.5)
    terms = summed_by(influence.clusters, influence.terms).T
    set_terms, trend = weights @ terms, Trend(np.log(np.diff(weights.indptr)))

    def noise(background: Floats, centres: Floats, most_prior_df: float = _MOST_PRIOR_DF) -> Noise:
        """Return the noise of each set's LFC, less a mean of all genes with these weights."""
        joint = np.square(set_terms - np.outer(net, centres)).sum(axis=1)
        apart = _if_independent(weights, background, np.square(terms).sum(axis=1))
        factor, df = inflation(joint, apart, influence.terms_df, trend, most_prior_df)
        return Noise(np.maximum(factor, 1) * _if_independent(weights, background, influence.variance), df)

    lfc, of_scale = weights @ influence.lfc, Noise(net**2 * scale.variance, scale.df)
    lowest, highest = (lfc + net * scale.shift + side * np.abs(net) * scale.reach for side in (-1, 1))
    modes = np.array([_mode(one) for one in terms.T])
    own = noise(np.zeros_like(typical), modes).plus(of_scale)
    # The interval must also hold for a set whose genes are far more alike than those of the other sets.
    alone = noise(np.zeros_like(typical), modes, most_prior_df=0).plus(of_scale)
    half_width = np.maximum(own.half_width(), alone.half_width())

    # Any genes, taken at random, differ from the rest by the scatter of the true LFCs.
    deviations = influence.lfc - typical @ influence.lfc
    scatter = np.full_like(typical, max(typical @ (deviations**2 - influence.variance), 0))
    competitive = noise(typical, typical @ terms).plus(
        Noise(_if_independent(weights, typical, scatter), np.inf)
    )
    excess = weights @ deviations

    pvalues = own.pvalue(lowest, highest), competitive.pvalue(excess, excess)
    pvalue = np.where(lfc * excess > 0, np.maximum(*pvalues), 1.0)
    return SetTests(
        lfc, lowest - half_width, highest + half_width, *pvalues, pvalue, benjamini_hochberg(pvalue)
    )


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


def _if_independent(weights: sparse.csr_array, background: Floats, variances: Floats) -> Floats:
    """Return the variance of each set's weighted sum, less as much of the background as its net weight."""
    net = weights.sum(axis=1)
    shared = weights @ (background * variances)
    return weights.power(2) @ variances - 2 * net * shared + net**2 * (background**2 @ variances)


def _mode(values: Floats) -> float:
    ordered = np.sort(values)
    low, high = np.quantile(ordered, [0.16, 0.84])
    return find_mode(ordered, for_peak(((high - low) / 2) ** 2, ordered.size), -np.inf, np.inf)[0]
