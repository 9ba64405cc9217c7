"""The mark on a table whose counts are numbers of cells. Being small, they could pass for one cell's."""

from anndata import AnnData

from ssrv._utils.elements import loaded

CELL_COUNTS_MARK = {"counts_of": "cells"}


def holds_cell_counts(adata: AnnData) -> bool:
    """Tell whether the rows are samples and the features cell types, as `pp.count_cells` gives them."""
    return all(str(loaded(adata.uns.get(key))) == value for key, value in CELL_COUNTS_MARK.items())
