"""The results for each feature."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._model import shrinkage
from ssrv._model.tails import benjamini_hochberg
from ssrv._store.tables import ADDED_IN_3, add_column, calls
from ssrv._utils.arrays import Floats
from ssrv._utils.checks import check_switches
from ssrv._utils.columns import read_series
from ssrv._utils.messages import unknown
from ssrv.get._run import Run

_FAMILIES = ("contrast", "run")


def results(
    adata: AnnData,
    key: str = "ssrv",
    *,
    contrast: str | Iterable[str] | None = None,
    gene_symbols: str | None = None,
    shrink: bool = False,
    fdr_over: Literal["contrast", "run"] = "contrast",
) -> pd.DataFrame:
    """Return the results as one long table, with a row for each contrast and feature.

    All log fold changes (LFCs) are log2, group over reference. By default, q-values are computed within each
    contrast, over the features tested in the fit: subsetting the AnnData afterwards drops rows and changes no
    value but `lfc_shrunk`.

    Parameters
    ----------
    adata
        Holds a run of :func:`ssrv.tl.sparse_ssrv`.
    key
        The `key_added` of that run.
    contrast
        One or more labels of contrasts, or names of their groups or splits. By default all.
    gene_symbols
        A column of `var` with the features' symbols, which is added as the column `symbol`.
    shrink
        Add the column `lfc_shrunk`.
    fdr_over
        With `"run"`, both tiers' q-values and calls hold the false discovery rate over all contrasts of the
        run together, whichever of them are returned. Use it when you report the calls of many contrasts as
        one list. Tested features that the AnnData no longer has count as if their p-values were 1.

    Returns
    -------
    pandas.DataFrame
        Contrast after contrast, each with all features in the order of `var`. Untested features have NaN
        in every number but `mean_count`.

        `feature`
            The name in `var_names`.
        `contrast`, `group`, `reference`, `split`
            The contrast's label and its parts, as categories. A part that does not apply is `""`.
        `lfc`, `lfc_sd`, `lfc_lower`, `lfc_upper`
            The LFC of the feature's amount, its posterior standard deviation, and its 95% interval.
        `lfc_relative`
            The LFC of the feature's share of the total: `lfc` without the scale.
        `pvalue`, `qvalue`
            The strict tier's two-sided posterior tail area, and its Benjamini-Hochberg adjustment.
        `mean_count`
            The mean count over the contrast's replicates.
        `call`
            The strict call, which holds whichever point of the peak is the true zero. It is `"up"` or
            `"down"` where `qvalue` is under the run's `fdr`, and else `"ns"` or `"untested"`.
        `pvalue_lenient`, `qvalue_lenient`, `call_lenient`
            The same for the lenient tier: does the feature differ from the centre of the peak by more than
            its own noise? That is the question of DESeq2 and edgeR. Every strict call is a lenient one. These
            columns are empty for a run that was stored in format 1.
        `lfc_se`, `lfc_lower_lenient`, `lfc_upper_lenient`
            The lenient tier's standard error and 95% interval, which leave out the spread of the peak.
        `prevalence_group`, `prevalence_reference`
            The share of each side's replicates that have any count of the feature. A run that was stored
            before format 3 lacks these and the lenient interval, and in format 1 also `lfc_se`.
        `lfc_shrunk`
            The posterior mean of the LFC under a prior that is learnt from all tested features in the
            AnnData. Noisy LFCs move toward zero, which suits rankings and heatmaps. It changes no call.

    See Also
    --------
    ssrv.get.scale : The results for each contrast.
    ssrv.get.joint : One test of all contrasts together.
    ssrv.pl.volcano : The results as a plot.

    References
    ----------
    The shrinkage follows Stephens (2017), "False discovery rates: a new deal", Biostatistics 18:275.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> table = ssrv.get.results(adata)
    >>> len(table) == adata.n_vars
    True
    >>> top = table.query("call == 'up'").nsmallest(5, "qvalue")
    >>> bool((top["lfc_lower"] > 0).all())
    True
    """
    check_switches(shrink=shrink)
    if not isinstance(fdr_over, str) or fdr_over not in _FAMILIES:
        raise ValueError(unknown("fdr_over", fdr_over, _FAMILIES))
    run = Run(adata, key)
    labels = run.choose(contrast)
    table = run.results(labels)
    if not run.has_designs:  # Empty columns would cost a program that calls dropna() all its rows.
        table = table.drop(columns=ADDED_IN_3[1:] if run.has_replicates else ADDED_IN_3)
    if fdr_over == "run":
        rows = pd.Index(run.labels).get_indexer(pd.Index(labels))
        for tier in ("", "_lenient") if run.has_replicates else ("",):
            table[f"qvalue{tier}"] = qvalues = _over_run(run, f"pvalue{tier}")[rows].ravel()
            table[f"call{tier}"] = calls(table["lfc"].to_numpy(), qvalues, run.params["fdr"])
    if gene_symbols is not None:
        table.insert(1, "symbol", np.tile(read_series(adata, "var", gene_symbols).to_numpy(), len(labels)))
    if shrink:
        lfcs = table["lfc"].to_numpy().reshape(len(labels), -1)
        shrunk = [
            shrinkage.shrink(lfc, run.standard_errors(label)) for label, lfc in zip(labels, lfcs, strict=True)
        ]
        add_column(table, "lfc_shrunk", np.concatenate(shrunk))
    return table


def _over_run(run: Run, statistic: str) -> Floats:
    """Return the q-values of all the run's tests together, as contrasts x features."""
    values = run.statistic(statistic, run.labels)
    pvalues = values[is_tested := ~np.isnan(values)]
    # Dropped features must still count, or keeping the significant ones would make them more so.
    n_tests = max(run.contrasts["n_tested"].sum(), pvalues.size)
    values[is_tested] = np.minimum(benjamini_hochberg(pvalues) * (n_tests / max(pvalues.size, 1)), 1)
    return values
