"""The differences between the contrasts' responses."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._utils.columns import read_series
from ssrv._utils.messages import listed
from ssrv.get._run import Run


def compare(
    adata: AnnData,
    contrast: str | Iterable[str] | None = None,
    *,
    gene_symbols: str | None = None,
    key: str = "ssrv",
) -> pd.DataFrame:
    """Return, for each contrast and feature, how its response differs from that in the other contrasts.

    Parameters
    ----------
    adata
        Holds a result of :func:`ssrv.tl.compare`.
    contrast
        One or more labels of contrasts, or names of their groups or splits. By default all that were
        compared. This only picks rows: the others are still those that :func:`ssrv.tl.compare` was given.
    gene_symbols
        A column of `var` with the features' symbols, which is added as the column `symbol`.
    key
        The `key_added` of the run.

    Returns
    -------
    pandas.DataFrame
        Contrast after contrast, each with all features in the order of `var`. A difference is NaN unless the
        feature was tested in that contrast and in at least one other.

        `contrast`, `feature`
            The contrast's label, and the name in `var_names`.
        `lfc`, `lfc_others`, `difference`
            The log2 fold change in this contrast, its mean in the others, and the first less the second.
            In that mean, a contrast counts for more the more precise it is for this feature.
        `pvalue`, `qvalue`
            The test of the difference, and its Benjamini-Hochberg adjustment within the contrast.
        `qvalue_any`
            The q-value of whether the feature's response differs anywhere among the compared contrasts.
            It is the same in all of their rows.

    See Also
    --------
    ssrv.pl.compare : The table as a plot.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate(n_samples=60)
    >>> adata.obs["drug"] = ["none"] * 15 + ["inert"] * 15 + ["active"] * 30
    >>> ssrv.tl.sparse_ssrv(adata, "drug", reference="none")
    >>> ssrv.tl.compare(adata)
    >>> specific = ssrv.get.compare(adata, "active").query("qvalue < 0.05")
    >>> bool(adata.var["changed"][specific["feature"]].mean() > 0.9)
    True
    """
    run = Run(adata, key)
    labels = compared_labels(run, contrast)
    table = stored_differences(run, labels)
    if gene_symbols is not None:
        table.insert(2, "symbol", np.tile(read_series(adata, "var", gene_symbols).to_numpy(), len(labels)))
    return table


def compared_labels(run: Run, contrast: str | Iterable[str] | None) -> list[str]:
    """Return those of the named contrasts that were compared."""
    if not run.has_table("compare"):
        raise ValueError("The contrasts of this run have not been compared. Run `ssrv.tl.compare` first.")
    compared = run.table("compare")["contrast"].tolist()
    named = run.choose(contrast)
    if not (labels := pd.Index(named).intersection(compared, sort=False).tolist()):
        raise KeyError(
            f"{listed(named)} was not among the compared contrasts, which are {listed(compared)}. Name it in "
            "`ssrv.tl.compare`."
        )
    return labels


def stored_differences(run: Run, labels: list[str]) -> pd.DataFrame:
    """Return the rows of these contrasts."""
    table = run.feature_table("compare", labels)
    return table[["contrast", *table.columns.drop("contrast")]]
