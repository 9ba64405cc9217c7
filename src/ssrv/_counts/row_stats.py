"""What is learnt of each row while a matrix is summed: a table with the four columns below."""

from typing import Any

import numpy as np
from scipy import sparse

from ssrv._utils.arrays import Floats

#: The sum of a row, and how many of its values are not zero, are negative, and are not whole.
TOTAL, DETECTED, NEGATIVE, FRACTIONAL = range(4)


def describe(values: Any, row_stats: Floats) -> None:
    """Add to the statistics of the rows of a dense block, or of a sparse one that repeats no entry."""
    entries = values.tocoo() if sparse.issparse(values) else None
    data = values if entries is None else entries.data

    def by_row(terms: np.ndarray) -> np.ndarray:
        return (
            terms.sum(axis=1, dtype=float)
            if entries is None
            else np.bincount(entries.row, terms, len(row_stats))
        )

    with np.errstate(invalid="ignore", over="ignore"):  # The caller refuses totals that are not finite.
        row_stats[:, TOTAL] += by_row(data)
    row_stats[:, DETECTED] += by_row(data != 0)
    if (is_negative := data < 0).any():
        row_stats[:, NEGATIVE] += by_row(is_negative)
    if data.dtype.kind == "f" and (is_fraction := data != np.floor(data)).any():
        row_stats[:, FRACTIONAL] += by_row(is_fraction)
