"""Each replicate's log abundances on the fitted scale."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._model.adjustment import stray_levels, unwanted_effects
from ssrv._model.samples import log_abundances
from ssrv._replicates.annotations import shared_annotations
from ssrv._utils.arrays import Bools, Floats
from ssrv._utils.checks import check_switches
from ssrv._utils.elements import loaded, with_names
from ssrv._utils.memory import check_room
from ssrv._utils.row_sets import RowSets
from ssrv._utils.scale_models import BUILT_IN
from ssrv.get._refit import Sums, summed_again
from ssrv.get._run import Run
from ssrv.get._run_replicates import run_replicates

_DESCRIBED = ("group", "n_rows", "depth", "weight", "flag")


@dataclass(frozen=True)
class Abundances:
    """The replicates of some contrasts, each once."""

    #: Their stored description, with the `split`.
    table: pd.DataFrame
    #: Replicates x all features.
    logs: Floats
    counts: Floats
    #: The rows of the AnnData that were summed into each.
    rows: RowSets


def abundance(
    adata: AnnData, contrast: str | Iterable[str] | None = None, key: str = "ssrv", *, adjust: bool = False
) -> AnnData:
    """Return the replicates as log2 abundances, corrected for their estimated totals.

    Use it where you would use normalised counts: for a PCA, a heatmap or a plot of one gene. The values are
    log2 counts per million, with each replicate moved by its estimated total, so that the groups' means of a
    feature that is well counted on both sides differ by about its `lfc`. They are for looking at; do not test
    them again, as they no longer carry the uncertainty of the scale.

    With several contrasts, each replicate stands once, on the one scale that agrees best with all of theirs.
    Each level of `split_by` has a scale of its own, so between splits the values compare only as shares.

    The replicates are summed again from the counts, so the AnnData must still hold those, in any of `X`, its
    layers and `.raw`. Features may have been dropped since the fit, but not cells.

    Parameters
    ----------
    adata
        Holds a run of :func:`ssrv.tl.sparse_ssrv`. It may be backed or read lazily.
    contrast
        One or more labels of contrasts, or names of their groups or splits. By default all.
    key
        The `key_added` of that run.
    adjust
        Take out the effects of covariates, pairs and hidden factors, as limma's `removeBatchEffect` does.
        With `design`, those are the terms that neither these contrasts test nor interact with one they do.

    Returns
    -------
    anndata.AnnData
        Replicates x the features that any of the contrasts tested, with the summed counts in
        `layers["counts"]`. `obs` has every annotation that has one value per replicate, and `group`,
        `n_rows`, `depth`, `weight` and `flag` as in :func:`ssrv.get.replicates`. Where the data has a column
        of such a name, that one is kept, and ours is called `ssrv_group` and so on. `var` is a copy of the
        features' annotations.

    See Also
    --------
    ssrv.get.replicates : The table of replicates alone.
    ssrv.pl.abundance : The values of chosen features as a plot.
    ssrv.get.samples : The like before any fit.

    Examples
    --------
    >>> import scanpy as sc
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate(n_samples=12)
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> logs = ssrv.get.abundance(adata)
    >>> sc.pp.pca(logs, n_comps=2)
    >>> logs.obsm["X_pca"].shape
    (12, 2)
    """
    check_switches(adjust=adjust)
    run = Run(adata, key)
    labels = run.choose(contrast)
    found = read_abundances(adata, run, labels, adjust)
    is_tested = np.zeros(len(run.features), bool)
    for label in labels:
        is_tested |= run.statistics(label, ["lfc"])["lfc"].notna().to_numpy()
    obs = shared_annotations(adata, found.rows)
    for name in _DESCRIBED:
        values = found.table[name].to_numpy()
        obs[f"ssrv_{name}" if name in obs else name] = (
            pd.Categorical(values, pd.unique(values)) if name in ("group", "flag") else values
        )
    obs.index = pd.Index(found.table["replicate"].to_numpy(object))
    var = with_names(loaded(adata.var)).set_axis(run.features)[is_tested].copy()
    return AnnData(found.logs[:, is_tested], obs=obs, var=var, layers={"counts": found.counts[:, is_tested]})


def read_abundances(adata: AnnData, run: Run, labels: Sequence[str], adjust: bool = False) -> Abundances:
    """Sum the replicates of these contrasts again, and put them on one scale."""
    table = run_replicates(run, labels)
    shape = (len(table), len(run.features))
    check_room(40 * shape[0] * shape[1], f"A table of {len(table):,} replicates", "Choose fewer contrasts.")
    counts, lengths = np.empty(shape), np.ones(shape if "length_key" in run.params else (len(table), 1))
    effects, rows = np.zeros(shape if adjust else 1), [np.empty(0, np.int64)] * len(table)
    positions = table.groupby("contrast", sort=False).indices
    for sums in summed_again(adata, run, list(map(str, positions))):
        own = np.asarray(positions[sums.label])
        places = table["place"].to_numpy()[own]
        counts[own] = sums.counts[places]
        if sums.lengths is not None:
            lengths[own] = sums.lengths[places]
        if adjust:
            effects[own] = _unwanted(run, sums, labels)[places]
        for position, place in zip(own.tolist(), places, strict=True):
            rows[position] = sums.rows.rows_of(place)
    logs, sizes = np.empty(shape), _sizes(table) * lengths
    for own in map(np.asarray, table.groupby("split").indices.values()):
        logs[own] = log_abundances(counts[own], sizes[own])
    logs -= effects
    # Totals that were measured or given differ between replicates for good reason.
    if adjust and all(arm in BUILT_IN and BUILT_IN[arm].rests_on for arm in run.contrasts["arm"]):
        for own in map(np.asarray, table.groupby(["split", "group"]).indices.values()):
            logs[own] -= stray_levels(logs[own], counts[own].mean(axis=0))
    row_sets = RowSets(np.cumsum([0, *map(len, rows)]), np.concatenate(rows))
    return Abundances(table, logs, counts, row_sets)


def _sizes(replicates: pd.DataFrame) -> Floats:
    """Return as a column the reads that one unit of abundance gives in each replicate."""
    return (replicates["depth"] / 2 ** replicates["log_total"]).to_numpy()[:, None]


def _unwanted(run: Run, sums: Sums, labels: Sequence[str]) -> Floats:
    """Return what the covariates, pairs and factors add to one contrast's log abundances."""
    table, design = sums.replicates, run.design(sums.label)
    logs = log_abundances(sums.counts, _sizes(table) * (1 if sums.lengths is None else sums.lengths))
    sides = np.sign(table["contrast_weight"].to_numpy().round(9))
    has_groups = "groupby" in run.params
    is_wanted = design.contrast != 0 if has_groups else _tested_columns(run, sums.label, labels)
    effects = unwanted_effects(logs, design, is_wanted, table["weight"].to_numpy(), sides)
    if not has_groups:
        return effects
    # What all contrasts share stays where it is: the reference, or against the rest each sample once.
    shares: Floats = 1.0 * (table["predictor"].to_numpy() == 0)
    if run.about(sums.label)["against_rest"]:
        shares = (
            np.ones(len(table)) if design.blocks is None else 1 / np.bincount(design.blocks)[design.blocks]
        )
    return np.asarray(effects - np.average(effects, axis=0, weights=shares))


def _tested_columns(run: Run, label: str, labels: Sequence[str]) -> Bools:
    """Say which columns of a formula's matrix belong to a variable that its split's contrasts test."""
    matrix, splits = run.design(label).matrix, run.contrasts.set_index("contrast")["split"]
    is_tested = np.zeros(matrix.shape[1], bool)
    for other in (one for one in labels if splits[one] == splits[label]):
        is_tested[np.flatnonzero(run.design(other).contrast)] = True
        groups = pd.factorize(run.replicates([other])["group"])[0]
        # Groups are named by the tested variables. In groups of one, any column would be constant.
        if groups.size == len(matrix) and groups.max() + 1 <= 0.75 * groups.size:
            is_tested |= (matrix == matrix[np.unique(groups, return_index=True)[1][groups]]).all(axis=0)
    return is_tested
