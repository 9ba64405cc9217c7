"""One feature in one contrast: its replicates, with the estimate and its interval beside them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ssrv.pl._drawing.colouring import key_entry
from ssrv.pl._drawing.dots import draw_dots, name_groups
from ssrv.pl._drawing.replicates import Placement, Replicates
from ssrv.pl._drawing.style import GUIDE, MOST_IN_KEY, SHADES, head, say_empty, style_axes
from ssrv.pl._drawing.wording import name_abundance, name_shades, shorten, state_lfc


def draw_estimate(ax: Axes, replicates: Replicates, position: int | None, is_adjusted: bool) -> None:
    """Draw the feature at this position in one contrast. None stands for a contrast without any."""
    panel, placement = replicates.panel, replicates.placement
    style_axes(ax, shorten(placement.axis, 40), name_abundance(is_adjusted))
    if position is None:
        head(ax, panel.title)
        say_empty(ax, "No tested features")
        return
    row, values = panel.results.iloc[position], replicates.logs[:, position]
    key = [key_entry(colour, name) for name, colour in placement.key if len(placement.key) <= MOST_IN_KEY]
    points, is_zero = np.column_stack([placement.x, values]), replicates.counts[:, position] == 0
    key += draw_dots(ax, points, placement.colours, replicates.pairs, is_zero, replicates.table)
    is_tested, estimate = row["shade"] != "untested", "Not tested"
    if is_tested:
        estimate = state_lfc(row)
        look: dict[str, Any] = {"ls": "", "marker": "D", "ms": 4} if placement.line is None else {}
        meaning = name_shades(panel.has_two_tiers)[row["shade"]]
        key.insert(0, Line2D([], [], color=SHADES[row["shade"]], label=meaning, **look))
    if placement.groups:
        name_groups(ax, placement.groups, is_tested)
        if is_tested:
            _draw_difference(ax, row, float(replicates.baseline_weights @ values), len(placement.groups))
    elif is_tested and placement.line is not None:
        _draw_slope(ax, row, placement, values.mean())
    contrast = shorten(panel.title, 72) + (", per unit" if panel.is_slope else "")
    head(ax, row["name"], [contrast, estimate], key)


def _draw_difference(ax: Axes, row: pd.Series, baseline: float, place: int) -> None:
    ax.axhline(baseline, linestyle="--", gid="baseline", **GUIDE)
    colour, ends = SHADES[row["shade"]], baseline + row[["lower", "upper"]].to_numpy(float)
    ax.plot([place, place], ends, color=colour, linewidth=1.6, solid_capstyle="butt", gid="interval")
    ax.plot(place, baseline + row["lfc"], "D", color=colour, ms=4.5, gid="estimate")


def _draw_slope(ax: Axes, row: pd.Series, placement: Placement, mean: float) -> None:
    assert placement.line is not None
    x, first = np.unique(placement.x, return_index=True)
    line, colour = placement.line[first], SHADES[row["shade"]]
    ends = (mean + row[end] * line for end in ("lower", "upper"))
    ax.fill_between(x, *ends, color=colour, alpha=0.2, linewidth=0, gid="interval")
    ax.plot(x, mean + row["lfc"] * line, color=colour, linewidth=1.4, gid="estimate")
