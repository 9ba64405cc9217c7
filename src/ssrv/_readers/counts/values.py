"""The cells of counts as numbers, and what is said of those that are none."""

import numpy as np
import pandas as pd

from ssrv._readers.tables import numbers
from ssrv._readers.tables.table import Table
from ssrv._utils.messages import info, warn


def as_numbers(cells: pd.DataFrame, table: Table) -> np.ndarray:
    """Return rows x columns, with NaN for each cell that is no number."""
    written = cells.to_numpy()
    if written.dtype != object:
        return written
    codes, distinct = pd.factorize(written.ravel())
    texts = [str(cell) for cell in distinct]
    try:
        mark = numbers.decimal_mark(texts, table.layout.separator, table.decimal)
    except numbers.AmbiguousNumberError as error:
        raise ValueError(f"In '{table.path.name}', {error}") from None
    return np.array([numbers.parse(text, mark) for text in texts], dtype=float)[codes].reshape(written.shape)


def as_counts(
    values: np.ndarray, cells: pd.DataFrame, columns: list[int], table: Table, rows: pd.Index
) -> np.ndarray:
    """Refuse the values that are no numbers, or make zeros of the empty ones if the table says so."""
    if values.dtype.kind != "f":
        return values
    if not (is_number := np.isfinite(values)).all():
        _check_faults(np.argwhere(~is_number), cells[columns], table, rows)
        values = np.where(is_number, values, 0)
    # A table has the same type whether or not its whole numbers were plainly written.
    is_whole = all(
        (line == np.floor(line)).all() and np.abs(line).max(initial=0) < 2**53 for line in values.T
    )
    return values.astype(np.int64) if is_whole else values


def _check_faults(places: np.ndarray, cells: pd.DataFrame, table: Table, rows: pd.Index) -> None:
    written = pd.Series(cells.to_numpy()[*places.T])
    is_empty = written.isin(
        [cell for cell in written.unique() if numbers.is_missing(str(cell)) or cell == "-"]
    )
    first = int(is_empty.argmin())  # A word is the worse fault, since no option mends it.
    cell, (row, column) = str(written[first]), places[first]
    position = int(cells.columns.to_numpy()[column])
    found = (
        f"'{table.path.name}' has {f'{cell!r}, which is not a count' if cell else 'an empty cell'}, in row "
        f"{rows[row]!r} and column {table.layout.header[position] or position + 1!r}"
    )
    if is_empty.all() and table.missing != "error":
        say = info if table.missing == "zero" else warn
        say(f"{found}. Such cells ({len(places):,} in all) were read as 0.")
        return
    if (places[:, 1] == column).sum() == len(rows) > 1:
        remedy = "That column holds no counts at all. Name it in `annotations`, if this is a table of counts."
    elif is_empty.all():
        remedy = (
            "If such cells mean that nothing was counted, pass `missing='zero'`. If the column holds no "
            "counts, name it in `annotations`."
        )
    else:
        remedy = "Mend the cell, or remove its row. If the column holds no counts, name it in `annotations`."
    raise ValueError(f"{found} (faulty cells: {len(places):,}). {remedy}")
