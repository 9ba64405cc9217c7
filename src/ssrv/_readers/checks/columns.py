"""What the numbers say about a column: that it is computed from others, or is unlike them."""

from collections.abc import Callable

import numpy as np

from ssrv._utils.arrays import Bools, Floats

_SAMPLED_ROWS = 400
#: With fewer different values, a column could equal a multiple or a sum by chance.
_LEAST_VALUES = 6
#: With fewer rows, correlations and shares of zeros say nothing.
_LEAST_ROWS = 50
#: The limits up to which all pairs of columns, and all runs of neighbours, are tried.
_MOST_PAIRED, _MOST_IN_RUNS = 500, 48
#: Smaller counts are often equal by chance.
_LARGE_COUNT = 20
#: The relative error of a number that was written with four digits.
_PRECISION = 1e-3


def sampling(n_rows: int) -> slice:
    """Choose rows from all over a table, enough to judge its columns by."""
    return slice(None, None, max(1, n_rows // _SAMPLED_ROWS))


def fractional(rows: Floats) -> Floats:
    """Return the share of each column's values, other than zero, that are not whole."""
    return (rows != np.floor(rows)).sum(axis=0) / np.maximum((rows != 0).sum(axis=0), 1)


def multiples(rows: Floats, may_be_rounded: Callable[[int, int], bool] | None = None) -> dict[int, int]:
    """Find the columns that are another one times a factor, and that other one.

    Of two such columns, the original is the one with whole numbers, or else the first.
    """
    if not 1 < rows.shape[1] <= _MOST_PAIRED:
        return {}
    # Without the root, one abundant feature would make all columns alike.
    roots = np.sqrt(np.abs(rows))
    roots /= np.maximum(np.linalg.norm(roots, axis=0), 1e-300)
    order = np.argsort(fractional(rows) > 0, kind="stable")
    likeness = np.tril(roots[:, order].T @ roots[:, order], -1)
    found: dict[int, int] = {}
    for position in np.flatnonzero(likeness.max(axis=1) > 0.99):
        column, original = int(order[position]), int(order[likeness[position].argmax()])
        top = rows[:, original].argmax()
        expected = rows[:, original] * rows[top, column] / (rows[top, original] or 1)
        if _equals(rows[:, column], expected, bool(may_be_rounded and may_be_rounded(column, original))):
            found[column] = found.get(original, original)
    return found


def totals(rows: Floats) -> list[int]:
    """Find the columns that are the sum, or the mean, of a run of others."""
    n_columns = rows.shape[1]
    ends = np.arange(n_columns + 1)
    ends = ends if n_columns <= _MOST_IN_RUNS else np.r_[ends[:4], ends[-4:]]
    starts, stops = (ends[side] for side in np.nonzero(ends - ends[:, None] > 1))
    # Two blends of the rows rule out nearly all runs at little cost.
    blends = np.array([rows[::2].sum(axis=0), rows[1::2].sum(axis=0)])
    running = np.pad(blends.cumsum(axis=1), ((0, 0), (1, 0)))
    found = set()
    for divisors in (np.ones(len(starts)), stops - starts):
        of_runs = (running[:, stops] - running[:, starts]) / divisors
        are_near = (np.abs(of_runs[:, :, None] - blends[:, None]) < _PRECISION * blends[:, None]).all(axis=0)
        for run, column in zip(*np.nonzero(are_near), strict=True):
            values, parts = rows[:, column], rows[:, starts[run] : stops[run]]
            # Whole numbers that rise in even steps are means of each other too.
            is_telling = divisors[run] == 1 or (values % 1).any()
            if (
                is_telling
                and not starts[run] <= column < stops[run]
                and _equals(values, parts.sum(axis=1) / divisors[run])
                and not multiples(np.c_[parts[:, parts.sum(axis=0).argmax()], values])
            ):
                found.add(int(column))
    return sorted(found)


def unlike(rows: Floats) -> dict[int, str]:
    """Find the columns that differ from most others as no sample is likely to, and say how."""
    if len(rows) < _LEAST_VALUES or rows.shape[1] < 2:
        return {}
    shares, is_constant = fractional(rows), np.ptp(rows, axis=0) == 0
    has_fractions, is_whole = shares > 0.8, (shares == 0) & ~is_constant
    are_most_whole = 2 * (shares < 0.2).sum() >= len(shares)
    signs = {
        "hardly any value is whole": has_fractions & are_most_whole & is_whole.any(),
        "all values are the same": is_constant & (rows[0] != 0) & ~is_constant.all(),
    }
    if len(rows) >= _LEAST_ROWS and rows.shape[1] > 2:
        signs["its values do not follow those of the samples"] = _go_their_own_way(rows) & ~is_constant
    return {int(column): sign for sign, columns in signs.items() for column in np.flatnonzero(columns)}


def echoes(rows: Floats) -> list[int]:
    """Find the columns that are closer to the one before than counting allows, as unique reads are to all."""
    before, after = rows[:, :-1], rows[:, 1:]
    is_large = np.minimum(before, after) >= _LARGE_COUNT
    # Two countings of one library come within a quarter of a standard deviation in a fifth of the features.
    is_close = is_large & (16 * (before - after) ** 2 <= before + after)
    n_large, n_close = is_large.sum(axis=0), is_close.sum(axis=0)
    return (1 + np.flatnonzero(n_close > 0.3 * n_large + 2 * np.sqrt(n_large) + 2)).tolist()


def _go_their_own_way(rows: Floats) -> Bools:
    """Find positions, lengths and the like. Samples agree on which features are abundant and which rare."""
    logs = np.log1p(np.abs(rows))
    logs -= logs.mean(axis=0)
    logs /= np.maximum(np.linalg.norm(logs, axis=0), 1e-9)
    others = logs.sum(axis=1, keepdims=True) - logs
    agreement = (logs * others).sum(axis=0) / np.maximum(np.linalg.norm(others, axis=0), 1e-9)
    usual, zeros = np.median(agreement), (rows == 0).mean(axis=0)
    lacks_zeros = (zeros == 0) & (np.median(zeros) > 0.15)
    return ((usual > 0.6) & (agreement < usual / 3)) | (lacks_zeros & (agreement < max(0.75 * usual, 0.3)))


def _equals(written: Floats, expected: Floats, may_be_rounded: bool = False) -> bool:
    """Compare to the digits that were written. Whole numbers are exact, unless they `may_be_rounded`."""
    steps = (10.0**-digits for digits in range(7) if (np.round(written, digits) == written).all())
    step = next(steps, 1e-6)
    error = 1e-6 if step == 1 and not may_be_rounded else step + _PRECISION * np.abs(written)
    return bool((np.abs(written - expected) <= error).all()) and len(np.unique(written)) >= _LEAST_VALUES
