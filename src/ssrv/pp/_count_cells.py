"""Count the cells of each type in each sample."""

from collections.abc import Sequence

import pandas as pd
from anndata import AnnData

from ssrv._counts.cell_counts import CELL_COUNTS_MARK
from ssrv._replicates.cell_table import cell_table, cells_in_rows
from ssrv._replicates.grouping import named_annotations, read_keys, sorted_sets
from ssrv._utils.checks import check_adata
from ssrv._utils.columns import complete_rows, read_column
from ssrv._utils.memory import check_room
from ssrv._utils.messages import warn

#: Tools that sum cells leave out smaller sums by default.
_USUAL_MIN_CELLS = 10


def count_cells(
    adata: AnnData,
    sample_key: str | Sequence[str],
    cell_type_key: str,
    *,
    groupby: str | Sequence[str] | None = None,
) -> AnnData:
    """Count the cells of each type in each sample, to test which types grow or shrink in number.

    A sample's total number of cells says how many were captured, and not how many the tissue had. So when one
    type expands, the shares of all others fall. :func:`ssrv.tl.sparse_ssrv` takes the result with its default
    arguments and any design, and corrects for this. **It assumes that most types keep their numbers.**

    Parameters
    ----------
    adata
        Cells, or sums of cells whose `obs["n_cells"]` says how many each holds. Only `obs` is read. Sums must
        include the small ones: make them with `min_cells=0`, or the types that were left out count as absent.
    sample_key
        The column of `obs` that names the samples, or several columns that do so together.
    cell_type_key
        The column of `obs` with the cell types or clusters.
    groupby
        Further columns whose levels are kept apart, such as the condition where each donor gave several.

    Returns
    -------
    anndata.AnnData
        Samples x cell types, sorted by the columns given. `obs` has every column that has one value per
        sample, except `n_cells`.

    See Also
    --------
    ssrv.pp.pseudobulk : The sums of the cells' counts.
    ssrv.pl.abundance : With `kind="bars"`, each sample's cell types as a plot.

    Examples
    --------
    >>> import ssrv
    >>> counted = ssrv.pp.count_cells(ssrv.datasets.pbmc(), "phase", "bulk_labels")
    >>> counted.shape, int(counted.X.sum())
    ((3, 10), 700)
    """
    if not isinstance(adata, AnnData) or not adata.n_obs:  # Annotations without any feature are enough.
        check_adata(adata)
    keys, types = read_keys(adata, sample_key, groupby), read_column(adata, cell_type_key)
    if any(key.name == types.name for key in keys):
        raise ValueError(
            f"`obs[{cell_type_key!r}]` cannot name both the cell types and the samples. Give `sample_key` "
            "the column of the donors or libraries."
        )
    rows = complete_rows([*keys, types], adata.n_obs)
    samples = sorted_sets(keys, rows)
    check_room(
        8 * len(samples) * len(types.levels),
        f"A table of {len(samples):,} samples by {len(types.levels):,} types",
        "Check that the columns name samples and types, and not single cells.",
    )
    n_cells = cells_in_rows(adata, sorted_sets([*keys, types], rows))
    table = cell_table(keys, types, rows, n_cells)
    if (
        n_cells is not None
        and (least := n_cells[rows].min()) >= _USUAL_MIN_CELLS
        and not table.all(axis=None)
    ):
        warn(
            f"Some samples lack a type, yet no sum has fewer than {least:,} cells. If smaller sums were left "
            "out, they now count as no cells. Count the cells themselves, or sum them with `min_cells=0`."
        )
    # With `n_cells`, a fit would take the rows for sums of genes, and apply `min_cells` to them.
    obs = named_annotations(adata, keys, samples).drop(columns="n_cells", errors="ignore")
    var = pd.DataFrame(index=table.columns)
    return AnnData(table.to_numpy(copy=True), obs=obs, var=var, uns=dict(CELL_COUNTS_MARK))
