"""Rows of estimates: each an interval with its point, under the density of its draws."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import gaussian_kde

from ssrv._utils.arrays import Floats
from ssrv.pl._drawing.style import GUIDE, font

_RIDGE_HEIGHT = 0.72
_ROW_INCHES = 0.24
#: Beyond this many rows, only some are named and the figure grows no more.
MOST_NAMED_ROWS = 100


def rows_height(n_rows: int) -> float:
    """Return the inches that a panel of this many rows needs."""
    return 1.4 + _ROW_INCHES * min(max(n_rows, 2), MOST_NAMED_ROWS)


def kernel_density(values: np.ndarray, grid: Floats, bandwidth: float | None = None) -> Floats | None:
    """Return the density of the values on a grid, or None where they are too few or all equal."""
    if len(values) < 2 or np.ptp(values) == 0:
        return None
    return gaussian_kde(values, bandwidth and bandwidth / values.std(ddof=1))(grid)


def draw_ridges(
    ax: Axes,
    names: Sequence[str],
    estimates: Floats,
    draws: Sequence[np.ndarray],
    colours: Sequence[str],
    intervals: Floats | None = None,
) -> None:
    """Draw a row, from the top down, for each estimate, given as its point, lower and upper end.

    Those ends are of the draws. Other `intervals` may be drawn in their place.
    """
    rows = np.arange(len(names))
    point, lower, upper = estimates.T
    if len(rows) <= MOST_NAMED_ROWS:
        for row in rows[np.isfinite(point)]:
            # The tails of a t distribution throw a few draws far out, which would squeeze every ridge.
            margin = 0.4 * (upper[row] - lower[row])
            grid = np.linspace(lower[row] - margin, upper[row] + margin, 100)
            height = kernel_density(np.asarray(draws[row], dtype=float), grid)
            if height is not None and height.any():
                ridge = row - _RIDGE_HEIGHT * height / height.max()
                ax.fill_between(grid, row, ridge, color=colours[row], alpha=0.25, linewidth=0, gid="ridge")
    lower, upper = (estimates[:, 1:] if intervals is None else intervals).T
    ax.hlines(rows, lower, upper, colors=colours, linewidth=1.2, gid="intervals")
    ax.scatter(point, rows, s=12, c=colours, linewidths=0, zorder=3)
    ax.axvline(0, **GUIDE)
    step = -(-len(rows) // MOST_NAMED_ROWS)
    ax.set_yticks(rows[::step], names[::step], **font())
    ax.set_ylim(len(rows) - 0.5, -1)
