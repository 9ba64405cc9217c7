"""Turn each contrast into a `Problem`: plan its replicates, sum their counts, and choose its features."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ssrv._counts.features import Features
from ssrv._counts.lengths import Lengths
from ssrv._counts.matrix import PASS_VALUES
from ssrv._counts.unit_sums import UnitSums
from ssrv._design.study import ContrastSpec
from ssrv._model.factors import with_hidden_factors
from ssrv._model.problem import Problem, Settings, UntestableError, margins
from ssrv._outcome import Skipped
from ssrv._replicates.annotations import FeatureAnnotations, ReplicateAnnotations
from ssrv._replicates.builder import ReplicateBuilder
from ssrv._replicates.design import Designer, ReplicateDesign
from ssrv._replicates.features import in_either_group, in_some_replicates
from ssrv._replicates.labels import study_sides
from ssrv._replicates.notes import Notes
from ssrv._utils.arrays import Bools, Floats, Ints
from ssrv._utils.columns import combinations
from ssrv._utils.memory import check_room
from ssrv._utils.row_sets import RowSets


@dataclass(frozen=True)
class Plan:
    """A contrast's replicates and their design, before any count is read."""

    spec: ContrastSpec
    replicates: RowSets
    design: ReplicateDesign
    #: The contrast's own, so that no two threads share them.
    notes: Notes


class ProblemMaker:
    """Makes the problems of one study. Several threads may use it at once."""

    def __init__(
        self, builder: ReplicateBuilder, features: Features, mask: Bools, lengths: Lengths | None
    ) -> None:
        self.builder, self._mask, self._lengths = builder, mask, lengths
        self._names, self._var = np.asarray(features.names), FeatureAnnotations(features)
        self._designer = Designer(builder.study, allows_one=builder.allows_one)
        self._unit_sums, study = None, builder.study
        if len(units := builder.counts.units):
            codes = [column.codes[units.first] for column in filter(None, [study.sample, study.split])]
            self._unit_sums = UnitSums(builder.counts.unit_sums, combinations(codes, len(units)))
        self._obs_columns = list(builder.adata.obs.columns)

    def plan(self, spec: ContrastSpec, notes: Notes) -> Plan | Skipped:
        """Form the replicates and their design, or say why the contrast cannot be tested."""
        try:
            replicates = self.builder.form(spec, notes)
            check_room(
                8 * len(replicates) * self._names.size,
                f"A table of {len(replicates):,} replicates by {self._names.size:,} features",
                "If the rows are cells, sum them with `sample_key` or `pool`.",
            )
            design = self._designer.build(spec, replicates.first, lambda: self.builder.all_rows(replicates))
            return Plan(spec, replicates, design, notes)
        except UntestableError as error:
            return Skipped(spec.contrast, str(error))

    def batches(self, plans: Iterable[Plan | Skipped]) -> Iterator[list[Plan | Skipped]]:
        """Gather plans whose sums one pass over the matrix can make."""
        batch: list[Plan | Skipped] = []
        held, n_rows = 0, self.builder.totals.size
        for plan in plans:
            if isinstance(plan, Plan):
                # The sums, and the indices that direct rows to them.
                n_members = int(plan.replicates.sum(self.builder.n_rows).sum())
                size = len(plan.replicates) * self._names.size + 4 * n_members + n_rows // 2
                if batch and held + size > PASS_VALUES:
                    yield batch
                    batch, held = [], 0
                held += size
            batch.append(plan)
        yield batch

    def sum(self, plans: Sequence[Plan], n_jobs: int) -> list[Floats]:
        """Return each plan's replicates x features."""
        if not plans:
            return []
        builder = self.builder
        replicates = (
            plans[0].replicates if len(plans) == 1 else RowSets.stack([plan.replicates for plan in plans])
        )
        if self._unit_sums is not None:
            sums = self._unit_sums.of(builder.members(replicates))
        else:
            sums = builder.counts.sum(builder.all_rows(replicates), n_jobs)
        return (
            [sums]
            if len(plans) == 1
            else np.split(sums, np.cumsum([len(plan.replicates) for plan in plans[:-1]]))
        )

    def problem(self, plan: Plan, table: Floats, settings: Settings) -> Problem:
        """Return the problem of a plan, given its sums. Any hidden factors are its design's last columns."""
        builder, replicates, min_mean = self.builder, plan.replicates, self.builder.options.min_mean
        depths, mean_count = margins(table)
        is_covered = mean_count >= min_mean
        if builder.kind == "pools" and plan.spec.weights.ndim == 1:
            sides = study_sides(builder.study, plan.spec, replicates.first, plan.design)
            is_covered |= in_either_group(table, sides, min_mean)
        elif builder.options.method == "calibrated" and 2 * plan.design.smaller_side < len(table):
            is_covered |= in_some_replicates(table, mean_count, plan.design.smaller_side, min_mean)
        problem = Problem(
            counts=table,
            tested=self._mask & is_covered,
            design=plan.design.design,
            depths=depths,
            mean_count=mean_count,
            obs=ReplicateAnnotations(builder.adata, self._obs_columns, lambda: builder.all_rows(replicates)),
            var=self._var,
            features=self._names,
            lengths=None if self._lengths is None else self._lengths.of(builder.all_rows(replicates)),
            is_pooled=builder.kind == "pools",
            levels=self._merged_levels(plan),
        )
        n_factors = builder.options.n_factors
        return with_hidden_factors(problem, n_factors, settings) if n_factors else problem

    def _merged_levels(self, plan: Plan) -> Ints | None:
        """Against the rest, return each replicate's level. Those that are sums over levels share a code."""
        group = self.builder.study.group
        if group is None or not plan.spec.contrast.against_rest or self.builder.kind == "pools":
            return None
        levels = group.codes[plan.replicates.first]
        levels[plan.replicates.varying(group.codes)] = -1
        return levels

    def stream(self, plan: Plan) -> np.random.Generator:
        """Return the random numbers of a contrast's fit."""
        return self.builder.seeds.stream(plan.replicates.sum(self.builder.totals), plan.design.sides)
