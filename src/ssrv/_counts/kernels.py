"""Compiled loops over large sparse blocks. Import this module only when there is one, as it loads Numba.

Indices are made unsigned to spare Numba's check for negative ones.
"""

from typing import Any

import numpy as np
from numpy import uint64 as u64

from ssrv._counts.row_stats import DETECTED, FRACTIONAL, NEGATIVE, TOTAL
from ssrv._utils.arrays import Floats, Ints
from ssrv._utils.compiled import kernel
from ssrv._utils.row_sets import RowSets
from ssrv._utils.threads import run_blocks

#: Columns of a CSC block that advance together, and the most threads, as each has its own row statistics.
_TILE, _MOST_COLUMN_THREADS = 256, 8
#: Rows of a CSC block whose targets and statistics fit in the processor's cache.
_STRIPE = 8192


def describe_by_row(values: Any, row_stats: Floats, n_jobs: int) -> None:
    """Add to the statistics of a CSR block's rows."""
    indptr = _indptr(values)
    run_blocks(
        lambda start, stop: _describe_rows(values.data, indptr, start, stop, row_stats),
        len(row_stats),
        n_jobs,
    )


def add_by_row(values: Any, row_sets: RowSets, left: int, sums: Floats) -> None:
    """Add the rows of a CSR block, whose first column is `left`, to their targets' sums."""
    _add_csr(values.data, values.indices, values.indptr, left, row_sets.starts, row_sets.rows, sums)


def add_by_column(
    values: Any, rows: Ints, targets: Ints, sums: Floats, row_stats: Floats, n_jobs: int
) -> None:
    """Add each of `rows` of a CSC block to its target, and fill in `row_stats` unless it is empty."""
    # Rows with fewer targets than others add to a spare one, which is dropped.
    turns, spare = np.arange(rows.size) - np.searchsorted(rows, rows), len(sums)
    by_row = np.full((values.shape[0], turns.max(initial=0) + 1), spare, np.uint32)
    by_row[rows, turns] = targets
    indptr = _indptr(values)

    def add(start: int, stop: int) -> Floats:
        own_stats = np.zeros(row_stats.shape)
        for left in range(start, stop, _TILE):
            right = min(left + _TILE, stop)
            tile = np.zeros((right - left, spare + 1))
            _add_csc(values.data, values.indices, indptr[left : right + 1], by_row, tile, own_stats)
            sums[:, left:right] += tile[:, :spare].T
        return own_stats

    for own_stats in run_blocks(add, values.shape[1], min(n_jobs, _MOST_COLUMN_THREADS)):
        row_stats += own_stats


def _indptr(values: Any) -> Ints:
    return values.indptr.astype(np.int64, copy=False)  # One type here halves the variants to compile.


@kernel
def _describe_rows(values: np.ndarray, indptr: Ints, start: int, stop: int, row_stats: Floats) -> None:
    """Fill in `row_stats` for some rows of a CSR matrix."""
    for row in range(start, stop):
        run = values[indptr[row] : indptr[row + 1]]
        total, detected, negative, fractional = 0.0, 0, 0, 0
        for i in range(run.size):
            value = np.float64(run[i])
            total += value
            detected += int(value != 0)
            negative += int(value < 0)
            fractional += int(value != np.floor(value))
        row_stats[row, TOTAL] += total
        row_stats[row, DETECTED] += detected
        row_stats[row, NEGATIVE] += negative
        row_stats[row, FRACTIONAL] += fractional


@kernel
def _add_csr(
    values: np.ndarray, columns: np.ndarray, indptr: Ints, left: int, starts: Ints, rows: Ints, sums: Floats
) -> None:
    """Add the rows of a CSR block to their targets in `sums`, from column `left` on."""
    for target in range(len(sums)):
        out = sums[target, left:]
        for row in rows[starts[target] : starts[target + 1]]:
            for i in range(u64(indptr[row]), u64(indptr[row + 1])):
                out[u64(columns[i])] += values[i]


@kernel
def _add_csc(
    values: np.ndarray, rows: np.ndarray, indptr: Ints, targets: np.ndarray, sums: Floats, row_stats: Floats
) -> None:
    """Add some columns of a CSC block to `sums` (columns x targets), and to `row_stats` unless it is empty.

    `targets` lists those of each row, padded with the last target; with statistics, only one. The columns
    advance together, a stripe of rows at a time, so that what is known of those rows stays in the cache.
    """
    reached, has_stats, spare = indptr[:-1].copy(), row_stats.size > 0, sums.shape[1] - 1
    for bottom in range(_STRIPE, len(targets) + _STRIPE, _STRIPE):
        for j in range(reached.size):
            out, i, stop = sums[j], u64(reached[j]), u64(indptr[j + 1])
            while i < stop and rows[i] < bottom:
                value, row = np.float64(values[i]), u64(rows[i])
                out[targets[row, 0]] += value
                if has_stats:
                    row_stats[row, TOTAL] += value
                    row_stats[row, DETECTED] += value != 0
                    if value < 0 or value != np.floor(value):
                        row_stats[row, NEGATIVE if value < 0 else FRACTIONAL] += 1
                else:
                    for k in range(1, targets.shape[1]):
                        if targets[row, k] == spare:
                            break
                        out[targets[row, k]] += value
                i += u64(1)
            reached[j] = i


@kernel
def inspect_lines(indices: np.ndarray, indptr: Ints, length: int) -> tuple[bool, bool]:
    """Say whether any index is out of range, and whether any line repeats one."""
    has_repeats, last_line = False, np.empty(0, np.int32)
    for line in range(indptr.size - 1):
        run = indices[indptr[line] : indptr[line + 1]]
        if not run.size:
            continue
        # Most lines are sorted one way or the other. Vector instructions prove it, and the ends bound it.
        earlier, later, has_fall, has_rise = run[:-1], run[1:], False, False
        for i in range(later.size):
            has_fall |= later[i] <= earlier[i]
            has_rise |= later[i] >= earlier[i]
        if not (has_fall and has_rise):
            if min(run[0], run[-1]) < 0 or max(run[0], run[-1]) >= length:
                return True, has_repeats
            continue
        if not last_line.size:
            last_line = np.full(length, -1, np.int32)
        for i in range(run.size):
            index = u64(np.int64(run[i]))
            if index >= u64(length):
                return True, has_repeats
            if last_line[index] == line:
                has_repeats = True
            last_line[index] = line
    return False, has_repeats
