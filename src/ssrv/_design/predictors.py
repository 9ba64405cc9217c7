"""The columns of a linear model over all rows, from covariates or from the user's own matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ssrv._utils.arrays import Floats, Ints
from ssrv._utils.checks import check_sparse
from ssrv._utils.columns import Column, combinations, encode, first_of_each
from ssrv._utils.elements import row_names
from ssrv._utils.messages import listed

_MOST_LEVELS = 2000


@dataclass(frozen=True)
class Part:
    """What one variable of a formula's term gives to a coefficient."""

    name: str
    #: A level or, for numbers, the name of their column.
    level: str
    #: The level that it is compared with, "0" for numbers, or None where every level has a coefficient.
    base: str | None
    is_numeric: bool = False


@dataclass(frozen=True)
class Coefficient:
    """One column of a design matrix."""

    name: str
    #: The covariate or the formula's term that it belongs to.
    term: str
    #: The names of the columns that it is computed from.
    sources: frozenset[str] = frozenset()
    #: With a formula, the parts whose product it is.
    parts: tuple[Part, ...] = ()


INTERCEPT = Coefficient("Intercept", "Intercept")


@dataclass(frozen=True)
class Predictors:
    """A design matrix that holds rows which are alike only once, since a million cells have few patterns."""

    coefficients: list[Coefficient]
    patterns: Floats
    #: For each row of the AnnData that is in use, its row of `patterns`.
    pattern_of: Ints

    def __post_init__(self) -> None:
        for coefficient, values in zip(self.coefficients, self.patterns.T, strict=True):
            if not np.isfinite(values).all():
                raise ValueError(
                    f"{coefficient.term!r} is missing or infinite for some rows, as the logarithm of zero "
                    "would be. Mend it, or leave those rows out."
                )


def find_patterns(codes: Sequence[Ints], rows: Ints, n_rows: int) -> tuple[Ints, Ints]:
    """Return one of `rows` for each combination of the codes, and which of them stands for each row."""
    pattern_of = np.zeros(n_rows, np.int64)
    pattern_of[rows] = combined = combinations([one[rows] for one in codes], rows.size)
    return rows[first_of_each(combined)], pattern_of


def values_at(column: Column, rows: Ints) -> np.ndarray | pd.Categorical:
    """Return a predictor's numbers, or its categories without those that these rows lack."""
    codes = column.codes[rows]
    if column.is_numeric:  # Widened, or the square of a small integer type would wrap around.
        return column.levels.to_numpy(np.float64 if column.levels.dtype.kind == "f" else np.int64)[codes]
    values = pd.Categorical.from_codes(codes, column.levels).remove_unused_categories()
    if len(values.categories) > _MOST_LEVELS:
        raise ValueError(
            f"`obs[{column.name!r}]` has {len(values.categories):,} levels, and the limit for a predictor is "
            f"{_MOST_LEVELS:,}. If they are numbers, convert them with `pandas.to_numeric`."
        )
    return values


def from_covariates(covariates: Sequence[Column], rows: Ints, n_rows: int) -> Predictors:
    """Code covariates as a formula would, though their names are never parsed or evaluated."""
    examples, pattern_of = find_patterns([column.codes for column in covariates], rows, n_rows)
    coefficients, parts = [INTERCEPT], [np.ones(examples.size)]
    for column in covariates:
        values = values_at(column, examples)
        if isinstance(values, pd.Categorical):
            names = [f"{column.name}[T.{level}]" for level in values.categories[1:]]
            parts += [(values.codes == code + 1).astype(float) for code in range(len(names))]
        else:
            names = [column.name]
            parts.append(values.astype(float))
        coefficients += [Coefficient(name, column.name, frozenset([column.name])) for name in names]
    return Predictors(coefficients, np.column_stack(parts), pattern_of)


def matrix_columns(adata: AnnData, design: Any, sample: Column | None) -> list[Column]:
    """Read the user's matrix. Labelled rows are matched to the AnnData's, or to its samples, by name."""
    if not isinstance(design, pd.DataFrame):
        check_sparse("design", design)
        if np.ndim(design) != 2:
            raise TypeError(
                "`design` must be a formula such as '~ batch + dose', or a matrix of rows x coefficients."
            )
        design = pd.DataFrame(design.toarray() if sparse.issparse(design) else np.asarray(design)).add_prefix(
            "x"
        )
    names = [str(name) for name in design.columns]
    if not names or len(set(names)) < len(names):
        raise ValueError(f"`design` needs columns with distinct names, but has [{listed(names)}].")
    positions, _ = match_rows(adata, design.index, sample, "design")
    columns = []
    for name, (_, series) in zip(names, design.items(), strict=True):
        if series.infer_objects().dtype.kind not in "biuf":
            raise ValueError(
                f"Column {name!r} of `design` is not numeric. Put it in `obs` and give `design` as a "
                "formula, which codes categories."
            )
        columns.append(encode(name, pd.Series(series.to_numpy(float, na_value=np.nan)[positions])))
    return columns


def from_matrix(columns: Sequence[Column], rows: Ints, n_rows: int) -> Predictors:
    """Take the user's columns as they are. Any of them may tell the replicates of a sample apart."""
    examples, pattern_of = find_patterns([column.codes for column in columns], rows, n_rows)
    patterns = np.column_stack([column.levels.to_numpy()[column.codes[examples]] for column in columns])
    sources = frozenset(column.name for column in columns)
    return Predictors([Coefficient(one.name, one.name, sources) for one in columns], patterns, pattern_of)


def match_rows(adata: AnnData, index: pd.Index, sample: Column | None, argument: str) -> tuple[Ints, bool]:
    """Return the position in a user's table of each row of the AnnData, and whether it lists samples."""
    if isinstance(index, pd.RangeIndex) and len(index) == adata.n_obs:
        return np.arange(adata.n_obs), False
    if isinstance(index, pd.RangeIndex):
        raise ValueError(
            f"`{argument}` has {len(index):,} rows, and `adata` has {adata.n_obs:,}. Give one for each, or "
            "a table labelled with the names of the rows or of the samples."
        )
    names, labels = row_names(adata), index.astype(str)
    if labels.equals(names):
        return np.arange(adata.n_obs), False
    if not labels.is_unique:
        raise ValueError(f"`{argument}` repeats the labels {listed(labels[labels.duplicated()].tolist())}.")
    by_row = labels.get_indexer(names)
    if by_row.min() >= 0:
        return by_row, False
    if sample is not None and (by_sample := labels.get_indexer(pd.Index(sample.labels))).min() >= 0:
        return by_sample[sample.codes], True
    raise ValueError(
        f"`{argument}` has no row for {listed(names[by_row < 0].tolist())}. Label its rows with `obs_names` "
        "or with the levels of `sample_key`. A `numpy.ndarray` is taken in the order of the rows."
    )
