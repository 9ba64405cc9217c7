"""The replicates behind single features."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Literal, get_args

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes

from ssrv._utils.arrays import Ints
from ssrv._utils.checks import check_switches
from ssrv._utils.messages import unknown
from ssrv.pl._abundance_bars import draw_bars
from ssrv.pl._abundance_heatmap import MOST_CLUSTERED, draw_centred, heatmap_size
from ssrv.pl._drawing.arrangement import Arrangement
from ssrv.pl._drawing.docstrings import with_shared_docs
from ssrv.pl._drawing.estimate import draw_estimate
from ssrv.pl._drawing.figure import (
    MOST_PANELS,
    AnyAxes,
    Draw,
    Layout,
    Shown,
    Size,
    Titles,
    draw_grid,
    highest_scoring,
    shown_contrasts,
)
from ssrv.pl._drawing.profile import Profile, draw_profile
from ssrv.pl._drawing.replicates import Replicates
from ssrv.pl._drawing.shares import MOST_SHARES, shares_size
from ssrv.pl._drawing.source import Names, Source, check_count

Kind = Literal["dots", "heatmap", "bars"]

_USUAL_FEATURES = {"dots": 4, "heatmap": 40, "bars": 12}
_MOST_FEATURES = {"heatmap": MOST_CLUSTERED, "bars": MOST_SHARES}
#: The replicates of more contrasts could not be told apart in one panel.
_MOST_IN_PANEL = 66


@with_shared_docs
def abundance(
    adata: AnnData,
    features: Names = None,
    *,
    n_features: int | None = None,
    kind: Kind = "dots",
    x: str | None = None,
    color: str | None = None,
    adjust: bool = False,
    gene_symbols: str | None = None,
    contrast: Names = None,
    key: str = "ssrv",
    title: Titles = None,
    ncols: int | None = None,
    share_limits: bool = False,
    ax: AnyAxes = None,
    show: bool | None = None,
) -> Axes:
    """Plot the replicates behind some features: as dots, as a heatmap, or as shares of each replicate.

    Each feature gets a panel, and each replicate a dot at its value in :func:`ssrv.get.abundance`. Lines
    join the replicates of one donor, subject or pair. A hollow dot has no counts, so its true value may be
    lower. A ringed dot is a flagged replicate.

    With one contrast, the dashed line is the mean of the reference or, for an interaction, where the last
    green group would lie without it. The estimate stands at the right, as far above or below that line as the
    log2 fold change (LFC), with its 95% interval. A call of the lenient tier alone has that tier's interval.
    Groups that the contrast does not compare are pale. With a continuous predictor, the estimate is a line in
    a band of the slopes that the interval allows.

    With several contrasts, or with `x` or `color`, the panel has all their replicates, with the means of
    their groups. A triangle marks a group that is called. Each contrast gets such a panel as above instead if
    `ax` or `title` has an entry for each contrast and feature.

    Parameters
    ----------
    {adata_with_counts}
    features
        The features to show.
    n_features
        Without `features`, how many of those with the strongest evidence to show: by default 4 as dots, and
        40 in a heatmap. Bars show the 12 commonest. Fewer are shown where there are too few panels.
    kind
        `"heatmap"` draws features by replicates, each feature less its mean, with similar features and
        similar replicates side by side. `"bars"` stacks the features' shares of each replicate's counts,
        which suits cell types and taxa.
    x
        A column of `obs` for the horizontal axis. Numbers, such as time, get lines through the means. In a
        heatmap and among bars, it orders the replicates. By default, what the contrasts compare.
    color
        A column of `obs` that colours the dots, or a further strip above the heatmap.
    adjust
        Take out covariates, pairs and hidden factors, as in :func:`ssrv.get.abundance`.
    {gene_symbols}
    {run}
    {panels}
    {show}

    Returns
    -------
    {returns}

    See Also
    --------
    ssrv.get.abundance : The plotted values.
    ssrv.pl.replicates : The replicates over all features.
    ssrv.pl.posterior : The estimates alone, which need no counts.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate(n_samples=12, noise=0.3)
    >>> adata.obs["mouse"] = list("abcdef") * 2
    >>> ssrv.tl.sparse_ssrv(adata, "condition", covariates=["mouse"])
    >>> ax = ssrv.pl.abundance(adata, n_features=2, show=False)
    >>> ax = ssrv.pl.abundance(adata, kind="heatmap", adjust=True, show=False)
    """
    if kind not in get_args(Kind):
        raise ValueError(unknown("`kind`", kind, get_args(Kind)))
    count = _USUAL_FEATURES[kind] if n_features is None else n_features
    check_count(count, least=1)
    check_switches(adjust=adjust)
    if kind == "bars" and (adjust or color is not None):
        raise ValueError(
            "Bars show the counts' own shares, coloured by feature. Leave out `adjust` and `color`."
        )
    layout, source = Layout(title, ncols, share_limits, ax, show), Source(adata, key, contrast, gene_symbols)
    positions = source.locate(features)
    _check_features(kind, positions, count, layout)
    if kind == "dots" and x is None and color is None and _has_panel_for_each(source, positions, layout):
        return _by_contrast(adata, source, positions, count, adjust, layout)

    labels, note = _shown(source, positions, None, _MOST_IN_PANEL)
    source = Source(adata, key, labels, gene_symbols)
    arranged = Arrangement.read(adata, source, x, color, adjust)
    n_replicates = len(arranged.found.table)
    draws: list[Draw]
    if kind == "dots":
        draws, size, layout = _profiles(arranged, positions, count, layout)
    elif kind == "heatmap":
        chosen = source.strongest(count) if positions is None else positions
        draws = [partial(draw_centred, arranged=arranged, positions=chosen)]
        size = heatmap_size(len(chosen), n_replicates)
    else:
        draws = [partial(draw_bars, adata=adata, arranged=arranged, positions=positions, count=count)]
        size = shares_size(n_replicates)
    return draw_grid(draws, layout, size, "y", "panel", _remedy(labels), note)


def _check_features(kind: Kind, positions: Ints | None, count: int, layout: Layout) -> None:
    if positions is not None and not len(positions):
        raise ValueError("The list of features is empty. Name at least one, or pass None for the strongest.")
    if kind != "dots" and (asked := count if positions is None else len(positions)) > _MOST_FEATURES[kind]:
        raise ValueError(
            f"`kind={kind!r}` shows at most {_MOST_FEATURES[kind]:,} features, and not {asked:,}."
        )
    if kind == "dots" and positions is not None and len(positions) > MOST_PANELS and layout.ax is None:
        raise ValueError(
            f"A figure holds {MOST_PANELS} panels, but {len(positions):,} features were named. Name fewer, "
            "give axes for each in `ax`, or pass `kind='heatmap'`."
        )


def _has_panel_for_each(source: Source, positions: Ints | None, layout: Layout) -> bool:
    """Tell whether there is one contrast, or the user's axes or titles are enough for a panel in each."""
    needed = len(source.contrasts) * (1 if positions is None else len(positions))
    return len(source.contrasts) == 1 or layout.provides_for(needed)


def _by_contrast(
    adata: AnnData, source: Source, positions: Ints | None, count: int, adjust: bool, layout: Layout
) -> Axes:
    most = MOST_PANELS // (1 if positions is None else len(positions))
    labels, note = _shown(source, positions, layout.ax, most)
    count = min(count, max((len(layout.axes) or MOST_PANELS) // len(labels), 1))
    panels: list[tuple[str, int | None]] = []
    for label in labels:
        chosen = source.panel(label).ranked.index[:count] if positions is None else positions
        panels += [(label, position) for position in chosen.tolist() or [None]]

    read = lru_cache(1)(lambda label: Replicates.read(adata, source.panel(label), adjust))
    # If the counts are gone, this says so before there is a figure.
    size = _size(len(read(labels[0]).placement.groups))

    def draw(label: str, position: int | None, ax: Axes) -> None:
        draw_estimate(ax, read(label), position, adjust)

    draws = [partial(draw, *panel) for panel in panels]
    return draw_grid(
        draws, _in_rows(layout, len(panels), len(labels)), size, "y", "panel", _remedy(labels), note
    )


def _profiles(
    arranged: Arrangement, positions: Ints | None, count: int, layout: Layout
) -> tuple[list[Draw], Size, Layout]:
    source, profiles = arranged.source, Profile.all_of(arranged)
    room = len(layout.axes) or MOST_PANELS
    if positions is None:
        positions = source.strongest(min(count, max(room // len(profiles), 1)))
    if layout.ax is None and len(profiles) * len(positions) > room:
        raise ValueError(
            f"A figure holds {room} panels, and each feature needs one in each of {len(profiles):,} splits. "
            f"{_remedy(list(source.contrasts.index))}."
        )
    results = source.in_all_contrasts(positions)
    draws: list[Draw] = [
        partial(draw_profile, profile=profile, position=position, results=results)
        for profile in profiles
        for position in positions.tolist() or [None]
    ]
    first = profiles[0]
    width, height = _size(6 if first.numbers is not None else first.table["middle"].nunique())
    # The key is longer than that of one contrast, and the names of many groups are slanted.
    height += 0.5 + 0.04 * min(max(map(len, first.x.labels)), 22) * (first.numbers is None)
    return draws, (width, height), _in_rows(layout, len(draws), len(profiles))


def _size(n_groups: int) -> Size:
    return 2.9 + 0.15 * float(np.clip(n_groups - 2, 0, 18)), 3.1


def _in_rows(layout: Layout, n_panels: int, n_rows: int) -> Layout:
    """Give each contrast or split a row of its features, unless the user chose the columns."""
    each = n_panels // n_rows
    is_neat = layout.ncols is None and 1 < each <= 6 and (n_rows > 1 or each == 4)
    return replace(layout, ncols=each) if is_neat else layout


def _remedy(labels: list[str]) -> str:
    return f"Name fewer features, or choose a contrast, as with `contrast={labels[0]!r}`"


def _shown(source: Source, positions: Ints | None, ax: AnyAxes, most: int) -> Shown:
    """Choose the contrasts. Of too many, named features get those in which they change most clearly."""
    shown = shown_contrasts(source, ax, most)
    if positions is None or not shown.note:
        return shown
    pvalues = source.in_all_contrasts(positions)["pvalue"].fillna(2)
    scores = (-pvalues.groupby(level=0, sort=False).min()).tolist()
    return highest_scoring(source, scores, len(shown.labels), "in which these features change most clearly")
