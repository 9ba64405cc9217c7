"""Each replicate's weight and total, and the checks that name one at fault."""

import math

import numpy as np

from ssrv._model.posterior import FLAGS, ReplicateChecks
from ssrv._model.relative.count_model import CountModel
from ssrv._model.relative.lfcs import RelativeLFCs
from ssrv._model.relative.pilot import FEATURES_FOR_OFFSETS
from ssrv._utils.arrays import Bools, Floats, Ints

#: Labels are checked on the features that vary most: this many, and at most one in eight.
_MOST_VARIABLE = 128
#: One of those separates the groups if their medians differ twofold, by this many typical standard
#: deviations, and by this many of its own median deviations. Hidden batches seldom do that, and a real
#: treatment does.
_LEAST_CHANGE, _LEAST_DEVIATIONS, _LEAST_OWN_DEVIATIONS = math.log(2), 3.0, 6.0
_LEAST_SEPARATING = 15
#: Among this few replicates, chance and hidden batches separate many features, so twice as many are needed.
_FEW_REPLICATES = 6
#: A replicate is judged only by features in which it is deep enough to expect this many counts.
_LEAST_EXPECTED = 5.0
#: With fewer replicates in its group, none can be told from the others.
_LEAST_PEERS = 3
FEATURES_FOR_FLAGS = 50
#: Beside the typical replicate of its side: this many times the variance, or this share of the weight.
_NOISY, _UNINFORMATIVE = 8.0, 0.15
FAR = 8.0
_SWAPPED, _IS_NOISY, _IS_UNINFORMATIVE = map(FLAGS.index, FLAGS[1:4])


def check_replicates(relative: RelativeLFCs, scale: float, log_total: Floats | None) -> ReplicateChecks:
    """Describe the replicates of one contrast, given its scale and any totals that its scale model knows."""
    problem, pilot, weights = relative.problem, relative.model.pilot, relative.weights
    sides = relative.model.linear.sides[0]
    weight, flag = _weigh(pilot.fit.weight, pilot.noisiness, sides)
    if problem.is_pooled or pilot.columns.size < FEATURES_FOR_FLAGS:
        flag[:] = 0
    elif (groups := relative.model.linear.groups) is not None:
        flag[_resemblance(relative.model, groups) > 0.5] = _SWAPPED

    if log_total is None:
        better_half = pilot.columns[pilot.columns.size // 2 :]
        log_total = np.zeros(weights.size)
        if pilot.columns.size >= FEATURES_FOR_OFFSETS:
            log_total -= np.log2(_median(_ratios(problem.counts, problem.depths, better_half)))
    # Whatever the scale model adds goes to the replicates as the contrast weighs them.
    log_total = log_total + weights * (scale - weights @ log_total) / (weights @ weights)
    return ReplicateChecks(
        problem.depths, weight, flag, log_total - log_total.mean(), weights * relative.unit
    )


def _weigh(weights: Floats, noisiness: Floats | None, sides: Ints) -> tuple[Floats, np.ndarray]:
    """Return each replicate's mean share of a feature's weight, and flag those far from their own side."""
    shares, flag = weights @ (1 / weights.sum(axis=0)), np.zeros(sides.size, np.int8)
    for side in set(sides.tolist()):
        own = sides == side
        flag[own & (shares < _UNINFORMATIVE * _median(shares[own]))] = _IS_UNINFORMATIVE
        if noisiness is not None:
            usual = np.quantile(noisiness[own], 0.5, method="lower")
            flag[own & (noisiness >= _NOISY * usual)] = _IS_NOISY
    return shares / _median(shares), flag


def _median(values: Floats) -> Floats:
    """Return the medians along the last axis. `np.median` takes several times as long."""
    ordered, n = np.sort(values), values.shape[-1]
    return (ordered[..., n // 2] + ordered[..., (n - 1) // 2]) / 2


def holds_foreign_features(counts: Floats) -> Bools:
    """Say which replicates alone hold many features, and far more of them than the others do."""
    depths, highest = counts.sum(axis=1), counts.max(axis=0)
    rest = counts.sum(axis=0) - highest + 1
    columns = np.flatnonzero(highest >= _NOISY * rest)
    holder = counts[:, columns].argmax(axis=0)
    # A deep library holds more of every feature.
    excess = depths * (depths.size - 1) / np.maximum(depths.sum() - depths, 1)
    n_own = np.bincount(holder, highest[columns] >= _NOISY * rest[columns] * excess[holder], depths.size)
    return (n_own >= _LEAST_SEPARATING) & (n_own >= _NOISY * (_median(n_own) + 1))


def _resemblance(model: CountModel, groups: Floats) -> Floats:
    """Return for each replicate the share of the groups' separation in which it sides with the other group.

    `groups` is the tested predictor, and NaN for replicates that take no part. The values compared are the
    residuals with the tested effect put back, so batches and pairs have been taken out.
    """
    shares = np.zeros(groups.size)
    levels = sorted({value for value in groups.tolist() if not math.isnan(value)})
    first, second = (np.flatnonzero(groups == level) for level in levels)
    n_features = min(_MOST_VARIABLE, model.problem.columns.size // 8)
    needed = _LEAST_SEPARATING * (2 if first.size + second.size <= _FEW_REPLICATES else 1)
    if max(first.size, second.size) < _LEAST_PEERS or n_features < needed:
        return shares
    span = levels[1] - levels[0]
    # Two equal groups that differ by d have the variance d² / 4. Half of that leaves room for unequal ones.
    counts, expected, trend = model.most_variable(n_features, span, _LEAST_CHANGE**2 / 8)
    if trend.size < needed:
        return shares
    logs = np.log((counts + 0.5) / (expected + 0.5))
    residual, effect = model.linear.residuals(logs), span * model.linear.weights[0] @ logs
    # The trend's variance and not the feature's own, which a swap inflates just where it shows.
    usual = np.where(expected >= _LEAST_EXPECTED, trend + 1 / expected, np.inf)
    for rows, sign in ((first, -1), (second, 1)):
        medians = _median(residual[rows].T)
        residual[rows] -= medians
        effect = effect + sign * medians
    scatter = _median(np.abs(residual[np.append(first, second)].T))
    is_clear = np.abs(effect) > np.maximum(_LEAST_OWN_DEVIATIONS * scatter, _LEAST_CHANGE)
    for rows, toward_other in ((first, effect), (second, -effect)):
        separates = is_clear & (effect**2 > _LEAST_DEVIATIONS**2 * usual[rows])
        is_nearer = separates & (2 * residual[rows] * toward_other > effect**2)
        is_judged = (separates.sum(axis=1) >= needed) & (rows.size >= _LEAST_PEERS)
        shares[rows] = is_judged * (is_nearer @ effect**2) / (separates @ effect**2 + 1e-12)
    return shares


def _ratios(counts: Floats, depths: Floats, columns: Ints) -> Floats:
    """Return each proportion of these features over the feature's mean proportion."""
    counts = counts[:, columns]
    # Where a count of zero was to be expected, the ratio tends to one.
    return (counts + 0.5) / (np.outer(depths / depths.size, (1 / depths) @ counts) + 0.5)
