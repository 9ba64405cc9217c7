"""Features by contrasts."""

from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.lines import Line2D

from ssrv._utils.arrays import Bools, Floats, Ints
from ssrv.pl._drawing.docstrings import with_shared_docs
from ssrv.pl._drawing.figure import Size, draw_overview
from ssrv.pl._drawing.findings import has_two_tiers
from ssrv.pl._drawing.source import Names, Source, check_count, tier
from ssrv.pl._drawing.style import (
    DIVERGING,
    GREY,
    LETTER_INCHES,
    MOST_VECTOR_MARKS,
    draw_colour_bar,
    font,
    head,
    say_empty,
    style_axes,
)
from ssrv.pl._drawing.wording import LFC, directed_for_all, name_briefly, tell_apart

#: Beyond this many rows or columns, only some are named and the figure grows no more.
_MOST_NAMED = 120
_ROW_INCHES, _COLUMN_INCHES = 0.15, 0.26


@dataclass(frozen=True)
class Grid:
    """What the heatmap shows, as features x contrasts."""

    names: list[str]
    contrasts: pd.DataFrame
    lfcs: Floats
    called: Bools
    lenient_only: Bools
    has_two_tiers: bool

    @property
    def columns(self) -> list[str]:
        """The names of the contrasts."""
        return tell_apart(name_briefly(self.contrasts)[0], 44)

    @property
    def size(self) -> Size:
        """The inches that the plot needs."""
        rows, columns = np.minimum(self.lfcs.shape, _MOST_NAMED)
        left, below = (
            LETTER_INCHES * max(map(len, names), default=0) for names in (self.names, self.columns)
        )
        width = max(columns * (_COLUMN_INCHES if columns <= 40 else _ROW_INCHES), 1.6)
        return max(left, 0.7 * below) + width + 1.6, max(rows * _ROW_INCHES, 1.6) + 0.8 * below + 0.9


@with_shared_docs
def heatmap(
    adata: AnnData,
    features: Names = None,
    *,
    n_features: int = 30,
    vmin: float | None = None,
    vmax: float | None = None,
    gene_symbols: str | None = None,
    contrast: Names = None,
    key: str = "ssrv",
    title: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes:
    """Plot the log2 fold changes of some features in every contrast.

    A black dot marks a strict call, and a white dot a feature that only the lenient tier calls. A cross marks
    a feature that the contrast did not test.

    Parameters
    ----------
    {adata}
    features
        The features to show, from the top down.
    n_features
        Without `features`, how many to show. The contrasts take turns to add their strongest feature, calls
        before all others, and the rows are grouped by where they change most.
    vmin, vmax
        The log2 fold changes at the two ends of the colours. One alone sets both, as `vmax=3` gives -3 to 3.
        By default they hold the largest change. Zero is always white.
    {gene_symbols}
    {run}
    {overview}
    {show}

    Returns
    -------
    {returns}

    See Also
    --------
    ssrv.get.results : The plotted values.
    ssrv.pl.abundance : With `kind="heatmap"`, a heatmap of features by replicates.
    ssrv.pl.scale : The change of the total in each contrast.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.pbmc()
    >>> types = ["CD14+ Monocyte", "CD19+ B", "CD56+ NK", "Dendritic"]
    >>> ssrv.tl.sparse_ssrv(adata, "bulk_labels", groups=types, min_mean=1)
    >>> ax = ssrv.pl.heatmap(adata, n_features=12, show=False)
    """
    check_count(n_features, least=1)
    _check_limits(vmin, vmax)
    source = Source(adata, key, contrast, gene_symbols)
    grid = read_grid(source, source.locate(features), n_features)
    return draw_overview(partial(draw_heatmap, grid=grid, vmin=vmin, vmax=vmax), title, ax, show, grid.size)


def read_grid(source: Source, features: Ints | None = None, n_features: int = 30) -> Grid:
    """Gather the given features, or else the strongest."""
    positions = source.strongest(n_features) if features is None else features
    rows, shape = source.in_all_contrasts(positions), (len(source.contrasts), len(positions))
    lfcs, tiers = rows["lfc"].to_numpy(float).reshape(shape).T, tier(rows).reshape(shape).T
    called, lenient = tiers == 0, tiers == 1
    order = np.arange(len(positions))
    if features is None:
        # A row belongs to the contrast where it rises most, so that markers form blocks along the diagonal.
        standing = np.where(called, np.where(lfcs > 0, 1e6, 1), np.where(lenient, 1e-3, 1e-6))
        home = np.nanargmax(standing * np.abs(lfcs), axis=1)
        change = lfcs[order, home]
        order = np.lexsort((-np.abs(change), home, change < 0))
    names = tell_apart(source.names[positions[order]].tolist(), 28)
    return Grid(
        names,
        source.contrasts,
        lfcs[order],
        called[order],
        lenient[order],
        has_two_tiers(source.run),
    )


def draw_heatmap(ax: Axes, grid: Grid, vmin: float | None = None, vmax: float | None = None) -> None:
    """Draw the grid, with its colour bar beside it."""
    style_axes(ax, "")
    title = name_briefly(grid.contrasts)[1]
    if not grid.names:
        head(ax, title)
        say_empty(ax, "No tested features")
        return

    sizes = np.nan_to_num(grid.lfcs)
    low, high = _colour_limits(np.abs(sizes).max() or 1.0, vmin, vmax)
    many = grid.lfcs.size > MOST_VECTOR_MARKS
    edges = [np.arange(count + 1) - 0.5 for count in grid.lfcs.shape]
    mesh = ax.pcolormesh(
        *edges[::-1],
        np.ma.masked_invalid(grid.lfcs),
        cmap=_colours_between(low, high),
        vmin=low,
        vmax=high,
        edgecolors="none" if many else "white",
        linewidth=0.4,
        rasterized=many,
        gid="lfcs",
    )
    steps = [-(-count // _MOST_NAMED) for count in grid.lfcs.shape]
    head(ax, title, key=_mark_cells(ax, grid, 1 / max(steps), many))
    strength = 2 * grid.called + grid.lenient_only
    rows, columns = _named(strength.sum(axis=1), steps[0]), _named(strength.sum(axis=0), steps[1])
    ax.set_yticks(rows, np.take(grid.names, rows), **font())
    slant = font(rotation=45, ha="right", rotation_mode="anchor") if len(grid.columns) > 1 else font()
    ax.set_xticks(columns, np.take(grid.columns, columns), **slant)
    ax.set(xlim=edges[1][[0, -1]], ylim=edges[0][[-1, 0]])
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0 if max(steps) == 1 else 3)

    is_cut = int(np.nanmin([*grid.lfcs.flat, low]) < low) + 2 * int(np.nanmax([*grid.lfcs.flat, high]) > high)
    label = directed_for_all(LFC, grid.contrasts, room=38)
    draw_colour_bar(ax, mesh, label, extend=("neither", "min", "max", "both")[is_cut])


def _named(n_calls: Ints, step: int) -> Ints:
    """Choose the rows or columns to name, at least `step` apart. Those with the most calls come first."""
    is_free, chosen = np.ones(len(n_calls), bool), []
    for position in np.argsort(-n_calls, kind="stable"):
        if is_free[position]:
            chosen.append(position)
            is_free[max(position - step + 1, 0) : position + step] = False
    return np.sort(chosen)


def _check_limits(vmin: float | None, vmax: float | None) -> None:
    for name, limit in (("vmin", vmin), ("vmax", vmax)):
        if limit is not None and (
            isinstance(limit, bool) or not isinstance(limit, Real) or not np.isfinite(limit)
        ):
            raise ValueError(f"`{name}` must be a finite log2 fold change, not {limit!r}.")
    low, high = _colour_limits(1.0, vmin, vmax)
    if not low <= 0 <= high or low == high:
        raise ValueError(
            f"The colours run from a fall through zero to a rise, so `vmin` must be at most 0 and `vmax` at "
            f"least 0, and they must differ. Got vmin={vmin!r} and vmax={vmax!r}."
        )


def _colour_limits(largest: float, vmin: float | None, vmax: float | None) -> tuple[float, float]:
    """Fill in the limits that were not given: each mirrors the other, or else holds the largest change."""
    reach = abs(vmin or vmax or largest)
    return -reach if vmin is None else vmin, reach if vmax is None else vmax


def _colours_between(low: float, high: float) -> Colormap:
    """Cut the colours to the limits, so that zero stays white and equal changes are equally dark."""
    return ListedColormap(DIVERGING(0.5 + 0.5 * np.linspace(low, high, 255) / max(-low, high)))


def _mark_cells(ax: Axes, grid: Grid, zoom: float, rasterized: bool) -> list[Artist]:
    """Mark the calls and the untested cells, and return the entries for the key."""
    dot: dict[str, Any] = {"marker": "o", "ms": 3.2, "mew": 0.4}
    # A cross has no colour, so it cannot be taken for a small change.
    kinds: list[tuple[str, Bools, dict[str, Any]]] = [
        (
            "strict call" if grid.has_two_tiers else "called",
            grid.called,
            dot | {"mfc": "black", "mec": "white"},
        ),
        ("lenient only", grid.lenient_only, dot | {"mfc": "white", "mec": "black"}),
        ("not tested", np.isnan(grid.lfcs), {"marker": "x", "ms": 4.5, "mew": 0.6, "mec": GREY}),
    ]
    key: list[Artist] = []
    for meaning, cells, look in kinds:
        if cells.any():
            small = look | {"ms": zoom * look["ms"], "mew": zoom * look["mew"]}
            ax.plot(*np.nonzero(cells.T), ls="", gid=meaning, rasterized=rasterized, **small)
            key.append(Line2D([], [], ls="", label=meaning, **look))
    return key
