"""The numbers of cells by sample and type."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._replicates.grouping import set_names, sorted_sets
from ssrv._utils.arrays import Ints
from ssrv._utils.columns import Column, read_series
from ssrv._utils.row_sets import RowSets

#: So many rows of one sample and type, all with the same `n_cells`, are cells that carry their sample's size.
MANY_ROWS = 10


def cells_in_sums(adata: AnnData, row_sets: RowSets, min_cells: int) -> Ints | None:
    """Return each row's number of cells. A column of that name with anything else in it is the user's own."""
    try:
        n_cells = cells_in_rows(adata, row_sets)
    except ValueError:
        return None
    # `pp.pseudobulk` also counts the lanes of a bulk library there, and those are few in every sum.
    return None if n_cells is None or n_cells.max() < min(min_cells, MANY_ROWS) else n_cells


def cells_in_rows(adata: AnnData, row_sets: RowSets) -> Ints | None:
    """Return the number of cells in each row if the rows are sums that say so, and else None."""
    if "n_cells" not in adata.obs.columns:
        return None
    series = read_series(adata, "obs", "n_cells").astype(object)
    values = pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=np.nan)
    if row_sets.sizes.max() >= MANY_ROWS and not row_sets.varying(pd.factorize(values)[0]).size:
        return None
    used = values[row_sets.rows]
    if (is_bad := ~(np.isfinite(used) & (used >= 0) & (used == np.rint(used)))).any():
        raise ValueError(
            f"`obs['n_cells']` holds {series.iloc[row_sets.rows[is_bad][0]]!r}, which is no number of cells. "
            "Mend it or, if each row is one cell, rename that column."
        )
    return np.nan_to_num(values, posinf=0, neginf=0).astype(np.int64)


def cell_table(
    keys: Sequence[Column], types: Column | None, rows: Ints, n_cells: Ints | None
) -> pd.DataFrame:
    """Return samples x types, for the samples that the keys name. Without `n_cells`, each row is a cell."""
    samples = sorted_sets(keys, rows)
    names = ["cells"] if types is None else types.labels
    table = np.zeros((len(samples), len(names)), np.int64)
    places = samples.targets * len(names) + (0 if types is None else types.codes[samples.rows])
    np.add.at(table.reshape(-1), places, 1 if n_cells is None else n_cells[samples.rows])
    return pd.DataFrame(table, index=set_names(keys, samples), columns=pd.Index(names))
