"""Colours for samples by any annotation, with the key or the colour bar that explains them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_hex
from matplotlib.lines import Line2D

from ssrv._utils.columns import Column, encode, read_series
from ssrv._utils.row_sets import RowSets
from ssrv.pl._drawing.style import MOST_IN_KEY, PALE, category_colours, draw_colour_bar
from ssrv.pl._drawing.wording import shorten, tell_apart

#: The columns of `get.replicates` that can be plotted, where `obs` has none of that name.
_OWN_COLUMNS = ("group", "n_rows", "depth", "weight", "flag")


@dataclass(frozen=True)
class Colouring:
    """A colour for each level of a column. Numbers with more than two levels get a colour bar."""

    column: Column
    palette: list[str]
    scale: ScalarMappable | None = None

    @classmethod
    def of(cls, column: Column) -> "Colouring":
        """Choose the colours."""
        if not column.is_numeric or len(column.levels) <= 2:
            return cls(column, category_colours(len(column.levels)))
        numbers = column.levels.to_numpy(float)
        finite = numbers[np.isfinite(numbers)]
        scale = ScalarMappable(Normalize(finite.min(), finite.max()), colormaps["viridis"])
        return cls(column, [to_hex(colour) for colour in scale.to_rgba(numbers)], scale)

    @classmethod
    def several(cls, columns: Iterable[Column]) -> list["Colouring"]:
        """Colour columns that share one key, so that no two categories get the same colour."""
        each = [cls.of(column) for column in columns]
        colours = iter(category_colours(sum(len(one.palette) for one in each if one.scale is None)))
        # The strong colours come first, and go to the fewest levels: mostly the conditions.
        for at in sorted(range(len(each)), key=lambda at: len(each[at].palette)):
            if each[at].scale is None:
                each[at] = replace(each[at], palette=[next(colours) for _ in each[at].palette])
        return each

    @property
    def colours(self) -> list[str]:
        """The colour of each sample."""
        return [[*self.palette, PALE][code] for code in self.column.codes]

    def explain(self, ax: Axes, marker: str = "o", slot: int = 0) -> list[Artist]:
        """Draw the colour bar, if there is one, and return the entries for the key."""
        entries = []
        if self.scale is not None:
            draw_colour_bar(ax, self.scale, shorten(str(self.column.name)), slot)
        elif self.column.name:
            entries = [*zip(self.palette, tell_apart(self.column.labels), strict=True)]
        if len(entries) > MOST_IN_KEY:
            entries[MOST_IN_KEY - 1 :] = [("none", f"and {len(entries) - MOST_IN_KEY + 1:,} more")]
        if self.column.codes.min() < 0:
            entries.append((PALE, "none"))
        return [key_entry(colour, label, marker) for colour, label in entries]


def key_entry(colour: str, label: str, marker: str = "o") -> Artist:
    """Return a mark with its meaning."""
    return Line2D([], [], ls="", marker=marker, ms=5, color=colour, label=label)


def annotation(adata: AnnData, rows: RowSets, table: pd.DataFrame, name: str) -> Column:
    """Return each replicate's value in a column of `obs`, or in one of `table`, which the run stored."""
    is_ours = isinstance(name, str) and (name in _OWN_COLUMNS or name.startswith("factor_"))
    if is_ours and name in table.columns and name not in adata.obs.columns:
        return encode(name, table[name])
    values = read_series(adata, "obs", name)
    if rows.varying(encode(name, values).codes).size:
        raise ValueError(
            f"`obs[{name!r}]` differs between the cells of one replicate, so it cannot be plotted. Choose "
            "a column that describes whole samples."
        )
    return encode(name, values.iloc[rows.first])
