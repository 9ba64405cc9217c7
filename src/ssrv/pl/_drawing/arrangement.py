"""The replicates of several contrasts, with the annotations that place and colour them in a plot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._utils.columns import Column, combinations, encode, first_of_each, read_series
from ssrv.get._abundance import Abundances, read_abundances
from ssrv.pl._drawing.colouring import annotation
from ssrv.pl._drawing.replicates import tested_variables
from ssrv.pl._drawing.source import Source


@dataclass(frozen=True)
class Arrangement:
    """All replicates of the chosen contrasts. Each column has a value for every one."""

    source: Source
    found: Abundances
    is_adjusted: bool
    #: What the contrasts compare, and their splits.
    variables: list[Column]
    split: Column
    #: What the user chose for the axis and for the colour.
    x: Column | None
    color: Column | None

    @classmethod
    def read(
        cls,
        adata: AnnData,
        source: Source,
        x: str | None = None,
        color: str | None = None,
        adjust: bool = False,
    ) -> "Arrangement":
        """Sum the replicates again from the counts."""
        found = read_abundances(adata, source.run, list(source.contrasts.index), adjust)
        along, colours = (
            None if name is None else annotation(adata, found.rows, found.table, name) for name in (x, color)
        )
        if along is not None and along.codes.max() < 0:
            raise ValueError(f"`obs[{x!r}]` has no value for any replicate. Choose another `x`.")
        split = _in_order(source.run.params.get("split_by", ""), found.table["split"], found.table["split"])
        return cls(source, found, adjust, _variables(adata, source, found), split, along, colours)

    @property
    def splits(self) -> list[Column]:
        """The split as a list, which is empty unless there are several."""
        return [self.split] if len(self.split.levels) > 1 else []


def joined(columns: Sequence[Column], n_replicates: int) -> Column:
    """Return the combinations of those columns that are categories, as one. Of none, it has one level."""
    columns = [one for one in columns if len(columns) == 1 or not is_continuous(one)]
    if len(columns) == 1:
        return columns[0]
    if not columns:
        return Column("", np.zeros(n_replicates, np.int64), pd.Index([""]), False)
    codes = combinations([one.codes for one in columns], n_replicates)
    first = first_of_each(codes)
    order = np.lexsort([one.codes[first] for one in reversed(columns)])
    names = [", ".join(one.label_of(row) for one in columns) for row in first[order]]
    name = ", ".join(str(one.name) for one in columns)
    return Column(name, np.argsort(order)[codes], pd.Index(names), False)


def is_continuous(column: Column) -> bool:
    """Tell a measurement or a time from a set of categories."""
    return column.is_numeric and len(column.levels) > 2


def follows_from(column: Column, other: Column | None) -> bool:
    """Tell whether replicates that agree in the other column agree in this one."""
    return other is not None and pd.Series(column.codes).groupby(other.codes).nunique().max() == 1


def _variables(adata: AnnData, source: Source, found: Abundances) -> list[Column]:
    groups, params = found.table["group"], source.run.params
    references = source.contrasts["reference"].unique()
    if "groupby" not in params:
        variables = tested_variables(adata, source.run, groups, found.rows)
        return variables or [encode(source.contrasts["meaning"].iloc[0], found.table["predictor"])]
    if (name := params["groupby"]) in adata.obs.columns and not source.contrasts["against_rest"].any():
        # The column knows the order of its levels, such as that of a time course. One reference leads them.
        values = read_series(adata, "obs", name).iloc[found.rows.first]
        column = encode(name, values)
        if column.codes.min() >= 0 and column.labels_of(np.arange(len(groups))).tolist() == groups.tolist():
            if column.is_numeric or getattr(values.dtype, "ordered", False) or len(references) > 1:
                return [column]
            return [_in_order(name, groups, pd.Series([*references, *column.labels]))]
    return [_in_order(name, groups, pd.concat([source.contrasts["reference"], source.contrasts["group"]]))]


def _in_order(name: str, values: pd.Series, order: pd.Series) -> Column:
    levels = pd.Index(order[order.isin(values)].unique())
    return Column(name, levels.get_indexer(pd.Index(values)), levels, False)
