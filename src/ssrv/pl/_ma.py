"""The MA plot."""

from functools import partial

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from ssrv._utils.arrays import Ints
from ssrv.pl._drawing.docstrings import with_shared_docs
from ssrv.pl._drawing.figure import AnyAxes, Layout, Titles, draw_panels
from ssrv.pl._drawing.points import lfc_limits, scatter_calls, thresholds
from ssrv.pl._drawing.source import Names, Panel, Source, check_count
from ssrv.pl._drawing.style import GREY, GUIDE, font, style_axes
from ssrv.pl._drawing.wording import name_lfc, shorten, sides


@with_shared_docs
def ma(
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
    """Plot each tested feature's log2 fold change against its mean count.

    If the scale is right, the unchanged features lie around zero at every count. Strict calls have the full
    colour, and features that only the lenient tier calls have a light shade.

    Parameters
    ----------
    {adata}
    features
        Features to name. A label for which there is no room is left out.
    n_features
        Without `features`, how many of the strongest calls to name. Among few features, others are named too.
    {gene_symbols}
    {run}
    {panels}
    {show}

    Returns
    -------
    {returns}

    See Also
    --------
    ssrv.pl.volcano : The same changes against their evidence.
    ssrv.pl.lfc_density : The peak from which the scale is taken.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.pbmc()
    >>> ssrv.tl.sparse_ssrv(adata, "bulk_labels", groups=["CD14+ Monocyte"], reference="CD19+ B", min_mean=1)
    >>> ax = ssrv.pl.ma(adata, n_features=6, show=False)
    """
    check_count(n_features)
    source = Source(adata, key, contrast, gene_symbols)
    draw = partial(draw_ma, features=source.locate(features), n_features=n_features)
    return draw_panels(source, draw, Layout(title, ncols, share_limits, ax, show))


def draw_ma(ax: Axes, panel: Panel, features: Ints | None = None, n_features: int = 10) -> None:
    """Draw one contrast."""
    counts = panel.tested["mean_count"]
    seen = counts[counts > 0].to_numpy() if counts.any() else np.ones(1)
    # With `min_mean=0` a feature may have no counts, which a log axis has no place for but its edge.
    counts = counts.where(counts > 0, seen.min() / 2)
    low, high = min(seen.min(), counts.min()) / 1.5, seen.max() * 2
    ax.set(xscale="log", xlim=(low, max(high, 20 * low)), ylim=np.multiply(lfc_limits(panel), 1.06))
    ax.xaxis.set_major_formatter(FuncFormatter(_power_of_ten))
    ax.xaxis.set_minor_formatter(NullFormatter())

    named = panel.top_calls(n_features) if features is None else panel.among_tested(features)
    scatter_calls(ax, panel, counts, panel.tested["lfc"], 0, named)
    ax.axhline(0, **GUIDE)
    for threshold in thresholds(panel):
        ax.axhline(threshold, linestyle="--", **GUIDE)
    lower, higher = (shorten(side, 44) for side in sides(panel.about))
    look = font(color=GREY, xycoords="axes fraction", textcoords="offset points")
    ax.annotate(f"↑ {higher}", (0, 1), (4, -1), va="top", **look)
    ax.annotate(f"↓ {lower}", (0, 0), (4, 3), va="bottom", **look)
    style_axes(ax, "Mean count", name_lfc(panel.is_slope))


def _power_of_ten(value: float, _: int) -> str:
    return "10" + f"{np.log10(value):.0f}".translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
