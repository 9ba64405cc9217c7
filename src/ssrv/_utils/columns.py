"""Columns of `obs` and `var` as integer codes, whether the tables are in memory or on disk."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from anndata import AnnData
from natsort import natsorted

from ssrv._utils.arrays import Bools, Ints
from ssrv._utils.elements import loaded_column
from ssrv._utils.messages import unknown, warn

Axis = Literal["obs", "var"]

#: A numeric column with more distinct values than this is a measurement, not a set of levels.
MOST_NUMERIC_LEVELS = 50
#: Up to here, plain Python is quicker than one call of pandas.
_FEW_ROWS = 128


@dataclass(frozen=True)
class Column:
    """A column as codes into its distinct values."""

    name: str
    #: One per row; -1 where the value is missing.
    codes: Ints
    #: The values that occur: in category order, or else sorted as anndata sorts them when it saves.
    levels: pd.Index
    #: Numbers that are neither categorical nor boolean.
    is_numeric: bool

    @property
    def labels(self) -> list[str]:
        """The levels as text."""
        return as_text(self.levels)

    def labels_of(self, rows: Ints) -> np.ndarray:
        """Return the values of these rows as text."""
        return self._label_array[self.codes[rows]]

    @cached_property
    def _label_array(self) -> np.ndarray:
        return np.array(self.labels, dtype=object)

    def label_of(self, row: int) -> str:
        """Return one row's value as text."""
        return str(self.levels[self.codes[row]])


def as_text(levels: pd.Index) -> list[str]:
    """Spell levels as their column shows them. Iterating an index would widen a float32's 0.1."""
    return [str(level) for level in (levels.to_numpy() if levels.dtype.kind == "f" else levels)]


def read_series(adata: AnnData, axis: Axis, name: Any) -> pd.Series:
    """Return one column, loading no other."""
    return series_of(getattr(adata, axis), axis, name)


def series_of(table: Any, axis: str, name: Any) -> pd.Series:
    """Return one column of the table that the user knows as `axis`."""
    if not isinstance(name, str | int):
        raise TypeError(
            f"Expected the name of a column of `{axis}`, not a {type(name).__name__}. Put the values in "
            f"`adata.{axis}` first."
        )
    if name not in table.columns:
        raise KeyError(unknown(f"`{axis}` column", name, table.columns))
    series = table[name] if isinstance(table, pd.DataFrame) else loaded_column(table, name)
    if isinstance(series, pd.DataFrame):
        raise ValueError(f"`{axis}` has several columns named {name!r}. Rename or drop all but one.")
    return series


def read_column(adata: AnnData, name: str) -> Column:
    """Read a column of `obs`."""
    return encode(name, read_series(adata, "obs", name))


def optional_column(adata: AnnData, name: str | None) -> Column | None:
    """Read a column of `obs`, if one is named."""
    return None if name is None else read_column(adata, name)


def encode(name: str, series: pd.Series) -> Column:
    """Code a column. Unused categories are dropped, and empty text counts as missing."""
    if series.dtype == object:
        series = series.infer_objects()
    if series.dtype == object:
        series = series.map(str, na_action="ignore")
    is_text = not isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.kind in "OU"
    codes, levels = pd.factorize(series, sort=not is_text)
    levels = pd.Index(np.asarray(levels))
    if is_text or "" in levels:
        named = [level for level in levels if level != ""]
        ordered = pd.Index(natsorted(named) if is_text else named)
        codes, levels = np.append(ordered.get_indexer(levels), -1)[codes], ordered
    return Column(name, codes.astype(np.int64, copy=False), levels, series.dtype.kind in "iuf")


def complete_rows(columns: Iterable[Column], n_rows: int) -> Ints:
    """Return the rows that have a value in every column, and warn of the others."""
    missing: dict[str, Bools] = {one.name: one.codes < 0 for one in columns if one.codes.min() < 0}
    if not missing:
        return np.arange(n_rows)
    rows = np.flatnonzero(~np.any(list(missing.values()), axis=0))
    where = ", ".join(f"{gaps.sum():,} in `obs[{name!r}]`" for name, gaps in missing.items())
    if not rows.size:
        raise ValueError(f"Every row has a missing value ({where}). Fill them in, or use other columns.")
    warn(f"Left out {n_rows - rows.size:,} of {n_rows:,} rows with missing values: {where}.")
    return rows


def combinations(codes: Sequence[Ints], n_rows: int) -> Ints:
    """Give each distinct combination of the codes a number, in the order of first appearance."""
    if codes and n_rows <= _FEW_ROWS:
        numbers: dict[tuple[int, ...], int] = {}
        rows = zip(*(one.tolist() for one in codes), strict=True)
        return np.array([numbers.setdefault(row, len(numbers)) for row in rows], np.int64)
    combined = np.zeros(n_rows, np.int64)
    for one in codes:
        combined = pd.factorize(combined * (one.max(initial=0) + 2) + one + 1)[0]
    return combined


def first_of_each(combined: Ints) -> Ints:
    """Return where each number of `combinations` first appears."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(combined), prepend=-1))
