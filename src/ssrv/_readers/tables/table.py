"""A table in a text file or a workbook, as cells that have no meaning yet."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Literal

import pandas as pd

from ssrv._readers.tables import limits
from ssrv._readers.tables.decoding import as_utf8, first_text, is_compressed, unpacked
from ssrv._readers.tables.layout import Layout, Row, find_header, first_rows, layout_of
from ssrv._readers.tables.numbers import is_number
from ssrv._readers.tables.vocabulary import bare
from ssrv._readers.tables.workbook import sheet_as_text

#: What becomes of an empty cell of counts: an error, a zero, or a zero with a warning.
Missing = Literal["error", "zero", "warn"]

#: A number such as 0.123, 2.5 or 2.5678, whose point cannot stand between thousands.
_PLAIN_DECIMAL = re.compile(rb'[\s,;|"](0\.\d|\d+\.(\d\d?|\d{4,})(?![\d.]))')
_FOOTER, _FOOTER_BYTES = re.compile(rb"(\n#.*)+\s*\Z"), 4096
#: Below this many cells, a table's size is not worth checking.
_FEW_CELLS = 10**7
#: How far from the top left corner a tool's own column names are looked for.
_MOST_TITLE_ROWS, _TELLING_CELLS = 10, 30


@dataclass(frozen=True)
class Text:
    """A file as UTF-8 with its first rows split, before it is known where its table starts."""

    path: Path
    data: bytes
    separator: str
    #: The first hundred or so rows that hold anything, with titles and comments.
    rows: list[Row]
    #: The decimal mark, where the user or the format states it.
    decimal: str | None = None
    #: Whether `data` is the file byte for byte.
    is_verbatim: bool = False
    missing: Missing = "error"
    #: For a workbook, the sheet that was read and then the others that it could have been.
    sheets: Sequence[str] = ()

    def header_with(self, *names: str) -> int | None:
        """Find the row that has each of these names once, whatever their letter case and punctuation."""
        wanted = [bare(name) for name in names]
        for position, cells in enumerate(self._corner):
            if all(cells.count(name) == 1 for name in wanted):
                return position
        return None

    @cached_property
    def _corner(self) -> list[list[str]]:
        """The bare cells among which each tool in turn looks for its header."""
        corner, n_others = [], 0
        for row in self.rows:
            corner.append([bare(cell) for cell in row.cells[:_TELLING_CELLS]])
            n_others += not row.cells[0].startswith("#")
            if n_others > _MOST_TITLE_ROWS:
                break
        return corner

    def table(self, header: int | None = None) -> "Table":
        """Return the table whose header is the row at this position, or else is found by its look."""
        position = find_header(self.rows, self.path.name) if header is None else header
        layout = layout_of(self.rows[position:], self.separator)
        return Table(self.path, self.data, layout, self.decimal, self.is_verbatim, self.missing)

    def with_data(self, data: bytes) -> "Text":
        """Put other lines, with the same separator, in the place of the file's own."""
        return replace(self, data=data, rows=first_rows(data, self.separator)[1], is_verbatim=False)

    def without_comments(self) -> "Text":
        """Drop a comment just below the header, and those that end the file. A row of counts is none."""
        data, below = self.data, self.rows[find_header(self.rows, self.path.name) + 1]
        footer = _FOOTER.search(data, max(0, len(data) - _FOOTER_BYTES))
        if footer and self.separator.encode() not in footer[0]:
            data = data[: footer.start() + 1]
        if below.cells[0].startswith("#") and not any(map(is_number, below.cells)):
            lines = data.split(b"\n", below.next_line)
            data = b"\n".join(lines[: below.first_line] + lines[below.next_line :])
        return self if data is self.data else self.with_data(data)

    def all_rows(self) -> list[list[str]]:
        """Split every line, however uneven. Cells keep their spaces. This is slow for a large table."""
        try:
            return list(csv.reader(io.StringIO(self.data.decode()), delimiter=self.separator))
        except csv.Error as error:
            raise ValueError(
                f"'{self.path.name}' cannot be split into cells ({error}). Look for a stray quotation mark."
            ) from error


@dataclass(frozen=True)
class Table:
    """A file's text and where the table lies in it. Columns are known by position, as names may repeat."""

    path: Path
    data: bytes
    layout: Layout
    #: The decimal mark, where the user or the format states it.
    decimal: str | None
    #: Whether `data` is the file byte for byte.
    is_verbatim: bool
    missing: Missing

    def without_header(self) -> "Table":
        """Take the header for the first row of values."""
        old = self.layout
        header, rows = [""] * len(old.header), [old.header, *old.rows]
        return replace(self, layout=replace(old, header=header, rows=rows, body_line=old.header_line))

    def split(self, n_rows: int) -> tuple[list[list[str]], "Table"]:
        """Take the first rows below the header off the table. Return them, and the table without them."""
        reader = csv.reader(map(bytes.decode, self._body()), delimiter=self.layout.separator)
        rows = ([cell.strip() for cell in cells] for cells in reader)
        taken = list(islice(filter(any, rows), n_rows))
        old = self.layout
        layout = replace(old, rows=old.rows[n_rows:], body_line=old.body_line + reader.line_num)
        return taken, replace(self, layout=layout)

    def cells(self, numeric: Collection[int] = (), ignored: Collection[int] = ()) -> pd.DataFrame:
        """Read all rows that hold anything, as trimmed text, without the `ignored` columns.

        The `numeric` columns come as numbers, which is much faster, if all their cells are plain ones.
        """
        self._check_size()
        columns = sorted(set(range(len(self.layout.header))) - set(ignored))
        text = sorted(set(columns) - set(numeric))
        cells = self._parse(text)
        if numeric and not self._are_plain_numbers(cells, numeric):
            text = columns
            cells = self._parse(text)
        for column in text:
            cells[column] = self._trimmed(cells[column])
        if ignored:
            cells = cells.drop(columns=list(ignored))
        if len(text) == len(columns):
            cells = cells[(cells != "").any(axis=1)].reset_index(drop=True)
        return cells

    def _check_size(self) -> None:
        width, source = len(self.layout.header), f"'{self.path.name}'"
        if len(self.data) * width < _FEW_CELLS:
            return
        n_rows = self.data.count(b"\n")
        limits.check_cells(n_rows, width, source)
        # Short rows are padded to the header's width, so a small file could make a huge table.
        if n_rows * width > max(_FEW_CELLS, 10 * len(self.data)):
            raise ValueError(
                f"{source} starts with {width:,} columns, but most of its {n_rows:,} rows have far fewer. "
                f"The limit for such a table is {_FEW_CELLS:,} cells. Give every row the same columns."
            )

    def _body(self) -> io.BytesIO:
        stream = io.BytesIO(self.data)
        for _ in range(self.layout.body_line):
            stream.readline()
        return stream

    def _parse(self, text: list[int]) -> pd.DataFrame:
        # Newer pandas reads on several threads, but only from a path.
        from_path = self.is_verbatim and self.layout.header_line == 0 and self.layout.body_line <= 1
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # Such columns are read again.
                return pd.read_csv(
                    self.path if from_path else self._body(),
                    skiprows=self.layout.body_line if from_path else 0,
                    compression=None,
                    sep=self.layout.separator.replace(" ", r"\s+"),
                    names=range(len(self.layout.header)),
                    dtype=dict.fromkeys(text, object),
                    na_filter=False,
                    skipinitialspace=True,
                )
        except pd.errors.ParserError as error:
            cause = str(error).rpartition("error: ")[2].strip()
            stray = "space in a name" if self.layout.separator == " " else "separator"
            raise ValueError(
                f"'{self.path.name}' has an uneven row ({cause}, counted from below the header). "
                f"Look there for a stray {stray} or quotation mark."
            ) from error

    def _are_plain_numbers(self, cells: pd.DataFrame, numeric: Collection[int]) -> bool:
        kinds = {dtype.kind for dtype in cells.dtypes[list(numeric)]}
        if kinds == {"i"}:
            return True
        if not kinds <= {"i", "f"} or self.decimal == ",":
            return False
        # Unless something shows otherwise, 1.234 may be a thousand and more.
        is_large = any(cells[column].max() >= 1000 for column in numeric)
        return is_large or bool(_PLAIN_DECIMAL.search(self.data))

    def _trimmed(self, column: pd.Series) -> pd.Series:
        cells = list(map(str.strip, column.tolist()))
        separator, width = self.layout.separator, len(self.layout.header)
        for cell in cells:
            if "\n" in cell and cell.count(separator) >= width - 1:
                raise ValueError(
                    f"In '{self.path.name}', the quotation mark before {cell[:30]!r} is not closed on its "
                    "line, so it swallows the next rows. Remove it."
                )
        return pd.Series(cells, dtype=object)


def read_text(path: Path, *, encoding: str | None, decimal: str | None, sheet: str | None) -> Text:
    """Open a delimited text file, compressed or not, or a sheet of a workbook."""
    if path.is_dir():
        raise ValueError(f"'{path}' is a folder. Name the table in it.")
    with path.open("rb") as stream:
        start = stream.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise ValueError(f"'{path.name}' is an old or encrypted Excel file. Save it as plain xlsx or CSV.")
    if start == b"PK\x03\x04":
        data, separator, decimal, sheets = sheet_as_text(path, sheet, decimal)
        return Text(path, data, *first_rows(data, separator), decimal, sheets=sheets)
    if sheet is not None:
        raise ValueError(f"'{path.name}' is no workbook, so it has no sheet {sheet!r}. Name none.")
    saved = unpacked(path)
    text = _split_text(path, as_utf8(saved, path.name, encoding))
    return replace(text, decimal=decimal, is_verbatim=text.data is saved and not is_compressed(path))


def peek(path: Path) -> Text:
    """Open only the start of a text file, to see which tool wrote it."""
    return _split_text(path, first_text(path))


def _split_text(path: Path, data: bytes) -> Text:
    hint = re.match(rb'"?sep=(.)"?\n', data)  # A first line that is meant for Excel.
    data, stated = (data[hint.end() - 1 :], hint[1].decode()) if hint else (data, None)
    text = Text(path, data, *first_rows(data, stated))
    if text.separator in " \t" and data.startswith(b'"') and b'\\"' in data:
        return text.with_data(data.replace(b'\\"', b'""'))  # R's `write.table` escapes with a backslash.
    return text
