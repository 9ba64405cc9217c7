"""The look that all plots share. It is set on each artist, so that rcParams are never touched."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, to_hex, to_rgba
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from ssrv._utils.arrays import Floats
from ssrv.pl._drawing.wording import shorten, wrap

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
UP, DOWN, GREEN, PURPLE = "#D55E00", "#0072B2", "#009E73", "#CC79A7"
GREY, PALE = "#7A7F87", "#C4C8CD"
#: A strict call has the full colour, and a call of the lenient tier alone a light one.
SHADES = {"up": UP, "down": DOWN, "up_lenient": "#F3B27E", "down_lenient": "#86C3EA", "ns": GREY}
#: Replicates keep off the colours of the calls, so that a group is not mistaken for a direction.
REFERENCE_COLOUR, GROUP_COLOUR = "#5B6470", GREEN
_CATEGORY_COLOURS = (
    REFERENCE_COLOUR,
    GROUP_COLOUR,
    PURPLE,
    "#E69F00",
    "#56B4E9",
    "#332288",
    "#882255",
    "#999933",
)
#: Strong colours first and light ones after them, without the greys.
MANY_COLOURS = [to_hex(colormaps["tab20"](at)) for at in (*range(0, 20, 2), *range(1, 20, 2)) if at // 2 != 7]
DIVERGING = LinearSegmentedColormap.from_list("ssrv", ["#003F66", DOWN, "#FAFAFA", UP, "#7A3000"])

#: Font sizes in points, for a panel about as wide as a journal's column.
SMALL, NORMAL, LARGE = 7.5, 8.0, 9.5
#: The width of an average letter of the small font.
LETTER_INCHES = 0.058
#: Beyond this many marks, PDF and SVG files are smaller and quicker with the marks as one image.
MOST_VECTOR_MARKS = 1000
GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.6, "zorder": 1.5}
#: The ring around a flagged replicate.
FLAG_RING: dict[str, Any] = {
    "ls": "",
    "marker": "o",
    "ms": 9,
    "mfc": "none",
    "mec": UP,
    "mew": 1,
    "zorder": 4,
}
#: A key of more categories would take the room of the plot.
MOST_IN_KEY = len(MANY_COLOURS)
#: A note that begins with this stands out.
WARNING = "⚠"

_LINE_HEIGHT = 1.45 * SMALL


def ink() -> str:
    """Return the colour of text, so that a dark theme gets light lines."""
    return rcParams["text.color"]


def point_colour(shade: str) -> str:
    """Return the colour of a feature among thousands, where those without a call must recede."""
    return PALE if shade == "ns" else SHADES[shade]


def layer(shade: str) -> float:
    """Return the z-order that puts strict calls above lenient ones, and those above the other features."""
    return {"ns": 1, "up": 2, "down": 2}.get(shade, 1.2)


def category_colours(count: int) -> list[str]:
    """Return a colour for each of this many categories."""
    if count <= len(_CATEGORY_COLOURS):
        return list(_CATEGORY_COLOURS[:count])
    if count <= len(MANY_COLOURS):
        return MANY_COLOURS[:count]
    return [to_hex(colour) for colour in colormaps["turbo"](np.linspace(0.05, 0.95, count))]


def font(size: float = SMALL, **more: Any) -> dict[str, Any]:
    """Return the options for text that is drawn as it is written, whatever `$` or `_` it holds."""
    return {"fontsize": size, "fontfamily": _families(), "parse_math": False, "usetex": False, **more}


def _families() -> list[str]:
    # Matplotlib's own font backs up the user's, which may lack arrows and subscripts.
    return [*rcParams["font.family"], "DejaVu Sans"]


def style_axes(ax: Axes, xlabel: str, ylabel: str = "") -> None:
    """Give the axes their labels and a light frame."""
    ax.grid(False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[:].set_linewidth(0.6)
    ax.tick_params(which="both", labelsize=SMALL, width=0.6, pad=2)
    ax.tick_params(length=3)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_offset_text().set_fontsize(SMALL)
    ax.set_xlabel(xlabel, **font(NORMAL, linespacing=1.4))
    ax.set_ylabel(ylabel, **font(NORMAL, linespacing=1.4))


def head(
    ax: Axes, title: str, notes: Sequence[str] = (), key: Sequence[Artist] = (), most_columns: int = 6
) -> None:
    """Stack a title, lines of notes and a key above the axes, where they can hide no data."""
    # In letters of the small font. Lines may reach a little into the gap between panels.
    room = max(int(1.15 * ax.bbox.width / ax.figure.dpi / LETTER_INCHES), 20)
    height = 4.0
    if key:
        columns = _key_columns([len(str(entry.get_label())) + 5 for entry in key], room, most_columns)
        # Matplotlib fills a key column by column, and people read it row by row.
        entries = [entry for column in range(columns) for entry in key[column::columns]]
        _draw_key(ax, entries, room - 6, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns)
        height += _LINE_HEIGHT * -(-len(key) // columns) + 1
    for note in reversed(notes):
        look = font(color=UP, fontweight="bold") if note.startswith(WARNING) else font()
        lines = wrap(note, int(0.88 * room) if note.startswith(WARNING) else room, most_lines=3)
        ax.annotate(lines, (0, 1), (0, height + 1), xycoords=ax.transAxes, textcoords="offset points", **look)
        height += _LINE_HEIGHT * len(lines.splitlines())
    ax.set_title(
        wrap(title, min(int(0.68 * room), 40)),
        x=0,
        y=1,
        pad=height + 3,
        ha="left",
        **font(LARGE, fontweight="bold"),
    )


def key_beside(ax: Axes, key: Sequence[Artist]) -> None:
    """Set a key of many entries at the right of the axes, where above them it would take their room."""
    _draw_key(ax, key, 64, loc="lower left", bbox_to_anchor=(1, 0))


def _draw_key(ax: Axes, entries: Sequence[Artist], room: int, **place: Any) -> None:
    legend = ax.legend(
        handles=entries,
        labels=[""] * len(entries),
        prop={"family": _families(), "size": SMALL},
        frameon=False,
        borderpad=0.4,
        borderaxespad=0,
        labelspacing=0.4,
        handlelength=1.1,
        handletextpad=0.4,
        columnspacing=1.1,
        **place,
    )
    # Set apart, since a key would read `$` as mathematics and may drop a name that begins with `_`.
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set(text=shorten(str(entry.get_label()), room), **font())


def _key_columns(widths: list[int], room: int, most: int) -> int:
    """Return the most columns in which entries of these widths fit, when they are set row by row."""
    counts = range(1, min(most, len(widths)) + 1)
    return max((n for n in counts if sum(max(widths[column::n]) for column in range(n)) <= room), default=1)


def draw_column(ax: Axes, estimate: Floats, meaning: str) -> Artist:
    """Draw an estimate as an upright line in its shaded interval, and return its entry for the key."""
    position, low, high = estimate
    label = f"{meaning}, 95% interval"
    ax.axvspan(low, high, color=GREY, alpha=0.16, linewidth=0)
    ax.axvline(position, color=ink(), linewidth=0.8, label=label)
    line: dict[str, Any] = {"marker": "|", "ms": 7, "mec": ink(), "mew": 0.8}
    return Line2D([], [], color=to_rgba(GREY, 0.2), linewidth=7, solid_capstyle="butt", label=label, **line)


def draw_colour_bar(ax: Axes, colours: ScalarMappable, label: str, slot: int = 0, **options: Any) -> None:
    """Draw a colour bar at the top right of the axes, or in a further slot beside it, always at one size."""
    bar_ax = ax.inset_axes((1, 0, 0.1, 1))
    bar_ax.set_axes_locator(partial(_beside, ax, slot))
    ax.figure.colorbar(colours, cax=bar_ax, **options).set_label(label, **font(SMALL, linespacing=1.4))
    bar_ax.tick_params(which="both", labelsize=SMALL, width=0.6, length=3)
    bar_ax.yaxis.get_offset_text().set(fontsize=SMALL, ha="left")
    bar_ax.spines[:].set_visible(False)


def _beside(ax: Axes, slot: int, *_: object) -> Bbox:
    inch, frame = ax.figure.dpi, ax.bbox
    height = min(frame.height, 1.8 * inch)
    position = Bbox.from_bounds(frame.x1 + (0.12 + 0.8 * slot) * inch, frame.y1 - height, 0.11 * inch, height)
    return position.transformed(ax.figure.transSubfigure.inverted())


def say_empty(ax: Axes, message: str) -> None:
    """Explain why a panel has nothing to show."""
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", **font(NORMAL, color=GREY))
    ax.set(xticks=[], yticks=[])
