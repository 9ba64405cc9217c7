"""What each column of a count table is: the rows' names, an annotation, or counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from ssrv._readers.checks.features import repeat_often
from ssrv._readers.matching import are_listed, best_key, names_file
from ssrv._readers.metadata import Metadata
from ssrv._readers.tables import numbers, vocabulary
from ssrv._readers.tables.table import Table
from ssrv._utils.messages import warn

_LAST_BYTES = 4096
_SAMPLED_CELLS = 200
_MOST_TALLIES = 5
_POSITIONS = ("start", "end", "stop", "width")


@dataclass(frozen=True)
class Roles:
    """Positions of columns. `names` is None where the rows have no names."""

    names: int | None
    annotations: list[int]
    counts: list[int]
    #: The chromosome, start and end, where those name the rows.
    region: tuple[int, ...] = ()

    @property
    def described(self) -> list[int]:
        """The columns of names and annotations."""
        return sorted([*self.annotations, *([] if self.names is None else [self.names])])


def holds_words(cells: Sequence[str]) -> bool:
    """Tell a column of text from one of numbers that has a few faulty cells."""
    if (joined := "".join(cells[:_SAMPLED_CELLS])).isdigit() and joined.isascii() and all(cells):
        return False
    filled = (cell for cell in cells if not numbers.is_missing(cell) and cell != "-")
    are_numbers = [numbers.is_number(cell) for cell in islice(filled, _SAMPLED_CELLS)]
    return 4 * sum(are_numbers) < len(are_numbers)


def has_header(table: Table, metadata: Metadata | None) -> bool:
    """Tell samples that are named by numbers from a table that starts with counts, as htseq-count's do."""
    (first, *others), rows = table.layout.header, table.layout.rows
    if not first or vocabulary.names_annotation(first):
        return True
    heads = [
        name
        for column, name in enumerate(others, 1)
        if name not in ("", "-") and not holds_words([row[column] for row in rows[:5]])
    ]
    if not heads or not all(map(numbers.is_number, heads)):
        return True
    if any(head.isdigit() and head != "0" and head.startswith("0") for head in heads):
        return True
    is_htseq = b"alignment_not_unique" in table.data[-_LAST_BYTES:]
    if is_htseq or first in vocabulary.STAR_TALLIES or len(heads) == 1 or len(set(heads)) < len(heads):
        return False
    if any(first == row[0] for row in rows):  # Such as a chromosome.
        return False
    if metadata is None or best_key(heads, metadata)[1] < len(heads):
        warn(f"The first row of '{table.path.name}', {first!r}, holds numbers. They were taken for names.")
    return True


def find_features(header: list[str], text: pd.DataFrame, metadata: Metadata | None, default: str) -> str:
    """Tell whether the features are in "rows" or "columns", by where the metadata's samples are."""
    if metadata is None:
        return default
    # A label such as 1 or "A" may turn up in both directions, so the share of matches decides.
    in_header = best_key(header, metadata)[1] / max(1, len(header) - text.shape[1])
    in_rows = max(best_key(text[column].tolist(), metadata)[1] for column in text.columns[:2]) / len(text)
    if min(in_header, 1) == in_rows:
        return default
    return "rows" if in_header > in_rows else "columns"


def assign_roles(
    header: list[str],
    cells: pd.DataFrame,
    *,
    features_in: str,
    annotations: Sequence[str],
    metadata: Metadata | None,
) -> Roles:
    """Sort the columns. One that the metadata lists as a sample holds counts, whatever it looks like."""
    text = [column for column, dtype in enumerate(cells.dtypes) if dtype.kind == "O"]
    used = [column for column, name in enumerate(header) if name or column not in text or any(cells[column])]
    words = [column for column in text if holds_words(cells[column].tolist())]
    described = {*words, *(column for column in used if header[column] in annotations)}
    samples: set[int] = set()
    if features_in == "rows":
        by_name = [column for column in used if vocabulary.names_annotation(header[column])]
        if metadata is None:
            # The numbers will have a say on a name such as "Start", unless the features lie on a genome.
            bare = [vocabulary.bare(name) for name in header]
            is_on_genome = "strand" in bare or vocabulary.region_among(header)
            by_name = [
                column
                for column in by_name
                if column == used[0]
                or not vocabulary.could_name_sample(header[column])
                or (is_on_genome and bare[column] in _POSITIONS)
            ]
        else:
            samples = set(np.flatnonzero(are_listed(header, metadata)).tolist())
        described |= {*by_name, *_empty_in_tallies(cells, used[0], text)}
    else:
        shared = set() if metadata is None else set(metadata.text.columns) - {""}
        described |= {column for column in used if header[column] in shared}
        described |= {used[-1]} if vocabulary.names_total(header[used[-1]]) else set()
    if features_in == "rows" and used[0] not in words and all(names_file(header[column]) for column in used):
        samples = set(used)  # The rows have no names.
    described -= samples

    candidates = [column for column in used if column == used[0] or column in described]
    names = _names_column(header, cells, candidates, words)
    if features_in == "columns" and metadata is not None:
        rivals = [names, *words, *(column for column in text if vocabulary.names_identifiers(header[column]))]
        matches = [best_key(cells[column].tolist(), metadata)[1] for column in rivals]
        names = rivals[matches.index(max(matches))]
    if names != used[0] and not header[used[0]]:
        used = used[1:]  # Row numbers, as R and pandas write them.
    others = [column for column in used if column != names or column in samples]
    return Roles(
        None if names in samples else names,
        annotations=[column for column in others if column in described],
        counts=[column for column in others if column not in described],
    )


def _empty_in_tallies(cells: pd.DataFrame, names: int, columns: list[int]) -> list[int]:
    """Find the attributes of features by the last rows, which tally other reads and have no attributes."""
    last = range(max(len(cells) - _MOST_TALLIES, 0), len(cells))
    tallies = [row for row in last if cells.at[row, names] in vocabulary.TALLIES]
    return [column for column in columns if len(tallies) > 1 and not any(cells[column][tallies])]


def _names_column(header: list[str], cells: pd.DataFrame, candidates: list[int], words: list[int]) -> int:
    first, *others = candidates
    if first in words or vocabulary.names_identifiers(header[first]):
        return first
    named = [column for column in others if vocabulary.names_identifiers(header[column])]
    if header[first]:  # Numbered guides name the rows better than their genes do.
        are_distinct = named and cells[first].is_unique
        return next((one for one in named if not (are_distinct and repeat_often(cells[one]))), first)
    numbering = [str(number) for number in range(len(cells) + 1)]
    is_numbering = cells[first].tolist() in (numbering[1:], numbering[:-1])
    unique = [column for column in others if column in words and cells[column].is_unique]
    return (named or unique or [first])[0] if is_numbering else first
