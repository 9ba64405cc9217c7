"""The report's plots, as SVG images that need no other file."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import matplotlib.style
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Annotation

from ssrv.pl._abundance_bars import SHARES_SIZE, draw_run_shares
from ssrv.pl._calls import calls_size, draw_calls
from ssrv.pl._compare import draw_comparison, without_mirrors
from ssrv.pl._drawing.figure import Size
from ssrv.pl._drawing.findings import rests_on
from ssrv.pl._drawing.matrix import NAME_INCHES
from ssrv.pl._drawing.replicates import Replicates
from ssrv.pl._drawing.source import Panel, Source
from ssrv.pl._gene_sets import draw_dots, read_dots
from ssrv.pl._heatmap import draw_heatmap, read_grid
from ssrv.pl._lfc_density import draw_density
from ssrv.pl._ma import draw_ma
from ssrv.pl._replicates import draw_replicates
from ssrv.pl._scale import draw_scale, scale_size
from ssrv.pl._sensitivity import draw_sensitivity
from ssrv.pl._volcano import Evidence, draw_volcano

# Text stays text, so the browser's fonts cover every script. The salt makes equal reports equal files.
# Hinted text would be laid out narrower than a browser draws it, and long names would be cut.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "ssrv", "text.hinting": "no_hinting"}
_RASTER_DPI = 150
_PIXELS_PER_INCH = 115
#: Two of these fill the page's width.
_SIZE = (4.8, 4.1)
_NAMED_IN_VOLCANO = 10
_IF_PEAK = (
    "If the unchanged features form the highest peak, its place gives the change of the total: the scale."
)
#: How the relative LFCs bear on the scale, by what it rests on.
_ON_SCALE = {
    "mode": _IF_PEAK,
    "peaks": _IF_PEAK,
    "majority": "If most features are unchanged, those that agree give the change of the total: the scale.",
    None: "The solid line shows where unchanged features lie, if the scale is right.",
}


@dataclass(frozen=True)
class Frame:
    """Where a volcano's points lie in its image, so that the page can tell which one was clicked."""

    #: The column of p-values that is plotted, and the height at which those of zero are drawn.
    column: str
    zero: float
    #: The intercepts and slopes that give shares of the image's width and height, from its top left.
    across: tuple[float, float]
    down: tuple[float, float]
    #: Each named feature's position, with the left, top, right and bottom of its name in the same shares.
    labels: list[tuple[int, float, float, float, float]]


@dataclass(frozen=True)
class Plot:
    """An image with what the page says of it."""

    name: str
    caption: str
    address: str
    width: int
    height: int
    frame: Frame | None = None


def of_contrast(adata: AnnData, key: str, panel: Panel) -> list[Plot]:
    """Draw one contrast's plots."""
    are_few = rests_on(panel.about) == "majority"  # Each then has a named row in place of a density.
    return [
        plot(
            "Relative changes" if are_few else "Density",
            f"Counts give each change only relative to the total. {_ON_SCALE[rests_on(panel.about)]}",
            lambda ax: draw_density(ax, panel),
            (_SIZE[0], max(_SIZE[1], 1.6 + NAME_INCHES * len(panel.tested))) if are_few else _SIZE,
        ),
        _volcano(panel),
        plot(
            "MA plot",
            "Change against abundance. If the scale is right, unchanged features lie around zero.",
            lambda ax: draw_ma(ax, panel),
        ),
        plot(
            "Sensitivity",
            "The number of calls if the scale were another. Those that hang on the scale vanish first.",
            lambda ax: draw_sensitivity(ax, panel, adata, key),
        ),
        *_comparison(panel),
    ]


def _comparison(panel: Panel) -> Iterator[Plot]:
    run = panel.run
    if run.has_table("compare") and panel.label in without_mirrors(
        run, list(run.table("compare")["contrast"])
    ):
        caption = (
            "Each feature's change here against its change in the other contrasts. One that responds alike "
            "lies on the diagonal, however large its response."
        )
        yield plot("Comparison", caption, lambda ax: draw_comparison(ax, panel))


def of_gene_sets(source: Source) -> Plot:
    """Draw the strongest sets in the chosen contrasts."""
    dots = read_dots(source)
    caption = "Those with the strongest evidence. A called set has a dark ring."
    return plot("Gene sets", caption, lambda ax: draw_dots(ax, dots), dots.size)


def of_cell_types(adata: AnnData, source: Source) -> Plot:
    """Draw what each sample of a table of cell types consists of."""
    caption = "Each sample's cells, by type. If one type rises, the shares of all others fall."
    return plot("Cell types", caption, lambda ax: draw_run_shares(ax, adata, source), SHARES_SIZE)


def of_replicates(replicates: Replicates) -> Plot:
    """Draw the PCA of some replicates."""
    caption = (
        "A principal component analysis (PCA) of the features that vary most. A replicate that lies "
        "among the other group, or far from all others, deserves a second look."
    )
    return plot("Replicates", caption, lambda ax: draw_replicates(ax, replicates))


def _volcano(panel: Panel) -> Plot:
    column: Evidence = "pvalue_lenient" if panel.has_two_tiers else "pvalue"
    named = panel.top_calls(_NAMED_IN_VOLCANO, column).index.to_numpy()
    drawn: list[tuple[Axes, float]] = []
    image = plot(
        "Volcano",
        "Evidence against the size of the change. Features above the dashed line are "
        f"{'lenient calls' if panel.has_two_tiers else 'called'}. Click a point or a name to see that "
        "feature's replicates and posterior.",
        lambda ax: drawn.append((ax, draw_volcano(ax, panel, named, y=column))),
    )
    ((ax, zero),) = drawn
    # The axes have their final place only once the figure has been saved.
    (x, y), (next_x, next_y) = (ax.transData - ax.figure.transFigure).transform([(0, 0), (1, 1)]).tolist()
    labels = []
    of_points = [text for text in ax.texts if isinstance(text, Annotation) and text.xycoords == "data"]
    for position, text in zip(named.tolist(), of_points, strict=True):
        if text.get_visible():
            box = text.get_window_extent().padded(2).transformed(ax.figure.transFigure.inverted())
            labels.append((position, box.x0, 1 - box.y1, box.x1, 1 - box.y0))
    return replace(image, frame=Frame(column, zero, (x, next_x - x), (1 - y, y - next_y), labels))


def of_all(source: Source) -> list[Plot]:
    """Draw the plots that compare the contrasts, if there are several."""
    if len(source.contrasts) == 1:
        return []
    grid = read_grid(source, n_features=24)
    plots = []
    if source.contrasts[["n_calls", "n_calls_lenient"]].any(axis=None):
        caption = "Their number grows with the replicates and their depth, so it does not measure a response."
        plots.append(plot("Calls", caption, lambda ax: draw_calls(ax, source), calls_size(source)))
    return [
        *plots,
        plot(
            "Scale",
            "The change of the total in each contrast.",
            lambda ax: draw_scale(ax, source),
            scale_size(source),
        ),
        plot(
            "Heatmap",
            "The strongest features of each contrast.",
            lambda ax: draw_heatmap(ax, grid),
            grid.size,
        ),
    ]


def plot(name: str, caption: str, draw: Callable[[Axes], object], size: Size = _SIZE) -> Plot:
    """Draw one panel of so many inches."""
    svg = io.BytesIO()
    with matplotlib.style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = FigureCanvasAgg(Figure(figsize=size, layout="constrained")).figure
        draw(figure.add_subplot())
        # A figure that still had its layout engine would be drawn twice when it is saved.
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
        figure.savefig(svg, format="svg", dpi=_RASTER_DPI, metadata={"Date": None, "Creator": None})
    address = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    width, height = (round(_PIXELS_PER_INCH * inches) for inches in size)
    return Plot(name, caption, address, width, height)
