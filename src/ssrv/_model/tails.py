"""Each feature's posterior: a Student's t, made lopsided where one side of the contrast has few counts.

Let B be the counting variance of the emptier side less that of the other, which is the size of `imbalance`,
and A the rest of the variance. If that side were really d higher, its counts would be larger and B would be
B * exp(-2 d / 3), the rate at which the cube root of a Poisson count is nearly normal (Wilson and Hilferty
1931). The t statistic is the integral of 1 / sd over that move. In the other direction there are ever fewer
counts, and the tail is the exponential one of a log-gamma variable.
"""

import math

import numpy as np

from ssrv._utils.arrays import Floats

#: The move, in log2 units, over which the cube root of a count grows by a factor of e.
_CUBE_ROOT = 3 / math.log(2)


class Lopsided:
    """The map between a feature's possible true values and their t statistics."""

    def __init__(self, variance: Floats, imbalance: Floats) -> None:
        one_sided = np.minimum(np.abs(imbalance), variance * (1 - 1e-6))
        # In the manual's symbols, `one_sided` is B and `rest` is sqrt(A).
        self._variance, self._one_sided, self._imbalance = variance, one_sided, imbalance
        self._sd, self._rest = np.sqrt(variance), np.sqrt(variance - one_sided)
        self._curve = one_sided * one_sided / (_CUBE_ROOT * variance)

    def statistic(self, distance: Floats) -> Floats:
        """Return the size of t for true values that lie `distance` above the estimates, or below them."""
        size, rest = np.abs(distance), self._rest
        # `rising` is the manual's difference of two asinh, as one logarithm that also holds for B = 0.
        grown = np.exp(np.minimum(size / _CUBE_ROOT, 200.0)) * rest
        rising = np.log((grown + np.sqrt(grown * grown + self._one_sided)) / (rest + self._sd))
        falling = 2 * size / (self._sd + np.sqrt(self._variance + 4 * self._curve * size))
        return np.where(distance * self._imbalance > 0, _CUBE_ROOT / rest * rising, falling)

    def half_widths(self, critical: Floats) -> tuple[Floats, Floats]:
        """Return how far below and above the estimates the t statistics reach `critical`."""
        far = critical * (self._sd + critical * self._curve)
        move = critical * self._rest / _CUBE_ROOT
        decay = np.exp(-2 * move)
        near = _CUBE_ROOT * (move + np.log((1 + decay + (1 - decay) * self._sd / self._rest) / 2))
        is_open_below = self._imbalance > 0
        return np.where(is_open_below, far, near), np.where(is_open_below, near, far)


def benjamini_hochberg(pvalues: Floats) -> Floats:
    """Return q-values. SciPy has this too, but importing `scipy.stats` takes as long as many large fits."""
    order = np.argsort(pvalues)[::-1]
    qvalues = np.empty(pvalues.size)
    qvalues[order] = np.minimum.accumulate(pvalues[order] * (pvalues.size / np.arange(pvalues.size, 0, -1)))
    return np.minimum(qvalues, 1.0)
