"""Pool cells at random into replicates of equal depth.

A small pool varies more than a large one, which lowers its mean log count. So pools of unequal depth would
differ even where the cells do not.
"""

from typing import Literal

import numpy as np

from ssrv._design.rank import Rank, signs, with_penalties
from ssrv._design.study import ContrastSpec, Split, Study
from ssrv._replicates.seeds import Seeds
from ssrv._utils.arrays import Floats, Ints
from ssrv._utils.columns import MOST_NUMERIC_LEVELS, Column, combinations, first_of_each
from ssrv._utils.row_sets import RowSets

_LEAST_POOLS, _USUAL_POOLS, _MOST_POOLS = 3, 10, 200
#: With 10 pools on one side, 200 instead of 100 on the other would narrow the intervals by only 2%.
_MOST_CALIBRATED_POOLS = 100
#: How many more cells are offered than the pools need, as strata leave some over.
_SPARE = 1.25
Pool = Literal["auto", False] | int


def check_poolable(variables: list[Column]) -> None:
    """Refuse a variable that gives nearly every cell a stratum of its own."""
    for column in variables:
        if column.is_numeric and len(column.levels) > MOST_NUMERIC_LEVELS:
            raise ValueError(
                f"{column.name!r} has {len(column.levels):,} distinct values, and a pool of cells never "
                "mixes them. Cut it into a few bins or leave it out; if rows are not cells, pass "
                "`pool=False`."
            )


class Pooler:
    """Pools the cells of each contrast of a study."""

    def __init__(
        self,
        study: Study,
        totals: Floats,
        n_pools: int | None,
        min_cells: int,
        seeds: Seeds,
        is_calibrated: bool,
    ) -> None:
        self._study, self._totals, self._seeds = study, totals, seeds
        self._n_pools, self._min_cells, self._is_calibrated = n_pools, min_cells, is_calibrated
        self._most_pools = _MOST_CALIBRATED_POOLS if is_calibrated else _MOST_POOLS
        self._shuffled: dict[tuple[Split, int | None], tuple[Ints, Floats]] = {}

    def offered_rows(self, spec: ContrastSpec) -> Ints:
        """Return the rows to pool. Of a side far larger than its pools can hold, only a random part.

        All contrasts take that part from one shuffle, so each costs time in proportion to its own group.
        """
        if spec.level_pair is None or not self._is_calibrated:
            return spec.rows()
        small, large = spec.level_pair.group, spec.level_pair.reference
        if large is not None and spec.rows_of(large).size < spec.rows_of(small).size:
            small, large = large, small
        own, key = spec.rows_of(small), (spec.split, large)
        if key not in self._shuffled:
            others = spec.split.rows if large is None else spec.rows_of(large)
            others = self._seeds.stream(self._totals[others], np.ones(others.size, np.int64)).permutation(
                others
            )
            self._shuffled[key] = others, self._totals[others].cumsum()
        others, reached = self._shuffled[key]
        n_own = self._n_pools or min(max(own.size // self._min_cells, _LEAST_POOLS), _USUAL_POOLS)
        needed = _SPARE * self._totals[own].sum() * (1 + (self._n_pools or self._most_pools) / n_own)
        n_needed = np.searchsorted(reached, needed) + 1
        if _SPARE * n_needed >= others.size or not needed:
            return spec.rows()
        return np.union1d(own, others[:n_needed])

    def pools(self, spec: ContrastSpec, rows: Ints) -> RowSets:
        """Return the pools of these rows, all of which have counts."""
        study, totals = self._study, self._totals[rows]
        codes = [column.codes[rows] for column in filter(None, [*study.variables, study.subject])]
        if spec.level_pair is not None:
            sides = study.sides(spec.level_pair, rows)
            strata = combinations([*codes, sides], rows.size)
        else:
            strata = combinations(codes, rows.size)
            examples = rows[first_of_each(strata)]
            rank = Rank(with_penalties(study.matrix(spec, examples), study.ridge))
            sides = signs(rank.row_weights(spec.weights)[: examples.size])[strata]
            if not sides.min() < 0 < sides.max():
                return RowSets.of(rows, strata)  # Nothing is compared, and the design's checks will say why.
        rng = self._seeds.stream(totals, sides)
        pools = assign_pools(totals, sides, strata, self._n_pools, self._min_cells, rng, self._most_pools)
        return RowSets.in_order(rows[pools >= 0], pools[pools >= 0])


def assign_pools(
    totals: Floats,
    sides: Ints,
    strata: Ints,
    n_pools: int | None,
    min_cells: int,
    rng: np.random.Generator,
    most_pools: int = _MOST_POOLS,
) -> Ints:
    """Return each cell's pool, or -1 where it is left over.

    `strata` are `combinations` that a pool never mixes, each on one side. Sides 1 and -1 must both have
    cells. Each gets `n_pools`; without it, the shallower gets a few, and the other as many as it fills.
    """
    stratum_totals, stratum_sides = np.bincount(strata, totals), sides[first_of_each(strata)]
    most = min(n_pools or most_pools, totals.size)
    # Entry k of a stratum is the greatest depth at which it fills k + 1 pools.
    depths = stratum_totals[:, None] / np.arange(1, most + 1)
    ranked = {side: np.sort(depths[stratum_sides == side], axis=None)[::-1] for side in np.unique(sides)}

    def wanted(side: int) -> tuple[float, int]:
        allowed = max(int(np.sum(sides == side)) // min_cells, _LEAST_POOLS)
        usual = max(_USUAL_POOLS, _LEAST_POOLS * int(np.sum(stratum_sides == side)))
        return stratum_totals[stratum_sides == side].sum(), min(n_pools or min(allowed, usual), most)

    _, n_shallow = min(wanted(1), wanted(-1))
    depth = min(ranked[1][n_shallow - 1], ranked[-1][n_shallow - 1])
    floors = np.array([max(depth, ranked[side][most - 1]) for side in stratum_sides])
    return _cut(totals, strata, depth, np.count_nonzero(depths >= floors[:, None], axis=1), rng)


def _cut(totals: Floats, strata: Ints, depth: float, n_pools: Ints, rng: np.random.Generator) -> Ints:
    """Line up each stratum's cells at random, and cut the line every `depth` counts."""
    shuffled = rng.permutation(totals.size)
    line = RowSets.of(shuffled, strata[shuffled])
    stratum, ends = line.targets, totals[line.rows].cumsum()
    middles = ends - totals[line.rows] / 2 - np.append(0, ends)[line.starts[stratum]]
    place = (middles / depth).astype(np.int64)
    pools = np.empty(totals.size, np.int64)
    pools[line.rows] = np.where(place < n_pools[stratum], place + (n_pools.cumsum() - n_pools)[stratum], -1)
    return pools
