"""Student's t for thousands of features at once, interpolated in tables that SciPy fills.

SciPy's own functions take a microsecond a value, which would be most of the time of a screen.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import stdtr, stdtrit

from ssrv._utils.arrays import Floats, Ints

_N_DFS, _N_DEPTHS = 96, 128
#: Beyond this depth, a tail area is under 1e-290.
_MOST_DEPTH = 36.5


class ByDegreesOfFreedom:
    """A function of the degrees of freedom that is smooth in their reciprocal."""

    def __init__(self, function: Callable[[Floats], Floats], least_df: float) -> None:
        self._least_df, self._values = least_df, function(least_df / _nodes(512))

    def __call__(self, df: Floats) -> Floats:
        """Return the function's values. Fewer degrees of freedom than the least count as the least."""
        node, beyond = _locate(self._least_df / df, self._values.size)
        return _between(self._values, node, beyond)


def two_sided_tail(statistic: Floats, df: Floats) -> Floats:
    """Return P(|T| > statistic), for one degree of freedom or more.

    The tail is exp(-depth² / 2) times a factor that varies slowly, and only that factor is interpolated.
    """
    squared_depth = df * np.log1p(statistic * statistic / df)
    depth = np.sqrt(squared_depth)
    row, beyond_row = _locate(np.sqrt(1 / df), _N_DFS)
    column, beyond = _locate(np.log1p(depth) / np.log1p(_MOST_DEPTH), _N_DEPTHS)
    node = row * _N_DEPTHS + column
    before, after = (_between(_LOG_FACTORS, at, beyond) for at in (node, node + _N_DEPTHS))
    return np.exp(before + beyond_row * (after - before) - squared_depth / 2)


def _nodes(n_nodes: int) -> Floats:
    return np.maximum(np.linspace(0, 1, n_nodes), 1e-6)


def _locate(share: Floats, n_nodes: int) -> tuple[Ints, Floats]:
    """Return the node before each point of an even grid on (0, 1), and how far beyond that it lies."""
    position = np.minimum(share, 1 - 1e-12) * (n_nodes - 1)
    node = position.astype(np.int64)
    return node, position - node


def _between(values: Floats, node: Ints, beyond: Floats) -> Floats:
    before = values.take(node, mode="clip")
    return before + beyond * (values[1:].take(node, mode="clip") - before)


def _log_factors() -> Floats:
    df = _nodes(_N_DFS)[:, None] ** -2
    depth = np.expm1(np.linspace(0, 1, _N_DEPTHS) * np.log1p(_MOST_DEPTH))
    # Far enough out the factor is constant, and further out the statistic would overflow.
    squared_depth = np.minimum(depth**2, 200 * df)
    return (np.log(2 * stdtr(df, -np.sqrt(df * np.expm1(squared_depth / df)))) + squared_depth / 2).ravel()


_LOG_FACTORS = _log_factors()
#: The 97.5% point.
critical_value = ByDegreesOfFreedom(lambda df: stdtrit(df, 0.975), least_df=1)
