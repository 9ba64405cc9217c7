"""The samples before any fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._counts.cell_counts import CELL_COUNTS_MARK, holds_cell_counts
from ssrv._counts.features import Features
from ssrv._counts.lengths import choose_length_key, read_lengths
from ssrv._counts.matrix import CountOptions, Counts, find_counts
from ssrv._model import samples as model
from ssrv._model.copies import originals
from ssrv._model.replicates import holds_foreign_features
from ssrv._replicates.annotations import shared_annotations
from ssrv._replicates.cell_table import cell_table, cells_in_sums
from ssrv._replicates.grouping import read_keys, set_names, sorted_sets
from ssrv._utils import checks
from ssrv._utils.arrays import Floats, Ints
from ssrv._utils.columns import complete_rows, optional_column
from ssrv._utils.elements import loaded, raw_var, row_names, with_names
from ssrv._utils.memory import check_room
from ssrv._utils.messages import warn
from ssrv._utils.row_sets import RowSets

FLAG_MEANINGS = {
    "shallow": "It has under a tenth of the median sample's counts, so it holds little information.",
    "outlying": "It is far from every other sample or alone holds many features, as after contamination.",
    "copied": "It has the very same counts as another sample, so one file was probably read twice.",
}
#: The entry of `uns` that marks the result, and says how it was made.
RECORD = "ssrv_samples"
_DESCRIBED = ("n_rows", "depth", "n_detected", "flag", "copy_of")
_SHALLOW = 0.1
#: Rarer features say nothing of how far apart samples are.
_LEAST_MEAN = 5
#: The distances grow with the square of this.
_MOST_SAMPLES = 5000
_FEATURES_IN_PCA = 500


def samples(
    adata: AnnData,
    *,
    sample_key: str | Sequence[str] | None = None,
    groupby: str | None = None,
    split_by: str | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    assume_counts: bool = False,
    length_key: str | None = "auto",
    min_cells: int = 10,
    min_mean: float = 5,
    n_jobs: int | None = None,
) -> AnnData:
    """Take a first look at the samples, before any fit: their log abundances, depths and flags.

    The values are log2 counts per million, moved so that the median feature is equally abundant in all
    samples. They are for looking at, and not for testing. A flag is advice, and nothing is dropped for one.

    Parameters
    ----------
    adata
        Raw counts of samples or cells by features: in memory, backed, read lazily or in a Dask array.
    sample_key
        The column of `obs` by which rows, such as cells or lanes, are summed. Without it, each row is a
        sample. There may be up to 5,000 samples.
    groupby
        A column whose levels are kept apart, such as the condition where each donor gave several.
    split_by
        A column such as the cell type. Its levels are kept apart, and flags are judged within each.
    layer, use_raw, assume_counts, length_key, n_jobs
        They mean what they do in :func:`ssrv.tl.sparse_ssrv`.
    min_cells
        Sums of fewer cells are left out, as in a fit. They are still counted in `uns["cells"]`.
    min_mean
        The least mean count of a feature that is kept.

    Returns
    -------
    anndata.AnnData
        Samples x features, with the counts in `layers["counts"]`. `obs` has every annotation that has one
        value per sample, and the columns below. Where the data has a column of such a name, that one is
        kept, and ours is called `ssrv_depth` and so on.

        `obs["n_rows"]`, `obs["depth"]`, `obs["n_detected"]`
            The number of rows that were summed, the total count, and the number of features with any count.
        `obs["flag"]`, `obs["copy_of"]`
            Empty, or `"shallow"` (under a tenth of the median depth), `"outlying"` (twice as far from
            its nearest neighbour as is usual, or alone in holding many features) or
            `"copied"` (the very same counts as the sample in `copy_of`).
        `obsm["X_pca"]`, `obsp["distances"]`
            Two principal components, and the root mean square log2 difference between each two samples.
        `uns["cells"]`
            For single cells, and sums that carry `n_cells`: the number of cells by sample and `split_by`.

    See Also
    --------
    ssrv.pl.samples : The same as a plot.
    ssrv.get.replicates : The checks of a fit, which knows the groups and so finds swapped labels too.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate(n_samples=12)
    >>> adata.X[3] //= 50  # A library that failed.
    >>> ssrv.get.samples(adata).obs.query("flag != ''")["flag"].to_dict()
    {'sample_3': 'shallow'}
    """
    checks.check_adata(adata)
    source = CountOptions(layer=layer, use_raw=use_raw, assume_counts=assume_counts)
    source.check(adata)
    min_cells, n_jobs = checks.whole_number("min_cells", min_cells, least=0), checks.count_threads(n_jobs)
    min_mean, length_key = checks.number("min_mean", min_mean), choose_length_key(adata, length_key)
    var = raw_var(adata) if use_raw else with_names(loaded(adata.var))
    optional_column(adata, groupby)  # Without `sample_key` it only gives the colour, but it must exist.
    split = optional_column(adata, split_by)
    sample_keys = [] if sample_key is None else read_keys(adata, sample_key, groupby)
    keys = list({key.name: key for key in filter(None, [*sample_keys, split])}.values())
    rows = complete_rows(keys, adata.n_obs)
    row_sets = sorted_sets(keys, rows) if sample_keys else RowSets.singly(rows)
    _check_size(len(row_sets), len(var))
    counts = find_counts(adata, source, units=row_sets, n_jobs=n_jobs)
    sums = counts.unit_sums if len(counts.units) else counts.sum(row_sets, n_jobs)
    if not sample_keys and counts.look_like_cells:
        warn(
            "The rows look like single cells, and each is shown as a sample. To sum them, pass `sample_key`."
        )

    obs = shared_annotations(adata, row_sets)
    obs.index = set_names(keys, row_sets) if sample_keys else row_names(adata).astype(str)[rows]
    uns: dict[str, object] = dict(CELL_COUNTS_MARK) if holds_cell_counts(adata) else {}
    kept = np.ones(len(row_sets), bool)
    if (n_cells := _cells_in_rows(adata, counts, row_sets, min_cells)) is not None:
        if sample_keys:
            uns["cells"] = cell_table(sample_keys, split, rows, n_cells)
        if not (kept := row_sets.sum(n_cells) >= min_cells).any():
            raise ValueError(f"No sample has {min_cells} cells with counts. Lower `min_cells`.")
    sums, obs = sums[kept], obs[kept].copy()
    if not (is_shown := (sums.mean(axis=0) >= min_mean) & sums.any(axis=0)).any():
        raise ValueError(f"No feature has a mean count of {min_mean:g}. Lower `min_mean`.")

    lengths = np.ones((1, is_shown.sum()))
    if length_key is not None and not use_raw:
        lengths = read_lengths(Features(adata, var.index), length_key).of(row_sets)[kept][:, is_shown]
    shown, depths = sums[:, is_shown], sums.sum(axis=1)
    better = model.better_counted(shown.mean(axis=0))
    sizes = model.typical_sizes((shown / lengths)[:, better], depths)
    logs = model.log_abundances(shown, sizes[:, None] * lengths)
    weights = model.precisions(shown[:, better], sizes)
    components = model.principal_components(logs[:, better], weights, _FEATURES_IN_PCA)

    splits = np.zeros(len(obs), np.int64) if split is None else split.codes[row_sets.first[kept]]
    twins = _twins(sums)
    ours = {
        "n_rows": row_sets.sizes[kept],
        "depth": depths,
        "n_detected": np.count_nonzero(sums, axis=1),
        "flag": pd.Categorical(_flags(sums, depths, sizes, twins, splits)),
        "copy_of": pd.Categorical(np.where(twins >= 0, obs.index.to_numpy(object)[twins], "")),
    }
    for name, values in ours.items():
        obs[f"ssrv_{name}" if name in obs else name] = values
    uns[RECORD] = {
        "color": groupby or split_by or "",
        "split_by": split_by or "",
        "min_cells": min_cells,
        "pca_shares": components.shares,
        "pca_features": components.n_features,
    }
    return AnnData(
        logs,
        obs=obs,
        var=var[is_shown].copy(),
        layers={"counts": shown},
        obsm={"X_pca": components.points},
        obsp={"distances": model.distances(logs[:, better])},
        uns=uns,
    )


def described(samples: AnnData) -> pd.DataFrame:
    """Return the columns that `get.samples` added to `obs`, under their own names."""
    obs = samples.obs
    return pd.DataFrame(
        {name: obs[f"ssrv_{name}" if f"ssrv_{name}" in obs else name].to_numpy() for name in _DESCRIBED},
        index=obs.index,
    )


def _check_size(n_samples: int, n_features: int) -> None:
    remedy = "If the rows are cells, sum them with `sample_key`. Otherwise look at a part of the samples."
    if n_samples > _MOST_SAMPLES:
        raise ValueError(f"There are {n_samples:,} samples, and the limit is {_MOST_SAMPLES:,}. {remedy}")
    check_room(40 * n_samples * n_features, f"A table of {n_samples:,} samples", remedy)


def _cells_in_rows(adata: AnnData, counts: Counts, row_sets: RowSets, min_cells: int) -> Ints | None:
    """Return the number of cells with counts in each row, or None for bulk libraries."""
    if (stated := cells_in_sums(adata, row_sets, min_cells)) is not None:
        return stated
    return (counts.totals > 0).astype(np.int64) if counts.are_cells_of(row_sets) else None


def _twins(counts: Floats) -> Ints:
    """Return for each sample another with the same counts, or -1. The first of them gets its first copy."""
    twins = originals(counts)
    copies = np.flatnonzero(twins != np.arange(len(twins)))
    found = np.full(len(twins), -1)
    found[twins[copies[::-1]]], found[copies] = copies[::-1], twins[copies]
    return found


def _flags(counts: Floats, depths: Floats, sizes: Floats, twins: Ints, splits: Ints) -> np.ndarray:
    flags = np.full(len(counts), "", object)
    is_repeat = (twins >= 0) & (twins < np.arange(len(twins)))
    for split in np.unique(splits):
        own = splits == split
        is_shallow = own & ((depths < _SHALLOW * np.median(depths[own])) | (depths == 0))
        flags[is_shallow] = "shallow"
        if (judged := np.flatnonzero(own & ~is_shallow & ~is_repeat)).size:
            means = counts[judged].mean(axis=0)
            counted = np.flatnonzero(means >= _LEAST_MEAN)
            better = counts[np.ix_(judged, counted[model.better_counted(means[counted])])]
            is_far = model.are_outlying(better, sizes[judged]) | holds_foreign_features(counts[judged])
            flags[judged[is_far]] = "outlying"
    flags[twins >= 0] = "copied"
    return flags
