"""Names for the rows of a table whose first column repeats, as a class or a chromosome does."""

from dataclasses import replace
from math import prod

import pandas as pd

from ssrv._readers.checks.features import repeat_often
from ssrv._readers.counts.roles import Roles, holds_words
from ssrv._readers.tables import vocabulary
from ssrv._utils.messages import listed

#: In a shorter table, two columns may cross by chance.
_LEAST_LONG_ROWS = 6
_LEAST_CROSSED = 0.3


def lacks_names(cells: pd.DataFrame, roles: Roles) -> bool:
    """Tell whether the column that is to name the rows repeats too often for that."""
    return roles.names is not None and not roles.region and repeat_often(cells[roles.names])


def with_distinct_names(header: list[str], cells: pd.DataFrame, roles: Roles) -> Roles:
    """Name the rows by another column, or by their regions, where those are distinct."""
    region = vocabulary.region_among(header) if any(header) else _region_of_bed(cells, roles)
    rivals = [
        column
        for column in roles.annotations
        if column not in region and not repeat_often(cells[column])
        if vocabulary.names_identifiers(header[column])
        or (cells[column].dtype == object and cells[column][0][:1].isalpha())
    ]
    counts = [column for column in roles.counts if column not in region]
    described = sorted({*roles.described, *region})
    if rivals:
        names = max(
            rivals,
            key=lambda column: (
                vocabulary.hints_at_names(header[column]),
                cells[column].is_unique,
                vocabulary.names_annotation(header[column]),
            ),
        )
        # Numbers that were taken for names only because they stand first may well be a sample's.
        first = described[0]
        is_numeric = first == roles.names and not holds_words(cells[first].tolist())
        if is_numeric and header[first] and not vocabulary.names_annotation(header[first]):
            described, counts = described[1:], [first, *counts]
        return Roles(names, [column for column in described if column != names], counts)
    return replace(roles, annotations=described, counts=counts, region=region) if region else roles


def refuse_long_form(header: list[str], cells: pd.DataFrame, roles: Roles, source: str) -> None:
    """Refuse a table with a row for each sample and feature: some columns repeat, but never all together."""
    if len(cells) < _LEAST_LONG_ROWS or not lacks_names(cells, roles):
        return
    sizes = {column: cells[column].nunique() for column in roles.described}
    keys = [column for column, size in sizes.items() if 1 < size <= 0.75 * len(cells)]
    if len(keys) < 2 or cells.duplicated(keys).any():
        return
    for column in keys[::-1]:
        fewer = [key for key in keys if key != column]
        keys = keys if cells.duplicated(fewer).any() else fewer
    # Genus and species name the rows together too, but few of their combinations exist.
    are_crossed = len(cells) > _LEAST_CROSSED * prod(sizes[key] for key in keys)
    names = [header[column] for column in roles.counts]
    if are_crossed or len(names) == 1 or any(map(vocabulary.names_no_sample, names)):
        raise ValueError(
            f"{source} seems to be in long form, with a row for each sample and feature: its columns "
            f"{listed([header[key] or key + 1 for key in keys])} name the rows only together. Give it a "
            "column for each sample, as pandas' pivot and tidyr's pivot_wider do. If each row is one "
            "feature, add a column of distinct names."
        )


def _region_of_bed(cells: pd.DataFrame, roles: Roles) -> tuple[int, ...]:
    """Recognise the chromosome, start and end with which a table without a header may begin."""
    if roles.names != 0 or roles.counts[:2] != [1, 2] or len(roles.counts) < 3:
        return ()
    starts, ends = (pd.to_numeric(cells[column], errors="coerce") for column in (1, 2))
    return (0, 1, 2) if (starts < ends).all() else ()
