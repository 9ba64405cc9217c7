"""Samples as a whole, without a design: their log abundances, components, distances and outliers."""

from typing import NamedTuple

import numpy as np

from ssrv._utils.arrays import Bools, Floats, Ints

#: A sample with less than this share of the median weight is a light one.
LOW_WEIGHT = 0.5
_PRIOR_COUNT = 0.5
#: Added where outliers are sought, so that no count's logarithm has a counting variance over 1 / 20.
_DAMPING_COUNT = 5.0
#: A sample is outlying if its nearest neighbour is this many times as far away as is usual.
_OUTLYING = 2.0
#: Fewer samples do not show what is usual, and the distance over fewer features is itself too noisy.
_LEAST_SAMPLES, _LEAST_FEATURES = 4, 50


class Components(NamedTuple):
    """The first two principal components of some samples."""

    points: Floats
    #: Each component's share of the variance.
    shares: Floats
    n_features: int


def log_abundances(counts: Floats, sizes: Floats) -> Floats:
    """Return log2 counts per million. `sizes` holds the reads that a whole sample gives, or each count."""
    # The prior count follows the size, so that a zero means the same in a shallow and in a deep sample.
    per_size = np.divide(counts, sizes, out=np.zeros(counts.shape), where=sizes > 0)
    return np.log2(1e6 * (per_size + _PRIOR_COUNT / sizes.mean(axis=0)))


def better_counted(mean_count: Floats, least: int = 500) -> Ints:
    """Return the better-counted half of the features, or `least` of them. The rest vary mostly by chance."""
    return np.argsort(-mean_count, kind="stable")[: max(mean_count.size // 2, least)]


def typical_sizes(counts: Floats, depths: Floats) -> Floats:
    """Return depths that are corrected so that the median feature is equally abundant in all samples."""
    filled = depths > 0
    expected = np.outer(depths, (counts[filled] / depths[filled, None]).mean(axis=0))
    # Where a count of zero was to be expected, the ratio tends to one.
    ratios = np.log(np.median((counts + _PRIOR_COUNT) / (expected + _PRIOR_COUNT), axis=1))
    return depths * np.exp(ratios - ratios[filled].mean())


def precisions(counts: Floats, sizes: Floats) -> Floats:
    """Return each sample's weight, with a median of 1: the inverse variance of a typical log count."""
    typical = np.median(counts.sum(axis=0)) / sizes.sum() * sizes
    # A tenth is about the variance of a gene's log amounts between people.
    weights = typical / (1 + typical / 10)
    return weights / np.median(weights[sizes > 0]) if weights.any() else (sizes > 0).astype(float)


def principal_components(logs: Floats, weights: Floats, n_features: int) -> Components:
    """Find the components of the features that vary most. A sample of little weight hardly moves them."""
    # Samples of ordinary weight count alike, as in any PCA. A light one's noise is as large as its weight is
    # small, so weighted only once, it would still get a component of its own.
    weights = np.minimum(weights / LOW_WEIGHT, 1) ** 2
    centred = logs - np.average(logs, axis=0, weights=weights)
    centred = centred[:, np.argsort(-(weights @ centred**2), kind="stable")[:n_features]]
    _, singular, axes = np.linalg.svd(np.sqrt(weights)[:, None] * centred, full_matrices=False)
    points, shares, n_found = np.zeros((len(logs), 2)), np.zeros(2), min(singular.size, 2)
    points[:, :n_found] = centred @ axes[:2].T
    shares[:n_found] = singular[:2] ** 2 / (singular @ singular or 1)
    return Components(points, shares, centred.shape[1])


def distances(values: Floats) -> Floats:
    """Return the root mean square difference between each two rows."""
    centred = values - values.mean(axis=0)
    products = centred @ centred.T / values.shape[1]
    squares = np.diag(products)
    return np.sqrt(np.maximum(squares[:, None] + squares - 2 * products, 0))


def are_outlying(counts: Floats, sizes: Floats) -> Bools:
    """Say which samples are far from all others, beyond their counting noise. No two may be copies.

    Each is measured against its nearest neighbour, so groups that differ, however much, are no outliers.
    """
    if len(counts) < _LEAST_SAMPLES or counts.shape[1] < _LEAST_FEATURES:
        return np.zeros(len(counts), bool)
    expected = np.outer(sizes, counts.sum(axis=0) / sizes.sum())
    logs = np.log((counts + _DAMPING_COUNT) / (expected + _DAMPING_COUNT))
    counting = np.mean(expected / (expected + _DAMPING_COUNT) ** 2, axis=1)
    noise = counting[:, None] + counting
    variances = distances(logs) ** 2 + np.diag(np.full(len(counts), np.inf))
    usual = max(np.median((variances - noise).min(axis=1)), 0)
    return (variances / (usual + noise)).min(axis=1) > _OUTLYING**2
