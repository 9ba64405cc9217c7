"""Compile all kernels ahead of time, as when an image is built."""

from itertools import product
from pathlib import Path

import numpy as np
from scipy import sparse

from ssrv._counts import kernels
from ssrv._utils.kernel_cache import writable_folder
from ssrv._utils.row_sets import RowSets
from ssrv.datasets import simulate
from ssrv.tl import sparse_ssrv

#: The usual types of a sparse matrix's values and indices. Any other is compiled when it is first met.
_VALUES, _INDICES = (np.float32, np.float64, np.int32, np.int64), (np.int32, np.int64)


def compile_kernels() -> Path:
    """Run each kernel on a tiny input, and return the folder that now holds them."""
    if (folder := writable_folder()) is None:
        raise OSError("No folder for the compiled code can be written. Set NUMBA_CACHE_DIR to one that can.")
    rows = RowSets.singly(np.arange(2))
    for values, indices in product(_VALUES, _INDICES):
        matrix = sparse.csr_array(np.eye(2, dtype=values))
        matrix.indices, matrix.indptr = matrix.indices.astype(indices), matrix.indptr.astype(indices)
        kernels.inspect_lines(matrix.indices, matrix.indptr.astype(np.int64), 2)
        kernels.describe_by_row(matrix, np.zeros((2, 4)), n_jobs=1)
        kernels.add_by_row(matrix, rows, 0, np.zeros((2, 2)))
        # The identity is its own transpose, so its arrays are those of a CSC matrix too.
        kernels.add_by_column(matrix, rows.rows, rows.targets, np.zeros((2, 2)), np.zeros((2, 4)), n_jobs=1)
    sparse_ssrv(simulate(), "condition", method="published")
    return folder
