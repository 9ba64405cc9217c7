"""Add one block of counts to running sums, and to the statistics of its rows.

All sums are float64, so no integer type overflows. The rows of a target are added in their order, whatever
the threads. Large sparse blocks go to compiled kernels, and all others are summed by NumPy.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ssrv._counts.blocks import Block, for_summing, without_repeats
from ssrv._counts.indices import check_indices, repays_compiling
from ssrv._counts.row_stats import describe
from ssrv._utils.arrays import Floats
from ssrv._utils.row_sets import RowSets
from ssrv._utils.threads import run_blocks

#: Fewer values than this are not worth starting a thread for.
_THREAD_VALUES = 2**19
#: Dense values that are taken at once, few enough to stay in the processor's cache.
_CHUNK_VALUES = 2**17


def add_block(
    block: Block, row_sets: RowSets, sums: Floats, row_stats: Floats | None, n_jobs: int, is_checked: bool
) -> None:
    """Add to `sums` (targets x all features) and to any `row_stats` (all rows x 4).

    With `row_stats`, no row may have two targets. Sparse indices are checked first, unless `is_checked` says
    that an earlier pass has done so.
    """
    values, has_repeats = block.values, False
    if sparse.issparse(values) and values.format in ("csr", "csc") and not is_checked:
        n_lines = values.shape[values.format == "csc"]
        if values.format == "csr" and row_stats is None:  # Later rows are not read.
            n_lines = int(np.clip(row_sets.rows.max(initial=-1) + 1 - block.top, 0, n_lines))
        has_repeats = check_indices(values, n_lines, _threads_for(values.data.size, n_jobs))
    # Repeats add up by themselves in the sums, but would mislead the statistics.
    for piece in without_repeats(block) if has_repeats and row_stats is not None else [block]:
        _add(piece, row_sets, sums, row_stats, n_jobs)


def _threads_for(n_values: int, n_jobs: int) -> int:
    return min(n_jobs, max(n_values // _THREAD_VALUES, 1))


def _add(block: Block, row_sets: RowSets, sums: Floats, row_stats: Floats | None, n_jobs: int) -> None:
    values = for_summing(block.values)
    top, bottom = block.top, block.top + values.shape[0]
    row_stats = np.empty((0, 4)) if row_stats is None else row_stats[top:bottom]
    n_jobs = _threads_for(values.size, n_jobs)
    if repays_compiling(values) and values.format == "csc":
        from ssrv._counts.kernels import add_by_column

        add_by_column(values, *row_sets.between(top, bottom), sums[:, block.left :], row_stats, n_jobs)
        return
    if row_stats.size:
        _describe_rows(values, row_stats, n_jobs)
    if top or row_sets.rows.max(initial=0) >= bottom:
        row_sets = RowSets.of(*row_sets.between(top, bottom))

    def add(first_entry: int, last_entry: int) -> None:
        # Threads take whole targets, with about as many rows each.
        start, stop = np.searchsorted(row_sets.starts, [first_entry, last_entry])
        first, last = row_sets.starts[[start, stop]]
        own = RowSets(row_sets.starts[start : stop + 1] - first, row_sets.rows[first:last])
        _add_rows(values, own, block.left, sums[start:stop])

    if row_sets.rows.size:
        run_blocks(add, row_sets.rows.size, n_jobs)


def _describe_rows(values: Any, row_stats: Floats, n_jobs: int) -> None:
    def describe_dense(start: int, stop: int) -> None:
        for top in range(start, stop, _chunk_rows(values)):
            rows = slice(top, min(top + _chunk_rows(values), stop))
            describe(values[rows], row_stats[rows])

    if repays_compiling(values):
        from ssrv._counts.kernels import describe_by_row

        describe_by_row(values, row_stats, n_jobs)
    elif sparse.issparse(values):
        describe(values, row_stats)
    else:
        run_blocks(describe_dense, len(values), n_jobs)


def _add_rows(values: Any, row_sets: RowSets, left: int, sums: Floats) -> None:
    if repays_compiling(values):
        from ssrv._counts.kernels import add_by_row

        add_by_row(values, row_sets, left, sums)
    elif sparse.issparse(values):
        chosen = values.tocsr()[row_sets.rows]
        places = np.repeat(row_sets.targets * sums.shape[1] + left, np.diff(chosen.indptr)) + chosen.indices
        with np.errstate(invalid="ignore", over="ignore"):
            np.add.at(sums.reshape(-1), places, chosen.data.astype(float))
    else:
        add_dense(values, row_sets, sums[:, left : left + values.shape[1]])


@np.errstate(invalid="ignore", over="ignore")  # What is not finite is refused by the rows' totals.
def add_dense(values: np.ndarray, row_sets: RowSets, sums: Floats) -> None:
    """Add the rows of an array to their targets' sums."""
    for target in np.flatnonzero(row_sets.sizes).tolist():
        out, rows = sums[target], row_sets.rows_of(target)
        for start in range(0, rows.size, _chunk_rows(values)):
            chunk = rows[start : start + _chunk_rows(values)]
            out += values[chunk[0]] if chunk.size == 1 else values[chunk].sum(axis=0, dtype=float)


def _chunk_rows(values: np.ndarray) -> int:
    return max(_CHUNK_VALUES // max(values.shape[1], 1), 1)
