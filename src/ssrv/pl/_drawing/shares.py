"""What each sample consists of, as stacked bars."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ssrv._utils.arrays import Floats
from ssrv._utils.columns import Column
from ssrv.pl._drawing.colouring import key_entry
from ssrv.pl._drawing.figure import Size
from ssrv.pl._drawing.matrix import NAME_INCHES, name_ticks
from ssrv.pl._drawing.style import (
    LETTER_INCHES,
    MANY_COLOURS,
    MOST_VECTOR_MARKS,
    font,
    key_beside,
    style_axes,
)
from ssrv.pl._drawing.wording import tell_apart

_OTHERS = "#E2E4E7"
MOST_SHARES = len(MANY_COLOURS)
_MOST_NAMED_GROUPS = 24


def shares_size(n_samples: int) -> Size:
    """Return the inches that the bars need."""
    return float(np.clip(2.6 + 1.4 * NAME_INCHES * n_samples, 5.2, 12)), 4.2


def draw_shares(
    ax: Axes, shares: Floats, parts: Sequence[str], samples: Sequence[str], groups: Column | None, whole: str
) -> None:
    """Draw a bar for each row of `shares`, group after group. They are shares of the `whole`."""
    codes = np.zeros(len(shares), np.int64) if groups is None else groups.codes
    order = np.argsort(codes, kind="stable")
    turns = np.unique(codes, return_inverse=True)[1][order]
    places = np.arange(len(order)) + turns * max(0.6, len(order) / 80)
    layers = [*zip(tell_apart(parts, 28), MANY_COLOURS, shares[order].T, strict=False)]
    if (rest := (1 - shares.sum(axis=1))[order] * shares[order].any(axis=1)).max() > 1e-9:
        layers.append(("others", _OTHERS, rest))
    bottom, many = np.zeros(len(order)), shares.size > MOST_VECTOR_MARKS
    width = 0.88 if len(order) <= 100 else 1
    for _, colour, heights in layers:
        left, right, top = places - width / 2, places + width / 2, bottom + heights
        # One outline for all bars of a colour: thousands of rectangles would be slow to draw.
        edges = np.column_stack([left, right, right]).ravel()
        is_bar = np.tile([True, True, False], len(order))
        lower, upper = np.repeat(bottom, 3), np.repeat(top, 3)
        ax.fill_between(edges, lower, upper, is_bar, color=colour, linewidth=0, gid="shares", rasterized=many)
        bottom = top
    style_axes(ax, "", f"Share of the {whole}")
    ax.set(xlim=(-0.7, places[-1] + 0.7), ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    name_ticks(ax, "x", np.take(tell_apart(samples), order).tolist(), places)
    if groups is not None and len(groups.levels) <= _MOST_NAMED_GROUPS:
        _name_groups(ax, groups, codes[order], places)
    key_beside(ax, [key_entry(colour, name, "s") for name, colour, _ in reversed(layers)])


def _name_groups(ax: Axes, groups: Column, codes: np.ndarray, places: Floats) -> None:
    """Write each group's name above its bars, upright where one would not fit."""
    names, inches = [*tell_apart(groups.labels, 18), "none"], 0.8 * ax.bbox.width / ax.figure.dpi
    found = np.unique(codes)
    middles = np.array([places[codes == code].mean() for code in found])
    needed = LETTER_INCHES * np.array([len(names[code]) + 1 for code in found])
    is_tight = bool((needed[1:] + needed[:-1] > 2 * inches * np.diff(middles) / (places[-1] + 1)).any())
    for code, middle in zip(found, middles, strict=True):
        ax.text(middle, 1.015, names[code], **font(ha="center", va="bottom", rotation=90 * is_tight))
    room = (needed.max() if is_tight else 0.1) + 0.1
    ax.set_ylim(0, 1 + room / max(0.6 * ax.bbox.height / ax.figure.dpi - room, 0.5))
    ax.set_yticks(np.linspace(0, 1, 6))
    ax.spines["left"].set_bounds(0, 1)
