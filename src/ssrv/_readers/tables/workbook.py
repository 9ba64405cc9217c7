"""A sheet of an Excel workbook, as delimited text for the reader of all other tables."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from ssrv._readers.tables import limits, numbers
from ssrv._utils.messages import info, listed, unknown, warn

#: The positions of a row's filled cells, and their values.
_Cells = tuple[Sequence[int], Sequence[object]]
#: Up to this many empty columns stay, so that messages count the columns as the sheet does.
_MOST_EMPTY_COLUMNS = 100
_THOUSAND_OR_FRACTION = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
#: What zipfile, the XML parser and openpyxl raise on a damaged workbook.
_DAMAGE = (EOFError, LookupError, OSError, SyntaxError, TypeError, ValueError, zipfile.BadZipFile, zlib.error)


def sheet_as_text(
    path: Path, sheet: str | None, decimal: str | None
) -> tuple[bytes, str, str | None, list[str]]:
    """Read the named sheet, or else the first visible one that holds a table.

    Returns its text as UTF-8, the separator, the decimal mark where that is certain, and the titles of
    this sheet and of the others that it could have been.
    """
    rows, titles = _read_sheet(path, sheet)
    decimal = decimal or _decimal_mark(rows, path.name)
    used = sorted({column for columns, _ in rows for column in columns})
    if used and used[-1] - len(used) < _MOST_EMPTY_COLUMNS:
        used = list(range(used[-1] + 1))
    limits.check_cells(len(rows), len(used), f"'{path.name}'")
    # With tabs, a number such as 1.520 is as doubtful as in a text file.
    text, separator = io.StringIO(), "," if decimal else "\t"
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    for columns, values in rows:
        cells = dict(zip(columns, values, strict=True))
        writer.writerow([_as_text(cells.get(column), decimal) for column in used])
    return (
        unicodedata.normalize("NFC", text.getvalue()).replace("\xa0", " ").encode(),
        separator,
        decimal,
        titles,
    )


def _read_sheet(path: Path, sheet: str | None) -> tuple[list[_Cells], list[str]]:
    import openpyxl

    # Given a stream, openpyxl does not judge the file by its name.
    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # They concern styles and extensions.
        with _explaining_damage(path), zipfile.ZipFile(stream) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(size, path.name, "Save the table as CSV.")
        with _explaining_damage(path):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        pages = {page.title: page for page in book.worksheets}
        if sheet is not None and sheet not in pages:
            raise KeyError(unknown("sheet", sheet, pages))
        titles = [sheet] if sheet else [title for title, page in pages.items() if _shows_table(page, path)]
        rows = list(_rows(pages[titles[0]], path)) if titles else []
    if len(titles) > 1:
        warn(
            f"'{path.name}' has the sheets {listed(titles)}. The first was read: "
            "`sheet` or `metadata_sheet` chooses another."
        )
    return rows, titles


@contextmanager
def _explaining_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise ValueError(
            f"'{path.name}' is an archive, but no intact xlsx workbook. If it is a workbook, it is damaged "
            "or cut short: copy it again, or save it as CSV. Unpack any other archive first."
        ) from error


def _shows_table(page: Any, path: Path) -> bool:
    return page.sheet_state == "visible" and any(len(values) > 1 for _, values in _rows(page, path))


def _rows(page: Any, path: Path) -> Iterator[_Cells]:
    """Yield the filled cells of each row, and one empty row for each run of them."""
    n_spanned, follows_gap = 0, False
    for row in _saved_rows(page, path):
        n_spanned += len(row)
        if n_spanned > limits.MOST_SHEET_CELLS:
            raise ValueError(
                f"The sheet {page.title!r} of '{path.name}' spans more than the limit of "
                f"{limits.MOST_SHEET_CELLS:,} cells, formatted empty ones included. Delete the columns to "
                "the right of the table, or save it as CSV."
            )
        n_filled = len(row) - row.count(None)
        if n_filled == len(row) > 0:
            yield range(n_filled), row
        elif n_filled or not follows_gap:
            columns = list(islice((column for column, cell in enumerate(row) if cell is not None), n_filled))
            yield columns, [row[column] for column in columns]
        follows_gap = not n_filled


def _saved_rows(page: Any, path: Path) -> Iterator[Sequence[object]]:
    page.reset_dimensions()  # Some programs state a wrong size, and each row would be padded to it.
    with _explaining_damage(path):
        yield from page.values


def _decimal_mark(rows: list[_Cells], name: str) -> str | None:
    """Return ".", unless numbers that were typed as text may use the point otherwise."""
    typed = {cell.strip() for _, values in rows for cell in values if isinstance(cell, str)}
    marked = sorted(cell for cell in typed if ("." in cell or "," in cell) and numbers.is_number(cell))
    doubtful = [cell for cell in marked if _THOUSAND_OR_FRACTION.fullmatch(cell)]
    if any("." in cell for cell in doubtful) or any(numbers.parse(cell, ".") is None for cell in marked):
        return None
    if doubtful:
        info(
            f"In '{name}', the comma of {doubtful[0]!r} was taken to mark thousands. `decimal` changes that."
        )
    return "."


def _as_text(value: object, decimal: str | None) -> str:
    if isinstance(value, float):
        text = str(value)
        if decimal:  # With the mark of the numbers that were typed as text.
            return text.replace(".", decimal)
        return (
            f"{text}0" if _THOUSAND_OR_FRACTION.fullmatch(text) else text
        )  # A true number is never in doubt.
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value)
