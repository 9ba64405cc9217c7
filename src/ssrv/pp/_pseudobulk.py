"""Sum cells to replicates."""

from collections.abc import Sequence

import numpy as np
from anndata import AnnData

from ssrv._counts.lengths import carry_lengths
from ssrv._counts.matrix import CountOptions, find_counts
from ssrv._replicates.cell_table import cells_in_sums
from ssrv._replicates.grouping import named_annotations, read_keys, sorted_sets
from ssrv._replicates.notes import Notes
from ssrv._utils import checks
from ssrv._utils.columns import complete_rows
from ssrv._utils.elements import loaded, raw_var
from ssrv._utils.memory import check_room


def pseudobulk(
    adata: AnnData,
    sample_key: str | Sequence[str],
    *,
    groupby: str | None = None,
    split_by: str | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    assume_counts: bool = False,
    min_cells: int = 10,
    n_jobs: int | None = None,
) -> AnnData:
    """Sum the counts of cells to one row per sample, group and split.

    :func:`ssrv.tl.sparse_ssrv` does this itself when it is given `sample_key`. Call it to look at the
    replicates, to hand them to another tool, or to read a large file only once for many analyses.

    Parameters
    ----------
    adata
        Raw counts of cells by features: in memory, backed, read lazily or in a Dask array. Sums that
        carry `n_cells` can be summed further, as to merge cell types.
    sample_key
        The column of `obs` that names the samples, or several columns that do so together.
    groupby, split_by
        Further columns whose levels are kept apart, such as the condition and the cell type.
    layer
        The layer with the counts. By default `X` if it holds counts, or else `layers["counts"]`.
    use_raw
        Sum the counts in `.raw`. The result then has all the features of `.raw`, and its `var`.
    assume_counts
        Skip the test for normalised or logged values.
    min_cells
        Leave out replicates with fewer cells that have counts. It does not apply to bulk data.
    n_jobs
        The number of threads. By default, one per core.

    Returns
    -------
    anndata.AnnData
        A new AnnData, sorted by the columns given. `X` holds the sums as float64. `obs` has `n_cells` and
        every column that has one value per replicate, and `var` is a copy. Effective lengths are averaged,
        and kept as a layer of the same name.

    See Also
    --------
    ssrv.get.abundance : The replicates of a fit, as log abundances.

    Examples
    --------
    >>> import ssrv
    >>> summed = ssrv.pp.pseudobulk(ssrv.datasets.pbmc(), "phase")
    >>> list(summed.obs_names), int(summed.obs["n_cells"].sum())
    (['G1', 'G2M', 'S'], 700)
    """
    checks.check_adata(adata)
    source = CountOptions(layer=layer, use_raw=use_raw, assume_counts=assume_counts)
    source.check(adata)
    var = raw_var(adata) if use_raw else loaded(adata.var)
    min_cells, n_jobs = checks.whole_number("min_cells", min_cells, least=0), checks.count_threads(n_jobs)
    keys = read_keys(adata, sample_key, groupby, split_by)
    row_sets = sorted_sets(keys, complete_rows(keys, adata.n_obs))
    check_room(8 * len(row_sets) * len(var), f"A table of {len(row_sets):,} replicates", "Use fewer columns.")
    counts = find_counts(adata, source, units=row_sets, n_jobs=n_jobs)
    sums = counts.unit_sums if len(counts.units) else counts.sum(row_sets, n_jobs)

    obs = named_annotations(adata, keys, row_sets)
    stated = cells_in_sums(adata, row_sets, min_cells)
    in_rows = (counts.totals > 0) * (1.0 if stated is None else stated.astype(float))
    obs["n_cells"] = n_cells = row_sets.sum(in_rows).astype(np.int64)
    least = min_cells if stated is not None or counts.are_cells_of(row_sets) else 1
    notes = Notes()
    kept = notes.keep_large(n_cells, least, obs.index.__getitem__)
    if not kept.any():
        raise ValueError(f"No replicate has min_cells={min_cells} cells with counts. Lower `min_cells`.")
    notes.warn()
    summed = AnnData(sums, obs=obs, var=var.copy())
    if not use_raw:
        carry_lengths(adata, row_sets, summed)
    return summed if kept.all() else summed[kept].copy()
