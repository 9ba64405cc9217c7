"""The replicates behind each contrast."""

from collections.abc import Iterable

import pandas as pd
from anndata import AnnData

from ssrv._store.replicates import PUBLIC_COLUMNS
from ssrv.get._run import Run


def replicates(
    adata: AnnData, key: str = "ssrv", *, contrast: str | Iterable[str] | None = None
) -> pd.DataFrame:
    """Return what served as replicates, how much each one weighed, and which ones look wrong.

    A flag is advice. No replicate is dropped or relabelled because of one.

    Parameters
    ----------
    adata
        Holds a run of :func:`ssrv.tl.sparse_ssrv`.
    key
        The `key_added` of that run.
    contrast
        One or more labels of contrasts, or names of their groups or splits. By default all.

    Returns
    -------
    pandas.DataFrame
        A row for each contrast and replicate.

        `contrast`, `replicate`
            The contrast's label, and the name of the row, sample or pool.
        `group`
            The replicate's level of `groupby` or, with `design`, its values of the tested variables.
        `n_rows`, `depth`
            The number of rows (such as cells) that were summed into it, and its total count.
        `weight`
            Its weight in the fit of a typical feature, where the median replicate has 1. Shallow and noisy
            replicates have less. The published method does not use these weights.
        `flag`
            Empty, or `"resembles other group"` (as a swapped label does), `"noisy"` (it varies far more than
            the others of its group), `"little information"` (it has far fewer counts than they have),
            `"foreign features"` (it alone holds many features, as after contamination) or
            `"extreme predictor"` (its value decides a slope).
        `factor_1`, `factor_2`, ...
            With `n_factors`, the standardised hidden factors. A contrast that has fewer has NaN in the rest.

    See Also
    --------
    ssrv.get.abundance : The replicates' log abundances.
    ssrv.pl.replicates : The replicates as a plot, with the flagged ones named.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate(n_samples=12, noise=0.2)
    >>> adata.obs.loc["sample_0", "condition"] = "treated"  # A wrong label.
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> ssrv.get.replicates(adata).query("flag != ''")[["replicate", "flag"]].to_numpy().tolist()
    [['sample_0', 'resembles other group']]
    """
    run = Run(adata, key)
    return run.replicates(run.choose(contrast))[[*PUBLIC_COLUMNS, *run.factor_columns]].reset_index(drop=True)
