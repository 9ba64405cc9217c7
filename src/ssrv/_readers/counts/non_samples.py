"""The columns of numbers that are no samples: totals, normalised twins and attributes of the features.

A column is set aside where arithmetic proves it, or where its numbers and a second sign agree. Its name,
its place and its absence from the metadata are such signs. With one sign alone it stays, and
`checks.samples` warns of it.
"""

from collections.abc import Collection, Sequence

import numpy as np

from ssrv._readers.checks import columns
from ssrv._readers.matching import names_file
from ssrv._readers.tables import vocabulary
from ssrv._utils.arrays import Floats
from ssrv._utils.messages import listed, warn

ANNOTATIONS = "annotations"
_NORMALISED, _TOTALS = "normalised values", "sums or means of other columns"


def find(
    values: np.ndarray, names: Sequence[str], positions: Sequence[int], vouched: Collection[int] | None
) -> dict[int, str]:
    """Say what each such column of `values` holds. `vouched` are those that the metadata lists, if any is.

    `positions` are the places of the columns in the table.
    """
    rows = np.nan_to_num(values[columns.sampling(len(values))].astype(float), posinf=0, neginf=0)
    found: dict[int, str] = {}
    # Each rule judges what the earlier ones have left.
    for kind, rule in ((_NORMALISED, _twins), (_TOTALS, _totals), (ANNOTATIONS, _attributes)):
        left = [column for column in range(len(names)) if column not in found]
        if len(left) < 2:
            break
        is_apart = _apart([positions[column] for column in left])
        picked = rule(rows[:, left], [names[column] for column in left], is_apart, vouched is not None)
        if len(picked) < len(left):
            found |= {left[at]: kind for at in sorted(picked) if left[at] not in (vouched or ())}
    if vouched is None:
        found |= _named_like_annotations(values, names, found)
    return found


def _twins(rows: Floats, names: list[str], is_apart: list[bool], has_metadata: bool) -> set[int]:
    def is_named_after(twin: int, original: int) -> bool:
        return vocabulary.hints_at_unit(names[twin]) and names[original] in names[twin]

    shares = columns.fractional(rows)
    found = {
        twin
        for twin, original in columns.multiples(rows, is_named_after).items()
        if shares[twin] > shares[original] or is_named_after(twin, original)
    }
    # TPM and RPKM are no multiples of the counts, since each feature has a length of its own.
    units = {column for column, name in enumerate(names) if vocabulary.hints_at_unit(name)}
    counted = [
        column
        for column, name in enumerate(names)
        if shares[column] < 0.2 or vocabulary.hints_at_counts(name)
    ]
    # One column of lengths beside many of TPM is not their counts.
    if len(units) <= 3 * len(set(counted) - units):
        found |= {column for column in units if shares[column] > 0.5}
    return found


def _totals(rows: Floats, names: list[str], is_apart: list[bool], has_metadata: bool) -> set[int]:
    return set(columns.totals(rows))


def _attributes(rows: Floats, names: list[str], is_apart: list[bool], has_metadata: bool) -> set[int]:
    is_suspect = [
        apart or vocabulary.hints_at_annotation(name) for name, apart in zip(names, is_apart, strict=True)
    ]
    shares = columns.fractional(rows)
    # A blank is unlike the samples too, and often missing from the metadata, but its counts are whole.
    found = {
        column for column in columns.unlike(rows) if is_suspect[column] or (has_metadata and shares[column])
    }
    found |= {
        column
        for column, name in enumerate(names)
        if not name and is_apart[column] and not rows[:, column].any()
    }
    # Where a tool names the samples by their files, what it writes before them describes the features.
    first = next((column for column, name in enumerate(names) if names_file(name)), 0)
    return found | set(range(first) if all(map(names_file, names[first:])) else ())


def _apart(positions: list[int]) -> list[bool]:
    """Find the columns that annotations part from the longest run of numbers, or the last of equal ones."""
    runs = np.array(positions) - np.arange(len(positions))
    sizes = np.bincount(runs)
    return (runs != len(sizes) - 1 - sizes[::-1].argmax()).tolist()


def _named_like_annotations(
    values: np.ndarray, names: Sequence[str], found: Collection[int]
) -> dict[int, str]:
    """Without metadata nothing says that "GC" or "Start" is no sample, so either reading gets a warning."""
    samples, annotations = [], []
    for column, name in enumerate(names):
        if column not in found and vocabulary.could_name_sample(name):
            own, name = values[:, column], vocabulary.bare(name)
            is_sample = name == "tx" or (name == "gc" and not 0 < own.min() <= own.max() <= 100)
            (samples if is_sample else annotations).append(column)
    if samples:
        warn(
            f"The columns {listed([names[column] for column in samples])} are named like annotations, but "
            "were taken for samples. If they hold no counts, name them in `annotations`."
        )
    if doubtful := [names[column] for column in annotations if not (values[:, column] % 1).any()]:
        warn(
            f"The columns {listed(doubtful)} hold numbers, but by their names were taken for annotations. If "
            "they are samples, give `metadata` that lists them. If not, name them in `annotations`."
        )
    return dict.fromkeys(annotations, ANNOTATIONS)
