"""Numbers as people write them: with a decimal point or comma, and perhaps with marks between thousands."""

import re
import unicodedata
from collections.abc import Collection

#: How tools and spreadsheets spell a missing value, in lower case. "None" is too often a treatment.
_MISSING = frozenset({"", "na", "n/a", "nan", "#n/a", "<na>"})
_THOUSANDS = {".": ", '\u2019", ",": ". '\u2019"}
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{between}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, between in _THOUSANDS.items()
}


class AmbiguousNumberError(ValueError):
    """A mark could be a decimal one or stand between thousands."""


def is_missing(cell: str) -> bool:
    """Tell whether a cell stands for no value."""
    return cell.casefold() in _MISSING


def parse(cell: str, decimal: str) -> float | None:
    """Read a cell as a number with the given decimal mark, or return None."""
    cell = unicodedata.normalize("NFKC", cell)
    if not _PATTERNS[decimal].fullmatch(cell):
        return None
    return float(re.sub(f"[{_THOUSANDS[decimal]}]", "", cell).replace(",", "."))


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    if cell.isdigit() and cell.isascii():  # Most cells of a wide table pass here.
        return True
    cell = unicodedata.normalize("NFKC", cell)
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def decimal_mark(cells: Collection[str], separator: str, stated: str | None) -> str:
    """Find the decimal mark of some distinct cells. Where they do not tell, the `stated` one holds."""
    readings = {cell: (parse(cell, "."), parse(cell, ",")) for cell in cells}
    by_point, by_comma = (sum(pair[side] is not None for pair in readings.values()) for side in (0, 1))
    if by_point != by_comma:
        return "." if by_point > by_comma else ","
    if stated:
        return stated
    # What is left to decide looks like 1.234 or 1,234.
    unclear = next((cell for cell, (one, other) in readings.items() if one and other and one != other), None)
    if unclear is None or separator == ",":
        return "."
    if separator == ";":
        if "," in unclear:
            return ","
    elif "." in unclear:
        # Marks between thousands would leave small numbers bare, and no large one.
        bare = [len(cell) for cell in cells if cell.isdigit() and cell != "0"]
        if not bare or max(bare) > 3:
            return "."
    raise AmbiguousNumberError(
        f"{unclear!r} could have a decimal mark or a mark between thousands. Set `decimal` to '.' or ','."
    )
