"""The published bootstrap of replicates, as one vector of contrast weights per draw."""

import numpy as np

from ssrv._model.problem import UntestableError
from ssrv._model.relative.linear import LinearModel
from ssrv._utils.arrays import Floats
from ssrv._utils.least_squares import block_sums

_BATCH = 64
_MOST_FAILED_BATCHES = 200


class Resampler:
    """Resamples replicates, or whole subjects, again until the contrast can be estimated."""

    def __init__(self, linear: LinearModel, unit: float, rng: np.random.Generator) -> None:
        if linear.design.correlation is not None:
            raise ValueError(
                '`method="published"` resamples replicates as if they were independent, which a '
                '`correlation` denies. Use the default method, or `scale_model="laplace"`.'
            )
        self._linear, self._contrast, self._rng = linear, linear.contrasts[0] / unit, rng
        subjects, n = linear.design.subjects, linear.n_replicates
        clusters = np.arange(n) if subjects is None else np.unique(subjects, return_inverse=True)[1]
        self._n_clusters = int(clusters.max()) + 1
        # A cluster's rows are resampled together, and its first row is always a replicate's.
        starts = linear.cluster_starts
        self._cluster_of_row = np.repeat(clusters[linear.source[starts[:-1]]], np.diff(starts))
        self._ready = np.empty((0, n))

    def take(self, n_draws: int) -> Floats:
        """Return the next weights, as draws x replicates. However many are taken, they are the same."""
        batches, failed = [self._ready], 0
        missing = n_draws - len(self._ready)
        while missing > 0:
            batches.append(self._batch())
            missing -= len(batches[-1])
            failed = 0 if len(batches[-1]) else failed + 1
            if failed > _MOST_FAILED_BATCHES:
                raise UntestableError(
                    "Hardly any resample of the replicates can estimate this contrast. Use the default "
                    "method, or a design with fewer coefficients."
                )
        taken, self._ready = np.split(np.concatenate(batches), [n_draws])
        return taken

    def _batch(self) -> Floats:
        linear, contrast, starts = self._linear, self._contrast, self._linear.block_starts
        times = self._rng.multinomial(
            self._n_clusters, np.full(self._n_clusters, 1 / self._n_clusters), size=_BATCH
        )
        # Rows x draws. The rows of penalties are never resampled.
        precisions = np.ones((linear.source.size, _BATCH))
        precisions[: starts[-1]] = times.T[self._cluster_of_row]
        precisions /= linear.variances[:, None]
        columns = np.repeat(linear.matrix[:, None], _BATCH, axis=1)
        sizes = np.maximum(block_sums(precisions, starts), 1e-300)[:, :, None]
        means = block_sums(precisions[:, :, None] * columns, starts) / sizes
        columns[: starts[-1]] -= np.repeat(means, np.diff(starts), axis=0)

        weighted = (precisions[:, :, None] * columns).transpose(1, 0, 2)
        values, vectors = np.linalg.eigh(weighted.mT @ columns.transpose(1, 0, 2))
        is_known = values > 1e-10  # The columns had unit length before they were resampled.
        parts = contrast @ vectors
        solution = np.einsum("bpq,bq->bp", vectors, is_known * parts / np.where(is_known, values, 1))
        is_estimable = np.abs(parts * ~is_known).max(axis=1) < 1e-6 * np.abs(contrast).max()
        return linear.by_replicate(np.einsum("bnp,bp->nb", weighted, solution)).T[is_estimable]
