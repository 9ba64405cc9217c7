"""Figures: one panel or a grid of them, on the user's axes or on new ones."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence, Sized
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes

from ssrv._utils.checks import check_switches, whole_number
from ssrv._utils.messages import warn
from ssrv.pl._drawing.findings import with_most_calls
from ssrv.pl._drawing.source import Panel, Source
from ssrv.pl._drawing.style import LARGE, NORMAL, font
from ssrv.pl._drawing.wording import counted, printable

AnyAxes = Axes | Iterable[Axes] | None
Titles = str | Sequence[str] | None
#: Width and height in inches.
Size = tuple[float, float]
Draw = Callable[[Axes], object]

PANEL_SIZE = (3.8, 3.7)
MOST_PANELS = 24
_DPI = 150


@dataclass(frozen=True)
class Layout:
    """The arguments with which a user arranges the panels of any plot."""

    title: Titles
    ncols: int | None
    share_limits: bool
    ax: AnyAxes
    show: bool | None

    def __post_init__(self) -> None:
        check_switches(share_limits=self.share_limits)
        if self.ax is not None:  # It may be an iterator, such as `axes.flat`, which can be read only once.
            object.__setattr__(self, "ax", given_axes(self.ax))
        if self.ncols is not None:
            whole_number("ncols", self.ncols, least=1)

    @property
    def axes(self) -> list[Axes]:
        """The user's axes, if any were given."""
        return [] if self.ax is None else given_axes(self.ax)

    def provides_for(self, n_panels: int) -> bool:
        """Tell whether the user gave axes or titles for so many panels."""
        titles = self.title if isinstance(self.title, Sized) and not isinstance(self.title, str) else ()
        return max(len(self.axes), len(titles)) >= n_panels


class Shown(NamedTuple):
    """The contrasts that a figure has room for."""

    labels: list[str]
    #: A sentence that says how they were chosen. Empty if none was left out.
    note: str = ""


def shown_contrasts(source: Source, ax: AnyAxes, most: int = MOST_PANELS) -> Shown:
    """Return the contrasts to draw. A new figure holds only so many: those with the most calls."""
    contrasts = source.contrasts
    if ax is not None or len(contrasts) <= most:
        return Shown(list(contrasts.index))
    note = f"Showing the {most} of {len(contrasts):,} contrasts with the most calls."
    return Shown(list(with_most_calls(contrasts, most).index), note)


def highest_scoring(source: Source, scores: Sequence[float], count: int, reason: str) -> Shown:
    """Return the contrasts with the highest scores, in their order. The `reason` says what the scores are."""
    best = np.sort(np.argsort(np.negative(scores), kind="stable")[:count])
    return Shown(
        list(source.contrasts.index[best]), f"Showing the {count} of {len(scores):,} contrasts {reason}."
    )


def draw_panels(
    source: Source,
    draw: Callable[[Axes, Panel], object],
    layout: Layout,
    size: Size = PANEL_SIZE,
    shared_axes: str = "xy",
    shown: Shown | None = None,
) -> Axes:
    """Draw each contrast in a panel of its own, and return the first."""
    labels, note = shown or shown_contrasts(source, layout.ax)
    draws = [partial(lambda label, ax: draw(ax, source.panel(label)), label) for label in labels]
    remedy = f"Choose among them, as with contrast={labels[0]!r}"
    return draw_grid(draws, layout, size, shared_axes, "contrast", remedy, note)


def draw_grid(
    draws: Sequence[Draw],
    layout: Layout,
    size: Size,
    shared_axes: str,
    noun: str,
    remedy: str,
    left_out: str = "",
) -> Axes:
    """Give each function a panel, and return the first. If some have no room, the `remedy` is advised."""
    count = len(draws)
    titles = _checked_titles(layout.title, count)
    axes = _new_axes(count, size, layout.ncols) if layout.ax is None else given_axes(layout.ax)
    if len(axes) < count:
        raise ValueError(
            f"`ax` has room for {counted(len(axes), 'panel')}, but there are {counted(count, noun)}. "
            f"{remedy}, give axes for each, or leave `ax` out."
        )
    axes = axes[:count]
    if left_out:
        warn(f"{left_out} {remedy}, or see all with ssrv.pl.heatmap.")
        axes[0].figure.supxlabel(left_out, **font(NORMAL))
    for ax, draw in zip(axes, draws, strict=False):
        draw(ax)
    for ax, title in zip(axes, titles, strict=False):
        ax.title.set_text(title)
    if isinstance(layout.title, str) and count > 1:
        axes[0].figure.suptitle(_lines(layout.title), **font(LARGE + 2, fontweight="bold"))
    if layout.share_limits:
        _share_limits([ax for ax in axes if ax.has_data()], shared_axes)
    _show(layout)
    return axes[0]


def draw_overview(draw: Draw, title: str | None, ax: Axes | None, show: bool | None, size: Size) -> Axes:
    """Draw a plot that holds all contrasts in one panel."""
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"`ax` must be one Matplotlib Axes, not {type(ax).__name__}.")
    return draw_grid([draw], Layout(title, None, False, ax, show), size, "", "panel", "")


def given_axes(ax: Axes | Iterable[Axes]) -> list[Axes]:
    """Return the user's axes as a flat list."""
    axes = list(np.ravel(np.array(list(ax) if isinstance(ax, Iterable) else [ax], dtype=object)))
    if not all(isinstance(each, Axes) for each in axes):
        raise TypeError(f"`ax` must be a Matplotlib Axes, or one for each panel, not {type(ax).__name__}.")
    return axes


def _checked_titles(title: Titles, n_shown: int) -> list[str]:
    """Return the titles that replace those of the panels. One text over several panels replaces none."""
    if title is None or (isinstance(title, str) and n_shown > 1):
        return []
    if not isinstance(title, Iterable):
        raise TypeError(f"`title` must be text, or a list with a text for each panel, not {title!r}.")
    titles = [title] if isinstance(title, str) else list(title)
    if len(titles) != n_shown:
        raise ValueError(
            f"Got {counted(len(titles), 'title')} for {counted(n_shown, 'panel')}. Give one for each, or one "
            "text for the whole figure."
        )
    return [_lines(str(each)) for each in titles]


def _lines(text: str) -> str:
    return "\n".join(map(printable, text.splitlines()))


def _new_axes(count: int, size: Size, ncols: int | None) -> list[Axes]:
    columns = min(ncols or (count if count <= 3 else min(math.ceil(math.sqrt(count)), 4)), count)
    rows = math.ceil(count / columns)
    figure = plt.figure(figsize=(columns * size[0], rows * size[1]), dpi=_DPI, layout="constrained")
    grid = figure.add_gridspec(rows, columns, wspace=0.05, hspace=0.06)
    return [figure.add_subplot(grid[position]) for position in range(count)]


def _share_limits(axes: list[Axes], shared_axes: str) -> None:
    for name in shared_axes if len(axes) > 1 else "":
        limits = np.array([getattr(ax, f"get_{name}lim")() for ax in axes])
        for ax in axes:
            ax.set(**{f"{name}lim": (limits.min(), limits.max())})


def _show(layout: Layout) -> None:
    if layout.show:
        plt.show()
    elif layout.show is None and layout.ax is None:
        with warnings.catch_warnings():  # A script without a screen did not ask for one.
            warnings.filterwarnings("ignore", ".*non-interactive")
            plt.show()
