"""A table's cells as text, which is where writing a table spends its time."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ssrv._utils.interrupts import check_interrupts

_CELLS_AT_ONCE = 2_000_000

#: Spells one value of a column, which is never a missing one.
Speller = Callable[[Any], str]


def spelt_rows(table: pd.DataFrame, spellers: Sequence[Speller], missing: str) -> Iterator[tuple[str, ...]]:
    """Yield the text of each row's cells, with a speller for each column."""
    n_rows = max(_CELLS_AT_ONCE // max(table.shape[1], 1), 1)
    for start in range(0, len(table), n_rows):
        check_interrupts()
        columns = (column for _, column in table.iloc[start : start + n_rows].items())
        yield from zip(*map(_spelt, columns, spellers, [missing] * len(spellers)), strict=True)


def _spelt(column: pd.Series, spell: Speller, missing: str) -> list[str]:
    if column.dtype == object:  # It may mix 1 with True, or hold lists, so its values cannot be matched.
        pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
        return [missing if is_missing else spell(value) for value, is_missing in pairs]
    # Calls, q-values and mean counts repeat, so each distinct value is spelt once.
    codes, distinct = pd.factorize(column)
    # As Python's float, a float32 would gain digits that it never had.
    values = distinct.to_numpy() if str(column.dtype).lower() == "float32" else distinct.tolist()
    return np.array([*map(spell, values), missing], dtype=object)[codes].tolist()
