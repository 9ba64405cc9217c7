"""The density of the relative LFCs, which shows whether the unchanged features form one peak."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ssrv._model.posterior import Density
from ssrv._utils.arrays import Bools, Floats, Ints
from ssrv.pl._drawing.docstrings import with_shared_docs
from ssrv.pl._drawing.figure import AnyAxes, Layout, Titles, draw_panels
from ssrv.pl._drawing.findings import (
    has_other_mode,
    is_doubtful,
    is_from_mode,
    rests_on,
    scale_source,
    verdict,
)
from ssrv.pl._drawing.labels import label_points
from ssrv.pl._drawing.matrix import name_ticks
from ssrv.pl._drawing.ridges import kernel_density
from ssrv.pl._drawing.source import Names, Panel, Source
from ssrv.pl._drawing.style import (
    GREEN,
    GREY,
    MOST_VECTOR_MARKS,
    PALE,
    PURPLE,
    SHADES,
    WARNING,
    draw_column,
    head,
    ink,
    layer,
    point_colour,
    style_axes,
)
from ssrv.pl._drawing.wording import (
    directed,
    interval,
    least_change,
    name_lfc,
    name_shades,
    number,
    tell_apart,
)

DENSITY_SIZE = (4.2, 4.1)
#: Lower peaks are mere bumps in the tails.
_LEAST_RIVAL = 0.25
#: Lower parts of the curve are its tails. They would squeeze the peak, unless the features are few.
_LEAST_HEIGHT = 0.004
_FEW_FEATURES = 2000
#: The names of more features would not be legible.
_MOST_ROWS = 30


@with_shared_docs
def lfc_density(
    adata: AnnData,
    features: Names = None,
    *,
    unchanged: str | Iterable[str] | Bools | None = None,
    absolute: bool = False,
    gene_symbols: str | None = None,
    contrast: Names = None,
    key: str = "ssrv",
    title: Titles = None,
    ncols: int | None = None,
    share_limits: bool = False,
    ax: AnyAxes = None,
    show: bool | None = None,
) -> Axes:
    """Plot the density of the relative log fold changes, with the peak that gives the scale.

    The sparse scale models take the highest peak to be the unchanged features. Trust them where one sharp
    peak stands out; a broad or contested peak calls for measured loads or controls. No plot of counts can
    prove the assumption: if every feature doubled, nothing would show.

    The curve has its 95% band. Each tested feature is a tick below it, in the full colour for a strict call
    and in a light shade where only the lenient tier calls it. The upright line is the place of no change,
    in a shaded column for its 95% interval. A strict call must lie outside the two dotted lines. Where the
    scale is not taken from the peak, the peak's mode is drawn too, but it gets no verdict.

    Features that are too few for a curve, such as cell types, get a row each. Most should lie near the line.

    Parameters
    ----------
    {adata}
    features
        Features to mark and name on the curve.
    unchanged
        Features known not to change, whose density is laid over: a boolean column of `var`, a boolean array,
        or a list of names. Their peak should be the highest one.
    absolute
        Add the scale, so that the axis shows the reported log fold changes and no change is at zero.
    {gene_symbols}
    {run}
    {panels}
    {show}

    Returns
    -------
    {returns}

    See Also
    --------
    ssrv.get.scale : The scale and the verdict as a table.
    ssrv.pl.sensitivity : The calls that another scale would give.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> ax = ssrv.pl.lfc_density(adata, absolute=True, show=False)
    """
    source = Source(adata, key, contrast, gene_symbols)
    known = None if unchanged is None else source.select(unchanged)
    draw = partial(draw_density, features=source.locate(features), unchanged=known, absolute=absolute)
    return draw_panels(source, draw, Layout(title, ncols, share_limits, ax, show), DENSITY_SIZE)


def draw_density(
    ax: Axes,
    panel: Panel,
    features: Ints | None = None,
    unchanged: Ints | None = None,
    absolute: bool = False,
) -> None:
    """Draw one contrast."""
    about = panel.about
    shift = about["scale"] if absolute else 0.0
    lfcs = panel.tested["lfc_relative"] + shift
    has_rows = rests_on(about) == "majority" and len(lfcs) <= _MOST_ROWS
    density = None if has_rows else panel.run.density(panel.label)
    no_change = shift - about[["scale", "scale_upper", "scale_lower"]].to_numpy(float)

    key = [draw_column(ax, no_change, "mode" if is_from_mode(about) else "no change")]
    if density is None:
        top, shown = 1.0, lfcs.to_numpy()
        heights = _draw_rows(ax, panel, lfcs)
    else:
        density = replace(density, grid=density.grid + shift)
        key += _draw_curve(ax, density, about, shift)
        heights = pd.Series(np.interp(lfcs, density.grid, density.height, left=0, right=0), lfcs.index)
        top, shown = density.upper.max(), _worth_showing(density, lfcs.to_numpy())
    if unchanged is not None:
        known = lfcs[panel.among_tested(unchanged).index].to_numpy()
        line, height = _draw_unchanged(ax, known, density, about["bandwidth"])
        key, top = [*key, line], max(top, height)
    if panel.has_two_tiers:
        ends = no_change[0] + about["least_lfc"] * np.array([-1, 1])
        key.append(_draw_least_change(ax, ends))
        shown = np.append(shown, ends)
    key = _draw_rug(ax, panel, lfcs, top) + key
    if features is not None:
        marked = panel.among_tested(features)
        shown = np.append(shown, lfcs[marked.index])
        _mark(ax, marked, lfcs[marked.index].to_numpy(), heights[marked.index].to_numpy(), density)

    low, high = np.min([*shown, *no_change]), np.max([*shown, *no_change])
    margin = 0.05 * (high - low) or 1.0
    ax.set(xlim=(low - margin, high + margin), ylim=(-0.07 * top, 1.08 * top))
    quantity = ("" if absolute else "Relative ") + name_lfc(panel.is_slope)
    style_axes(ax, directed(quantity, about, room=58), "Density of features" if density else "")
    least = [least_change(about, panel.is_slope)] if panel.has_two_tiers else []
    head(ax, panel.title, _notes(about) + least, key, most_columns=2 if least else 3)


def _worth_showing(density: Density, lfcs: Floats) -> Floats:
    """Return places that the axis must reach: the body of the curve and, if few, the features near it."""
    body = density.grid[density.height >= _LEAST_HEIGHT * density.height.max()]
    near = np.abs(lfcs - body.mean()) <= 2 * np.ptp(body)
    return np.append(body, lfcs[near]) if len(lfcs) <= _FEW_FEATURES else body


def _notes(about: pd.Series) -> list[str]:
    estimate = f"Scale {interval(about, 'scale')}"
    scale = f"{estimate}, from {scale_source(about)}"
    if rests_on(about) is None:
        return [scale]
    doubt = f"{WARNING} {verdict(about).capitalize()}: the scale may be wrong"
    if rests_on(about) == "majority":
        return [doubt if is_doubtful(about) else verdict(about).capitalize(), estimate]
    if about["verdict"] == "unknown":
        return [verdict(about).capitalize(), scale]
    peak = (
        f"{about['peak_share']:.0%} of features, SD {number(about['peak_width'])}, "
        f"highest in {1 - about['switch_rate']:.0%} of resamples"
    )
    if is_doubtful(about):
        return [doubt, f"Peak: {peak}", scale]
    return [f"{verdict(about).capitalize()}: {peak}", scale]


def _draw_curve(ax: Axes, density: Density, about: pd.Series, shift: float) -> list[Artist]:
    """Draw the density with its band and its peaks, and return the entries for the key."""
    ax.fill_between(density.grid, density.lower, density.upper, color=GREY, alpha=0.4, linewidth=0)
    ax.plot(density.grid, density.height, color=ink(), linewidth=1.1, gid="density")
    key: list[Artist] = []
    if has_other_mode(about):
        key.append(
            ax.axvline(about["mode"] + shift, color=ink(), linewidth=0.8, linestyle="--", label="mode")
        )
    if about["rival_height"] >= _LEAST_RIVAL:
        position = about["rival_mode"] + shift
        height = np.interp(position, density.grid, density.height)
        label = f"rival peak, {about['rival_height']:.0%} as high"
        key += ax.plot(position, height, "D", color=PURPLE, ms=4.5, zorder=3, label=label)
    return key


def _draw_rows(ax: Axes, panel: Panel, lfcs: pd.Series) -> pd.Series:
    """Give each feature a named row, where they are too few for a curve, and return the rows' heights."""
    rows = panel.tested.loc[lfcs.sort_values().index]
    heights = (np.arange(len(rows)) + 0.7) / max(len(rows), 1)
    colours = [SHADES[shade] for shade in rows["shade"]]
    ax.hlines(heights, 0, 1, colors=PALE, linewidth=0.4, transform=ax.get_yaxis_transform(), zorder=1)
    ax.scatter(lfcs[rows.index], heights, s=20, c=colours, linewidths=0, zorder=3, gid="features")
    name_ticks(ax, "y", tell_apart(rows["name"].tolist()), heights)
    return pd.Series(heights, rows.index)


def _draw_unchanged(
    ax: Axes, lfcs: Floats, density: Density | None, bandwidth: float
) -> tuple[Artist, float]:
    """Lay the known features' density over the curve, or ticks if they are few. Return it and its height."""
    label = f"{len(lfcs):,} known unchanged"
    if density is not None and (height := kernel_density(lfcs, density.grid, bandwidth)) is not None:
        return ax.plot(density.grid, height, color=GREEN, linewidth=1.2, dashes=(4, 1.5), label=label)[
            0
        ], height.max()
    return ax.plot(lfcs, np.zeros_like(lfcs), "^", color=GREEN, ms=5, label=label)[0], 0.0


def _draw_rug(ax: Axes, panel: Panel, lfcs: pd.Series, top: float) -> list[Artist]:
    """Draw a tick for each feature, and return the calls' entries for the key."""
    key: list[Artist] = []
    for shade, meaning in name_shades(panel.has_two_tiers).items():
        places = lfcs[panel.tested["shade"] == shade]
        many = len(places) > MOST_VECTOR_MARKS
        look: dict[str, Any] = {"ls": "", "marker": "|", "ms": 5, "color": point_colour(shade)}
        ax.plot(
            places,
            np.full(len(places), -0.035 * top),
            mew=0.3 if many else 0.8,
            zorder=layer(shade),
            rasterized=many,
            gid=shade,
            **look,
        )
        if shade != "ns":
            key.append(Line2D([], [], mew=2, label=f"{len(places):,} {meaning}", **look))
    return key


def _draw_least_change(ax: Axes, ends: Floats) -> Artist:
    """Mark the smallest fall and rise that the strict tier could call."""
    label = "smallest strict change"
    lines = [ax.axvline(end, linestyle=":", color=ink(), linewidth=0.7, label=label) for end in ends]
    return lines[0]


def _mark(ax: Axes, marked: pd.DataFrame, lfcs: Floats, heights: Floats, density: Density | None) -> None:
    curve = np.empty((0, 2))
    if density is not None:
        # Labels keep off the whole area from the ticks up to the curve.
        levels = np.linspace(-0.07 * density.upper.max(), density.upper, 80)
        curve = np.column_stack([np.resize(density.grid, levels.size), levels.ravel()])
    ax.scatter(lfcs, heights, s=16, c=[SHADES[shade] for shade in marked["shade"]], linewidths=0, zorder=3)
    label_points(ax, marked["name"], np.column_stack([lfcs, heights]), curve)
