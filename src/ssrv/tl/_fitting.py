"""Fit all contrasts of a run: side by side where there are many, or on a Dask cluster."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ssrv._counts.blocks import is_dask
from ssrv._counts.cluster import has_cluster
from ssrv._counts.features import Features
from ssrv._design.study import ContrastSpec
from ssrv._model.fit import fit
from ssrv._model.joint import joint_test, simes_test
from ssrv._model.posterior import JointTest, Posterior
from ssrv._model.problem import Problem, Progress, Settings, UntestableError
from ssrv._model.remote import fit_or_explain, without_annotations
from ssrv._outcome import Fitted, Joint, Skipped, TableStack, checksums
from ssrv._replicates.faults import cautions_on_replicates, without_values
from ssrv._replicates.labels import describe_replicates
from ssrv._replicates.notes import Notes
from ssrv._replicates.problems import Plan, ProblemMaker
from ssrv._utils.arrays import Floats
from ssrv._utils.memory import installed_memory
from ssrv._utils.messages import progress_bar
from ssrv._utils.threads import run_each
from ssrv._utils.workers import Workers
from ssrv.scale import ScaleModel
from ssrv.scale._resolve import built_in

_Item = TypeVar("_Item")
#: A generous guess at what a fit holds for each count, with room for the rest of the program.
_BYTES_PER_COUNT = 64
#: A process takes as long to start as some dozens of a screen's fits.
_CONTRASTS_PER_WORKER = 50


class Fitter:
    """Fits the contrasts of one study. Each result depends on that contrast's data and the seed alone."""

    def __init__(
        self, maker: ProblemMaker, features: Features, model: ScaleModel, settings: Settings
    ) -> None:
        self._maker, self._features, self._model, self._settings = maker, features, model, settings
        self._workers: Workers | None = None

    def fit_all(self, notes: Notes) -> list[Fitted | Skipped]:
        """Return the contrasts in the order in which they were asked for."""
        maker, counts = self._maker, self._maker.builder.counts
        specs = list(maker.builder.study.contrasts())
        record, own_notes = built_in(self._model), [Notes() for _ in specs]
        can_travel = record is not None and not record.reads_annotations
        on_cluster = can_travel and len(specs) > 1 and is_dask(counts.matrix) and has_cluster()
        n_workers = min(self._settings.n_jobs, len(specs) // _CONTRASTS_PER_WORKER)
        stack = TableStack(len(specs), self._features.adata.n_vars)
        with progress_bar(len(specs)) as advance, Workers() as workers:
            # The published method is compiled, so threads serve it as well.
            if can_travel and n_workers > 1 and self._settings.method == "calibrated":
                self._workers, self._settings = workers, replace(self._settings, n_jobs=n_workers)

            def work(position: int, n_jobs: int) -> Fitted | Skipped:
                plan = maker.plan(specs[position], own_notes[position])
                table = maker.sum([plan], n_jobs)[0] if isinstance(plan, Plan) else None
                return stack.hold(position, self._fit(plan, table, n_jobs, advance))

            if counts.are_at_hand and not on_cluster:
                results = self._run_on_threads(work, len(specs))
            else:
                batches = maker.batches(map(maker.plan, specs, own_notes))
                fits = (one for batch in batches for one in self._fit_batch(batch, on_cluster, advance))
                results = [stack.hold(position, one) for position, one in enumerate(fits)]
        notes.record(without_values(maker.builder))
        notes.add(own_notes)
        return stack.without_gaps(results)

    def test_jointly(self, fitted: Sequence[Fitted]) -> list[Joint]:
        """Test each split's `fitted` contrasts together. The study must come from `joint_study`."""
        specs = list(self._maker.builder.study.contrasts())
        with progress_bar(len(specs)) as advance:
            return [self._joint(spec, fitted, advance) for spec in specs]

    def _joint(self, spec: ContrastSpec, fitted: Sequence[Fitted], advance: Progress) -> Joint:
        split = spec.contrast.split
        try:
            # One design would need pools as small as the smallest group's, and in those a single unusual
            # cell passes for a change.
            is_pooled = self._maker.builder.kind == "pools"
            return Joint(split, self._simes_test(fitted, split) if is_pooled else self._f_test(spec, advance))
        except UntestableError as error:
            advance(1)
            return Joint(split, None, str(error))

    def _f_test(self, spec: ContrastSpec, advance: Progress) -> JointTest:
        maker, settings = self._maker, replace(self._settings, method="calibrated")
        plan = maker.plan(spec, Notes())
        if isinstance(plan, Skipped):
            raise UntestableError(plan.reason)
        problem = maker.problem(plan, maker.sum([plan], settings.n_jobs)[0], settings)
        test = joint_test(problem, self._model, settings, maker.stream(plan), advance)
        return replace(test, table=self._features.for_var(test.table.T).T)

    def _simes_test(self, fitted: Sequence[Fitted], split: str) -> JointTest:
        pvalues = [one.posterior.features.pvalue_lenient for one in fitted if one.contrast.split == split]
        if not pvalues:
            raise UntestableError("None of its contrasts could be fitted.")
        return simes_test(np.array(pvalues), self._settings.fdr)

    def _run_on_threads(self, work: Callable[[int, int], _Item], n_items: int) -> list[_Item]:
        """Call `work(position, n_jobs)` for each item: on a thread each if that keeps all threads busy."""
        n_jobs, builder = self._settings.n_jobs, self._maker.builder
        most_replicates = len(builder.study.units or builder.study.rows) if builder.kind == "rows" else 0
        has_room = (
            _BYTES_PER_COUNT * most_replicates * len(self._features.names) * n_jobs < installed_memory()
        )
        # A user's own scale model may not be thread-safe.
        if n_items >= 2 * n_jobs and has_room and built_in(self._model):
            return run_each(lambda position: work(position, 1), n_items, n_jobs)
        return [work(position, n_jobs) for position in range(n_items)]

    def _fit_batch(
        self, batch: Sequence[Plan | Skipped], on_cluster: bool, advance: Progress
    ) -> list[Fitted | Skipped]:
        maker, plans = self._maker, {at: plan for at, plan in enumerate(batch) if isinstance(plan, Plan)}
        tables = dict(zip(plans, maker.sum(list(plans.values()), self._settings.n_jobs), strict=True))
        if not on_cluster:
            return self._run_on_threads(
                lambda at, n_jobs: self._fit(batch[at], tables.get(at), n_jobs, advance), len(batch)
            )
        from distributed import default_client

        client, settings = default_client(), replace(self._settings, n_jobs=1)
        results = {at: plan for at, plan in enumerate(batch) if isinstance(plan, Skipped)}
        submitted = {}
        for at, plan in plans.items():
            try:
                problem = maker.problem(plan, tables[at], settings)
            except UntestableError as error:
                results[at] = Skipped(plan.spec.contrast, str(error))
                continue
            bare = client.scatter(without_annotations(problem), hash=False)
            arguments = bare, self._model, settings, maker.stream(plan)
            submitted[at] = problem, client.submit(fit_or_explain, *arguments, pure=False)
        finished = {
            at: self._finish(plans[at], problem, future.result())
            for at, (problem, future) in submitted.items()
        }
        advance(len(batch))
        return [finished[at] if at in finished else results[at] for at in range(len(batch))]

    def _fit(
        self, plan: Plan | Skipped, table: Floats | None, n_jobs: int, advance: Progress
    ) -> Fitted | Skipped:
        if isinstance(plan, Plan):
            assert table is not None
            settings = replace(self._settings, n_jobs=n_jobs)
            try:
                problem = self._maker.problem(plan, table, settings)
                arguments = self._model, settings, self._maker.stream(plan)
                if self._workers:
                    answer = self._workers.call(fit_or_explain, without_annotations(problem), *arguments)
                    advance(1)
                else:
                    answer = fit(problem, *arguments, advance)
            except UntestableError as error:
                plan = Skipped(plan.spec.contrast, str(error))
            else:
                return self._finish(plan, problem, answer)
        advance(1)
        return plan

    def _finish(self, plan: Plan, problem: Problem, answer: Posterior | str) -> Fitted | Skipped:
        if isinstance(answer, str):
            return Skipped(plan.spec.contrast, answer)
        builder, for_var = self._maker.builder, self._features.for_var
        replicates = describe_replicates(builder, plan.spec, plan.replicates, plan.design, problem.design)
        checks, cautions = cautions_on_replicates(builder, plan, replicates, answer.replicates)
        posterior = replace(
            answer,
            table=for_var(answer.table.T).T,
            draws=for_var(answer.draws),
            replicates=checks,
            cautions=(*cautions, *answer.cautions),
        )
        return Fitted(plan.spec.contrast, replicates, posterior, for_var(checksums(problem.counts)))
