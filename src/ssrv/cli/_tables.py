"""The table of results as a file in which names stay text, whatever program opens it."""

from pathlib import Path

import pandas as pd

from ssrv._report.delimited import warn_of_apostrophes, write_delimited
from ssrv._report.workbook import Sheet, write_workbook

_SEPARATORS = {".tsv": "\t", ".txt": "\t", ".csv": ","}
SUFFIXES = (*_SEPARATORS, ".xlsx")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write the table in the format that the path's suffix names."""
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        write_workbook([Sheet("results", table)], path)
    else:
        warn_of_apostrophes(write_delimited(table, path, _SEPARATORS[suffix]))
