"""The scale of every contrast."""

from functools import partial
from typing import Literal, get_args

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ssrv._utils.messages import unknown
from ssrv.pl._calls import calls_size, draw_calls
from ssrv.pl._drawing.docstrings import with_shared_docs
from ssrv.pl._drawing.figure import Size, draw_overview
from ssrv.pl._drawing.findings import has_other_mode, is_doubtful, scale_source, verdict
from ssrv.pl._drawing.ridges import draw_ridges, rows_height
from ssrv.pl._drawing.source import Names, Source
from ssrv.pl._drawing.style import LETTER_INCHES, PURPLE, head, ink, style_axes
from ssrv.pl._drawing.wording import LFC, directed_for_all, name_briefly, tell_apart

Kind = Literal["scale", "calls"]


@with_shared_docs
def scale(
    adata: AnnData,
    *,
    kind: Kind = "scale",
    contrast: Names = None,
    key: str = "ssrv",
    title: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes:
    """Plot the scale of each contrast: the log fold change of the total, which counts alone do not give.

    Each row has the estimate, its 95% interval and the density of its draws. A scale that rests on a doubtful
    peak is marked. Where the scale is not taken from the mode, a cross shows what the mode would have given.

    Parameters
    ----------
    {adata}
    kind
        `"calls"` draws each contrast's numbers of calls instead, up and down and in both tiers. They grow
        with the replicates and the depth, so they do not say which contrast has the larger response.
    {run}
    {overview}
    {show}

    Returns
    -------
    {returns}

    See Also
    --------
    ssrv.get.scale : The scales as a table.
    ssrv.pl.lfc_density : The peak behind a scale.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.pbmc()
    >>> types = ["CD14+ Monocyte", "CD19+ B", "CD56+ NK", "Dendritic"]
    >>> ssrv.tl.sparse_ssrv(adata, "bulk_labels", groups=types, min_mean=1)
    >>> ax = ssrv.pl.scale(adata, show=False)
    """
    if kind not in get_args(Kind):
        raise ValueError(unknown("`kind`", kind, get_args(Kind)))
    source = Source(adata, key, contrast)
    if kind == "calls":
        return draw_overview(partial(draw_calls, source=source), title, ax, show, calls_size(source))
    return draw_overview(partial(draw_scale, source=source), title, ax, show, scale_size(source))


def scale_size(source: Source) -> Size:
    """Return the inches that the plot needs."""
    longest = max(map(len, tell_apart(name_briefly(source.contrasts)[0], 40)))
    return 3.5 + LETTER_INCHES * longest, 0.3 + rows_height(len(source.contrasts))


def draw_scale(ax: Axes, source: Source) -> None:
    """Draw all chosen contrasts."""
    contrasts = source.contrasts
    names, shared = name_briefly(contrasts)
    doubtful, other_mode = (contrasts.apply(test, axis=1) for test in (is_doubtful, has_other_mode))
    sources = " or ".join(contrasts.apply(scale_source, axis=1).unique())
    draw_ridges(
        ax,
        tell_apart(names, 40),
        contrasts[["scale", "scale_lower", "scale_upper"]].to_numpy(),
        [source.run.scale_draws(label) for label in contrasts.index],
        [PURPLE if doubt else ink() for doubt in doubtful],
    )
    key = [Line2D([], [], color=ink(), marker="o", ms=3, label=f"from {sources}, 95% interval")]
    if (rows := np.flatnonzero(doubtful)).size:
        label = " or ".join(contrasts.iloc[rows].apply(verdict, axis=1).unique())
        key += ax.plot(contrasts["scale"].iloc[rows], rows, "D", color=PURPLE, ms=4, zorder=4, label=label)
    if (rows := np.flatnonzero(other_mode)).size:
        modes = contrasts["mode"].iloc[rows]
        key += ax.plot(-modes, rows, "x", color=ink(), ms=5, mew=0.9, zorder=4, label="from the mode")
    style_axes(ax, directed_for_all(f"Scale: {LFC} of the total", contrasts))
    head(ax, shared, key=key)
