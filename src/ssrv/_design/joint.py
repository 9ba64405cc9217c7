"""The study whose one contrast is all of a run's contrasts together, for `joint=True`."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from ssrv._design.coefficients import Combination
from ssrv._design.groups import LevelPair
from ssrv._design.predictors import from_covariates
from ssrv._design.study import Study
from ssrv._outcome import Contrast
from ssrv._utils.columns import Column

#: The work for each feature grows with the square of the contrasts, and with the replicates.
MOST_JOINT_CONTRASTS = 100
_ALL = Contrast("all contrasts together")


def joint_study(study: Study) -> Study:
    """Return the study as a design with a matrix of contrasts. Levels of `groupby` become one factor."""
    # All pairs of levels say no more than each level against the first, so they count as those.
    levels = {one.group for one in study.asked if isinstance(one, LevelPair)}
    if len(levels or study.asked) > MOST_JOINT_CONTRASTS:
        raise ValueError(
            f"A joint test takes at most {MOST_JOINT_CONTRASTS} contrasts, and this run has "
            f"{len(study.asked):,}. Choose fewer with `groups` or `contrast`, or leave out `joint`."
        )
    if study.group is None:
        weights = np.array([one.weights for one in cast(list[Combination], study.asked)])
        return replace(study, asked=[Combination(_ALL, weights)])
    factor = _compared_levels(study.group, cast(list[LevelPair], study.asked))
    rows, variables = study.rows[factor.codes[study.rows] >= 0], [*study.variables, factor]
    # The covariates are coded on all rows, as they were for the penalties.
    filled = replace(factor, codes=np.maximum(factor.codes, 0))
    predictors = from_covariates([*study.variables, filled], study.rows, factor.codes.size)
    n_others, n_coefficients = len(study.coefficients) - 1, len(predictors.coefficients)
    return replace(
        study,
        rows=rows,
        group=None,
        variables=variables,
        predictors=predictors,
        coefficients=predictors.coefficients,
        ridge=np.pad(study.ridge, (0, n_coefficients - study.ridge.size), mode="edge"),
        asked=[Combination(_ALL, np.eye(n_coefficients)[n_others:])],
    )


def _compared_levels(group: Column, pairs: list[LevelPair]) -> Column:
    """Recode the groups with the reference first. Levels that no contrast names join the rest, or are -1."""
    reference, tested = pairs[0].reference, list(dict.fromkeys(pair.group for pair in pairs))
    codes = np.full(len(group.levels) + 1, 0 if reference is None else -1)
    codes[-1] = -1  # For missing values.
    if reference is not None and reference not in tested:
        codes[reference] = 0
    has_first = bool((codes == 0).any())
    codes[tested] = np.arange(len(tested)) + has_first
    return Column(group.name, codes[group.codes], pd.Index(np.arange(codes.max() + 1).astype(str)), False)
