"""The posterior draws of one contrast."""

import pandas as pd
from anndata import AnnData

from ssrv.get._run import Run


def draws(adata: AnnData, contrast: str | None = None, key: str = "ssrv") -> pd.DataFrame:
    """Return posterior draws of the log2 fold changes.

    Each column is one draw. Within a draw all features share the error of the scale, and nothing else: each
    feature's own noise is drawn independently, although real genes vary together. So use the draws for one
    feature at a time. An average over a set of genes looks far more certain than it is, and finds pathways
    where there are none: test sets with :func:`ssrv.tl.gene_sets`. Nor do the draws of two contrasts know of
    shared donors or controls: compare contrasts with :func:`ssrv.tl.compare`.

    A run with `keep_draws=0` or `store="compact"` stores none, and 200 are then made from its intervals and
    its draws of the scale. For the calibrated method they are the draws that it would have stored; for the
    published method they are an approximation.

    Parameters
    ----------
    adata
        Holds a run of :func:`ssrv.tl.sparse_ssrv`.
    contrast
        The contrast's label, or the name of its group or split. Not needed where the run has only one.
    key
        The `key_added` of that run.

    Returns
    -------
    pandas.DataFrame
        A float32 copy, features x draws. The rows of untested features are NaN.

    See Also
    --------
    ssrv.pl.posterior : The draws of chosen features as a plot.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition", keep_draws=50)
    >>> ssrv.get.draws(adata).shape == (adata.n_vars, 50)
    True
    """
    run = Run(adata, key)
    values = run.draws(run.choose_one(contrast))
    return pd.DataFrame(values, index=run.features.rename("feature"), copy=True).rename_axis(columns="draw")
