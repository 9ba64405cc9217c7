"""Weighted least squares for many features at once, each with weights of its own.

Arrays are rows x features, in the rows of a `LinearModel`.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ssrv._utils.arrays import Floats, Ints

#: From this many columns on, one call of BLAS for each feature is faster than array steps over all of them.
MANY_COLUMNS = 6
#: Up to this many groups, a dense matrix sums their rows faster than a sparse one.
_FEW_GROUPS = 24


class Groups:
    """Runs of consecutive rows, such as pairs or subjects. Rows after the last run are in none."""

    def __init__(self, starts: Ints, n_rows: int) -> None:
        self._starts, self._sizes, self._n_rows = starts, np.diff(starts), n_rows
        #: Groups x rows. A product with it is many times as fast as `np.add.reduceat`.
        self._members = _members(starts, n_rows)

    def sums(self, values: Floats) -> Floats:
        """Sum the rows of each group. The rows are the last axis but one."""
        if values.ndim == 2 or isinstance(self._members, np.ndarray):
            return self._members @ values
        n_first, n_rows, n_last = values.shape
        sums = self._members @ values.swapaxes(0, 1).reshape(n_rows, n_first * n_last)
        return np.asarray(sums.reshape(len(sums), n_first, n_last).swapaxes(0, 1))

    def spread(self, values: Floats) -> Floats:
        """Give each row its group's value, and zero outside the groups."""
        if self._sizes[0] == self._n_rows:
            return values
        rows = np.repeat(values, self._sizes, axis=-2)
        if n_outside := self._n_rows - self._starts[-1]:
            rows = np.pad(rows, [(0, 0)] * (rows.ndim - 2) + [(0, n_outside), (0, 0)])
        return rows


def _members(starts: Ints, n_rows: int) -> Any:
    if starts.size - 1 <= _FEW_GROUPS:
        rows = np.arange(n_rows)
        return ((starts[:-1, None] <= rows) & (rows < starts[1:, None])).astype(np.float32)
    from scipy.sparse import csr_array  # Slow to import, and only large designs need it.

    n_inside = starts[-1]
    return csr_array((np.ones(n_inside, np.float32), np.arange(n_inside), starts), (starts.size - 1, n_rows))


class WeightedFit:
    """The design under each feature's weights: an intercept for each block, and the columns of `matrix`."""

    def __init__(self, matrix: Floats, blocks: Groups, weight: Floats) -> None:
        self.weight, self._matrix, self._blocks = weight, matrix, blocks
        self._block_variance = 1 / blocks.sums(weight)
        #: Columns x rows x features: the centred columns, made orthonormal under the weights.
        self.basis: Floats
        #: Columns x columns x features: the multiples of the centred columns that give the basis.
        self._inverse_root: Floats
        (self._by_cholesky if matrix.shape[1] >= MANY_COLUMNS else self._by_gram_schmidt)()

    def residuals(self, values: Floats) -> Floats:
        """Return the values less their fit."""
        residual = self._centred(values)
        along = np.einsum("prf,rf->pf", self.basis, self.weight * residual)
        residual -= np.einsum("prf,pf->rf", self.basis, along)
        return residual

    @cached_property
    def leverage(self) -> Floats:
        """How far each row pulls the fit toward itself."""
        leverage = np.einsum("prf,prf->rf", self.basis, self.basis)
        leverage += self._blocks.spread(self._block_variance)
        leverage *= self.weight
        return leverage

    def influence(self, contrast: Floats) -> Floats:
        """Return each row's factor in a contrast: the estimate is the sum of the values times these."""
        along = np.einsum("pqf,q->pf", self._inverse_root, contrast.astype(self.weight.dtype))
        return self.weight * np.einsum("prf,pf->rf", self.basis, along)

    def _centred(self, values: Floats) -> Floats:
        return values - self._blocks.spread(self._blocks.sums(self.weight * values) * self._block_variance)

    def _by_gram_schmidt(self) -> None:
        n_columns, weight = self._matrix.shape[1], self.weight
        self.basis = basis = self._centred(self._matrix.T[:, :, None])
        self._inverse_root = multiples = np.zeros((n_columns, n_columns, weight.shape[1]), weight.dtype)
        for column, direction in enumerate(basis):
            multiples[column, column] = 1
            for earlier in range(column):
                overlap = np.einsum("rf,rf,rf->f", weight, basis[earlier], direction)
                direction -= overlap * basis[earlier]
                multiples[column] -= overlap * multiples[earlier]
            shortening = 1 / np.sqrt(np.einsum("rf,rf,rf->f", weight, direction, direction))
            direction *= shortening
            multiples[column] *= shortening

    def _by_cholesky(self) -> None:
        # Features x columns x rows, so that each feature's matrix lies together in memory.
        weight, columns = self.weight.T[:, None], np.ascontiguousarray(self._matrix.T)
        means = self._blocks.sums((weight * columns).mT) * self._block_variance.T[:, :, None]
        centred = columns - self._blocks.spread(means).mT
        white = centred * np.sqrt(weight)
        gram = (white @ white.mT).astype(float)
        # A column whose rows all have next to no weight must not make the matrix singular by rounding.
        np.einsum("fpp->fp", gram)[:] *= 1 + 16 * np.finfo(weight.dtype).eps
        inverse_root = _inverse_roots(gram).astype(weight.dtype)
        self.basis = np.matmul(inverse_root, centred, out=white).transpose(1, 2, 0)
        self._inverse_root = inverse_root.transpose(1, 2, 0)


def _inverse_roots(grams: Floats) -> Floats:
    """Return the inverse of each matrix's Cholesky factor."""
    from scipy.linalg.lapack import dtrtri  # Slow to import, and only large designs need it.

    return np.array([dtrtri(root, lower=True)[0] for root in np.linalg.cholesky(grams)])
