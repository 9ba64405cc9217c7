"""Decide what a replicate is: a row, the rows of a sample, or a random pool of cells."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from anndata import AnnData

from ssrv._counts.matrix import Counts
from ssrv._design.study import ContrastSpec, Study
from ssrv._model.problem import UntestableError
from ssrv._replicates.cell_table import cells_in_sums
from ssrv._replicates.copies import find_copies
from ssrv._replicates.design import LEAST_AGAINST_ONE, needed
from ssrv._replicates.notes import Notes
from ssrv._replicates.pooling import Pool, Pooler, check_poolable
from ssrv._replicates.seeds import Seeds
from ssrv._utils.arrays import Ints
from ssrv._utils.columns import Column, combinations
from ssrv._utils.elements import row_names
from ssrv._utils.messages import warn
from ssrv._utils.row_sets import RowSets

Kind = Literal["rows", "samples", "pools"]


@dataclass(frozen=True, kw_only=True)
class ReplicateOptions:
    """The checked arguments that say how cells become replicates, and which features are tested."""

    pool: Pool
    min_cells: int
    min_mean: float
    #: The published method has stricter needs, and keeps its own rules.
    method: Literal["calibrated", "published"]
    n_factors: int | Literal["auto"] = 0


def choose_kind(study: Study, counts: Counts, pool: Pool) -> Kind:
    """Say what the replicates of a study are, and warn of what pools can and cannot show."""
    if study.units is not None:
        return "samples"
    if pool is False or (pool == "auto" and not counts.look_like_cells):
        return "rows"
    check_poolable(study.variables)
    guess = "The rows look like single cells, and without `sample_key` they" if pool == "auto" else "Rows"
    warn(
        f"{guess} are pooled at random into replicates. The result describes these cells, not a "
        "population of donors: for that, pass `sample_key`. If the rows are replicates already, pass "
        "`pool=False`."
    )
    return "pools"


class ReplicateBuilder:
    """Forms the replicates of each contrast of a study. Several threads may use it at once.

    With `sample_key`, all work is done on the study's units, each of which is represented by its first row.
    """

    def __init__(
        self,
        adata: AnnData,
        study: Study,
        counts: Counts,
        kind: Kind,
        options: ReplicateOptions,
        seeds: Seeds,
    ) -> None:
        self.adata, self.study, self.counts, self.kind = adata, study, counts, kind
        self.options, self.seeds = options, seeds
        self.allows_one = options.method == "calibrated" and kind != "pools"
        min_cells, units = max(options.min_cells, 1), study.units
        n_pools = None if options.pool == "auto" else int(options.pool)
        self._pooler = Pooler(study, counts.totals, n_pools, min_cells, seeds, options.method == "calibrated")
        sets = None if kind == "pools" else units or RowSets.singly(study.rows)
        n_cells = None if sets is None else cells_in_sums(adata, sets, min_cells)
        has_cells = n_cells is not None or (units is not None and counts.are_cells_of(units))
        self._min_cells = min_cells if has_cells else 1
        #: For each row that stands for itself or its unit: its total count, rows, and cells with counts.
        self.totals, self.n_rows = counts.totals, np.ones(counts.totals.size, np.int64)
        self._n_filled = (counts.totals > 0) * (self.n_rows if n_cells is None else np.maximum(n_cells, 1))
        self._unit_of = np.arange(counts.totals.size)
        if units is not None:
            self.totals = counts.totals.copy()
            for values in (self.totals, self.n_rows, self._n_filled):
                values[units.first] = units.sum(values)
            self._unit_of[units.first] = np.arange(len(units))
        self._copies = {}
        if sets is not None:
            self._copies = find_copies(study, counts, sets, self._n_filled[sets.first] >= self._min_cells)

    @cached_property
    def row_names(self) -> np.ndarray:
        """The names of all rows."""
        return row_names(self.adata).astype(str).to_numpy(object)

    def form(self, spec: ContrastSpec, notes: Notes) -> RowSets:
        """Return the replicates in the order of their first rows, and note what is left out."""
        offered = self._pooler.offered_rows(spec) if self.kind == "pools" else self._originals(spec, notes)
        if self.study.sample is not None:
            replicates = self._samples(spec, offered, self.study.sample, notes)
        else:
            rows = offered[
                notes.keep_large(
                    self._n_filled[offered],
                    self._min_cells,
                    lambda at: self._name(spec, offered[at]),
                    spec.contrast.split,
                )
            ]
            self._check_enough(spec, rows)
            replicates = self._pooler.pools(spec, rows) if self.kind == "pools" else RowSets.singly(rows)
        self._check_enough(spec, replicates.first)
        return replicates

    def members(self, replicates: RowSets) -> RowSets:
        """Return the replicates as sets of units, or of rows where there are no units."""
        return RowSets(replicates.starts, self._unit_of[replicates.rows])

    def all_rows(self, replicates: RowSets) -> RowSets:
        """Return the replicates with every row of their units."""
        units = self.study.units
        return replicates if units is None else units.merged(self.members(replicates))

    def _originals(self, spec: ContrastSpec, notes: Notes) -> Ints:
        """Return the contrast's rows without copies, which would pass for replicates that have no noise.

        Where too few would be left, as in a table that was typed for a trial, all stay with a caution.
        """
        rows = spec.rows()
        if not self._copies:
            return rows
        is_copy = np.isin(rows, list(self._copies))
        copies = [
            (self._name(spec, row), self._name(spec, self._copies[row])) for row in rows[is_copy].tolist()
        ]
        try:
            self._check_enough(spec, rows[~is_copy])
        except UntestableError:
            notes.kept_copies = copies
            return rows
        for name, original in copies:
            notes.leave_out(spec.contrast.split, name, f"the same counts as {original!r}")
        return rows[~is_copy]

    def _samples(self, spec: ContrastSpec, rows: Ints, sample: Column, notes: Notes) -> RowSets:
        study = self.study
        # Each value of a tested variable gives a sample a replicate of its own.
        codes = [column.codes[rows] for column in [sample, *study.tested_variables(spec)]]
        if spec.level_pair is not None:
            codes.append(study.sides(spec.level_pair, rows))
        targets = combinations(codes, rows.size)
        replicates = RowSets.of(rows, targets)
        for column in filter(None, [*study.variables, study.subject]):
            if (varying := replicates.varying(column.codes)).size:
                example = sample.label_of(replicates.first[varying[0]])
                raise ValueError(
                    f"`obs[{column.name!r}]` varies within sample {example!r}, whose rows are summed into "
                    "one replicate. Give it one value per sample, or use a `sample_key` that tells those "
                    "rows apart and name the donor in `subject_key`."
                )
        n_filled, first = np.bincount(targets, self._n_filled[rows]), replicates.first
        # Only the rest can be summed from several of a sample's parts.
        is_rest = replicates.sizes > 1
        kept = notes.keep_large(
            n_filled,
            self._min_cells,
            lambda at: self._name(spec, first[at], is_rest=is_rest[at]),
            spec.contrast.split,
        )
        return replicates if kept.all() else RowSets.in_order(rows[kept[targets]], targets[kept[targets]])

    def _name(self, spec: ContrastSpec, row: int, *, is_rest: bool = False) -> str:
        """Name a row, or its sample. A sample that has several parts in the split is told from the others."""
        study = self.study
        if study.sample is None or study.units is None:
            return self.row_names[row]
        name, alike = study.sample.label_of(row), study.units.first
        for column in filter(None, [study.sample, study.split]):
            alike = alike[column.codes[alike] == column.codes[row]]
        if alike.size == 1:
            return name
        parts = [column.label_of(row) for column in study.tested_variables(spec)]
        if study.group is not None:
            parts.append(spec.contrast.reference if is_rest else study.group.label_of(row))
        return ", ".join([name, *parts])

    def _check_enough(self, spec: ContrastSpec, rows: Ints) -> None:
        contrast, sizes = spec.contrast, {"The design": rows.size}
        if spec.level_pair is not None:
            n_group = int(np.sum(self.study.sides(spec.level_pair, rows) > 0))
            reference = "The rest" if contrast.against_rest else f"Group {contrast.reference!r}"
            sizes = {f"Group {contrast.group!r}": n_group, reference: rows.size - n_group}
        least = 1 if self.allows_one and max(sizes.values()) >= LEAST_AGAINST_ONE else 2
        for name, size in sizes.items():
            if size < least:
                which = f" with at least {self._min_cells} cells (`min_cells`)" if self._min_cells > 1 else ""
                count = "only one replicate" if size else "no replicates"
                raise UntestableError(f"{name} has {count}{which}. {needed(self.allows_one)}")
