"""Find replicates that hold the very same counts."""

import numpy as np

from ssrv._utils.arrays import Floats, Ints

#: Small counts agree by chance, as those of single cells do. A copy is less likely than this by chance.
_MOST_CHANCE = 1e-12


def originals(counts: Floats) -> Ints:
    """Return for each replicate the first one with the very same counts: itself, unless it is a copy."""
    found, firsts = np.arange(len(counts)), dict[int, int]()
    for at, row in enumerate(counts):
        first = firsts.setdefault(hash(row.tobytes()), at)
        if first != at and np.array_equal(counts[first], row) and _is_beyond_chance(row):
            found[at] = first
    return found


def _is_beyond_chance(counts: Floats) -> bool:
    """Two Poisson counts of mean m agree with a probability of about 1 / sqrt(1 + 4 pi m)."""
    return bool(-np.log1p(4 * np.pi * counts).sum() / 2 < np.log(_MOST_CHANCE))
