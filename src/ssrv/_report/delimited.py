"""A table as a CSV or TSV file, in which no name becomes a formula."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ssrv._report.cells import spelt_rows
from ssrv._utils.messages import warn

#: What a spreadsheet would calculate. A lone sign or a signed number, as a level may be, is harmless.
_FORMULA = r"\s*(?![+-][\d.]*$)[=+@-]"


def write_delimited(table: pd.DataFrame, path: Path, separator: str = ",") -> list[str]:
    """Write the table as pandas would, only faster. Return the names that had to get an apostrophe."""
    is_formula, needs_quotes = re.compile(_FORMULA).match, re.compile(f'[{separator}"\r\n]').search
    guarded: set[str] = set()
    is_ascii = True

    def field(value: object) -> str:
        text = str(value)
        if is_formula(text):
            guarded.add(text)
            text = f"'{text}"
        return '"{}"'.format(text.replace('"', '""')) if needs_quotes(text) else text

    are_numbers = list(map(pd.api.types.is_numeric_dtype, table.dtypes))
    if separator == ",":
        texts = [table.columns, *(table.iloc[:, at] for at, known in enumerate(are_numbers) if not known)]
        is_ascii = all("".join(map(str, column.tolist())).isascii() for column in texts)
    rows = spelt_rows(table, [str if known else field for known in are_numbers], missing="")
    # Excel needs the byte-order mark to read other scripts from a CSV.
    with path.open("w", encoding="utf-8" if is_ascii else "utf-8-sig", newline="") as file:
        file.write(separator.join(map(field, table.columns)) + os.linesep)
        file.writelines(separator.join(row) + os.linesep for row in rows)
    return sorted(guarded)


def warn_of_apostrophes(guarded: Sequence[str]) -> None:
    """Tell the user that these names were changed, if there are any."""
    if guarded:
        warn(
            f"In the table, names such as {guarded[0]!r} got a leading apostrophe, so that no "
            "spreadsheet takes them for formulas. An xlsx table keeps them as they are."
        )
