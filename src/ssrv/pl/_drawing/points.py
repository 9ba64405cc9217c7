"""Features as points in the colours of their calls, as the volcano and the MA plot show them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ssrv.pl._drawing.labels import label_points
from ssrv.pl._drawing.source import Panel
from ssrv.pl._drawing.style import MOST_VECTOR_MARKS, head, layer, point_colour
from ssrv.pl._drawing.wording import least_change, name_shades


def scatter_calls(
    ax: Axes, panel: Panel, x: pd.Series, y: pd.Series, guide: float, named: pd.DataFrame
) -> None:
    """Draw the tested features at `x` and `y`, and label the `named` ones.

    The limits must be set already. Labels keep off the horizontal line at the height `guide`.
    """
    points = pd.DataFrame({"x": x, "y": y})
    area = float(np.clip(400 / np.sqrt(len(points) + 1), 3, 14))
    key = []
    for shade, meaning in name_shades(panel.has_two_tiers).items():
        chosen, colour = points[panel.tested["shade"] == shade], point_colour(shade)
        ax.scatter(
            chosen["x"],
            chosen["y"],
            s=area,
            color=colour,
            alpha=0.85,
            linewidths=0,
            zorder=layer(shade),
            rasterized=len(points) > MOST_VECTOR_MARKS,
            gid=shade,
        )
        key.append(Line2D([], [], color=colour, ls="", marker="o", ms=4, label=f"{len(chosen):,} {meaning}"))
    across = ax.transData.inverted().transform(np.linspace(ax.bbox.min, ax.bbox.max, 100))[:, 0]
    avoid = np.vstack([points, np.column_stack([across, np.full_like(across, guide)])])
    label_points(ax, named["name"], points.loc[named.index].to_numpy(), avoid)
    notes = [least_change(panel.about, panel.is_slope)] if panel.has_two_tiers else []
    head(ax, panel.title, notes, key, most_columns=2 if panel.has_two_tiers else 3)


def lfc_limits(panel: Panel) -> tuple[float, float]:
    """Return limits that hold every LFC and the threshold, with zero in the middle and room for labels."""
    limit = 1.12 * panel.tested["lfc"].abs().to_numpy().max(initial=panel.run.params["lfc_threshold"]) or 1.0
    return -limit, limit


def thresholds(panel: Panel) -> list[float]:
    """Return the LFCs that a call must lie beyond, if the run set any."""
    threshold = panel.run.params["lfc_threshold"]
    return [-threshold, threshold] if threshold else []
