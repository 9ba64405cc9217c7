"""Check the indices of a CSR or CSC matrix, which SciPy and anndata take on trust.

The kernels that sum would write outside their arrays for an index out of range, and would count an entry
that is stored twice as two detected features. A "line" is a row of a CSR matrix, or a column of a CSC one.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ssrv._utils.arrays import Ints
from ssrv._utils.threads import run_blocks

#: A sparse block of this many values is worth the second that it takes to load Numba. One that is read from a
#: large file has twice as many.
_COMPILED_VALUES = 2**22


class DamagedError(ValueError):
    """A sparse matrix contradicts itself. The message says how."""


def repays_compiling(values: Any) -> bool:
    """Say whether a block is one for the kernels."""
    return bool(sparse.issparse(values) and values.data.size >= _COMPILED_VALUES)


def check_pointers(indptr: np.ndarray, n_lines: int, n_stored: int) -> None:
    """Refuse an `indptr` that does not cut the stored values into consecutive lines."""
    is_rising = indptr.shape == (n_lines + 1,) and np.all(indptr[1:] >= indptr[:-1])
    if not is_rising or indptr[0] != 0 or indptr[-1] > n_stored:
        raise DamagedError("its index pointers (indptr) do not run from 0 to the number of stored values")


def check_indices(values: Any, n_lines: int, n_jobs: int) -> bool:
    """Refuse indices out of range in the first `n_lines`, and return whether any of them repeats one."""
    n_all, length = values.shape if values.format == "csr" else values.shape[::-1]
    check_pointers(values.indptr, n_all, min(values.indices.size, values.data.size))
    indices, indptr = whole_indices(values), values.indptr.astype(np.int64)
    if repays_compiling(values):
        from ssrv._counts.kernels import inspect_lines

        found = run_blocks(
            lambda at, to: inspect_lines(indices, indptr[at : to + 1], length), n_lines, n_jobs
        )
    else:
        found = [_inspect(indices, indptr[: n_lines + 1], length)]
    is_out_of_range, has_repeats = np.any(found, axis=0)
    if is_out_of_range:
        used = indices[: indptr[n_lines]]
        raise DamagedError(
            f"it has the {'column' if values.format == 'csr' else 'row'} index "
            f"{used.min() if used.min() < 0 else used.max():,}, where only 0 to {length - 1:,} exist"
        )
    return bool(has_repeats)


def whole_indices(values: Any) -> np.ndarray:
    """Return the indices in one of SciPy's own two types. anndata keeps whichever type the file has."""
    indices = values.indices
    return indices if indices.dtype in (np.int32, np.int64) else indices.astype(np.int64)


def _inspect(indices: np.ndarray, indptr: Ints, length: int) -> tuple[bool, bool]:
    """Say whether any index is out of range, and whether any line repeats one."""
    used = indices[: indptr[-1]]
    if used.size and not 0 <= used.min() <= used.max() < length:
        return True, False
    places = np.repeat(np.arange(indptr.size - 1) * length, np.diff(indptr)) + used
    if (places[1:] > places[:-1]).all():
        return False, False
    places.sort()
    return False, bool((places[1:] == places[:-1]).any())
