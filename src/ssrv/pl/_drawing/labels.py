"""Labels for points, kept clear of each other, of the frame and, where there is room, of the data."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.text import Annotation

from ssrv._utils.arrays import Floats
from ssrv.pl._drawing.placement import RING, place_labels
from ssrv.pl._drawing.style import GREY, font, ink
from ssrv.pl._drawing.wording import shorten, tell_apart

#: No panel has room for more.
_MOST_LABELS = 100


def label_points(
    ax: Axes, names: pd.Series, points: Floats, avoid: Floats, radius: float | None = None
) -> None:
    """Name `points`, the most important first. `avoid` holds the other points that were drawn.

    The points get a ring, unless they have marks already, whose `radius` is then given in points.
    """
    if not len(points):
        return
    if radius is None:
        ax.scatter(
            points[:, 0], points[:, 1], s=16, facecolors="none", edgecolors=ink(), linewidths=0.5, zorder=3
        )
    short = [shorten(name, 24) for name in names[:_MOST_LABELS]]
    if len(set(short)) < names[:_MOST_LABELS].nunique():
        short = tell_apart(names[:_MOST_LABELS].tolist())
    size = 7 if names.map(len).median() <= 12 else 6  # Accession numbers would crowd the panel.
    options = font(size, ha="center", va="center", in_layout=False, annotation_clip=False, zorder=4)
    texts = [
        ax.annotate(name, tuple(point), (0, 0), textcoords="offset points", **options)
        for name, point in zip(short, points, strict=False)
    ]
    ax.add_collection(_Leaders(ax, texts, avoid, radius or RING), autolim=False)


class _Leaders(LineCollection):
    """The lines from points to their labels. Drawn before the labels, it also moves those into place.

    Only at drawing is the size of the axes known, so labels stay apart after a new layout or new limits.
    """

    def __init__(self, ax: Axes, texts: list[Annotation], avoid: Floats, radius: float) -> None:
        super().__init__([], colors=GREY, linewidths=0.4, zorder=2.5, in_layout=False)
        self._ax, self._texts, self._avoid, self._radius = ax, texts, avoid, radius

    def draw(self, renderer: RendererBase) -> None:
        per_point = self._ax.figure.dpi / 72
        corner, to_pixels = self._ax.bbox.min, self._ax.transData
        anchors = (to_pixels.transform([text.xy for text in self._texts]) - corner) / per_point
        avoid = (to_pixels.transform(self._avoid) - corner) / per_point
        for text in self._texts:
            text.set_visible(True)
        sizes = np.array([text.get_window_extent(renderer).size for text in self._texts]) / per_point
        others = [
            text.get_window_extent(renderer).get_points()
            for text in self._ax.texts
            if text not in self._texts
        ]
        taken = (np.reshape(others, (-1, 2, 2)) - corner) / per_point

        lines = []
        frame = np.divide(self._ax.bbox.size, per_point)
        spots = place_labels(anchors, sizes, avoid, taken, frame, self._radius)
        for text, anchor, spot in zip(self._texts, anchors, spots, strict=True):
            text.set_visible(spot is not None)
            if spot is not None:
                text.xyann = tuple(spot.centre - anchor)
                if spot.leader is not None:
                    lines.append(to_pixels.inverted().transform(spot.leader * per_point + corner))
        self.set_segments(lines)
        super().draw(renderer)
