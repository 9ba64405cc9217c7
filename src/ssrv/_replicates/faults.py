"""Put into words what is amiss with replicates: the model's flags, and faults in their annotations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ssrv._design.study import Study
from ssrv._model.factors import variance_inflation
from ssrv._model.posterior import FLAGS, ReplicateChecks
from ssrv._model.replicates import FAR
from ssrv._outcome import LeftOut, Replicates
from ssrv._replicates.builder import ReplicateBuilder
from ssrv._replicates.labels import study_sides
from ssrv._replicates.problems import Plan
from ssrv._utils.arrays import Ints

_HIDDEN_FACTOR = (
    "A hidden factor, such as a batch, differs between the compared replicates and explains much of the "
    "scatter of the LFCs, so many calls may be false. Look at `ssrv.pl.replicates`, and add the batch to the "
    'model if you know it. Otherwise `n_factors="auto"` adjusts for it.'
)
_FACTORS_FOLLOW = (
    "The hidden factors follow the contrast closely. If they are part of the response, and no batch, real "
    "changes were removed with them. Compare the calls with those of a fit without `n_factors`."
)


def cautions_on_replicates(
    builder: ReplicateBuilder, plan: Plan, replicates: Replicates, checks: ReplicateChecks
) -> tuple[ReplicateChecks, list[str]]:
    """Add the flags that only the annotations show, and return the checks with their cautions."""
    if builder.kind == "pools":
        return checks, []
    study, first, flags, cautions = builder.study, plan.replicates.first, checks.flag.copy(), []
    if values := _extreme_values(study, first):
        flags[list(values)] = FLAGS.index("extreme predictor")
    for flag in sorted(set(flags.tolist()) - {0}):
        named = np.flatnonzero(flags == flag).tolist()
        details = [values[at] for at in named if at in values]
        cautions.append(plan.notes.flag(plan.spec.contrast, FLAGS[flag], replicates.names[named], details))
    if copies := plan.notes.kept_copies:
        names, details = (
            np.array([name for name, _ in copies], object),
            [f"like {one!r}" for _, one in copies],
        )
        cautions.append(plan.notes.flag(plan.spec.contrast, "copy", names, details))
    cautions += _renumbered_subjects(study, first, study_sides(study, plan.spec, first, plan.design))
    if checks.has_hidden_factor and not builder.options.n_factors:
        cautions.append(_HIDDEN_FACTOR)
    # Doubled variance means that the factors tell half of what the tested predictor does.
    if replicates.n_factors and variance_inflation(plan.design.design, replicates.design) > 2:
        cautions.append(_FACTORS_FOLLOW)
    return replace(checks, flag=flags), cautions


def without_values(builder: ReplicateBuilder) -> Iterator[LeftOut]:
    """Yield the rows that the study lacks for a missing value. Cells are counted, and not named."""
    study = builder.study
    if study.rows.size == builder.totals.size:
        return
    for column in filter(None, [study.group, study.split, study.sample, study.subject, *study.variables]):
        rows, reason = np.flatnonzero(column.codes < 0), f"no value of {column.name!r}"
        if builder.kind == "rows":
            yield from (LeftOut("", name, reason) for name in builder.row_names[rows])
            continue
        samples = np.full(rows.size, -1) if study.sample is None else study.sample.codes[rows]
        for code, first, size in zip(*np.unique(samples, return_index=True, return_counts=True), strict=True):
            of = f" of {study.sample.label_of(rows[first])}" if study.sample and code >= 0 else ""
            yield LeftOut("", f"{size:,} {'row' if size == 1 else 'rows'}{of}", reason)


def _extreme_values(study: Study, first: Ints) -> dict[int, str]:
    """Find the replicates whose value of a predictor decides its slope, and spell that value.

    They lie many times as far from the median as nearly all others do, and hold most of its sum of squares.
    A variable that enters through a function, such as a logarithm or a spline, is not judged.
    """
    found: dict[int, str] = {}
    for column in study.variables:
        if column.is_numeric and any(column.name in one.term.split(":") for one in study.coefficients):
            values = column.levels.to_numpy(float)[column.codes[first]]
            distances = np.abs(values - np.median(values))
            usual = np.quantile(distances, 1 - 1 / FAR, method="lower")
            is_far = distances > FAR * usual
            if usual and np.square(distances[is_far]).sum() > np.square(distances[~is_far]).sum():
                found |= {at: f"{column.name!r} is {values[at]:g}" for at in np.flatnonzero(is_far).tolist()}
    return found


def _renumbered_subjects(study: Study, first: Ints, sides: Ints) -> list[str]:
    """Return a caution if each side's subjects count up from one, and one side has more of them."""
    column = study.subject or study.sample
    if column is None or not column.label_of(first[0]).isdigit():
        return []
    fewer, more = sorted((set(column.labels_of(first[sides == side])) for side in (1, -1)), key=len)
    if fewer == more or any(one != set(map(str, range(1, len(one) + 1))) for one in (fewer, more)):
        return []
    return [
        f"{len(fewer):,} of the {len(more):,} subjects in {column.name!r} are on both sides. If they were "
        "numbered afresh in each group, different subjects now count as one: give each a name of its own."
    ]
