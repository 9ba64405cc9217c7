"""The posteriors of single features."""

from functools import partial

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ssrv._utils.arrays import Ints
from ssrv.pl._drawing.docstrings import with_shared_docs
from ssrv.pl._drawing.figure import AnyAxes, Layout, Titles, draw_panels
from ssrv.pl._drawing.points import thresholds
from ssrv.pl._drawing.ridges import MOST_NAMED_ROWS, draw_ridges, rows_height
from ssrv.pl._drawing.source import Names, Panel, Source, check_count
from ssrv.pl._drawing.style import GREY, GUIDE, LETTER_INCHES, SHADES, font, head, say_empty, style_axes
from ssrv.pl._drawing.wording import directed, name_lfc, name_shades, shorten, tell_apart


@with_shared_docs
def posterior(
    adata: AnnData,
    features: Names = None,
    *,
    n_features: int = 10,
    gene_symbols: str | None = None,
    contrast: Names = None,
    key: str = "ssrv",
    title: Titles = None,
    ncols: int | None = None,
    share_limits: bool = True,
    ax: AnyAxes = None,
    show: bool | None = None,
) -> Axes:
    """Plot the posterior of some features' log2 fold changes.

    Each row has the estimate, its 95% interval and the density of the draws of :func:`ssrv.get.draws`, which
    are made on demand if the run stored none. All of them include the uncertainty of the scale. A feature
    that only the lenient tier calls has that tier's own interval, which is narrower than its draws.

    Parameters
    ----------
    {adata}
    features
        The features to show, from the top down. At most 100.
    n_features
        Without `features`, how many of those with the strongest evidence to show, whether called or not.
    {gene_symbols}
    {run}
    {panels}
    {show}

    Returns
    -------
    {returns}

    See Also
    --------
    ssrv.get.draws : The draws as a table.
    ssrv.pl.abundance : The replicates behind an estimate.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> ax = ssrv.pl.posterior(adata, n_features=6, show=False)
    """
    check_count(n_features, least=1)
    source = Source(adata, key, contrast, gene_symbols)
    positions = source.locate(features)
    n_rows = min(n_features, len(source.names)) if positions is None else len(positions)
    if n_rows > MOST_NAMED_ROWS:
        raise ValueError(
            f"The posteriors of {n_rows:,} features do not fit in one plot. Choose at most "
            f"{MOST_NAMED_ROWS}, or use ssrv.pl.heatmap."
        )
    draw = partial(_draw_posterior, features=positions, n_features=n_features)
    names = source.names if positions is None else source.names[positions]
    longest = len(shorten(max(names, key=len, default="")))
    size = (3.6 + 1.2 * LETTER_INCHES * longest, rows_height(n_rows))
    return draw_panels(source, draw, Layout(title, ncols, share_limits, ax, show), size, shared_axes="x")


def _draw_posterior(ax: Axes, panel: Panel, features: Ints | None, n_features: int) -> None:
    if features is None:
        rows = panel.ranked.head(n_features).sort_values("lfc", ascending=False)
    else:
        rows = panel.results.iloc[features]
    style_axes(ax, directed(f"{name_lfc(panel.is_slope)}, with 95% interval", panel.about))
    key = [
        Line2D([], [], color=SHADES[shade], marker="o", ms=3, label=meaning)
        for shade, meaning in name_shades(panel.has_two_tiers).items()
        if (rows["shade"] == shade).any()
    ]
    notes = ["A lenient call has that tier's own interval"] if rows["is_lenient_interval"].any() else []
    head(ax, panel.title, notes, key)
    if rows.empty:
        say_empty(ax, "No tested features")
        return

    draw_ridges(
        ax,
        tell_apart(rows["name"].tolist(), 28),
        rows[["lfc", "lfc_lower", "lfc_upper"]].to_numpy(),
        list(panel.run.draws(panel.label)[rows.index]),
        [SHADES.get(shade, GREY) for shade in rows["shade"]],
        rows[["lower", "upper"]].to_numpy(),
    )
    for row in np.flatnonzero(rows["call"] == "untested").tolist():
        ax.text(0.02, row, "not tested", transform=ax.get_yaxis_transform(), va="center", **font(color=GREY))
    for threshold in thresholds(panel):
        ax.axvline(threshold, linestyle="--", **GUIDE)
