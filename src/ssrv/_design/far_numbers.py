"""Predictors that vary little beside their size, such as timestamps, and so pass for a second intercept."""

from collections.abc import Sequence

import numpy as np

from ssrv._design.predictors import Coefficient
from ssrv._utils.arrays import Bools, Floats
from ssrv._utils.columns import Column
from ssrv._utils.messages import warn

#: Least squares squares this ratio of range to size, which then leaves half of a float's digits.
_LEAST_RANGE = 1e-4


def without_offsets(matrix: Floats, ridge: Floats) -> Floats:
    """Move such columns to zero where the others make up a free intercept. That changes no comparison."""
    if not len(matrix) or not (is_far := _is_far(matrix)).any():
        return matrix
    free, ones = matrix[:, ~is_far & (ridge[: is_far.size] == 0)], np.ones(len(matrix))
    has_intercept = np.allclose(free @ np.linalg.lstsq(free, ones)[0], ones, rtol=1e-9)
    return matrix - matrix.min(axis=0) * is_far if has_intercept else matrix


def warn_of_far_interactions(variables: Sequence[Column], coefficients: Sequence[Coefficient]) -> None:
    """Warn where such a variable interacts. Moving it would change what the other coefficients mean."""
    interacting = {
        part.name for one in coefficients if len(one.parts) > 1 for part in one.parts if part.is_numeric
    }
    for column in variables:
        if column.name in interacting and column.is_numeric and _is_far(column.levels.to_numpy(float)):
            warn(
                f"{column.name!r} varies very little beside its size, so its interactions may be lost to "
                f"rounding. Write center({column.name}) in the formula."
            )


def _is_far(values: Floats) -> Bools:
    spread = np.ptp(values, axis=0)
    return (spread > 0) & (spread < _LEAST_RANGE * np.abs(values[0]))
