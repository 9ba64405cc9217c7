"""Find replicates that hold the very same counts."""

import numpy as np

from ssrv._utils.arrays import Floats, Ints

#: Small counts agree by chance, as those of single cells do. A copy is less likely than this by chance.
_MOST_CHANCE = 1e-12


def originals(counts: Floats, depths: Floats | None = None) -> Ints:
    """Return for each replicate the first one with the very same counts, which is itself unless it is a copy.

    Only replicates of equal depth are compared, so given the `depths`, most tables are not read at all.
    """
    depths = counts.sum(axis=1) if depths is None else depths
    found, order = np.arange(len(counts)), np.argsort(depths)
    ties = np.flatnonzero(np.diff(depths[order]) == 0)
    firsts: dict[int, int] = {}
    for row in sorted({*order[ties].tolist(), *order[ties + 1].tolist()}):
        first = firsts.setdefault(hash(counts[row].tobytes()), row)
        if first != row and np.array_equal(counts[first], counts[row]) and _is_beyond_chance(counts[row]):
            found[row] = first
    return found


def _is_beyond_chance(counts: Floats) -> bool:
    """Two Poisson counts of mean m agree with a probability of about 1 / sqrt(1 + 4 pi m)."""
    return bool(-np.log1p(4 * np.pi * counts).sum() / 2 < np.log(_MOST_CHANCE))
