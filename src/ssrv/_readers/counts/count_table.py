"""A table of counts as an AnnData, whether its columns are known from a tool or told by their look."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._readers.account import ACCOUNT, Account
from ssrv._readers.counts import non_samples, row_names
from ssrv._readers.counts.roles import Roles, assign_roles, find_features, has_header, holds_words
from ssrv._readers.counts.values import as_counts, as_numbers
from ssrv._readers.matching import are_listed, best_key
from ssrv._readers.metadata import Metadata
from ssrv._readers.naming import UNNAMED, sample_of
from ssrv._readers.options import Options
from ssrv._readers.tables import numbers, vocabulary
from ssrv._readers.tables.columns import is_text, narrowed, repeated, storable, typed
from ssrv._readers.tables.table import Table, Text
from ssrv._utils.messages import info, listed, unknown, warn

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?-(Mar|Sep|Dec|Oct)")


def read_plain(text: Text, options: Options) -> AnnData:
    """Read a table of no known tool, by the look of its columns. The metadata is only consulted."""
    table, metadata, annotations = text.without_comments().table(), options.metadata, options.annotations
    if text.separator == " ":
        _check_spaced_rows(text, table)
    source = f"'{table.path.name}'"
    if not has_header(table, metadata):
        table = table.without_header()
    header = table.layout.header
    for name in annotations:
        if name not in header:
            raise KeyError(unknown("column", name, header))
    cells = table.cells(numeric=_likely_counts(table, annotations))
    if set(cells[0][:4]) >= vocabulary.STAR_TALLIES and not any(header) and len(header) > 2:
        raise ValueError(
            f"{source} was put together from STAR's files, which count each sample in three ways. Name those "
            "files or their folder instead, or give this one a header and one column per sample."
        )
    words = cells.loc[:, [dtype.kind == "O" for dtype in cells.dtypes]]
    features_in = find_features(header, words, metadata, default=options.features_in)
    if features_in != options.features_in:
        info(f"By the names in the metadata, {source} has its features in {features_in}.")
    roles = assign_roles(header, cells, features_in=features_in, annotations=annotations, metadata=metadata)
    set_aside: dict[int, str] = {}
    if row_names.lacks_names(cells, roles):
        if features_in == "rows":
            roles = row_names.with_distinct_names(header, cells, roles)
        if features_in == "columns" or metadata is None or not best_key(header, metadata)[1]:
            row_names.refuse_long_form(header, cells, roles, source)
    values = as_numbers(cells[roles.counts], table)
    if features_in == "rows" and len(roles.counts) > 0:
        roles, values, set_aside = _without_non_samples(header, roles, values, metadata)
    if not roles.counts:
        raise ValueError(f"{source} has no column of counts, only {listed(header)}. Is it the right file?")
    names = _column_names(table, cells, roles, metadata)
    if names == [UNNAMED] and features_in == "columns":
        names = [sample_of(table.path)]
    adata = _assemble(table, cells, values, roles, names, features_in)
    adata.uns[ACCOUNT] = _account(header, roles, features_in, set_aside)
    _check_numbered_rows(adata.var_names if features_in == "rows" else adata.obs_names, table, cells, roles)
    return adata


def read_columns(
    table: Table,
    roles: Roles,
    *,
    names: Sequence[str] | None = None,
    measures: Collection[int] = (),
    features_in: str = "rows",
) -> AnnData:
    """Read a table whose columns are known. Those that have no role are left out.

    `names` are those of the columns of counts, by default the header's. `measures` are the annotations that
    hold numbers, which are then read faster.
    """
    header, numeric = table.layout.header, [*roles.counts, *measures]
    used = {roles.names, *roles.annotations, *roles.counts}
    cells = table.cells(numeric, ignored=[column for column in range(len(header)) if column not in used])
    if measures and cells[numeric[0]].dtype == object:  # They may show the mark where the counts do not.
        with suppress(numbers.AmbiguousNumberError):
            written = pd.unique(cells[numeric].to_numpy().ravel()).tolist()
            table = replace(
                table, decimal=numbers.decimal_mark(written, table.layout.separator, table.decimal)
            )
    names = [header[column] for column in roles.counts] if names is None else names
    adata = _assemble(table, cells, as_numbers(cells[roles.counts], table), roles, names, features_in)
    adata.uns[ACCOUNT] = _account(header, roles, features_in, {})
    return adata


def _without_non_samples(
    header: list[str], roles: Roles, values: np.ndarray, metadata: Metadata | None
) -> tuple[Roles, np.ndarray, dict[int, str]]:
    names = [header[column] for column in roles.counts]
    found = non_samples.find(
        values, names, roles.counts, None if metadata is None else are_listed(names, metadata)
    )
    if not found:
        return roles, values, {}
    set_aside = {roles.counts[at]: kind for at, kind in found.items()}
    counts = [column for column in roles.counts if column not in set_aside]
    roles = replace(roles, annotations=sorted([*roles.annotations, *set_aside]), counts=counts)
    return roles, np.delete(values, list(found), axis=1), set_aside


def _assemble(
    table: Table,
    cells: pd.DataFrame,
    values: np.ndarray,
    roles: Roles,
    names: Sequence[str],
    features_in: str,
) -> AnnData:
    source, index = f"'{table.path.name}'", pd.Index(_row_names(cells, roles).to_numpy())
    if len(index) > 1 and vocabulary.names_total(str(index[-1])):
        warn(f"The last row of {source}, {index[-1]!r}, was taken for a total and left out.")
        cells, values, index = cells[:-1], values[:-1], index[:-1]
    values = as_counts(values, cells, roles.counts, table, index)
    rows = _annotations(table, cells, roles, of_features=features_in == "rows").set_axis(index)
    columns = pd.DataFrame(index=pd.Index(names))
    counts, obs, var = (values.T, columns, rows) if features_in == "rows" else (values, rows, columns)
    if "" in index:
        warn(f"{source} has counts in a row without a name. Remove it if it is a total.")
    _check_names(obs.index, var.index, source)
    return AnnData(np.ascontiguousarray(counts), obs=obs, var=var)


def _account(header: list[str], roles: Roles, features_in: str, kinds: dict[int, str]) -> Account:
    if roles.region or roles.names is None:
        named_by = "their regions" if roles.region else "their numbers"
    else:
        named_by = (
            f"the column {header[roles.names]!r}" if header[roles.names] else f"column {roles.names + 1}"
        )
    set_aside: dict[str, list[str]] = {}
    for column in roles.annotations:
        set_aside.setdefault(kinds.get(column, non_samples.ANNOTATIONS), []).append(_label(header, column))
    return Account(named_by, "features" if features_in == "rows" else "samples", set_aside)


def _label(header: list[str], column: int) -> str:
    return header[column] or f"column_{column + 1}"


def _check_numbered_rows(rows: pd.Index, table: Table, cells: pd.DataFrame, roles: Roles) -> None:
    """Point out a first column of numbers that may be counts, and not names."""
    header, source = table.layout.header, f"'{table.path.name}'"
    is_headed_as_names = roles.names is not None and vocabulary.names_identifiers(header[roles.names])
    if is_headed_as_names or roles.region or holds_words(rows[:200].tolist()):
        return
    last = cells[len(header) - 1]
    if rows.has_duplicates:
        warn(
            f"The first column of {source} holds numbers that repeat. They were taken for names, not counts."
        )
    elif (
        roles.names == 0
        and header[0]
        and last.dtype == object
        and last.is_unique
        and holds_words(last.tolist())
    ):
        warn(
            f"The first column of {source}, {header[0]!r}, holds numbers, but was taken for names. If it "
            "holds counts, move the column of names to the front."
        )


def _row_names(cells: pd.DataFrame, roles: Roles) -> pd.Series:
    if roles.region:
        chromosome, start, end = (cells[column].astype(str) for column in roles.region)
        return chromosome + ":" + start + "-" + end
    names = cells.index.to_series() if roles.names is None else cells[roles.names]
    return names if names.dtype == object else names.astype(str)


def _check_spaced_rows(text: Text, table: Table) -> None:
    """Explain the uneven rows that R writes where names with spaces are not quoted, or a table is printed."""
    header, *body = (row for row in text.rows if row.first_line >= table.layout.header_line)
    width = min(len(row.cells) for row in body)
    fits_header = len(header.cells) in (width, width - 1)
    uneven = next(
        (row for row in body if len(row.cells) != len(body[0].cells)), None if fits_header else body[0]
    )
    # An annotation in the last column may be missing from some rows.
    longer = [row.cells for row in body if len(row.cells) > width]
    lacks_last = longer and all(
        len(cells) == width + 1 and not numbers.is_number(cells[-1]) for cells in longer
    )
    if uneven and not lacks_last:
        above = header if uneven is body[0] else body[0]
        raise ValueError(
            f"'{text.path.name}' has spaces between its fields, but {len(above.cells)} fields in line "
            f"{above.first_line + 1} and {len(uneven.cells)} in line {uneven.first_line + 1}. Names with "
            "spaces in them, empty cells and a table that R has printed in blocks all cause that. Save it "
            "with tabs or commas, in R with write.csv()."
        )


def _likely_counts(table: Table, annotations: Sequence[str]) -> list[int]:
    header, rows = table.layout.header, table.layout.rows[:10]
    return [
        column
        for column, name in enumerate(header)
        if any(header[:column]) or any(rows[0][:column])  # The first column that is in use holds names.
        if name not in annotations and not vocabulary.names_annotation(name)
        if (name or rows[0][column]) and not holds_words([row[column] for row in rows])
    ]


def _column_names(table: Table, cells: pd.DataFrame, roles: Roles, metadata: Metadata | None) -> list[str]:
    header = table.layout.header
    names = [header[column] for column in roles.counts]
    if len(names) == 1 and vocabulary.names_no_sample(names[0]):
        return [UNNAMED]
    if not any(header):
        names = [f"{sample_of(table.path)}_{number}" for number in range(1, len(names) + 1)]
        if metadata is None or not are_listed(names, metadata).all():
            warn(
                f"'{table.path.name}' has no header, so its columns of numbers were taken for samples and "
                f"named {listed(names)}. Add a header with the samples' names."
            )
        return names
    for column in (*roles.counts, *roles.annotations):
        # An annotation needs no name, but a column that only a few rows reach comes from stray separators.
        if not header[column] and (column in roles.counts or (cells[column] != "").mean() <= 0.5):
            row = _row_names(cells, roles).iloc[int(np.argmax(cells[column] != ""))]
            raise ValueError(
                f"In '{table.path.name}', the row {row!r} has a value in column {column + 1}, "
                "which has no name. Name the column, or remove the stray separator from that row."
            )
    return names


def _annotations(table: Table, cells: pd.DataFrame, roles: Roles, *, of_features: bool) -> pd.DataFrame:
    frame = pd.DataFrame(index=cells.index)
    for column in roles.annotations:
        name = storable(_label(table.layout.header, column))
        values = cells[column].rename(name)
        while name in frame:
            name += "_"
        if values.dtype.kind in "if":
            frame[name] = narrowed(values)
            continue
        text = values.astype(str)
        # Among the symbols of features, "NA" is a name like any other.
        values = text if of_features and is_text(text) else typed(text, table.layout.separator, table.decimal)
        frame[name] = text if of_features and values.dtype == "category" else values
    return frame


def _check_names(samples: pd.Index, features: pd.Index, source: str) -> None:
    if twice := repeated(samples):
        raise ValueError(f"{source} has several samples named {listed(twice)}. Rename them, or add them up.")
    if dates := [name for name in features.tolist() if "-" in name and _DATE.fullmatch(name)]:
        warn(f"{source} has features named {listed(dates)}. A spreadsheet may have turned genes into dates.")
