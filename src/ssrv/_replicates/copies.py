"""Find the rows or samples of a study that repeat the counts of another."""

import numpy as np

from ssrv._counts.matrix import PASS_VALUES, Counts
from ssrv._design.study import Study
from ssrv._model.copies import originals
from ssrv._utils.arrays import Bools
from ssrv._utils.row_sets import RowSets


def find_copies(study: Study, counts: Counts, units: RowSets, is_used: Bools) -> dict[int, int]:
    """Return the first row of each unit that is a copy, with that of the earliest unit like it.

    Splits are analysed apart, so they may share samples. Only units that agree with another in their totals
    are read, which are seldom any.
    """
    split = np.zeros(len(units)) if study.split is None else study.split.codes[units.first]
    keys = np.array([split, units.sum(counts.totals), units.sum(counts.detected)])
    order = np.flatnonzero(is_used)[np.lexsort(keys[::-1, is_used])]
    is_tie = ~np.diff(keys[:, order]).any(axis=0)
    suspects, copies = (
        order[(np.append(is_tie, False) | np.append(False, is_tie))[: order.size]],
        dict[int, int](),
    )
    for code in np.unique(split[suspects]):
        own, step = suspects[split[suspects] == code], max(PASS_VALUES // counts.matrix.shape[1], 1)
        for start in range(0, own.size, step):
            chosen = own[start : start + step + 1]  # The pieces overlap, lest they part a pair.
            sets = units.merged(RowSets.singly(chosen))
            found = originals(counts.unit_sums[chosen] if len(counts.units) else counts.sum(sets, 1))
            pairs = zip(sets.first.tolist(), sets.first[found].tolist(), strict=True)
            copies |= {row: original for row, original in pairs if row != original}
    return copies
