"""The results for each gene set."""

from collections.abc import Iterable

import pandas as pd
from anndata import AnnData

from ssrv.get._run import Run


def gene_sets(
    adata: AnnData, contrast: str | Iterable[str] | None = None, *, key: str = "ssrv"
) -> pd.DataFrame:
    """Return the tests of gene sets, with a row for each contrast and set.

    Parameters
    ----------
    adata
        Holds a result of :func:`ssrv.tl.gene_sets`.
    contrast
        One or more labels of contrasts, or names of their groups or splits. By default all.
    key
        The `key_added` of the run.

    Returns
    -------
    pandas.DataFrame
        Contrast after contrast, each with its tested sets in the order of their p-values.

        `contrast`, `set`, `n_features`
            The contrast's label, the set's name, and how many of its genes were tested in that contrast.
        `lfc`, `lfc_lower`, `lfc_upper`
            The mean log2 fold change of the genes' amounts, in which precise genes count for more, and its
            95% interval. A gene with a negative weight counts with the opposite sign.
        `pvalue_own`
            Did the set's amount change?
        `pvalue_competitive`
            Did it change differently from the other genes?
        `pvalue`, `qvalue`
            The larger of those two, or 1 where they point in opposite directions, and its Benjamini-Hochberg
            adjustment within the contrast.
        `call`
            `"up"` or `"down"` where `qvalue` is under the run's `fdr`, and else `"ns"`.
        `leading`
            Up to ten genes that add most to the set's change, separated by commas.
        `description`
            What the GMT file says of the set. The column is there only if the file describes its sets.

    See Also
    --------
    ssrv.pl.gene_sets : The table as a plot.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> ssrv.tl.gene_sets(adata, {"rising": adata.var_names[adata.var["true_lfc"] > 0][:20]})
    >>> ssrv.get.gene_sets(adata)["call"].tolist()
    ['up']
    """
    run = Run(adata, key)
    return stored_sets(run, run.choose(contrast))


def stored_sets(run: Run, labels: list[str]) -> pd.DataFrame:
    """Return the rows of these contrasts."""
    if not run.has_table("gene_sets"):
        raise ValueError("No gene sets were tested in this run. Run `ssrv.tl.gene_sets` first.")
    table = run.table("gene_sets")
    table = table[table["contrast"].isin(labels)]
    types = {"contrast": pd.CategoricalDtype(labels), "call": pd.CategoricalDtype(["up", "down", "ns"])}
    return table.astype(types).sort_values("contrast", kind="stable", ignore_index=True)
