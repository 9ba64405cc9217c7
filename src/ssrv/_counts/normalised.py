"""Tell normalised or logged values from the fractional counts of salmon, kallisto or RSEM.

Fractions alone prove nothing, so values are refused only for a trace that a transformation leaves and
counting cannot. Most traces survive a later choice of features. The thresholds in this file are empirical.
"""

from itertools import combinations

import numpy as np
from scipy.special import bdtrc, chdtr, chdtri

from ssrv._utils.arrays import Bools, Floats

_LOG_BASES = (np.e, 2.0, 10.0)
#: No count has a larger logarithm.
_MOST_LOG = 40
#: The relative error of a value that went through float32, a division and a logarithm.
_PRECISION = 2e-6
_MOST_SMALLEST_COUNT = 5000
_MOST_PAIRED_ROWS = 8
_NORMALISED = "looks normalised (as by CPM, TPM or normalize_total, or to proportions)"
_LOGGED = "looks logged"


def trace_of_transformation(table: Floats, *, is_length_scaled: bool = False) -> str | None:
    """Say why these rows, each with some fraction and none negative, are no counts. None if they may be.

    Counts that tximport has scaled by length are rescaled on purpose, and keep the size of counts.
    """
    rows, totals = [np.sort(row[row > 0]) for row in table], table.sum(axis=1)
    if len(rows) > 1 and np.allclose(totals, 10 ** np.rint(np.log10(totals[0])), rtol=1e-5, atol=0):
        return f"{_NORMALISED}: it has fractions, and its rows all sum to {totals.mean():,.6g}"
    unlogged = [[base**row - 1 for row in rows] for base in _LOG_BASES if table.max() < _MOST_LOG]
    if any(_most([_are_all_whole(row) for row in undone]) for undone in unlogged):
        return f"{_LOGGED}: its values are the logarithms of whole numbers"
    # Quantifiers give whole numbers wherever reads map to one feature alone. A pseudo-count only moves them.
    is_moved = table.all() and _are_all_whole(table.ravel() - table.min() + 1)
    if not is_moved and np.median([_is_whole(row).mean() for row in rows]) < 0.15:
        if not is_length_scaled and _are_rescaled(rows):
            return f"{_NORMALISED}: its rows are whole numbers times a factor"
        if unlogged and (any(map(_are_rescaled, unlogged)) or _is_shaped_like_logs(table)):
            return f"{_LOGGED} or scaled: its values are small and hardly any is whole"
        if not is_length_scaled and (clue := _clue_to_normalisation(table, rows, totals)):
            return f"{_NORMALISED}: hardly any value is whole, and {clue}"
    if _is_too_steady(table):
        return "looks logged, scaled or normalised: its values vary less between rows than counts can"
    return None


def _clue_to_normalisation(table: Floats, rows: list[Floats], totals: Floats) -> str | None:
    """Look for what TPM and rounded tables show, whose values are no multiples of one step."""
    if len(rows) > 1 and np.ptp(totals) < 1e-6 * totals.max():
        return f"its rows all sum to {totals.mean():,.6g}"
    if len(rows) > 3 and totals.min() > 0.9e6 and totals.max() < 1e6:
        return "its rows all sum to just under a million"
    if _repeat_their_smallest(rows):
        return "each row has a fraction of its own in place of a count of 1"
    if table.max() <= 1 or (_most([np.mean(row < 0.5) > 0.15 for row in rows]) and not table.all()):
        return "many are far below one read"
    if np.mean(table == 0) > 0.2 and _differ_in_depth_but_not_in_total(rows, totals):
        return "its rows differ in their smallest values far more than in their sums"
    if _share_ratios(table[np.argsort(totals)[:_MOST_PAIRED_ROWS]]):
        return "equal counts in two rows seem to have been divided by different totals, as in RPKM"
    return None


def _most(findings: list) -> bool:
    return bool(np.mean(findings) > 0.5)


def _is_whole(values: Floats) -> Bools:
    return np.abs(values - np.rint(values)) < np.minimum(_PRECISION * values, 0.01)


def _are_all_whole(values: Floats) -> bool:
    telling = values[values < 1000]  # Above that, float32 is too coarse to say.
    return telling.size > 0 and bool(_is_whole(telling).all())


def _is_shaped_like_logs(table: Floats) -> bool:
    """Tell logarithms from counts that are just as small."""
    if np.mean(table == 0) > 0.2 and np.median(table[table > 0]) > max(3, 0.4 * table.max()):
        return True  # Counts with many zeros have many ones, too.
    # Variance over mean is at least 1 for counts and grows with the mean. For logarithms it falls.
    lowest, highest = _dispersions_at_both_ends(table)
    return highest.size >= 10 and bool(np.median(highest) < 0.6 * max(np.median(lowest), 1))


def _are_rescaled(rows: list[Floats]) -> bool:
    """Say whether most rows are multiples of a step, other than one modest factor that they all share."""
    steps = np.array([_step(row) for row in rows])
    found = steps[~np.isnan(steps)]
    if 2 * found.size <= steps.size:
        return False
    return bool(np.ptp(found) > 1e-4 * found.max() or not 0.2 < found[0] < 5)


def _step(row: Floats) -> float:
    """Return the step that a row's smallest values are multiples of, or NaN if chance would explain it."""
    smallest, *others = np.unique(row)[:12]
    counts = np.arange(1.0, _MOST_SMALLEST_COUNT)  # What the smallest value may have been.
    chance = counts.copy()
    for value in others:
        multiples = counts * (value / smallest)
        error = _PRECISION * multiples
        fits = np.abs(multiples - np.rint(multiples)) < error
        counts, chance = counts[fits], (chance * np.minimum(2 * error, 1))[fits]
    if not counts.size or chance[0] > 1e-3:
        return np.nan
    per_unit = counts[0] / smallest
    is_rounding = per_unit > 1.5 and abs(per_unit - round(per_unit)) < _PRECISION * per_unit
    return np.nan if is_rounding else 1 / per_unit


def _repeat_their_smallest(rows: list[Floats]) -> bool:
    """Find rescaled counts of 1, which stay equal within a row even when the table was rounded."""
    repeated = [row[0] for row in rows if np.count_nonzero(row == row[0]) >= max(5, 0.02 * row.size)]
    return 2 * len(repeated) > len(rows) and len(set(repeated)) > max(len(repeated) // 4, 2)


def _differ_in_depth_but_not_in_total(rows: list[Floats], totals: Floats) -> bool:
    """Find TPM: where many features are zero, the low values are single reads, which counts keep alike."""
    if len(rows) < 4 or min(row.size for row in rows) < 500:
        return False
    low = np.log([row[row.size // 20] for row in rows])
    return bool(low.std() > max(0.1, 3 * np.log(totals).std()))


def _share_ratios(table: Floats) -> bool:
    """Find RPKM: wherever two rows had the same count, their values have one and the same ratio.

    In counts, and in counts per kilobase, that ratio is 1.
    """
    smallest = np.unique(table[table > 0])[:100]  # float32 blurs the last digits of larger ones.
    steps = (10.0**-digits for digits in range(6) if _is_whole(smallest * 10**digits).all())
    rounding, rng = next(steps, 0) / 2, np.random.default_rng(0)
    findings = []
    for one, other in combinations(table, 2):
        both = np.minimum(one, other) > 50 * rounding  # Smaller values say little of their ratio.
        ratios = np.log(one[both] / other[both])
        errors = rounding * (1 / one[both] + 1 / other[both]) + _PRECISION
        n_equal, ratios, errors = np.count_nonzero(ratios == 0), ratios[ratios != 0], errors[ratios != 0]
        blurred = ratios + errors * rng.uniform(-8, 8, ratios.size)
        findings.append((_most_overlapping(ratios, errors), _most_overlapping(blurred, errors), n_equal))
    found, by_chance, n_equal = np.array(findings).reshape(-1, 3).sum(axis=0)
    return bool(found > 1.15 * by_chance + 3 * np.sqrt(by_chance) and found > 3 * n_equal)


def _most_overlapping(centres: Floats, errors: Floats) -> int:
    starts, ends = np.sort(centres - errors), np.sort(centres + errors)
    return int((np.arange(1, starts.size + 1) - np.searchsorted(ends, starts)).max(initial=0))


def _is_too_steady(table: Floats) -> bool:
    """Say whether the lowest or the highest features have under half of Poisson's variance, beyond doubt."""
    df = len(table) - 1
    for dispersions in _dispersions_at_both_ends(table):
        n_steady, size = np.count_nonzero(dispersions < 0.5), dispersions.size
        if 2 * n_steady > size and bdtrc(n_steady - 1, size, chdtr(df, chdtri(df, 0.5) / 2)) < 1e-6:
            return True
    return False


def _dispersions_at_both_ends(table: Floats) -> tuple[Floats, Floats]:
    """Return variance over mean, scaled to a median of 1 for Poisson counts, of the low and high features."""
    df, means = len(table) - 1, table.mean(axis=0)
    if df < 2:
        return np.empty(0), np.empty(0)
    order = np.argsort(means)[np.count_nonzero(means < 1) :]
    dispersions = table[:, order].var(axis=0, ddof=1) / means[order] * df / chdtri(df, 0.5)
    size = max(order.size // 10, 30)
    return dispersions[:size], dispersions[-size:]
