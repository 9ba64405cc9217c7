"""The volcano plot."""

from functools import partial
from typing import Literal, get_args

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ssrv._utils.arrays import Ints
from ssrv._utils.messages import unknown
from ssrv.pl._drawing.docstrings import with_shared_docs
from ssrv.pl._drawing.figure import AnyAxes, Layout, Titles, draw_panels, shown_contrasts
from ssrv.pl._drawing.points import lfc_limits, scatter_calls, thresholds
from ssrv.pl._drawing.source import Names, Panel, Source, check_count
from ssrv.pl._drawing.style import GREY, GUIDE, SMALL, font, style_axes
from ssrv.pl._drawing.wording import directed, name_lfc

Evidence = Literal["pvalue_lenient", "qvalue_lenient", "pvalue", "qvalue"]


@with_shared_docs
def volcano(
    adata: AnnData,
    features: Names = None,
    *,
    n_features: int = 10,
    y: Evidence = "pvalue_lenient",
    gene_symbols: str | None = None,
    contrast: Names = None,
    key: str = "ssrv",
    title: Titles = None,
    ncols: int | None = None,
    share_limits: bool = True,
    ax: AnyAxes = None,
    show: bool | None = None,
) -> Axes:
    """Plot the evidence for each tested feature's change against the size of that change.

    Strict calls have the full colour, and features that only the lenient tier calls have a light shade.
    The dashed line is where the plotted tier's q-value reaches the run's `fdr`. A value of exactly zero,
    which the published method gives when no draw crosses zero, is drawn on a line above all others.

    Parameters
    ----------
    {adata}
    features
        Features to name. A label for which there is no room is left out.
    n_features
        Without `features`, how many of the strongest calls to name. Among few features, others are named too.
    y
        The column of :func:`ssrv.get.results` to plot: `"pvalue_lenient"`, `"qvalue_lenient"`, `"pvalue"` or
        `"qvalue"`. The lenient tier reflects each feature's own noise, as the volcano of DESeq2 does. The
        strict tier depends mostly on the size of the change, so its points crowd onto one curve. A run with
        one tier plots that tier.
    {gene_symbols}
    {run}
    {panels}
    {show}

    Returns
    -------
    {returns}

    See Also
    --------
    ssrv.pl.ma : The same changes against the mean count.
    ssrv.pl.abundance : The replicates behind a point.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.pbmc()
    >>> ssrv.tl.sparse_ssrv(adata, "bulk_labels", groups=["CD14+ Monocyte"], reference="CD19+ B", min_mean=1)
    >>> ax = ssrv.pl.volcano(adata, n_features=6, show=False)
    """
    check_count(n_features)
    if y not in get_args(Evidence):
        raise ValueError(unknown("`y`", y, get_args(Evidence)))
    layout, source = Layout(title, ncols, share_limits, ax, show), Source(adata, key, contrast, gene_symbols)
    shared = shown_contrasts(source, ax).labels if share_limits else []
    highest = max(
        (_evidence(source.panel(label), y).fillna(0).to_numpy().max(initial=0) for label in shared), default=0
    )
    draw = partial(
        draw_volcano, features=source.locate(features), n_features=n_features, y=y, highest=highest
    )
    return draw_panels(source, draw, layout)


def draw_volcano(
    ax: Axes,
    panel: Panel,
    features: Ints | None = None,
    n_features: int = 10,
    y: Evidence = "pvalue_lenient",
    highest: float = 0,
) -> float:
    """Draw one contrast, on an axis that reaches at least `highest`. Return the height of exact zeros."""
    fdr, evidence, letter = panel.run.params["fdr"], _evidence(panel, y), y[0]
    needed = -np.log10(_cutoff(panel, y))
    top = np.nanmax([*evidence, 1.25 * needed, 1, highest])
    ticks = [tick for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, top) if tick <= 1.03 * top]
    if evidence.isna().any():
        ax.axhline(1.07 * top, linestyle=":", **GUIDE)
        top *= 1.14
        ax.set_yticks([*ticks, top], [*(f"{tick:g}" for tick in ticks), f"{letter} = 0"], **font(SMALL))

    ax.set(xlim=lfc_limits(panel), ylim=(-0.02 * top, 1.22 * top))
    named = (
        panel.top_calls(n_features, _column(panel, y)) if features is None else panel.among_tested(features)
    )
    scatter_calls(ax, panel, panel.tested["lfc"], evidence.fillna(top), needed, named)
    ax.axhline(needed, linestyle="--", **GUIDE)
    ax.annotate(
        f"q = {fdr:g}",
        (0, needed),
        (3, 2),
        xycoords=ax.get_yaxis_transform(),
        textcoords="offset points",
        **font(7, color=GREY),
    )
    for threshold in thresholds(panel):
        ax.axvline(threshold, linestyle="--", **GUIDE)
    tier = "" if not panel.has_two_tiers else " (lenient)" if y.endswith("lenient") else " (strict)"
    style_axes(
        ax, directed(name_lfc(panel.is_slope), panel.about), f"\N{MINUS SIGN}log₁₀ {letter}-value{tier}"
    )
    return float(top)


def _column(panel: Panel, y: Evidence) -> str:
    return y if panel.has_two_tiers else y.removesuffix("_lenient")


def _evidence(panel: Panel, y: Evidence) -> pd.Series:
    """Return minus the logarithm of the tested features' values, and NaN for a value of zero."""
    values = panel.tested[_column(panel, y)]
    return -np.log10(values.where(values > 0))


def _cutoff(panel: Panel, y: Evidence) -> float:
    """Return the value under which features are called: for p-values, that of Benjamini and Hochberg."""
    about, fdr = panel.about, panel.run.params["fdr"]
    n_calls = about["n_calls_lenient" if _column(panel, y).endswith("lenient") else "n_calls"]
    return fdr if y.startswith("q") else fdr * max(n_calls, 1) / about["n_tested"]
