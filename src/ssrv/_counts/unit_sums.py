"""Sums of units, with the work that many contrasts share done once."""

from threading import Lock

import numpy as np

from ssrv._counts.summing import add_dense
from ssrv._utils.arrays import Floats, Ints
from ssrv._utils.row_sets import RowSets

#: A set of fewer units is added up directly.
_MANY_UNITS = 16


class UnitSums:
    """Adds up the sums of units. All that are added together belong to one family, such as a sample.

    The rest of a sample, beside one group, is its family's total less that group.
    """

    def __init__(self, sums: Floats, family_of: Ints) -> None:
        self._sums, self._family_of = sums, family_of
        self._families = RowSets.of(np.arange(family_of.size), family_of)
        self._totals: dict[int, Floats] = {}
        self._lock = Lock()

    def of(self, sets: RowSets) -> Floats:
        """Return sets x features."""
        sizes, families = sets.sizes, self._family_of[sets.first]
        is_most = (sizes >= _MANY_UNITS) & (
            2 * sizes > self._families.starts[families + 1] - self._families.starts[families]
        )
        if not is_most.any():
            return self._add(sets)
        parts = [sets.rows_of(target) for target in range(len(sets))]
        for target in np.flatnonzero(is_most):
            parts[target] = np.setdiff1d(
                self._families.rows_of(families[target]), parts[target], assume_unique=True
            )
        sums = self._add(RowSets(np.cumsum([0, *map(len, parts)]), np.concatenate(parts)))
        for target in np.flatnonzero(is_most):
            sums[target] = np.maximum(self._total(families[target]) - sums[target], 0)
        return sums

    def _total(self, family: int) -> Floats:
        with self._lock:
            if family not in self._totals:
                units = self._families.rows_of(family)
                self._totals[family] = self._add(RowSets(np.array([0, units.size]), units))[0]
            return self._totals[family]

    def _add(self, sets: RowSets) -> Floats:
        sums = np.zeros((len(sets), self._sums.shape[1]))
        add_dense(self._sums, sets, sums)
        return sums
