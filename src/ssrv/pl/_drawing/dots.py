"""One feature's replicates as dots, by group or along a predictor."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ssrv._utils.arrays import Bools, Floats, Ints
from ssrv.pl._drawing.style import FLAG_RING, GREY, LETTER_INCHES, MOST_VECTOR_MARKS, font
from ssrv.pl._drawing.wording import some_names, tell_apart, wrap

#: Beyond this many groups, only some are named.
_MOST_NAMED = 24


def draw_dots(
    ax: Axes,
    points: Floats,
    colours: Sequence[str],
    pairs: Sequence[Ints],
    is_zero: Bools,
    table: pd.DataFrame,
) -> list[Artist]:
    """Draw the dots and the lines between pairs, and return the entries for the key."""
    many, alpha = len(points) > MOST_VECTOR_MARKS, float(np.clip(8 / (len(pairs) + 1), 0.1, 0.6))
    lines = [points[pair] for pair in pairs]
    ax.add_collection(
        LineCollection(lines, colors=GREY, linewidths=0.6, alpha=alpha, gid="pairs", rasterized=many)
    )
    ax.scatter(
        points[:, 0],
        points[:, 1],
        s=float(np.clip(90 / np.sqrt(len(points)), 4, 22)),
        facecolors=["none" if zero else colour for zero, colour in zip(is_zero, colours, strict=True)],
        edgecolors=colours,
        linewidths=0.7,
        zorder=3,
        gid="replicates",
        rasterized=many,
    )
    key: list[Artist] = []
    if is_zero.any():
        key.append(Line2D([], [], ls="", marker="o", ms=4, color=GREY, mfc="none", label="no counts"))
    if (is_flagged := (table["flag"] != "").to_numpy()).any():
        names = np.array(tell_apart(table["replicate"].tolist()), object)[is_flagged]
        key += ax.plot(
            *points[is_flagged].T, label=f"flagged: {some_names(names, 26)}", gid="flagged", **FLAG_RING
        )
    return key


def name_groups(ax: Axes, groups: list[str], with_estimate: bool = False) -> None:
    """Name the groups, which stand at 0, 1, 2 and so on, and the estimate after them."""
    step = -(-len(groups) // _MOST_NAMED)
    places, names = [*range(0, len(groups), step)], tell_apart(groups, 22)[::step]
    if with_estimate:
        places, names = [*places, len(groups)], [*names, "estimate"]
    room = ax.bbox.width / ax.figure.dpi / (len(groups) + with_estimate) / LETTER_INCHES
    is_tight = max(map(sum, pairwise(map(len, names))), default=0) / 2 + 1.5 > room
    would_cut_a_word = any(len(word) > max(int(room), 8) for name in names for word in name.split())
    if is_tight and (len(groups) > 2 or would_cut_a_word):
        ax.set_xticks(places, names, **font(rotation=40, ha="right", rotation_mode="anchor"))
    else:
        ax.set_xticks(
            places, [wrap(name, max(int(room), 8)) if is_tight else name for name in names], **font()
        )
    ax.set_xlim(-0.5, len(groups) + with_estimate - 0.5)
