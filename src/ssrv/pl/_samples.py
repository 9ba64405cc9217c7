"""The first look at the samples, before any fit."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from scipy.spatial.distance import squareform

from ssrv import get
from ssrv._counts.cell_counts import holds_cell_counts
from ssrv._model.samples import Components
from ssrv._utils.checks import check_adata, check_switches
from ssrv._utils.columns import Column, encode, read_column
from ssrv._utils.row_sets import RowSets
from ssrv.get._samples import RECORD, described
from ssrv.pl._drawing.colouring import Colouring, annotation
from ssrv.pl._drawing.components import mark_flagged, scatter_components
from ssrv.pl._drawing.docstrings import with_shared_docs
from ssrv.pl._drawing.figure import AnyAxes, Draw, Layout, Size, Titles, draw_grid
from ssrv.pl._drawing.matrix import NAME_INCHES, cluster, crown, draw_matrix, name_ticks
from ssrv.pl._drawing.shares import MOST_SHARES, draw_shares
from ssrv.pl._drawing.style import (
    FLAG_RING,
    GUIDE,
    MOST_VECTOR_MARKS,
    UP,
    draw_colour_bar,
    font,
    head,
    style_axes,
)
from ssrv.pl._drawing.wording import counted, rounded, rounded_range, tell_apart

#: In a larger table of cells, the numbers would not be legible.
_MOST_WRITTEN = (40, 16)
_LIGHT_BLUES = ListedColormap(colormaps["Blues"](np.linspace(0, 0.55, 256)))


class SamplePlot(NamedTuple):
    """One panel of the first look."""

    name: str
    caption: str
    draw: Draw
    size: Size


@with_shared_docs
def samples(
    adata: AnnData,
    color: str | None = None,
    *,
    label_all: bool = False,
    sample_key: str | Sequence[str] | None = None,
    groupby: str | None = None,
    split_by: str | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    title: Titles = None,
    ncols: int | None = None,
    ax: AnyAxes = None,
    show: bool | None = None,
) -> Axes:
    """Plot the samples before any fit: their PCA, the distances between them, and their depths.

    Flagged samples are ringed and named. For single cells, a fourth panel has the number of cells of each
    sample and type. For the result of :func:`ssrv.pp.count_cells`, it has each sample's shares of the types.

    Parameters
    ----------
    adata
        Raw counts, or the result of :func:`ssrv.get.samples`, which has further options.
    color
        A column of `obs` with one value in each sample, or `"depth"`, `"n_detected"` or `"flag"`. By default
        `groupby`, or else `split_by`.
    label_all
        Name every sample in the PCA for which there is room, and not only the flagged ones.
    sample_key, groupby, split_by, layer, use_raw
        They say how samples are formed from the counts, as in :func:`ssrv.get.samples`.
    title
        A title for the figure, or a list with a title for each panel.
    ncols
        The number of panels in a row.
    ax
        Axes to draw on. If there are fewer than panels, the first panels are drawn. By default a new figure.
    {show}

    Returns
    -------
    {returns}

    See Also
    --------
    ssrv.get.samples : The plotted values, and the meaning of the flags.
    ssrv.pl.replicates : The PCA of each contrast after a fit.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate(n_samples=12, noise=0.3)
    >>> ax = ssrv.pl.samples(adata, color="condition", show=False)
    """
    check_adata(adata)
    check_switches(label_all=label_all)
    layout, looked = Layout(title, ncols, False, ax, show), adata
    if RECORD not in adata.uns:
        looked = get.samples(
            adata, sample_key=sample_key, groupby=groupby, split_by=split_by, layer=layer, use_raw=use_raw
        )
        if isinstance(color, str) and color in adata.obs.columns and color not in looked.obs.columns:
            raise ValueError(
                f"`obs[{color!r}]` differs between the rows of one sample, so it cannot give the colour. To "
                "keep its levels apart, pass it as `groupby` or `split_by`."
            )
    elif use_raw or any(one is not None for one in (sample_key, groupby, split_by, layer)):
        raise ValueError("These samples are formed already. Give such options to `ssrv.get.samples`.")
    plots = sample_plots(looked, color, label_all)[: len(layout.axes) or None]
    return draw_grid([plot.draw for plot in plots], layout, plots[-1].size, "", "panel", "")


def sample_plots(samples: AnnData, color: str | None = None, label_all: bool = False) -> list[SamplePlot]:
    """Return the panels for a result of `get.samples`."""
    table, color = described(samples), samples.uns[RECORD]["color"] if color is None else color
    table["name"] = tell_apart(table.index.tolist(), 28)
    rows = RowSets.singly(np.arange(len(table)))
    column = (
        annotation(samples, rows, table, color) if color else encode("", pd.Series(["samples"] * len(rows)))
    )
    colouring = Colouring.of(column)
    side = float(np.clip(2 + NAME_INCHES * len(table), 4.4, 5.4))
    size = (side + 0.3, side)
    plots = [
        SamplePlot(
            "PCA",
            "A principal component analysis (PCA) of the features that vary most. Samples that are alike lie "
            "close together. Look for one that lies among another group, and for batches.",
            partial(_draw_pca, samples=samples, table=table, colouring=colouring, label_all=label_all),
            size,
        ),
        SamplePlot(
            "Distances",
            "How much each two samples differ, with similar ones side by side. Replicates should form dark "
            "blocks. A light cross is a sample that resembles no other.",
            partial(_draw_distances, samples=samples, table=table, colouring=colouring),
            size,
        ),
        SamplePlot(
            "Depths",
            "The total count of each sample. A fit allows for unequal depths, and gives a shallow sample "
            "less weight.",
            partial(_draw_depths, samples=samples, table=table, colouring=colouring),
            size,
        ),
    ]
    if "cells" in samples.uns:
        caption = "The number of cells of each sample and type. A fit leaves out those that are too few."
        plots.append(SamplePlot("Cells", caption, partial(_draw_cells, samples=samples), size))
    elif holds_cell_counts(samples):
        caption = "The cell types of each sample. When one type expands, the shares of all others fall."
        groups = column if color and colouring.scale is None else None
        plots.append(
            SamplePlot("Shares", caption, partial(_draw_types, samples=samples, groups=groups), size)
        )
    return plots


def _draw_pca(ax: Axes, samples: AnnData, table: pd.DataFrame, colouring: Colouring, label_all: bool) -> None:
    record, flags, depths = samples.uns[RECORD], table["flag"].to_numpy(object), table["depth"].to_numpy()
    components = Components(np.asarray(samples.obsm["X_pca"]), record["pca_shares"], record["pca_features"])
    scatter_components(ax, components, depths, colouring.colours, flags == "shallow")
    notes = mark_flagged(ax, components.points, table["name"], flags, label_all)
    title = f"PCA, by {colouring.column.name}" if colouring.column.name else "PCA"
    head(ax, title, notes or [f"{counted(len(table), 'sample')}, and none is flagged"], colouring.explain(ax))


def _draw_distances(ax: Axes, samples: AnnData, table: pd.DataFrame, colouring: Colouring) -> None:
    distances = np.asarray(samples.obsp["distances"])
    order, tree = cluster(between := squareform(distances, checks=False))
    names = table["name"].iloc[order].tolist()
    # The colours span the distances between samples, since each one's zero to itself would flatten them.
    low, high = (between.min(), between.max()) if np.unique(between).size > 1 else (0, distances.max() or 1)
    mesh = draw_matrix(ax, distances[np.ix_(order, order)], names, names, cmap="Blues_r", vmin=low, vmax=high)
    crown(ax, [np.take(colouring.colours, order).tolist()] if colouring.column.name else [], tree)
    draw_colour_bar(ax, mesh, "Typical log₂ difference of a feature")
    head(ax, "Distances")


def _draw_depths(ax: Axes, samples: AnnData, table: pd.DataFrame, colouring: Colouring) -> None:
    split_by = samples.uns[RECORD]["split_by"]
    splits = [read_column(samples, split_by)] if split_by else []
    order = np.lexsort([one.codes for one in (colouring.column, *splits)])
    depths, places = table["depth"].to_numpy()[order], np.arange(len(order))
    filled = depths[depths > 0]
    # A sample without counts has no place on a log axis but its edge.
    low = filled.min() / (2 if depths.all() else 4)
    heights, colours = np.maximum(depths, 1.15 * low), np.take(colouring.colours, order).tolist()
    many = len(order) > MOST_VECTOR_MARKS
    ax.vlines(places, low, heights, colors=colours, linewidth=0.6, alpha=0.5, rasterized=many)
    area = np.clip(900 / len(order), 3, 24)
    ax.scatter(places, heights, s=area, c=colours, linewidths=0, zorder=3, gid="depths", rasterized=many)
    is_flagged = table["flag"].to_numpy(object)[order] != ""
    ax.plot(places[is_flagged], heights[is_flagged], gid="flagged", **FLAG_RING)
    ax.axhline(np.median(filled), linestyle="--", **GUIDE)
    ax.set(yscale="log", ylim=(low, 1.5 * filled.max()), xlim=(-1, len(order)))
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if filled.max() < 1000 * low else (1,)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda depth, _: rounded(depth)))
    ax.yaxis.set_minor_formatter(NullFormatter())
    style_axes(ax, "", "Number of cells" if holds_cell_counts(samples) else "Total count")
    name_ticks(ax, "x", table["name"].iloc[order].tolist())
    if splits and not ax.get_xticks().size:  # Where the samples are too many to name, their splits are named.
        middles = pd.Series(places).groupby(splits[0].codes[order]).mean().to_numpy()
        name_ticks(ax, "x", tell_apart(splits[0].labels), middles)
    spread = (
        f"From {rounded_range(depths.min(), depths.max())}, with a median of {rounded(np.median(filled))}"
    )
    head(ax, "Depths", [spread])


def _draw_cells(ax: Axes, samples: AnnData) -> None:
    cells, min_cells = samples.uns["cells"], int(samples.uns[RECORD]["min_cells"])
    values, names = cells.to_numpy(), [tell_apart(list(map(str, axis))) for axis in cells.axes]
    norm = PowerNorm(0.5, 0, values.max())
    mesh = draw_matrix(ax, values, *names, cmap=_LIGHT_BLUES, norm=norm)
    is_few = values < min_cells
    if is_written := bool(np.less_equal(values.shape, _MOST_WRITTEN).all()):
        for (row, column), count in np.ndenumerate(values):
            look = font(6, color=UP, fontweight="bold") if is_few[row, column] else font(6, color="black")
            ax.text(column, row, f"{count:,}", ha="center", va="center", **look)
    else:
        ax.plot(*np.nonzero(is_few.T), ls="", marker=".", ms=2, color=UP, rasterized=True)
        draw_colour_bar(ax, mesh, "Cells")
    notes = [f"{counted(int(values.sum()), 'cell')} in {counted(len(values), 'sample')}"]
    if is_few.any():
        notes.append(f"{'In orange' if is_written else 'Dotted'}: fewer than {min_cells} cells, so left out")
    head(ax, "Cells", notes)


def _draw_types(ax: Axes, samples: AnnData, groups: Column | None) -> None:
    shares = np.asarray(samples.layers["counts"]) / np.maximum(described(samples)[["depth"]].to_numpy(), 1)
    common = np.argsort(-shares.mean(axis=0), kind="stable")[:MOST_SHARES]
    types, names = samples.var_names[common].tolist(), samples.obs_names.tolist()
    draw_shares(ax, shares[:, common], types, names, groups, "cells")
    head(ax, "Shares")
