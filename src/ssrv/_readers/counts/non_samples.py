"""The columns of numbers that are no samples: totals, normalised twins and attributes of the features.

A column is set aside where arithmetic proves it, or where two signs agree: its numbers, its name, its place,
or its absence from the metadata. With one sign alone it stays, and gets a warning.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

from ssrv._readers.checks import columns
from ssrv._readers.matching import names_file
from ssrv._readers.tables import vocabulary
from ssrv._utils.arrays import Bools, Floats
from ssrv._utils.messages import listed, warn

ANNOTATIONS = "annotations"


def find(
    values: np.ndarray, names: Sequence[str], places: Sequence[int], are_listed: Bools | None
) -> dict[int, str]:
    """Say what each such column of `values` holds. None of those that `are_listed` in the metadata is one.

    `places` are the positions of the columns in the table.
    """
    if are_listed is not None and are_listed.all():
        return {}
    rows = np.nan_to_num(values[columns.sampling(len(values))].astype(float), posinf=0, neginf=0)
    # Where the metadata lists no column at all, the names are at fault and not the columns.
    is_unlisted = ~are_listed & are_listed.any() if are_listed is not None else np.zeros(len(names), bool)
    is_apart = _apart(places, are_listed)
    rules: list[tuple[str, Callable[[list[int], list[str]], Iterable[int]]]] = [
        ("normalised values", lambda left, own: _twins(rows[:, left], own)),
        (ANNOTATIONS, lambda left, own: _details(own)),
        ("sums or means of other columns", lambda left, own: columns.totals(rows[:, left])),
        (ANNOTATIONS, lambda left, own: _attributes(rows[:, left], own, is_apart[left], is_unlisted[left])),
    ]
    found: dict[int, str] = {}
    for kind, rule in rules:  # Each judges what the earlier ones have left.
        left = [column for column in range(len(names)) if column not in found]
        picked = [left[at] for at in rule(left, [names[column] for column in left])] if len(left) > 1 else []
        if len(picked) < len(left):
            found |= {column: kind for column in picked if are_listed is None or not are_listed[column]}
    if are_listed is None:
        found |= _named_like_annotations(values, names, found)
        strays = [names[column] for column in np.flatnonzero(is_apart).tolist() if column not in found]
        if 0 < 2 * len(strays) < len(names) - len(found) and all(strays):
            warn(
                f"The columns {listed(strays)} stand apart from the other samples, among the annotations. If "
                "they hold no counts, name them in `annotations`."
            )
    return found


def _twins(rows: Floats, names: list[str]) -> set[int]:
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


def _details(names: list[str]) -> list[int]:
    """Find the columns that say more of a column of counts, as `wt_count_variance` does of `wt_count`."""
    counted = {name for name in names if vocabulary.hints_at_counts(name)}
    return [
        column
        for column, name in enumerate(names if counted else ())
        if any(name[: word.start()] in counted for word in re.finditer(r"[ ._](?=\D+$)", name))
    ]


def _attributes(rows: Floats, names: list[str], is_apart: Bools, is_unlisted: Bools) -> set[int]:
    is_odd = np.isin(np.arange(len(names)), list(columns.unlike(rows)))
    is_suspect = np.zeros(len(names), bool)
    for column in np.flatnonzero(is_odd | is_apart):
        is_suspect[column] = vocabulary.hints_at_annotation(names[column])
    # A blank is unlike the samples too, and often missing from the metadata, but its counts are whole.
    is_suspect |= is_unlisted & (columns.fractional(rows) > 0)
    is_misplaced = is_apart & (is_odd | is_suspect | is_unlisted | ~rows.any(axis=0))
    found = set(np.flatnonzero((is_odd & is_suspect) | is_misplaced).tolist())
    # Where a tool names the samples by their files, what it writes before them describes the features.
    first = next((column for column, name in enumerate(names) if names_file(name)), 0)
    return found | set(range(first) if all(map(names_file, names[first:])) else ())


def _apart(places: Sequence[int], are_listed: Bools | None) -> Bools:
    """Find the columns that annotations part from the listed samples, or else from the longest run."""
    runs = np.array(places) - np.arange(len(places))
    if are_listed is not None and are_listed.any():
        return ~np.isin(runs, runs[are_listed])
    sizes = np.bincount(runs)
    return runs != len(sizes) - 1 - sizes[::-1].argmax()  # Of equal runs, the last.


def _named_like_annotations(
    values: np.ndarray, names: Sequence[str], found: Collection[int]
) -> dict[int, str]:
    """Without metadata nothing says that "GC" or "Start" is no sample, so either reading gets a warning."""
    samples: list[int] = []
    annotations: list[int] = []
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
