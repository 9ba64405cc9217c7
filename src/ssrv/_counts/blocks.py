"""Any kind of matrix as a stream of blocks that fit in memory."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from anndata.abc import CSCDataset, CSRDataset
from scipy import sparse

from ssrv._counts.indices import check_pointers, whole_indices

_BLOCK_VALUES = 2**23
#: Dask does not know how many values a sparse chunk stores, so one in this many is assumed.
_ASSUMED_SPARSITY = 16

#: Says whether any row from the first number up to the second is needed.
Wanted = Callable[[int, int], bool]


@dataclass(frozen=True)
class Block:
    """Part of a matrix, and where its corner lies."""

    top: int
    left: int
    values: Any


def is_dask(matrix: Any) -> bool:
    """Tell a Dask array, without importing Dask."""
    return hasattr(matrix, "__dask_graph__")


def has_quick_rows(matrix: Any) -> bool:
    """Say whether reading a few rows costs no more than those rows."""
    return isinstance(matrix, np.ndarray) or (sparse.issparse(matrix) and matrix.format == "csr")


def read_blocks(matrix: Any, wanted: Wanted) -> Iterator[Block]:
    """Yield blocks that cover the wanted rows."""
    if is_dask(matrix):
        import dask

        for batch in chunk_batches(matrix, wanted):
            # Dask's own threads refuse all work once the main thread has ended.
            scheduler = None if threading.main_thread().is_alive() else "synchronous"
            computed = dask.compute(*(chunk.values for chunk in batch), scheduler=scheduler)
            for chunk, values in zip(batch, computed, strict=True):
                yield Block(chunk.top, chunk.left, values)
    elif sparse.issparse(matrix) or (_is_ready(matrix) and matrix.flags.c_contiguous):
        yield Block(0, 0, matrix)
    elif isinstance(matrix, CSCDataset):
        for left, right in _even_spans(matrix):
            yield Block(0, left, matrix[:, left:right])
    else:
        for top, bottom in _row_spans(matrix):
            if wanted(top, bottom):
                yield Block(top, 0, matrix[top:bottom])


def chunk_batches(matrix: Any, wanted: Wanted) -> Iterator[list[Block]]:
    """Yield the wanted chunks of a Dask array, still delayed, a block's worth at a time."""
    room = _BLOCK_VALUES * (_ASSUMED_SPARSITY if sparse.issparse(matrix._meta) else 1)
    tops, lefts = (np.cumsum([0, *sizes]).tolist() for sizes in matrix.chunks)
    batch: list[Block] = []
    held = 0
    for (top, bottom), chunks in zip(pairwise(tops), matrix.to_delayed(), strict=True):
        if not wanted(top, bottom):
            continue
        for (left, right), chunk in zip(pairwise(lefts), chunks, strict=True):
            batch.append(Block(top, left, chunk))
            held += (bottom - top) * (right - left)
            if held >= room:
                yield batch
                batch, held = [], 0
    if batch:
        yield batch


def for_summing(values: Any) -> Any:
    """Return a block as a C-ordered array, CSR or CSC, of a plain type of numbers."""
    if sparse.issparse(values):
        values = values if values.format in ("csr", "csc") else values.tocsr()
        data, indices = values.data, whole_indices(values)
        if _is_ready(data) and indices is values.indices:
            return values
        # SciPy's own `astype` would sort the user's matrix in place.
        data = data if _is_ready(data) else data.astype(np.float64)
        return type(values)((data, indices, values.indptr.astype(np.int64)), values.shape)
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    values = np.ascontiguousarray(values)
    return values if _is_ready(values) else values.astype(np.float64)


def without_repeats(block: Block) -> Iterator[Block]:
    """Yield a CSR or CSC block in pieces, each a copy in which repeated entries are added up."""
    values, is_csr = block.values, block.values.format == "csr"
    indptr = values.indptr.astype(np.int64)
    for start, stop in _spans_of(indptr):
        stored = slice(indptr[start], indptr[stop])
        data = values.data[stored].astype(np.float64)  # No narrow type overflows.
        parts = data, values.indices[stored].astype(np.int64), indptr[start : stop + 1] - indptr[start]
        shape = (stop - start, values.shape[1]) if is_csr else (values.shape[0], stop - start)
        piece = type(values)(parts, shape)
        piece.sum_duplicates()
        yield Block(block.top + start * is_csr, block.left + start * (not is_csr), piece)


def _is_ready(values: Any) -> bool:
    if not isinstance(values, np.ndarray) or np.ma.isMaskedArray(values):
        return False
    return values.dtype.isnative and (values.dtype.kind in "iu" or values.dtype.char in "fd")


def _row_spans(matrix: Any) -> Iterator[tuple[int, int]]:
    if isinstance(matrix, CSRDataset):
        return _even_spans(matrix)
    n_rows, n_columns = matrix.shape
    height = max(_BLOCK_VALUES // n_columns, 1)
    stored_height = (getattr(matrix, "chunks", None) or (1,))[0]
    if stored_height <= 4 * height:  # Whole chunks of the file, so that none is decompressed twice.
        height = max(height // stored_height, 1) * stored_height
    return pairwise([*range(0, n_rows, height), n_rows])


def _even_spans(stored: Any) -> Iterator[tuple[int, int]]:
    group = stored.group
    indptr, n_lines = group["indptr"][...], stored.shape[stored.format == "csc"]
    check_pointers(indptr, n_lines, min(group["indices"].shape[0], group["data"].shape[0]))
    return _spans_of(indptr)


def _spans_of(indptr: np.ndarray) -> Iterator[tuple[int, int]]:
    """Cut a compressed axis into spans that store about a block of values each."""
    cuts = np.searchsorted(indptr, np.arange(_BLOCK_VALUES, indptr[-1], _BLOCK_VALUES))
    return pairwise(np.unique([0, *cuts, indptr.size - 1]).tolist())
