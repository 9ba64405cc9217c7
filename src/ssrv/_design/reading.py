"""Read the arguments that describe the study, and check them against the annotations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from anndata import AnnData

from ssrv._design.coefficients import Combination, read_contrasts, read_ridge
from ssrv._design.correlation import Correlation
from ssrv._design.far_numbers import warn_of_far_interactions
from ssrv._design.formula import Formula
from ssrv._design.groups import LevelPair, level_pairs
from ssrv._design.numbering import warn_of_numbered_labels
from ssrv._design.predictors import (
    Coefficient,
    from_covariates,
    from_matrix,
    matrix_columns,
)
from ssrv._design.study import Study, find_units
from ssrv._utils.arrays import Ints
from ssrv._utils.columns import (
    MOST_NUMERIC_LEVELS,
    Column,
    combinations,
    complete_rows,
    first_of_each,
    optional_column,
    read_column,
)

#: How to have numbers fitted as labels, by the way in which the design was given.
_AS_LABELS = {
    "covariates": "say so with `.astype('category')`",
    "formula": "write C({}) in the formula",
    "matrix": "give each label its own column of `design`",
}


@dataclass(frozen=True, kw_only=True)
class DesignOptions:
    """The arguments of `tl.sparse_ssrv` that say what is compared, as the user gave them."""

    groupby: str | None
    groups: Any
    reference: Any
    covariates: Any
    design: Any
    contrast: Any
    ridge: Any
    correlation: Any
    sample_key: str | None
    split_by: str | None
    subject_key: str | None


def read_study(adata: AnnData, options: DesignOptions) -> Study:
    """Read and check everything that does not need the counts."""
    names = options.groupby, options.split_by, options.sample_key, options.subject_key
    keys = [optional_column(adata, name) for name in names]
    group, split, sample, subject = keys
    variables = _read_covariates(adata, options.covariates)
    _check_one_way_to_ask(options, variables)
    if group is not None and group.name in (*names[1:], *(one.name for one in variables)):
        raise ValueError(
            f"`obs[{group.name!r}]` is `groupby`, so it cannot also be a covariate, `split_by`, `sample_key` "
            "or `subject_key`: it would be confounded with itself."
        )
    if options.correlation is not None and subject is not None:
        raise ValueError("Give `subject_key` or `correlation`, not both: each sets how replicates correlate.")

    design = options.design
    formula = Formula(adata, design) if isinstance(design, str) else None
    if design is not None:
        variables = formula.columns if formula else matrix_columns(adata, design, sample)
    rows = complete_rows(filter(None, [*keys, *variables]), adata.n_obs)
    if sample is not None:
        _check_not_per_cell(variables, sample, rows)
    if design is not None:
        _check_something_varies(variables, options.contrast, rows)
    if formula:
        predictors = formula.evaluate(rows, adata.n_obs, sample)
    else:
        predictors = (from_covariates if design is None else from_matrix)(variables, rows, adata.n_obs)

    coefficients, is_intercept = predictors.coefficients, (predictors.patterns == 1).all(axis=0)
    asked: Sequence[LevelPair] | Sequence[Combination]
    if group is None:
        asked = read_contrasts(options.contrast, coefficients, is_intercept)
    else:
        asked = level_pairs(group, options.groups, options.reference)
        coefficients = [*coefficients, Coefficient(group.name, group.name)]
        is_intercept = np.append(is_intercept, False)
    penalties = read_ridge(options.ridge, coefficients, is_intercept)
    weighted = (one.weights for one in asked if isinstance(one, Combination))
    tested = [coefficients[at] for weights in weighted for at in np.flatnonzero(weights)]
    way = "covariates" if design is None else "formula" if formula else "matrix"
    warn_of_numbered_labels(variables, coefficients, tested, sample, rows, _AS_LABELS[way])
    warn_of_far_interactions(variables, coefficients)
    known = None if options.correlation is None else Correlation(adata, options.correlation, sample)
    units = None if sample is None else find_units(rows, [sample, split, group, subject, *variables])
    return Study(
        rows=rows,
        group=group,
        split=split,
        sample=sample,
        subject=subject,
        variables=variables,
        predictors=predictors,
        coefficients=coefficients,
        ridge=penalties,
        correlation=known,
        asked=asked,
        units=units,
    )


def _read_covariates(adata: AnnData, covariates: Any) -> list[Column]:
    if covariates is None:
        return []
    is_one = isinstance(covariates, str) or not isinstance(covariates, Iterable)
    columns = [read_column(adata, name) for name in ([covariates] if is_one else covariates)]
    return list({column.name: column for column in columns}.values())


def _check_one_way_to_ask(options: DesignOptions, covariates: list[Column]) -> None:
    design = options.design
    if (options.groupby is None) == (design is None):
        raise ValueError(
            "Give either `groupby`, the column whose levels are compared, or `design`, but not both."
        )
    if design is None and options.contrast is not None:
        raise ValueError("`contrast` belongs to `design`. With `groupby`, use `groups` and `reference`.")
    with_groupby = {
        "groups": options.groups,
        "reference": options.reference,
        "covariates": covariates or None,
    }
    for name, value in with_groupby.items():
        if design is not None and value is not None:
            raise ValueError(
                f"`{name}` belongs to `groupby`. With `design`, put every predictor in the design, and say "
                "what to test with `contrast`."
            )


def _check_not_per_cell(variables: Sequence[Column], sample: Column, rows: Ints) -> None:
    samples = sample.codes[rows]
    for column in variables:
        if column.is_numeric and len(column.levels) > MOST_NUMERIC_LEVELS:
            distinct = first_of_each(combinations([samples, column.codes[rows]], rows.size))
            n_values = np.bincount(samples[distinct])
            if n_values.max() > MOST_NUMERIC_LEVELS:
                raise ValueError(
                    f"{column.name!r} varies within sample {sample.labels[n_values.argmax()]!r}, whose rows "
                    "are summed. Give it one value per sample, such as its mean, or leave it out."
                )


def _check_something_varies(variables: Sequence[Column], contrast: Any, rows: Ints) -> None:
    """Explain a tested variable with one level, for which a formula would have no coefficient to name."""
    for column in variables:
        is_tested = len(variables) == 1 or (isinstance(contrast, str) and contrast == column.name)
        if is_tested and np.ptp(column.codes[rows]) == 0:
            raise ValueError(
                f"{column.name!r} is {column.label_of(rows[0])!r} in every row, so there is nothing to "
                "compare."
            )
