"""Names for the rows of a table whose first column repeats, as a class or a chromosome does."""

from dataclasses import replace

import pandas as pd

from ssrv._readers.checks.features import repeat_often
from ssrv._readers.counts.roles import Roles
from ssrv._readers.tables import vocabulary

#: In a shorter table, two columns may cross by chance.
_LEAST_LONG_ROWS = 6


def with_distinct_names(header: list[str], cells: pd.DataFrame, roles: Roles) -> Roles:
    """Name the rows by another column, or by their regions, if those are distinct and the names are not."""
    if roles.names is None or not repeat_often(cells[roles.names]):
        return roles
    region = vocabulary.region_among(header) if any(header) else _region_of_bed(cells, roles)
    rivals = [
        column
        for column in roles.annotations
        if column not in region and not repeat_often(cells[column])
        if vocabulary.names_identifiers(header[column])
        or (cells[column].dtype == object and cells[column][0][:1].isalpha())
    ]
    counts = [column for column in roles.counts if column not in region]
    described = sorted({roles.names, *roles.annotations, *region})
    if rivals:
        names = max(
            rivals, key=lambda column: (vocabulary.names_identifiers(header[column]), cells[column].is_unique)
        )
        return Roles(names, [column for column in described if column != names], counts)
    return replace(roles, annotations=described, counts=counts, region=region) if region else roles


def refuse_long_form(header: list[str], cells: pd.DataFrame, roles: Roles, source: str) -> None:
    """Refuse a table with a row for each sample and feature: two columns repeat, but never together."""
    if roles.names is None or roles.region or len(cells) < _LEAST_LONG_ROWS:
        return
    names = cells[roles.names]
    if not repeat_often(names):
        return
    labels = [
        column
        for column in sorted([roles.names, *roles.annotations])
        if 1 < cells[column].nunique() <= 0.75 * len(cells)
    ]
    for at, one in enumerate(labels):
        for other in labels[at + 1 :]:
            if not cells.duplicated([one, other]).any():
                pair = " and ".join(repr(header[column] or column + 1) for column in (one, other))
                raise ValueError(
                    f"{source} seems to be in long form, with a row for each sample and feature: the columns "
                    f"{pair} name its rows only together. Give it a column for each sample, as pandas' pivot "
                    "and tidyr's pivot_wider do. If each row is one feature, add a column of distinct names."
                )


def _region_of_bed(cells: pd.DataFrame, roles: Roles) -> tuple[int, ...]:
    """Recognise the chromosome, start and end with which a table without a header may begin."""
    if roles.names != 0 or roles.counts[:2] != [1, 2] or len(roles.counts) < 3:
        return ()
    starts, ends = (pd.to_numeric(cells[column], errors="coerce") for column in (1, 2))
    return (0, 1, 2) if (starts < ends).all() else ()
