"""Tables as the sheets of an Excel workbook, in which names stay text.

openpyxl makes the workbook, with its headers, widths, formats and filters. The rows are then put into it as
XML, since openpyxl would take ten times as long over their cells.
"""

import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, repeat
from pathlib import Path
from textwrap import wrap
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd

from ssrv._report.cells import Speller, spelt_rows

_SHEET_ROWS = 2**20
_SHEET_COLUMNS = 2**14
_CELL_LETTERS = 2**15 - 1
#: A column is never wider, in letters. If it is prose, its text wraps.
_WIDEST = 60
#: The height of a line, and the most that Excel allows a row.
_LINE_POINTS, _ROW_POINTS = 15, 409
#: XML cannot hold these, or in the case of a carriage return does not keep it.
_NOT_XML = r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]"
#: A workbook spells them as `_x000b_`, and so also the underscore of any text that would read like that.
_ESCAPED = re.compile(rf"{_NOT_XML}|_(?=x[0-9a-fA-F]{{4}}(_|{_NOT_XML}))|[<>&]")
_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
#: The format of a column whose text wraps.
PROSE = "prose"


@dataclass(frozen=True)
class Sheet:
    """A table, with the name of its sheet or file."""

    name: str
    table: pd.DataFrame
    #: For some columns, Excel's format of their numbers or else `PROSE`.
    formats: Mapping[str, str] = field(default_factory=dict)


def write_workbook(sheets: Sequence[Sheet], path: Path) -> None:
    """Write each table as a sheet with filters, whose header and first column stay in view."""
    from openpyxl import Workbook

    for sheet in sheets:
        _check_size(sheet)
    book, frame = Workbook(), io.BytesIO()
    book.remove(book.worksheets[0])
    contents = [_set_up(book.create_sheet(sheet.name), sheet) for sheet in sheets]
    book.save(frame)
    content_of = {page.path.lstrip("/"): rows for page, rows in zip(book.worksheets, contents, strict=True)}
    with ZipFile(frame) as empty, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=3) as filled:
        for name in empty.namelist():
            if name not in content_of:
                filled.writestr(name, empty.read(name))
                continue
            # The stated dimension is that of the empty sheet, and some readers would trust it.
            text = re.sub("<dimension [^>]*>", "", empty.read(name).decode())
            before, after = re.split(r"<sheetData ?/>|<sheetData></sheetData>", text)
            with io.TextIOWrapper(filled.open(name, "w"), encoding="utf-8", newline="") as part:
                part.writelines(chain([before, "<sheetData>"], content_of[name], ["</sheetData>", after]))


def _check_size(sheet: Sheet) -> None:
    n_rows, n_columns = sheet.table.shape
    for count, most, unit in ((n_rows, _SHEET_ROWS - 1, "rows"), (n_columns, _SHEET_COLUMNS, "columns")):
        if count > most:
            raise ValueError(
                f"The table has {count:,} {unit}, and a sheet holds {most:,}. Write {sheet.name!r} as CSV."
            )


def _set_up(page: Any, sheet: Sheet) -> Iterator[str]:
    """Give an empty page of openpyxl the sheet's layout, and return the XML of its rows."""
    from openpyxl.cell import Cell
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    def speller(**look: object) -> Speller:
        cell = Cell(page)
        for name, value in look.items():
            setattr(cell, name, value)
        return _speller(cell.style_id)

    table, spellers, header = sheet.table, [], []
    prose = [name for name, style in sheet.formats.items() if style == PROSE]
    bold, fill = Font(name="Calibri", size=11, bold=True), PatternFill("solid", "E8EEF6")
    for place, (name, column) in enumerate(table.items(), 1):
        style = sheet.formats.get(str(name), "General")
        alignment = Alignment(vertical="top" if prose else None, wrap_text=style == PROSE)
        if pd.api.types.is_numeric_dtype(
            column
        ):  # The indent keeps the heading clear of the filter's button.
            alignment.horizontal, alignment.indent = "right", 2
        header.append(speller(alignment=alignment, font=bold, fill=fill)(str(name)))
        spellers.append(speller(alignment=alignment, number_format="General" if style == PROSE else style))
        page.column_dimensions[get_column_letter(place)].width = _width(str(name), column)
    page.freeze_panes = "B2"
    page.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
    rows = chain([header], spelt_rows(table, spellers, "<c/>"))
    heights = chain([""], map(_height, table[prose].to_numpy()) if prose else repeat(""))
    return (f'<row r="{at}"{next(heights)}>{"".join(row)}</row>' for at, row in enumerate(rows, 1))


def _height(texts: Iterable[object]) -> str:
    """Return the attributes that make room for a row's wrapped text, as not every program does so."""
    lines = [[part for line in str(text).splitlines() for part in wrap(line, _WIDEST)] for text in texts]
    n_lines = max(map(len, lines))
    return f' ht="{min(_LINE_POINTS * n_lines, _ROW_POINTS)}" customHeight="1"' if n_lines > 1 else ""


def _width(name: str, column: pd.Series) -> int:
    letters = (
        11 if pd.api.types.is_numeric_dtype(column) else max(map(len, map(str, column[:500])), default=0)
    )
    return min(max(len(name) + 6, letters + 2), _WIDEST)  # The header also holds the filter's button.


def _speller(style: int) -> Speller:
    def spell(value: Any) -> str:
        if pd.api.types.is_bool(value):
            return f'<c s="{style}" t="b"><v>{int(value)}</v></c>'
        # Excel has no infinity, and keeps only 15 digits of a whole number such as an identifier.
        if pd.api.types.is_float(value) and math.isfinite(value):
            return f'<c s="{style}"><v>{value!s}</v></c>'
        if pd.api.types.is_integer(value) and abs(int(value)) < 10**15:
            return f'<c s="{style}"><v>{value}</v></c>'
        return f'<c s="{style}" t="inlineStr"><is><t xml:space="preserve">{_escaped(str(value))}</t></is></c>'

    return spell


def _escaped(text: str) -> str:
    if len(text) > _CELL_LETTERS:
        raise ValueError(
            f"The text {text[:30]!r}... has {len(text):,} letters, and a cell of a sheet holds "
            f"{_CELL_LETTERS:,}. Write the table as CSV."
        )
    return _ESCAPED.sub(lambda found: _ENTITIES.get(found[0]) or f"_x{ord(found[0]):04x}_", text)
