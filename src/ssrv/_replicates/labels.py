"""Describe a contrast's replicates as the user knows them: their names, groups and pairs."""

from functools import cache

import numpy as np

from ssrv._design.study import ContrastSpec, Study
from ssrv._model.problem import Design
from ssrv._outcome import Replicates
from ssrv._replicates.builder import ReplicateBuilder
from ssrv._replicates.design import ReplicateDesign
from ssrv._utils.arrays import Ints
from ssrv._utils.columns import Column
from ssrv._utils.row_sets import RowSets

#: A replicate's group is named after the tested variables only if they are this few.
_MOST_NAMING_VARIABLES = 3


def describe_replicates(
    builder: ReplicateBuilder,
    spec: ContrastSpec,
    replicates: RowSets,
    checked: ReplicateDesign,
    design: Design,
) -> Replicates:
    """Return what is stored and shown of the replicates, beside what the fit learns of them.

    `design` is the one that was fitted: the `checked` one with any hidden factors.
    """
    study, first, n_named = builder.study, replicates.first, checked.design.matrix.shape[1]
    subject, sides = study.subject or study.sample, study_sides(study, spec, first, checked)
    n_group = n_reference = 0
    if spec.level_pair is not None:
        is_group = sides > 0
        groups = np.array([spec.contrast.reference, spec.contrast.group], object)[is_group.astype(np.intp)]
        predictor, n_group = is_group.astype(float), int(np.count_nonzero(is_group))
        n_reference = first.size - n_group
    else:
        predictor = design.matrix @ design.contrast / (design.contrast @ design.contrast)
        variables = study.tested_variables(spec)
        if len(variables) > _MOST_NAMING_VARIABLES:
            groups = np.array([f"{value:g}" for value in predictor], object)
        else:
            groups = np.array([", ".join(one.label_of(row) for one in variables) for row in first], object)

    if builder.kind == "pools":
        names = _pool_names(first.size)
    elif study.sample is not None:
        names = study.sample.labels_of(first)
        names = names + ", " + groups if checked.n_pairs else names
    else:
        names = builder.row_names[first]
    pairing = _pairing_column(study, first, checked) if builder.kind != "pools" else None
    return Replicates(
        kind=builder.kind,
        names=names,
        groups=groups,
        pairs=np.full(first.size, "", object) if pairing is None else pairing.labels_of(first),
        predictor=predictor,
        n_rows=replicates.sum(builder.n_rows),
        members=builder.members(replicates),
        n_group=n_group,
        n_reference=n_reference,
        n_pairs=checked.n_pairs,
        design=design,
        factors=design.matrix[:, n_named:],
        subjects=None if subject is None else subject.labels_of(first),
        n_shared_subjects=0 if study.subject is None else _n_on_both_sides(study.subject.codes[first], sides),
    )


def study_sides(study: Study, spec: ContrastSpec, first: Ints, checked: ReplicateDesign) -> Ints:
    """Return each replicate's side: by its group or, with `design`, by its weight in the contrast."""
    return checked.sides if spec.level_pair is None else study.sides(spec.level_pair, first)


def _n_on_both_sides(subjects: Ints, sides: Ints) -> int:
    return np.intersect1d(subjects[sides > 0], subjects[sides < 0]).size


@cache
def _pool_names(n_pools: int) -> np.ndarray:
    return np.array([f"pool {number}" for number in range(1, n_pools + 1)], object)


def _pairing_column(study: Study, first: Ints, checked: ReplicateDesign) -> Column | None:
    """Find what ties replicates together: their sample, their subject, or a covariate that names pairs."""
    if checked.n_pairs:
        return study.sample
    if study.subject is not None:
        return study.subject
    for column in study.variables:
        sides = [np.sort(column.codes[first][checked.sides == side]) for side in (1, -1)]
        is_once_a_side = np.array_equal(sides[0], sides[1]) and np.all(np.diff(sides[0]) > 0)
        if is_once_a_side and not column.is_numeric:
            return column
    return None
