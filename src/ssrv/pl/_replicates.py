"""The replicates as a whole: a principal component analysis (PCA) of their abundances."""

from collections import Counter

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle

from ssrv._model.samples import LOW_WEIGHT, Components, better_counted, principal_components
from ssrv._utils.arrays import Floats
from ssrv._utils.checks import check_switches
from ssrv._utils.columns import encode
from ssrv.pl._drawing.colouring import Colouring, annotation, key_entry
from ssrv.pl._drawing.components import mark_flagged, scatter_components
from ssrv.pl._drawing.docstrings import with_shared_docs
from ssrv.pl._drawing.figure import AnyAxes, Layout, Titles, draw_panels, highest_scoring, shown_contrasts
from ssrv.pl._drawing.findings import flagged
from ssrv.pl._drawing.replicates import Replicates
from ssrv.pl._drawing.source import Names, Panel, Source, check_count
from ssrv.pl._drawing.style import GREY, MOST_VECTOR_MARKS, PALE, font, head, ink, say_empty, style_axes
from ssrv.pl._drawing.wording import counted, rounded_range, tell_apart

_SIZE = (4.2, 3.9)
_GROUP_SHAPES = ("o", "^")
#: A hidden factor that correlates less with the two components would be a stub of an arrow.
_LEAST_ARROW = 0.3


@with_shared_docs
def replicates(
    adata: AnnData,
    *,
    n_features: int = 500,
    color: str | None = None,
    label_all: bool = False,
    contrast: Names = None,
    key: str = "ssrv",
    title: Titles = None,
    ncols: int | None = None,
    share_limits: bool = False,
    ax: AnyAxes = None,
    show: bool | None = None,
) -> Axes:
    """Plot a PCA of each contrast's replicates, to find swapped labels, outliers and batches.

    The area of a dot follows the replicate's depth, which is its total count. A hollow dot has under half of
    the median replicate's weight in the fit. Flagged replicates are ringed and named, and faint lines join
    the replicates of one donor, subject or pair. Arrows show the hidden factors of a fit with `n_factors`,
    as far as they follow the two components.

    The PCA is of the values of :func:`ssrv.get.abundance`, which are not adjusted for covariates. Like
    `plotPCA` of DESeq2, it uses the features that vary most. It chooses them among the better-counted half of
    the tested features, because rare ones vary mostly by chance. A replicate of little weight is placed on
    the components, but hardly shapes them.

    Contrasts with the same replicates, as those of one formula, share a panel, unless `ax` or `title` has an
    entry for each.

    Parameters
    ----------
    {adata_with_counts}
    n_features
        How many features enter the PCA.
    color
        What gives the colour: a column of `obs` with one value in each replicate, or `"depth"`, `"weight"`,
        `"n_rows"`, `"flag"` or a hidden factor of :func:`ssrv.get.replicates`, such as `"factor_1"`. By
        default, the group or the predictor. With a colour of your own, shapes tell two groups apart.
    label_all
        Name every replicate for which there is room, and not only the flagged ones.
    {run}
    {panels}
    {show}

    Returns
    -------
    {returns}

    See Also
    --------
    ssrv.get.replicates : The depths, weights and flags as a table.
    ssrv.pl.abundance : The replicates in single features.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate(n_samples=12, noise=0.2)
    >>> adata.obs.loc["sample_0", "condition"] = "treated"  # A wrong label.
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> ax = ssrv.pl.replicates(adata, show=False)
    """
    check_count(n_features, least=2)
    check_switches(label_all=label_all)
    layout, source = Layout(title, ncols, share_limits, ax, show), Source(adata, key, contrast)
    sharing = {label: [label] for label in source.contrasts.index}
    if not layout.provides_for(len(sharing)):
        sharing = _sharing_replicates(source)
        source = Source(adata, key, list(sharing))
    shown = shown_contrasts(source, ax)
    if shown.note:  # A wrong label takes calls away, so the contrasts with the most calls would hide it.
        flags = flagged(source.run, list(source.contrasts.index))
        if n_flags := Counter(label for labels in flags.values() for label in labels):
            scores = [n_flags[label] for label in source.contrasts.index]
            shown = highest_scoring(source, scores, len(shown.labels), "with the most flagged replicates")
    # What is wrong with the counts or with `color` is said before there is a figure.
    first = Replicates.read(adata, source.panel(shown.labels[0]))
    _colouring(first, color)

    def draw(ax: Axes, panel: Panel) -> None:
        read = first if panel.label == first.panel.label else Replicates.read(adata, panel)
        title = None
        if (n_sharing := len(sharing[panel.label])) > 1:
            split = f"{panel.about['split']}: " if panel.about["split"] else ""
            title = f"{split}{n_sharing:,} contrasts with the same replicates"
        draw_replicates(ax, read, n_features, color, label_all, title)

    return draw_panels(source, draw, layout, _SIZE, shown=shown)


def _sharing_replicates(source: Source) -> dict[str, list[str]]:
    """Gather the contrasts whose panels would be the same, under the first of them."""
    table = source.run.replicates(list(source.contrasts.index))
    # Where replicates have no groups, the predictor gives their colour.
    table["predictor"] = table["predictor"].where(table["group"] == "", 0)
    marks = pd.util.hash_pandas_object(
        table[["replicate", "group", "predictor", "depth", "flag"]], index=False
    )
    alike: dict[tuple[str, bytes], list[str]] = {}
    for label, own in marks.groupby(table["contrast"].to_numpy(object), sort=False):
        alike.setdefault((source.contrasts["split"][str(label)], own.to_numpy().tobytes()), []).append(
            str(label)
        )
    return {labels[0]: labels for labels in alike.values()}


def draw_replicates(
    ax: Axes,
    replicates: Replicates,
    n_features: int = 500,
    color: str | None = None,
    label_all: bool = False,
    title: str | None = None,
) -> None:
    """Draw one contrast."""
    table, title = replicates.table, title or replicates.panel.title
    if replicates.panel.tested.empty:
        style_axes(ax, "")
        head(ax, title)
        say_empty(ax, "No tested features")
        return
    components, colouring = _components(replicates, n_features), _colouring(replicates, color)
    points, depths, weights = components.points, table["depth"].to_numpy(), table["weight"].to_numpy()
    lines, many = [points[pair] for pair in replicates.pairs], len(table) > MOST_VECTOR_MARKS
    ax.add_collection(
        LineCollection(lines, colors=PALE, linewidths=0.5, zorder=1, gid="pairs", rasterized=many)
    )
    dots = scatter_components(ax, components, depths, colouring.colours, weights < LOW_WEIGHT)
    key = colouring.explain(ax)
    if color is not None and len(replicates.placement.groups) == 2:
        key += _shape_by_group(dots, replicates)
    if weights.min() < LOW_WEIGHT:
        key.append(Line2D([], [], ls="", marker="o", ms=5, color=GREY, mfc="none", label="under half weight"))
    notes = mark_flagged(ax, points, replicates.names, table["flag"].to_numpy(object), label_all)
    notes += _draw_factors(ax, points, table.filter(regex=r"^factor_\d+$").dropna(axis=1))
    notes.append(
        f"Depth (size) {rounded_range(depths.min(), depths.max())}, "
        f"weight {weights.min():.2f} to {weights.max():.2f}"
    )
    head(ax, title, notes, key)


def _components(replicates: Replicates, n_features: int) -> Components:
    tested, table = replicates.panel.tested, replicates.table
    logs = replicates.logs[:, tested.index[better_counted(tested["mean_count"].to_numpy(), n_features)]]
    found = principal_components(logs, table["weight"].to_numpy(), n_features)
    # A component's sign is arbitrary. This one puts the tested group on the right and at the top.
    signs = np.where(table["contrast_weight"].to_numpy() @ found.points < 0, -1, 1)
    return found._replace(points=signs * found.points)


def _colouring(replicates: Replicates, color: str | None) -> Colouring:
    placement = replicates.placement
    if color is not None:
        return Colouring.of(annotation(replicates.adata, replicates.rows, replicates.table, color))
    if not placement.groups:
        return Colouring.of(encode(placement.axis, pd.Series(placement.x)))
    groups = pd.Categorical.from_codes(np.rint(placement.x).astype(int), pd.Index(placement.groups))
    return Colouring.of(encode("group", pd.Series(groups)))


def _shape_by_group(dots: PathCollection, replicates: Replicates) -> list[Artist]:
    """Keep two groups apart by shape where the colour shows something else, and return the key's entries."""
    markers = [MarkerStyle(shape) for shape in _GROUP_SHAPES]
    paths = [marker.get_path().transformed(marker.get_transform()) for marker in markers]
    dots.set_paths([paths[round(place)] for place in replicates.placement.x])
    names = tell_apart(replicates.placement.groups)
    return [key_entry(ink(), name, shape) for shape, name in zip(_GROUP_SHAPES, names, strict=True)]


def _draw_factors(ax: Axes, points: Floats, factors: pd.DataFrame) -> list[str]:
    """Draw each hidden factor as an arrow of its correlations with the components, and return a note."""
    if factors.empty:
        return []
    centre, spread = points.mean(axis=0), points.std(axis=0)
    standard = (points - centre) / np.where(spread > 0, spread, 1)
    for name, values in factors.items():
        correlations = (values - values.mean()).to_numpy() @ standard / (len(values) * values.std(ddof=0))
        if np.hypot(*correlations) >= _LEAST_ARROW:
            tip = centre + 1.3 * spread * correlations
            ax.update_datalim([tip])
            arrow = {"arrowstyle": "<-", "color": ink(), "linewidth": 0.7, "shrinkB": 0}
            look = font(ha="center", va="center", gid="factor", arrowprops=arrow, zorder=3)
            ax.annotate(str(name).replace("_", " "), tuple(centre), tuple(tip), **look)
    return [f"The fit adjusts for {counted(factors.shape[1], 'hidden factor')}, but this plot does not"]
