"""Tables as coloured cells, with their names, a strip of colours and the tree that ordered them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from scipy.cluster import hierarchy

from ssrv._utils.arrays import Floats, Ints
from ssrv.pl._drawing.style import GREY, LETTER_INCHES, MOST_VECTOR_MARKS, font, style_axes

#: The room that one name needs along an axis.
NAME_INCHES = 0.115
#: Beyond this many leaves, the best order of a tree's branches takes too long to find.
_MOST_ORDERED = 300
#: A panel's margins hold names of this length.
_USUAL_LETTERS = 10


def cluster(condensed: Floats) -> tuple[Ints, Floats | None]:
    """Return the order of average-linkage clustering of these pairwise distances, and its tree."""
    if not condensed.size:
        return np.zeros(1, np.int64), None
    tree = hierarchy.linkage(condensed, "average", optimal_ordering=condensed.size < _MOST_ORDERED**2 / 2)
    return hierarchy.leaves_list(tree).astype(np.int64), tree


def draw_matrix(
    ax: Axes, values: Floats, rows: Sequence[str], columns: Sequence[str], **look: Any
) -> QuadMesh:
    """Draw the cells, with the first row at the top. Names are left out where they would not fit."""
    style_axes(ax, "")
    edges = [np.arange(count + 1) - 0.5 for count in values.shape]
    mesh = ax.pcolormesh(
        *edges[::-1], values, rasterized=values.size > MOST_VECTOR_MARKS, gid="cells", **look
    )
    ax.set(xlim=edges[1][[0, -1]], ylim=edges[0][[-1, 0]])
    for axis, names, across in (("y", rows, columns), ("x", columns, rows)):
        # The layout will take the room for long names on one axis from the length of the other.
        taken = LETTER_INCHES * max(max(map(len, across), default=0) - _USUAL_LETTERS, 0)
        name_ticks(ax, axis, names, taken=taken)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    return mesh


def name_ticks(
    ax: Axes, axis: str, names: Sequence[str], places: Floats | None = None, taken: float = 0
) -> None:
    """Name all places along an axis in a font that fits, or none if no legible one does."""
    inches = 0.8 * (ax.bbox.width if axis == "x" else ax.bbox.height) / ax.figure.dpi
    size = min(72 * max(inches - taken, inches / 2) / max(len(names), 1), 7.5)
    if size < 3.5:
        getattr(ax, f"set_{axis}ticks")([])
        return
    look = font(size, rotation=90) if axis == "x" else font(size)
    getattr(ax, f"set_{axis}ticks")(range(len(names)) if places is None else places, names, **look)


def crown(ax: Axes, strips: Sequence[Sequence[str]], tree: Floats | None = None) -> None:
    """Draw strips with a colour for each column above the cells, and above them the columns' tree."""
    bottom, top = ax.get_ylim()
    inch = (bottom - top) / (0.7 * ax.bbox.height / ax.figure.dpi)
    for colours in strips:
        top -= 0.12 * inch
        places, many = np.arange(len(colours)), len(colours) > MOST_VECTOR_MARKS
        ax.bar(places, 0.09 * inch, 1, top, color=colours, linewidth=0, gid="strip", rasterized=many)
    if tree is not None and tree[-1, 2] > 0:
        n_leaves = len(tree) + 1
        across = np.append(np.argsort(hierarchy.leaves_list(tree)), np.zeros(len(tree)))
        up = top - inch * (0.03 + 0.35 * np.append(np.zeros(n_leaves), tree[:, 2] / tree[-1, 2]))
        forks = []
        for node, (left, right) in enumerate(tree[:, :2].astype(int), start=n_leaves):
            across[node] = (across[left] + across[right]) / 2
            forks.append(np.column_stack([across[[left, left, right, right]], up[[left, node, node, right]]]))
        ax.add_collection(LineCollection(forks, colors=GREY, linewidths=0.6, gid="tree"), autolim=False)
        top -= 0.4 * inch
    ax.set_ylim(bottom, top)
