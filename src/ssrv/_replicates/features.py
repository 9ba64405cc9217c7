"""Which features are tested: those that `mask` allows and that have enough counts."""

from typing import Any

import numpy as np
import pandas as pd

from ssrv._counts.features import Features
from ssrv._utils.arrays import Bools, Floats, Ints
from ssrv._utils.elements import feature_names


def read_mask(features: Features, mask: Any) -> Bools:
    """Return which columns of the counts may be tested. Those of `.raw` that the mask does not cover may."""
    n_columns, in_var = len(features.names), feature_names(features.adata)
    if mask is None:
        return np.ones(n_columns, bool)
    if isinstance(mask, str):
        name, values = f"`var[{mask!r}]`", features.annotation(mask, fill=True)
    else:
        name, values = "`mask`", _by_column(features, mask, in_var)
    if values.shape != (n_columns,) or pd.api.types.infer_dtype(values, skipna=False) != "boolean":
        of_raw = "" if n_columns == len(in_var) else f", or of the {n_columns:,} in `.raw`"
        hint = "" if isinstance(mask, str) else " For a list of names, pass `adata.var_names.isin(names)`."
        raise ValueError(
            f"{name} must be True or False for each of the {len(in_var):,} features{of_raw}.{hint}"
        )
    values = values.astype(bool)
    if not (values if features.columns is None else values[features.columns[features.columns >= 0]]).any():
        raise ValueError(f"{name} is False for every feature. It must be True for those to test.")
    return values


def _by_column(features: Features, mask: Any, in_var: pd.Index) -> np.ndarray:
    """Align a mask by its labels, or else by its length: with `var` if that fits, or else with `.raw`."""
    if (
        isinstance(mask, pd.Series)
        and not isinstance(mask.index, pd.RangeIndex)
        and not mask.index.equals(in_var)
    ):
        if features.raw_var is not None and mask.index.equals(features.raw_var.index):
            return mask.to_numpy()
        if mask.index.is_unique and features.names.isin(mask.index).all():
            return mask.reindex(features.names).to_numpy()
        mask = mask.reindex(in_var) if mask.index.is_unique else mask
    values = np.asarray(mask)
    return features.to_matrix_columns(values, True) if values.shape == in_var.shape else values


def in_either_group(table: Floats, sides: Ints, min_mean: float) -> Bools:
    """Say which features reach `min_mean` on one side. Otherwise the rest's many pools would hide markers."""
    is_on_side = np.array([sides > 0, sides < 0], float)
    return (is_on_side @ table / is_on_side.sum(axis=1, keepdims=True) >= min_mean).any(axis=0)


def in_some_replicates(table: Floats, mean_count: Floats, n_replicates: int, min_mean: float) -> Bools:
    """Say which features have twice `min_mean` in their `n_replicates` highest counts, on average.

    A feature that is on in the smaller group alone has that, as it would in a balanced study. Like edgeR's
    `filterByExpr`, the rule knows the size of that group but not its members, so it cannot bias the test.
    """
    needed = 2 * min_mean * n_replicates
    candidates = np.flatnonzero((mean_count < min_mean) & (mean_count * len(table) >= needed * (1 - 1e-12)))
    is_on = np.zeros(mean_count.size, bool)
    is_on[candidates] = (
        np.partition(table[:, candidates], -n_replicates, axis=0)[-n_replicates:].sum(axis=0) >= needed
    )
    return is_on
