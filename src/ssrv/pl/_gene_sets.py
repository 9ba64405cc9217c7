"""Gene sets by contrasts, as a dot plot."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from ssrv._utils.checks import whole_number
from ssrv._utils.messages import unknown, warn
from ssrv.get._gene_sets import stored_sets
from ssrv.pl._drawing.docstrings import with_shared_docs
from ssrv.pl._drawing.figure import Size, draw_overview
from ssrv.pl._drawing.source import Names, Source
from ssrv.pl._drawing.style import (
    DIVERGING,
    GREY,
    LETTER_INCHES,
    PALE,
    draw_colour_bar,
    font,
    head,
    ink,
    say_empty,
    style_axes,
)
from ssrv.pl._drawing.wording import LFC, directed_for_all, name_briefly, tell_apart, wrap

_MOST_CONTRASTS, _MOST_SETS = 40, 200
_NAME_LETTERS = 52
_CELL_INCHES = 0.26
#: A dot grows until its q-value is this small.
_LEAST_QVALUE = 1e-4


@dataclass(frozen=True)
class Dots:
    """The rows of `get.gene_sets` to draw, each with its `row` and `column` in the plot."""

    table: pd.DataFrame
    names: list[str]
    #: The rows of `get.scale` that are the columns.
    contrasts: pd.DataFrame
    fdr: float

    @property
    def columns(self) -> list[str]:
        """The contrasts' short names."""
        return tell_apart(name_briefly(self.contrasts)[0], 32)

    @property
    def size(self) -> Size:
        """The inches that the plot needs."""
        longest = max((len(line) for name in self.names for line in name.splitlines()), default=0)
        width = max(_CELL_INCHES * len(self.contrasts), 2.2)
        below = 0.75 * LETTER_INCHES * max(map(len, self.columns)) if len(self.contrasts) > 1 else 0.4
        return LETTER_INCHES * longest + width + 1.3, max(_CELL_INCHES * len(self.names), 1.8) + below + 0.9


@with_shared_docs
def gene_sets(
    adata: AnnData,
    sets: Names = None,
    *,
    n_sets: int = 20,
    contrast: Names = None,
    key: str = "ssrv",
    title: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes:
    """Plot the change of gene sets in each contrast, as a dot for each set and contrast.

    A dot's colour is the set's log fold change, and its size grows with the evidence. A called set has a dark
    ring, and a set that was not tested in a contrast has no dot. With a single contrast, the dots stand on an
    axis of the log fold change, each with its 95% interval.

    Parameters
    ----------
    adata
        Data with a result of :func:`ssrv.tl.gene_sets`. The counts are not read.
    sets
        The names of the sets to show, in this order. At most 200.
    n_sets
        Without `sets`, how many to show. Called sets come first, and the contrasts take turns.
    {run}
    {overview}
    {show}

    Returns
    -------
    {returns}

    See Also
    --------
    ssrv.get.gene_sets : The plotted values.
    ssrv.pl.heatmap : The changes of a set's leading genes.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> ranked = adata.var["true_lfc"].sort_values().index
    >>> ssrv.tl.gene_sets(adata, {"falling": ranked[:15], "steady": ranked[200:230], "rising": ranked[-15:]})
    >>> ax = ssrv.pl.gene_sets(adata, show=False)
    """
    source = Source(adata, key, contrast)
    dots = read_dots(source, sets, whole_number("n_sets", n_sets, least=1))
    if len(dots.contrasts) < len(source.contrasts):
        warn(
            f"Showing the {len(dots.contrasts)} of {len(source.contrasts):,} contrasts with the most called "
            "sets. Choose among them with `contrast`."
        )
    return draw_overview(partial(draw_dots, dots=dots), title, ax, show, dots.size)


def read_dots(source: Source, sets: Names = None, n_sets: int = 20) -> Dots:
    """Gather the given sets, or else the strongest."""
    table = stored_sets(source.run, list(source.contrasts.index))
    n_calls = (table["call"] != "ns").groupby(table["contrast"], observed=False).sum().tolist()
    contrasts = source.contrasts.iloc[
        np.sort(np.argsort(np.negative(n_calls), kind="stable")[:_MOST_CONTRASTS])
    ]
    table = table[table["contrast"].isin(contrasts.index)]
    known = table.drop_duplicates("set").set_index("set")
    names = known.index.to_series()
    if "description" in known:
        names = known["description"].where(known["description"] != "", names)
    chosen = _strongest(table, n_sets) if sets is None else _named(sets, names)
    if len(chosen) > _MOST_SETS:
        raise ValueError(f"A plot has room for {_MOST_SETS} sets, not {len(chosen):,}. Choose fewer.")
    table = table.assign(
        row=chosen.get_indexer(pd.Index(table["set"])),
        column=contrasts.index.get_indexer(pd.Index(table["contrast"])),
    )
    shown = [wrap(name, _NAME_LETTERS) for name in names[chosen]]
    return Dots(table[table["row"] >= 0], shown, contrasts, source.run.params["fdr"])


def _strongest(table: pd.DataFrame, count: int) -> pd.Index:
    """Choose the sets, and order them by their change where they were chosen."""
    turn = table.groupby("contrast", observed=True).cumcount()
    best = table.iloc[np.lexsort((table["pvalue"], turn, table["call"] == "ns"))].drop_duplicates("set")
    return pd.Index(best.head(count).sort_values("lfc", ascending=False)["set"])


def _named(sets: Names, names: pd.Series) -> pd.Index:
    """Find sets by their names or by the descriptions that the plot shows."""
    chosen: list[str] = []
    for name in [sets] if isinstance(sets, str) or not np.iterable(sets) else sets:
        found = names.index[(names.index == str(name)) | (names == name)]
        if found.empty:
            raise KeyError(unknown("tested set", name, names))
        chosen.extend(found)
    return pd.Index(chosen, dtype=object).unique()


def draw_dots(ax: Axes, dots: Dots) -> None:
    """Draw the sets, with a key of the sizes above them."""
    table, is_single = dots.table, len(dots.contrasts) == 1
    title = dots.contrasts["title"].iloc[0] if is_single else name_briefly(dots.contrasts)[1]
    quantity = directed_for_all(f"Mean {LFC}", dots.contrasts, room=38)
    style_axes(ax, quantity if is_single else "")
    if table.empty:
        head(ax, title)
        say_empty(ax, "No tested sets")
        return

    reach = table["lfc"].abs().max() or 1.0
    colours = ScalarMappable(Normalize(-reach, reach), DIVERGING)
    is_called = (table["call"] != "ns").to_numpy()
    ax.scatter(
        table["lfc" if is_single else "column"],
        table["row"],
        s=_area(table["qvalue"]),
        c=colours.to_rgba(table["lfc"].to_numpy()),
        edgecolors=np.where(is_called, ink(), PALE).tolist(),
        linewidths=np.where(is_called, 1.0, 0.5).tolist(),
        zorder=3,
        gid="sets",
    )
    ax.set_yticks(range(len(dots.names)), dots.names, **font(linespacing=1.0))
    ax.set_ylim(len(dots.names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="y", color=PALE, linewidth=0.3)
    ax.set_axisbelow(True)
    if is_single:
        ax.hlines(
            table["row"], table["lfc_lower"], table["lfc_upper"], color=GREY, linewidth=1, gid="intervals"
        )
        ax.axvline(0, color=GREY, linewidth=0.6)
    else:
        slant = font(rotation=45, ha="right", rotation_mode="anchor")
        ax.set_xticks(range(len(dots.contrasts)), dots.columns, **slant)
        ax.set_xlim(-0.6, len(dots.contrasts) - 0.4)
        draw_colour_bar(ax, colours, quantity)
    entries = {"not called": 0.5, f"q < {dots.fdr:g}": dots.fdr, f"q ≤ {_LEAST_QVALUE:g}": _LEAST_QVALUE}
    key = [
        Line2D([], [], ls="", marker="o", ms=np.sqrt(_area(q)), mfc="none", mec=edge, label=label)
        for (label, q), edge in zip(entries.items(), (PALE, ink(), ink()), strict=True)
    ]
    head(ax, title, key=key)


def _area(qvalues: pd.Series | float) -> np.ndarray:
    return 22 - 27 * np.log10(np.maximum(qvalues, _LEAST_QVALUE))
