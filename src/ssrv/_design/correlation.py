"""A known correlation between rows or samples, cut down to the replicates of one contrast."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ssrv._design.predictors import match_rows
from ssrv._utils.arrays import Floats
from ssrv._utils.checks import check_sparse
from ssrv._utils.columns import Column
from ssrv._utils.elements import loaded
from ssrv._utils.messages import unknown
from ssrv._utils.row_sets import RowSets

_TOLERANCE = 1e-6
#: The work grows with the cube of their number, and the memory with its square.
_MOST_REPLICATES = 5000


class Correlation:
    """The `correlation` argument."""

    def __init__(self, adata: AnnData, correlation: Any, sample: Column | None) -> None:
        if isinstance(correlation, str):
            if correlation not in adata.obsp:
                raise KeyError(unknown("obsp key", correlation, adata.obsp))
            correlation = loaded(adata.obsp[correlation])
        check_sparse("correlation", correlation)
        shape = np.shape(correlation)
        if len(shape) != 2 or shape[0] != shape[1]:
            raise ValueError(
                f"`correlation` must be a square matrix or a key of `obsp`, but has shape {shape}."
            )
        index: pd.Index = pd.RangeIndex(shape[0])
        if isinstance(correlation, pd.DataFrame):
            index, order = correlation.index, correlation.columns.astype(str)
            if sorted(order) != sorted(index.astype(str)):
                raise ValueError("`correlation` must have the same labels on its rows and on its columns.")
            if order.is_unique:
                correlation = correlation.iloc[:, order.get_indexer(index.astype(str))]
        self._position_of, self._is_by_sample = match_rows(adata, index, sample, "correlation")
        self._matrix = (
            sparse.csr_array(correlation) if sparse.issparse(correlation) else np.asarray(correlation)
        )

    def between(self, replicates: RowSets) -> Floats:
        """Return replicates x replicates."""
        if len(replicates) > _MOST_REPLICATES:
            raise ValueError(
                f"`correlation` can relate at most {_MOST_REPLICATES:,} replicates, and this contrast has "
                f"{len(replicates):,}. For repeated measures of any size, use `subject_key`."
            )
        positions = self._position_of[replicates.first]
        if replicates.varying(self._position_of).size:
            raise ValueError(
                "`correlation` relates rows, but these rows are summed into replicates. With `sample_key`, "
                "give a table labelled with the samples; to keep rows as replicates, pass `pool=False`."
            )
        if self._is_by_sample and np.unique(positions).size < positions.size:
            raise ValueError(
                "`correlation` relates samples, but some samples give several replicates. Use a `sample_key` "
                "that has a level for each replicate."
            )
        part: Any = self._matrix[np.ix_(positions, positions)]
        return _checked(part.toarray() if sparse.issparse(part) else part)


def _checked(matrix: np.ndarray) -> Floats:
    if matrix.dtype.kind not in "biuf" or not np.isfinite(matrix).all():
        raise ValueError("`correlation` must hold a finite number for every pair of replicates.")
    matrix = matrix.astype(float)
    if np.abs(matrix - matrix.T).max() > _TOLERANCE or np.abs(np.diag(matrix) - 1).max() > _TOLERANCE:
        raise ValueError(
            "`correlation` must be symmetric, with ones on its diagonal. Distances, covariances and "
            "neighbour graphs need converting first."
        )
    matrix = (matrix + matrix.T) / 2
    if np.linalg.eigvalsh(matrix)[0] < _TOLERANCE:
        raise ValueError(
            "`correlation` is not positive definite: it makes some replicate a copy of others, or "
            "contradicts itself. Shrink it toward the identity matrix."
        )
    return matrix
