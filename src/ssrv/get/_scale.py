"""The results for each contrast."""

import pandas as pd
from anndata import AnnData

from ssrv.get._run import Run


def scale(adata: AnnData, key: str = "ssrv") -> pd.DataFrame:
    """Return each contrast's scale, the log2 fold change of the total, with its peak and its calls.

    Counts alone cannot prove that unchanged features form the highest peak: a verdict of `"clear"` says
    only that there is one such peak. Contrasts that could not be tested have no row here; they are in
    `adata.uns[key]["skipped"]`, with the reason, as samples that were left out are in `"left_out"`.

    Parameters
    ----------
    adata
        Holds a run of :func:`ssrv.tl.sparse_ssrv`.
    key
        The `key_added` of that run.

    Returns
    -------
    pandas.DataFrame
        One row per contrast. It describes the fit, and stays the same when features are subset.

        `contrast`, `group`, `reference`, `split`
            The label and its parts. A part that does not apply is `""`.
        `title`, `meaning`, `up_means`, `down_means`
            The name that plots show, the comparison in plain words, and what a positive and a negative LFC
            mean.
        `scale`, `scale_lower`, `scale_upper`
            The scale and its 95% interval.
        `verdict`, `reason`
            `"clear"` if one peak stands out, which plots show as "one peak", and otherwise `"doubtful"`, with
            the reason. It is `"unknown"` if there are too few features to look for a peak.
        `mode`, `bandwidth`
            The highest peak of the relative LFCs, and the bandwidth of their density.
        `peak_width`, `peak_share`
            The peak's standard deviation, from the noise and `null_spread`, and the share of features in it.
        `rival_mode`, `rival_height`
            The second highest peak and its height over that of the highest; NaN and 0 without one.
        `switch_rate`
            The share of resamples of the features in which another peak is the highest.
        `null_spread`
            The standard deviation of the true LFCs in the peak, beyond their sampling noise.
        `arm`, `residual_df`, `cautions`
            The part of the scale model that gave the result, the residual degrees of freedom, and the
            fit's warnings, one to a line.
        `n_tested`, `n_calls`, `n_up`, `n_down`
            The numbers of tested features and of strict calls.
        `n_calls_lenient`, `n_up_lenient`, `n_down_lenient`
            The numbers of lenient calls, which include the strict ones.
        `least_lfc`
            The smallest LFC that the strict tier could call, even for a feature without any noise.
        `replicates`, `n_replicates`
            What served as replicates (`"rows"`, `"samples"` or random `"pools"` of cells), and how many.
        `n_group`, `n_reference`, `n_pairs`
            The replicates in each group (zero with `design`), and the samples that give more than one.
        `n_shared_subjects`, `n_factors`
            The subjects or samples that are on both sides, and the hidden factors that were adjusted for.
        `against_rest`
            Whether the reference is all other groups, merged.
        `key`
            The name of the contrast's table in `varm`. In a compact run, all contrasts have the same.
        `laplace_width`, `laplace_df`, `curvature_width`, `curvature_df`, `peak_span`, `noise_df`, `draws_key`
            The shape of the posterior. The manual's page on the stored format explains them.
        `error_width`, `error_df`, `has_totals`
            The scale's error as the lenient tier takes it, which that page explains too.

    See Also
    --------
    ssrv.pl.scale : The scales as a plot.
    ssrv.pl.lfc_density : The peak behind a scale.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> row = ssrv.get.scale(adata).iloc[0]
    >>> bool(row["scale_lower"] < row["scale"] < row["scale_upper"])
    True
    """
    return Run(adata, key).contrasts
