"""Statistics of each feature in each of several rows, such as contrasts, in either layout of `varm`.

The full layout has a table for each row. The compact one has a matrix of features x rows for each statistic,
beside one table with the stamps.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ssrv._store.stamps import STAMP, mixed_run
from ssrv._utils.arrays import Floats
from ssrv._utils.elements import loaded


def full_entries(
    stems: Sequence[str],
    values: Floats,
    statistics: Sequence[str],
    features: pd.Index,
    stamp: float,
) -> dict[str, Any]:
    """Lay out `values`, which are rows x statistics x features. A row without a stem is left out."""
    columns, stamps = pd.Index([*statistics, STAMP]), np.full(len(features), stamp)
    return {
        stem: pd.DataFrame(np.vstack([one, stamps]).T, index=features, columns=columns.view(), copy=False)
        for stem, one in zip(stems, values, strict=True)
        if stem
    }


def compact_entries(
    stems: Sequence[str],
    values: Floats,
    statistics: Sequence[str],
    features: pd.Index,
    stamp: float,
) -> dict[str, Any]:
    """Do the same for rows that share one stem. The matrices are views of `values`."""
    stem = max(stems)
    matrices = {f"{stem}_{name}": values[:, at].T for at, name in enumerate(statistics)}
    return {stem: pd.DataFrame({STAMP: stamp}, index=features), **matrices} if stem else {}


class PerFeature:
    """Reads either layout, and refuses what is from another run."""

    def __init__(
        self,
        varm: Mapping[str, Any],
        varm_keys: Collection[str],
        stems: Sequence[str],
        stamp: float | None,
        *,
        is_compact: bool,
    ) -> None:
        self._varm, self._varm_keys, self._stems = varm, varm_keys, stems
        self._stamp, self._is_compact = stamp, is_compact

    def read(self, rows: Sequence[int], statistics: Sequence[str]) -> Floats:
        """Return statistics x rows x features, with NaN for a statistic that an older format lacks."""
        first = self._table(rows[0])
        values = np.full((len(statistics), len(rows), len(first)), np.nan)
        if self._is_compact:
            for target, statistic in zip(values, statistics, strict=True):
                if (name := f"{self._stems[rows[0]]}_{statistic}") in self._varm_keys:
                    target[:] = loaded(self.entry(name)[:, rows]).T
            return values
        for at, row in enumerate(rows):
            table = self._table(row) if at else first
            columns = table.columns.get_indexer(pd.Index(statistics))
            values[columns >= 0, at] = table.to_numpy(float).T[columns[columns >= 0]]
        return values

    def entry(self, name: str) -> Any:
        """Return an entry of `varm`, which may still be on disk."""
        if name not in self._varm:
            raise KeyError(f"varm[{name!r}] of this run is gone. Run `ssrv.tl.sparse_ssrv` again.")
        return self._varm[name]

    def _table(self, row: int) -> pd.DataFrame:
        table = loaded(self.entry(self._stems[row]))
        stamps = table[STAMP].to_numpy() if STAMP in getattr(table, "columns", ()) else None
        if np.any(stamps != self._stamp):  # Before format 3, both are None.
            raise mixed_run(self._stems[row])
        return table
