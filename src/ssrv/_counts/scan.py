"""One pass over a matrix of any kind."""

from typing import Any

import numpy as np

from ssrv._counts.blocks import is_dask, read_blocks
from ssrv._counts.cluster import has_cluster, scan_on_cluster
from ssrv._counts.summing import add_block
from ssrv._utils.arrays import Floats
from ssrv._utils.row_sets import RowSets


def sum_rows(
    matrix: Any, row_sets: RowSets, n_jobs: int, row_stats: Floats | None = None, *, is_checked: bool = False
) -> Floats:
    """Sum each set of rows, and return sets x features.

    Given `row_stats` of zeros (see that module), fill it in the same pass.
    A pass with `row_stats` checks all sparse indices, so later ones may say that the matrix `is_checked`.
    """

    def wanted(top: int, bottom: int) -> bool:
        return row_stats is not None or row_sets.between(top, bottom)[0].size > 0

    if is_dask(matrix) and has_cluster():
        return scan_on_cluster(matrix, row_sets, wanted, row_stats)
    sums = np.zeros((len(row_sets), matrix.shape[1]))
    for block in read_blocks(matrix, wanted):
        add_block(block, row_sets, sums, row_stats, n_jobs, is_checked)
    return sums
