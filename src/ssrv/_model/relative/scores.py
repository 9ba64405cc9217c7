"""Rank scores that allow for depth.

A feature's distribution of true abundances is estimated over all replicates together, without a form. A
replicate's score is the posterior mean of its mid-rank in that distribution. It lies between 0 and 1, and has
the same mean at any depth, so a zero in a shallow library says little.
"""

import numpy as np

from ssrv._utils.arrays import Floats

_N_POINTS, _N_STEPS = 28, 25
#: The lowest abundance gives this many counts in the deepest replicate. It stands for absence.
_ABSENT = 0.02
_BLOCK_VALUES = 2**17


def rank_scores(counts: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Return the scores of replicates x features, and how fast they rise with the log of the abundance."""
    scores, slopes = np.empty((2, *counts.shape))
    step = max(_BLOCK_VALUES // (len(counts) * _N_POINTS), 1)
    for start in range(0, counts.shape[1], step):
        part = np.s_[:, start : start + step]
        scores[part], slopes[part] = (one.T for one in _of_block(counts[part].T, sizes[part].T))
    return scores, slopes


def _of_block(counts: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Arrays are features x replicates x points of abundance."""
    lowest = np.log(_ABSENT / sizes.max(axis=1))
    spacing = (np.log((counts + 1) / sizes).max(axis=1) - lowest) / (_N_POINTS - 1)
    abundances = np.exp(lowest[:, None] + spacing[:, None] * np.arange(_N_POINTS))
    # Each point is a narrow gamma distribution, so that large counts too move smoothly from one to the next.
    # That makes a count negative binomial, here with `odds` of its mean against its shape.
    shape, counts = (
        ((2 / spacing[:, None, None]) ** 2).astype(np.float32),
        counts[:, :, None].astype(np.float32),
    )
    odds = sizes[:, :, None].astype(np.float32) * (abundances[:, None] / shape).astype(np.float32)
    logs = -counts * np.log1p(1 / odds) - shape * np.log(1 + odds)
    likelihood = np.exp(np.maximum(logs - logs.max(axis=2, keepdims=True), -50), dtype=np.float32)

    weights = np.full((len(counts), _N_POINTS, 1), 1 / _N_POINTS, np.float32)
    for _ in range(_N_STEPS):  # Expectation maximisation.
        weights *= likelihood.mT @ (1 / (likelihood @ weights)) / counts.shape[1]
        np.maximum(weights, 1e-12, out=weights)
    mid_ranks = (weights.cumsum(axis=1) - weights / 2).mT
    posterior = likelihood * weights.mT / (likelihood @ weights)
    scores = np.vecdot(posterior, mid_ranks)
    # A rise in abundance does to the counts what a rise in size would, which the scores would have taken out.
    by_size = (counts - shape * odds) / (1 + odds)
    return scores, -np.vecdot(posterior * (mid_ranks - scores[:, :, None]), by_size)
