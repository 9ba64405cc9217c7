"""Each contrast's LFCs against those of the others."""

from functools import partial

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ssrv._utils.arrays import Ints
from ssrv.get._compare import compared_labels, stored_differences
from ssrv.get._run import Run
from ssrv.pl._drawing.docstrings import with_shared_docs
from ssrv.pl._drawing.figure import (
    MOST_PANELS,
    AnyAxes,
    Layout,
    Shown,
    Titles,
    draw_panels,
    highest_scoring,
)
from ssrv.pl._drawing.labels import label_points
from ssrv.pl._drawing.source import Names, Panel, Source, check_count
from ssrv.pl._drawing.style import GREEN, GUIDE, MOST_VECTOR_MARKS, PALE, PURPLE, head, say_empty, style_axes
from ssrv.pl._drawing.wording import counted, name_briefly, name_lfc, shorten


@with_shared_docs
def compare(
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
    """Plot each feature's log fold change in one contrast against its mean in the others.

    A feature that responds alike everywhere lies on the diagonal, however large its response. Those that
    differ beyond their noise have a colour. Two compared contrasts get one panel, since a second would only
    mirror it.

    Parameters
    ----------
    adata
        Data with a result of :func:`ssrv.tl.compare`. The counts are not read.
    features
        Features to name. A label for which there is no room is left out.
    n_features
        Without `features`, how many of the clearest differences to name.
    {gene_symbols}
    {run}
    {panels}
    {show}

    Returns
    -------
    {returns}

    See Also
    --------
    ssrv.get.compare : The plotted values.
    ssrv.pl.abundance : The replicates behind a point.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate(n_samples=12)
    >>> adata.obs["drug"] = ["none"] * 3 + ["inert"] * 3 + ["active"] * 6
    >>> ssrv.tl.sparse_ssrv(adata, "drug", reference="none")
    >>> ssrv.tl.compare(adata)
    >>> ax = ssrv.pl.compare(adata, show=False)
    """
    check_count(n_features)
    layout, run = Layout(title, ncols, share_limits, ax, show), Run(adata, key)
    labels = compared_labels(run, contrast)
    source = Source(adata, key, without_mirrors(run, labels) if contrast is None else labels, gene_symbols)
    shown = Shown(list(source.contrasts.index))
    if ax is None and len(shown.labels) > MOST_PANELS:
        n_calls = run.table("compare").set_index("contrast")["n_calls"][shown.labels]
        shown = highest_scoring(source, n_calls.tolist(), MOST_PANELS, "with the most differences")
    draw = partial(draw_comparison, features=source.locate(features), n_features=n_features)
    return draw_panels(source, draw, layout, shown=shown)


def without_mirrors(run: Run, labels: list[str]) -> list[str]:
    """Keep only the first of two contrasts that were compared with each other alone."""
    compared = run.table("compare").set_index("contrast").loc[labels]
    is_second = compared["family"].duplicated() & compared.groupby("family")["family"].transform("size").eq(2)
    return compared.index[~is_second].tolist()


def draw_comparison(ax: Axes, panel: Panel, features: Ints | None = None, n_features: int = 10) -> None:
    """Draw one contrast against the others."""
    table = stored_differences(panel.run, [panel.label]).assign(name=panel.results["name"].to_numpy())
    table = table.dropna(subset="difference")
    own, others = _name_axes(panel)
    quantity = name_lfc(panel.is_slope)
    style_axes(ax, f"{quantity}\n{others}", f"{own}\n{quantity}")
    if table.empty:
        head(ax, panel.title)
        say_empty(ax, "No feature was also tested in another contrast")
        return

    points = table[["lfc_others", "lfc"]]
    low, high = min(points.min().min(), 0), max(points.max().max(), 0)
    limits = low - 0.12 * (high - low), high + 0.12 * (high - low)
    ax.set(xlim=limits, ylim=limits)
    ax.axline((0, 0), slope=1, **GUIDE)
    for zero in (ax.axhline, ax.axvline):
        zero(0, linestyle=":", **GUIDE)
    differs = table["qvalue"] < panel.run.params["fdr"]
    # Not the colours of up and down: a higher LFC may be a smaller fall.
    kinds = {
        "higher here": (differs & (table["difference"] > 0), GREEN),
        "lower here": (differs & (table["difference"] < 0), PURPLE),
        "no clear difference": (~differs, PALE),
    }
    key = []
    for meaning, (chosen, colour) in kinds.items():
        ax.scatter(
            table.loc[chosen, "lfc_others"],
            table.loc[chosen, "lfc"],
            s=np.clip(400 / np.sqrt(len(points)), 4, 14) * (1 if colour == PALE else 1.5),
            color=colour,
            linewidths=0,
            zorder=1 if colour == PALE else 2,
            rasterized=len(points) > MOST_VECTOR_MARKS,
            gid=meaning,
        )
        key.append(Line2D([], [], color=colour, ls="", marker="o", ms=4, label=f"{chosen.sum():,} {meaning}"))
    if features is None:
        named = table[differs].nsmallest(n_features, "pvalue")
    else:
        named = table.loc[pd.Index(features).intersection(table.index, sort=False)]
    label_points(ax, named["name"], points.loc[named.index].to_numpy(), points.to_numpy())
    head(ax, panel.title, key=key, most_columns=2)


def _name_axes(panel: Panel) -> tuple[str, str]:
    families = panel.run.table("compare").set_index("contrast")["family"]
    family = panel.run.contrasts.set_index("contrast", drop=False).loc[
        families.index[families == families[panel.label]]
    ]
    names = pd.Series([shorten(name, 40) for name in name_briefly(family)[0]], index=family.index)
    others = names.drop(panel.label)
    return names[panel.label], others.iloc[0] if len(
        others
    ) == 1 else f"Mean of {counted(len(others), 'other')}"
