"""The part of log abundances that covariates, pairs and hidden factors explain."""

import numpy as np

from ssrv._model.problem import Design
from ssrv._utils.arrays import Bools, Floats

#: The median of rarer or fewer features would add more noise than it takes out.
_LEAST_MEAN, _LEAST_FEATURES = 10, 50


def unwanted_effects(
    logs: Floats, design: Design, is_wanted: Bools, weights: Floats, sides: Floats
) -> Floats:
    """Return replicates x features, with a mean of zero. `is_wanted` marks the design's columns that stay.

    As in limma's `removeBatchEffect`, all effects are estimated together, so the wanted ones are not taken
    for unwanted ones that go with them. `sides` has the sign of each replicate's weight in the contrast.
    """
    columns = [design.matrix[:, ~is_wanted]]
    if design.blocks is not None:
        columns.append(design.blocks[:, None] == np.unique(design.blocks))
    if design.subjects is not None:
        # A subject on one side only is no pair: its level is part of the noise that the test had to beat.
        paired = np.intersect1d(design.subjects[sides > 0], design.subjects[sides < 0])
        columns.append(design.subjects[:, None] == paired)
    unwanted, root = _standardised(np.hstack(columns, dtype=float)), np.sqrt(weights)[:, None]
    wanted = root * np.column_stack([np.ones(len(logs)), _standardised(design.matrix[:, is_wanted])])
    apart = root * unwanted - wanted @ np.linalg.lstsq(wanted, root * unwanted, rcond=1e-9)[0]
    return np.asarray(unwanted @ np.linalg.pinv(apart, 1e-9) @ (root * logs))


def stray_levels(logs: Floats, mean_count: Floats) -> Floats:
    """Return as a column how far each replicate of one group lies above the others, in the median feature.

    Totals that were estimated beside a strong batch are off by a little, which shows once it is taken out.
    """
    counted = np.flatnonzero(mean_count >= _LEAST_MEAN)
    if counted.size < _LEAST_FEATURES:
        return np.zeros((len(logs), 1))
    levels = np.median(logs[:, counted] - logs[:, counted].mean(axis=0), axis=1, keepdims=True)
    return levels - levels.mean()


def _standardised(matrix: Floats) -> Floats:
    """Centre and scale the columns, and drop those that are constant."""
    varying = matrix[:, np.ptp(matrix, axis=0) > 0]
    return (varying - varying.mean(axis=0)) / varying.std(axis=0)
