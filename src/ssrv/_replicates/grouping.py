"""Gather rows by the values of some columns, outside any contrast."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData
from anndata.utils import make_index_unique

from ssrv._replicates.annotations import shared_annotations
from ssrv._utils.arrays import Ints
from ssrv._utils.columns import Column, combinations, first_of_each, read_column
from ssrv._utils.row_sets import RowSets


def read_keys(adata: AnnData, *names: str | Sequence[str] | None) -> list[Column]:
    """Read columns of `obs`, each once. The first argument is needed, and any may be a list."""
    given = [names[0], *(name for name in names[1:] if name is not None)]
    flat = [one for name in given for one in (name if isinstance(name, list | tuple) and name else [name])]
    columns = [read_column(adata, name) for name in flat]  # type: ignore[arg-type]
    return list({column.name: column for column in columns}.values())


def sorted_sets(keys: Sequence[Column], rows: Ints) -> RowSets:
    """Gather the rows that agree in all keys, sorted by the keys' levels."""
    targets = combinations([key.codes[rows] for key in keys], rows.size)
    order = np.lexsort([key.codes[rows[first_of_each(targets)]] for key in reversed(keys)])
    return RowSets.of(rows, np.argsort(order)[targets])


def set_names(keys: Sequence[Column], row_sets: RowSets) -> pd.Index:
    """Name each set by its values of the keys."""
    names = ["_".join(key.label_of(row) for key in keys) for row in row_sets.first]
    return make_index_unique(pd.Index(names))


def named_annotations(adata: AnnData, keys: Sequence[Column], row_sets: RowSets) -> pd.DataFrame:
    """Return the `obs` of a table that has a row for each set."""
    return shared_annotations(adata, row_sets).set_axis(set_names(keys, row_sets))
