"""How the calls depend on the scale."""

from functools import partial

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from ssrv import tl
from ssrv.pl._drawing.docstrings import with_shared_docs
from ssrv.pl._drawing.figure import AnyAxes, Layout, Titles, draw_panels
from ssrv.pl._drawing.findings import change_size, has_other_mode
from ssrv.pl._drawing.source import Names, Panel, Source
from ssrv.pl._drawing.style import DOWN, UP, draw_column, head, ink, style_axes
from ssrv.pl._drawing.wording import LFC, directed, number


@with_shared_docs
def sensitivity(
    adata: AnnData,
    *,
    contrast: Names = None,
    key: str = "ssrv",
    title: Titles = None,
    ncols: int | None = None,
    share_limits: bool = False,
    ax: AnyAxes = None,
    show: bool | None = None,
) -> Axes:
    """Plot the number of calls that each other value of the scale would give.

    Calls that hang on the scale vanish as it moves away from the estimate, while far from it nearly every
    feature is called the other way. The heading says how wrong the estimated change of the total could be
    before half of the calls are lost. The calls are those of the strict tier, and they come from
    :func:`ssrv.tl.sensitivity`, without a new fit.

    Parameters
    ----------
    {adata}
    {run}
    {panels}
    {show}

    Returns
    -------
    {returns}

    See Also
    --------
    ssrv.tl.sensitivity : The curve as a table, and the error that each call survives.
    ssrv.pl.lfc_density : The peak from which the scale is taken.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> ax = ssrv.pl.sensitivity(adata, show=False)
    """
    draw = partial(draw_sensitivity, adata=adata, run_key=key)
    return draw_panels(Source(adata, key, contrast), draw, Layout(title, ncols, share_limits, ax, show))


def draw_sensitivity(ax: Axes, panel: Panel, adata: AnnData, run_key: str) -> None:
    """Draw one contrast."""
    about = panel.about
    calls, curve = tl.sensitivity(
        adata, panel.label, key=run_key, shifts=_reach(panel) * np.arange(-30, 31) / 30
    )
    key: list[Artist] = []
    key += ax.plot(curve["scale"], curve["n_up"], color=UP, linewidth=1.3, label="up")
    key += ax.plot(curve["scale"], curve["n_down"], color=DOWN, linewidth=1.3, label="down")
    key.append(draw_column(ax, about[["scale", "scale_lower", "scale_upper"]].to_numpy(), "estimate"))
    if has_other_mode(about):
        key.append(ax.axvline(-about["mode"], color=ink(), linewidth=0.8, ls="--", label="from the mode"))

    # A scale that is far off calls nearly every feature, which a linear axis would let hide the rest.
    most = max(curve["n_calls"].max(), 1)
    if most > 50:
        ax.set_yscale("symlog", linthresh=10, linscale=0.5)
    else:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.set_ylim(-0.02 * min(most, 50), (1.5 if most > 50 else 1.08) * most)
    noun = "strict call" if panel.has_two_tiers else "call"
    style_axes(ax, directed(f"Scale: {LFC} of the total", about), f"Number of {noun}s")
    head(ax, panel.title, [_summary(calls, noun, panel.is_slope)], key)


def _reach(panel: Panel) -> float:
    """Return how far to move the scale: past its interval and the mode, until most features are called."""
    about, tested = panel.about, panel.tested
    typical = (tested["lfc_upper"] - tested["lfc_lower"]).median() + panel.run.params["lfc_threshold"]
    to_mode = 1.2 * abs(about["mode"] + about["scale"])
    return np.nanmax([about["scale_upper"] - about["scale_lower"], to_mode, typical]) or 1.0


def _summary(calls: pd.DataFrame, noun: str, is_slope: bool) -> str:
    if calls.empty:
        return f"No {noun}s at the estimated scale"
    margin = calls["margin"].median()
    which = f"The one {noun} holds" if len(calls) == 1 else f"Half of the {len(calls):,} {noun}s hold"
    return (
        f"{which} even if the estimated change of the total is wrong by {change_size(margin, is_slope)} "
        f"({number(margin)} in log₂)"
    )
