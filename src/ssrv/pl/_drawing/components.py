"""Samples as dots on their principal components, before a fit or after one."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba

from ssrv._model.samples import Components
from ssrv._utils.arrays import Bools, Floats
from ssrv.pl._drawing.labels import label_points
from ssrv.pl._drawing.style import FLAG_RING, MOST_VECTOR_MARKS, WARNING, style_axes
from ssrv.pl._drawing.wording import counted, some_names

#: In points, just outside the largest dot.
_RING_RADIUS = 6.5


def scatter_components(
    ax: Axes, components: Components, depths: Floats, colours: list[str], is_hollow: Bools
) -> PathCollection:
    """Draw a dot for each sample, whose area follows its depth."""
    usual = np.clip(300 / np.sqrt(len(depths)), 10, 70)
    shares, n_features = components.shares, counted(components.n_features, "feature")
    style_axes(ax, f"PC 1 ({shares[0]:.0%} of the variance in {n_features})", f"PC 2 ({shares[1]:.0%})")
    ax.margins(0.15)
    return ax.scatter(
        components.points[:, 0],
        components.points[:, 1],
        s=(usual * depths / (np.quantile(depths, 0.9) or 1)).clip(usual / 4, 2 * usual),
        facecolors=[
            to_rgba(one, 0 if hollow else 0.85) for hollow, one in zip(is_hollow, colours, strict=True)
        ],
        edgecolors=colours,
        linewidths=0.9,
        zorder=2,
        gid="replicates",
        rasterized=len(depths) > MOST_VECTOR_MARKS,
    )


def mark_flagged(ax: Axes, points: Floats, names: pd.Series, flags: np.ndarray, label_all: bool) -> list[str]:
    """Ring and name the flagged samples, and return a warning for each kind of flag."""
    is_flagged = flags != ""
    ax.plot(*points[is_flagged].T, gid="flagged", **FLAG_RING)[0].set_markersize(2 * _RING_RADIUS)
    named = np.argsort(~is_flagged, kind="stable")[: len(flags) if label_all else is_flagged.sum()]
    label_points(ax, names.iloc[named], points[named], points, radius=_RING_RADIUS)
    return [
        f"{WARNING} {flag.capitalize()}: {some_names(names[flags == flag], 60)}"
        for flag in sorted(set(flags[is_flagged]))
    ]
