"""What the annotations say of the rows, and the contrasts that the user asks for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ssrv._design.coefficients import Combination
from ssrv._design.correlation import Correlation
from ssrv._design.far_numbers import without_offsets
from ssrv._design.groups import LevelPair
from ssrv._design.predictors import Coefficient, Predictors
from ssrv._outcome import Contrast
from ssrv._utils.arrays import Floats, Ints
from ssrv._utils.columns import Column, combinations
from ssrv._utils.row_sets import RowSets


@dataclass(frozen=True, eq=False)
class Split:
    """The rows of one level of `split_by`, or all rows without it."""

    label: str
    #: Ascending. With `sample_key`, the first row of each of `Study.units` stands for the whole unit.
    rows: Ints
    #: The same rows by their level of `groupby`; None with `design`.
    by_group: RowSets | None


@dataclass(frozen=True)
class ContrastSpec:
    """One contrast in one split: its name, its rows and the weights of its coefficients."""

    contrast: Contrast
    split: Split
    #: One per coefficient of the study. For a joint test, a row of them for each contrast.
    weights: Floats
    #: The levels that are compared; None with `design`.
    level_pair: LevelPair | None

    def rows(self) -> Ints:
        """Return the rows of the split that take part, ascending."""
        if self.level_pair is None or self.level_pair.reference is None:
            return self.split.rows
        both = np.concatenate([self.rows_of(self.level_pair.group), self.rows_of(self.level_pair.reference)])
        return np.sort(both, kind="stable")

    def rows_of(self, level: int) -> Ints:
        """Return the split's rows of one level of `groupby`."""
        assert self.split.by_group is not None
        return self.split.by_group.rows_of(level)


@dataclass(frozen=True)
class Study:
    """All that the arguments and `obs` say about what is compared, once it has been checked."""

    #: The rows that have a value in every column below.
    rows: Ints
    group: Column | None
    split: Column | None
    sample: Column | None
    subject: Column | None
    #: The covariates, or the columns that `design` reads.
    variables: list[Column]
    predictors: Predictors
    #: Those of the predictors and, with `groupby`, a last one for the group.
    coefficients: list[Coefficient]
    #: The penalty on each coefficient.
    ridge: Floats
    correlation: Correlation | None
    #: The comparisons to make in each split: pairs of `groupby`'s levels, or sums of `design`'s coefficients.
    asked: Sequence[LevelPair] | Sequence[Combination]
    #: The sets of a sample's rows that no contrast will part. None without `sample_key`.
    units: RowSets | None

    @property
    def n_contrasts(self) -> int:
        """The number of contrasts over all splits."""
        return len(self.asked) * (len(self.split.levels) if self.split else 1)

    def contrasts(self) -> Iterator[ContrastSpec]:
        """Yield the contrasts, split after split."""
        for split in self._splits:
            for asked in self.asked:
                contrast = replace(asked.contrast, split=split.label)
                if isinstance(asked, Combination):
                    yield ContrastSpec(contrast, split, asked.weights, None)
                else:
                    weights = np.append(np.zeros(len(self.coefficients) - 1), asked.sign)
                    yield ContrastSpec(contrast, split, weights, asked)

    def sides(self, pair: LevelPair, rows: Ints) -> Ints:
        """Return 1 for each row of the group, -1 for the reference and 0 for others."""
        assert self.group is not None
        return pair.sides(self.group.codes[rows])

    def matrix(self, spec: ContrastSpec, rows: Ints) -> Floats:
        """Return rows x coefficients."""
        matrix = without_offsets(self.predictors.patterns[self.predictors.pattern_of[rows]], self.ridge)
        if spec.level_pair is None:
            return matrix
        return np.column_stack([matrix, self.sides(spec.level_pair, rows) == spec.level_pair.sign])

    def tested_variables(self, spec: ContrastSpec) -> list[Column]:
        """Return the variables whose coefficients the contrast weighs, and those they interact with."""
        if spec.level_pair is not None:
            return []
        weighted = np.flatnonzero(np.atleast_2d(spec.weights).any(axis=0))
        tested = frozenset().union(*(self.coefficients[at].sources for at in weighted))
        involved = tested.union(*(one.sources for one in self.coefficients if one.sources & tested))
        return [column for column in self.variables if column.name in involved]

    @cached_property
    def _splits(self) -> list[Split]:
        rows = self.rows if self.units is None else np.intersect1d(self.units.first, self.rows)
        labels, parts = [""], [rows]
        if self.split is not None:
            by_split = RowSets.of(rows, self.split.codes[rows], len(self.split.levels))
            labels, parts = self.split.labels, [by_split.rows_of(level) for level in range(len(by_split))]
        group = self.group
        return [
            Split(
                label, part, None if group is None else RowSets.of(part, group.codes[part], len(group.levels))
            )
            for label, part in zip(labels, parts, strict=True)
        ]


def find_units(rows: Ints, columns: Sequence[Column | None]) -> RowSets:
    """Gather the rows that agree in all of these columns, in the order of their first rows."""
    return RowSets.of(rows, combinations([one.codes[rows] for one in filter(None, columns)], rows.size))
