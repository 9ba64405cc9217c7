"""Where a table lies in its text: what parts the fields, and which line is the header."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from functools import cache, partial
from statistics import median_high

from ssrv._readers.tables.numbers import is_number
from ssrv._readers.tables.vocabulary import names_identifiers

#: In order of preference. A space stands for any run of white space.
_SEPARATORS = "\t;,| "
_SINGLY_QUOTED = re.compile(r"#?'(.*)'")
_SAMPLED_ROWS = 100
_SAMPLED_BYTES = 2**20


@dataclass(frozen=True)
class Layout:
    """The start of a table. `header` and each of `rows` have one trimmed cell per column."""

    separator: str
    header: list[str]
    rows: list[list[str]]
    #: The lines of text above the header, and above the first row.
    header_line: int
    body_line: int


@dataclass(frozen=True)
class Row:
    """The trimmed cells of a row, and the numbers of its first line and of the line after it."""

    cells: list[str]
    first_line: int
    next_line: int

    @property
    def filled(self) -> int:
        """The number of cells that hold anything."""
        return len(self.cells) - self.cells.count("")


def first_rows(data: bytes, separator: str | None = None) -> tuple[str, list[Row]]:
    """Find the separator of UTF-8 text, unless it is known, and split the first rows that hold anything."""
    lines = _first_lines(data)
    text = "".join(lines)
    # Marks that the text lacks all leave its lines whole, so one split serves them.
    whole = next((mark for mark in _SEPARATORS[:-1] if mark not in text), " ")
    split = cache(partial(_split, lines))
    splits = {mark: split(mark if mark in f"{text} " else whole) for mark in separator or _SEPARATORS}
    separator = separator or _best_separator(splits)
    return separator, splits[separator]


def find_header(rows: list[Row], name: str) -> int:
    """Return the position of the header among a table's first rows, below any title or comments."""
    if not rows:
        raise ValueError(f"'{name}' is empty. Export it again.")
    if all(row.filled == 1 and re.search("[ ;,]", row.cells[0]) for row in rows):
        raise ValueError(
            f"Each line of '{name}' is inside quotation marks, which make it one cell. Remove them."
        )
    if _usual_width(rows) < 2:
        raise ValueError(f"'{name}' has one column. Part its fields with tabs, commas or semicolons.")
    position = _header_position(rows)
    if position and _heads_numbers(rows[position - 1], rows[position]):
        position -= 1
    if position == len(rows) - 1:
        raise ValueError(f"'{name}' has no rows below its header. Export it again.")
    return position


def layout_of(rows: list[Row], separator: str) -> Layout:
    """Lay out a table whose header is the first of these rows."""
    header, *body = rows
    names = header.cells
    if all(_SINGLY_QUOTED.fullmatch(name) for name in names if name):
        names = [_SINGLY_QUOTED.sub(r"\1", name) for name in names]
    if _lacks_first_name(names, body):
        names = ["", *names]
    width = max([len(names), *(len(row.cells) for row in body)])
    names, *cells = (row + [""] * (width - len(row)) for row in [names, *(row.cells for row in body)])
    return Layout(separator, names, cells, header.first_line, header.next_line)


def _first_lines(data: bytes) -> list[str]:
    lines: list[str] = []
    size = n_comments = 0
    for line in io.BytesIO(data):
        # Some tools write a comment for each sample above their table.
        n_comments += n_comments == len(lines) and line.startswith((b"#", b'"#'))
        lines.append(line.decode())
        size += len(line)
        if len(lines) - n_comments == _SAMPLED_ROWS or (size > _SAMPLED_BYTES and len(lines) > 10):
            break
    return lines


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows, start = [], 0
    try:
        for cells in reader:
            rows.append(Row(list(map(str.strip, cells)), start, reader.line_num))
            start = reader.line_num
    except csv.Error:  # With the wrong separator, a wide row is one field too long to read.
        pass
    return [row for row in rows if row.filled]


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    return max(widths, key=lambda width: (widths[width], width), default=1)


def _best_separator(splits: dict[str, list[Row]]) -> str:
    def n_even_rows(separator: str) -> int:
        rows = splits[separator]
        width = _usual_width(rows)
        return sum(len(row.cells) > 1 and width - len(row.cells) in (0, 1) for row in rows)

    # Names often hold spaces, so those part the fields only where nothing else does.
    best = max(_SEPARATORS.rstrip(" "), key=n_even_rows)
    if n_even_rows(best) < min(2, len(splits[best])):
        return " "
    is_inside_cells = best != "\t" and _is_spaced_table(splits[" "], best)
    return " " if is_inside_cells and len(splits[best][0].cells) == 1 else best


def _is_spaced_table(rows: list[Row], mark: str) -> bool:
    """Recognise R's `write.table`, where a `mark` in the names or the numbers could pass for a separator."""
    body = [row.cells for row in rows[1:]]
    widths = {len(cells) for cells in body}
    if len(widths) != 1 or min(widths) - len(rows[0].cells) not in (0, 1):
        return False
    return all(
        len(cells) > 1 and is_number(cells[-1]) and not any(cell.endswith(mark) for cell in cells[1:])
        for cells in body
    )


def _header_position(rows: list[Row]) -> int:
    usual = median_high([row.filled for row in rows if row.filled > 1] or [1])
    width = _usual_width(rows)
    for position, row in enumerate(rows):
        first = row.cells[0]
        if first.endswith(":") or (first.startswith(("# ", "##")) and len(row.cells) != width):
            continue
        if position + 1 < len(rows) and _is_title(row, rows[position + 1]):
            continue
        if row.filled >= usual:
            return position
        # R and pandas give the column of row names no name.
        unnamed_first = not first or _looks_like_data(rows[position + 1 :])
        if row.filled == usual - 1 and unnamed_first and not first.startswith("#"):
            return position
    return 0


def _heads_numbers(row: Row, below: Row) -> bool:
    """Recognise a header with some empty cells, by its names above most of the numbers of the next row."""
    if len(row.cells) != len(below.cells) or row.cells[0].endswith(":") or names_identifiers(below.cells[0]):
        return False
    heads = [head for head, cell in zip(row.cells[1:], below.cells[1:], strict=True) if is_number(cell)]
    return bool(below.cells[0]) and 2 * sum(map(bool, heads)) > len(heads)


def _is_title(row: Row, below: Row) -> bool:
    """Recognise a title that has separators in it, by the header such as "gene,a,b" that follows."""
    if names_identifiers(row.cells[0]) and row.filled > 1:
        return False
    # The header of R is one field short too, and the first feature below it may have any name.
    may_be_from_r = row.filled == below.filled - 1 > 1 and row.next_line == below.first_line
    if may_be_from_r and not any(" " in cell for cell in row.cells):
        return False
    return bool(row.cells[0]) and names_identifiers(below.cells[0])


def _looks_like_data(rows: list[Row]) -> bool:
    """Tell whether the first row holds values (numbers, or labels that recur), not column names."""
    below = {cell for row in rows[1:] for cell in row.cells[1:] if cell}
    return bool(rows) and any(is_number(cell) or cell in below for cell in rows[0].cells[1:])


def _lacks_first_name(names: list[str], body: list[Row]) -> bool:
    """Recognise the header of R's `write.table`, as against rows that end in a spare separator."""
    rows = [row.cells for row in body if len(row.cells) == len(names) + 1]
    return len(rows) > len(body) / 2 and (not names[-1] or any(cells[-1] for cells in rows))
