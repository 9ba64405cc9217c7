"""Each replicate's weight and total, and the checks that name one at fault.

Each constant names the case that fails without it. Those cases are in tests/_model/test_replicate_checks.py.
"""

import math

import numpy as np

from ssrv._model.factors import has_confounding_factor, log_ratios
from ssrv._model.posterior import FLAGS, ReplicateChecks
from ssrv._model.relative.count_model import CountModel
from ssrv._model.relative.lfcs import RelativeLFCs
from ssrv._model.relative.pilot import FEATURES_FOR_OFFSETS
from ssrv._utils.arrays import Bools, Floats, Ints

#: A replicate stands out if it differs from the typical one by this factor. Honest ones differ threefold.
FAR = 8.0
#: Among fewer features, a few of them decide how noisy a replicate seems.
FEATURES_FOR_FLAGS = 50
#: Labels are checked on the features that vary most: this many, and at most one in eight.
_MOST_VARIABLE = 128
#: One of those separates the groups if their medians differ twofold, by this many typical standard
#: deviations, and by this many of its own median deviations. Hidden batches seldom do that, and a real
#: treatment does.
_LEAST_CHANGE, _LEAST_DEVIATIONS, _LEAST_OWN_DEVIATIONS = math.log(2), 3.0, 6.0
#: It takes this many features to name a replicate. Fewer tell the sexes apart.
_MANY_FEATURES = 15
#: Among this few replicates, chance and hidden batches separate many features, so twice as many are needed.
_FEW_REPLICATES = 6
#: A replicate is judged only by features in which it is deep enough to expect this many counts.
_LEAST_EXPECTED = 5.0
#: With fewer replicates in its group, none can be told from the others.
_LEAST_PEERS = 3


def check_replicates(relative: RelativeLFCs, scale: float, log_total: Floats | None) -> ReplicateChecks:
    """Describe the replicates of one contrast, given its scale and any totals that its scale model knows."""
    problem, model, weights = relative.problem, relative.model, relative.weights
    columns, by_feature = model.pilot.columns, model.pilot.fit.weight
    weight = by_feature @ (1 / by_feature.sum(axis=0, dtype=float))
    flag, has_factor = np.zeros(weight.size, np.int8), False
    if not problem.is_pooled and columns.size >= FEATURES_FOR_FLAGS:
        for name, is_flagged in _faults(model, weight).items():
            flag[is_flagged] = FLAGS.index(name)
        has_factor = has_confounding_factor(relative)

    if log_total is None:
        log_total = np.zeros(weights.size)
        if columns.size >= FEATURES_FOR_OFFSETS:
            log_total -= _median(log_ratios(problem, columns[columns.size // 2 :])) / math.log(2)
    # Whatever the scale model adds goes to the replicates as the contrast weighs them.
    log_total = log_total + weights * (scale - weights @ log_total) / (weights @ weights)
    return ReplicateChecks(
        depth=problem.depths,
        weight=weight / _median(weight),
        flag=flag,
        log_total=log_total - log_total.mean(),
        contrast_weight=weights * relative.unit,
        has_hidden_factor=has_factor,
    )


def _faults(model: CountModel, weight: Floats) -> dict[str, Bools]:
    """Say which replicates have each fault. A later one explains an earlier one, and takes its place."""
    problem, noisiness = model.problem, model.pilot.noisiness
    codes = model.linear.sides[0] if problem.levels is None else problem.levels
    peers = [np.flatnonzero(codes == code) for code in set(codes.tolist())]
    n_peers, is_faint, is_noisy = np.empty(codes.size), *np.zeros((2, codes.size), bool)
    for rows in peers:
        n_peers[rows], is_faint[rows] = rows.size, FAR * weight[rows] < _median(weight[rows])
        if noisiness is not None:
            is_noisy[rows] = noisiness[rows] >= FAR * np.quantile(noisiness[rows], 0.5, method="lower")
    return {
        "little information": is_faint,
        "noisy": is_noisy,
        "foreign features": holds_foreign_features(problem.counts) & (n_peers > 1),
        "resembles other group": (_resemblance(model, peers) > 0.5) & (n_peers >= _LEAST_PEERS),
    }


def holds_foreign_features(counts: Floats) -> Bools:
    """Say which replicates alone hold many features, and far more of them than the others do."""
    depths, highest = counts.sum(axis=1), counts.max(axis=0)
    needed = FAR * (counts.sum(axis=0) - highest + _LEAST_EXPECTED)
    columns = np.flatnonzero(highest >= needed)
    holder = counts[:, columns].argmax(axis=0)
    # A deep library holds more of every feature.
    excess = depths * (depths.size - 1) / np.maximum(depths.sum() - depths, 1)
    n_own = np.bincount(holder, highest[columns] >= needed[columns] * excess[holder], depths.size)
    return (n_own >= _MANY_FEATURES) & (n_own >= FAR * (np.median(n_own) + 1))


def _resemblance(model: CountModel, peers: list[Ints]) -> Floats:
    """Return for each replicate the share of the groups' separation in which it sides with the other group.

    The values compared are the residuals with the tested effect put back, so batches and pairs have been
    taken out. A replicate's own group is its `peers`, which are only part of a side that merges several.
    """
    linear, groups = model.linear, model.linear.groups
    shares = np.zeros(linear.n_replicates)
    if groups is None:
        return shares
    low, high = np.nanmin(groups), np.nanmax(groups)
    is_low, is_high = groups == low, groups == high
    n_features = min(_MOST_VARIABLE, model.problem.columns.size // 8)
    needed = _MANY_FEATURES * (2 if np.count_nonzero(is_low | is_high) <= _FEW_REPLICATES else 1)
    # Two equal groups that differ by d have the variance d² / 4. Half of that leaves room for unequal ones.
    counts, expected, trend = model.most_variable(max(n_features, 1), high - low, _LEAST_CHANGE**2 / 8)
    if trend.size < needed:
        return shares
    logs = np.log((counts + 0.5) / (expected + 0.5))
    values = linear.residuals(logs) + np.outer(is_high, (high - low) * linear.weights[0] @ logs)
    own = np.empty_like(values)
    for rows in peers:
        own[rows] = _median(values[rows].T)
    residual = values - own
    toward_other = np.where(is_high[:, None], _median(values[is_low].T), _median(values[is_high].T)) - own
    scatter = _median(np.abs(residual[is_low | is_high].T))
    # The trend's variance and not the feature's own, which a swap inflates just where it shows.
    usual = np.where(expected >= _LEAST_EXPECTED, trend + 1 / expected, np.inf)
    least = np.maximum(_LEAST_OWN_DEVIATIONS * scatter, _LEAST_CHANGE) ** 2
    separation = toward_other**2 * (toward_other**2 > np.maximum(least, _LEAST_DEVIATIONS**2 * usual))
    is_judged = (is_low | is_high) & (np.count_nonzero(separation, axis=1) >= needed)
    is_nearer = 2 * residual * toward_other > separation
    shares[is_judged] = (separation * is_nearer)[is_judged].sum(axis=1) / separation[is_judged].sum(axis=1)
    return shares


def _median(values: Floats) -> Floats:
    """Return the medians along the last axis. `np.median` takes several times as long."""
    ordered, n = np.sort(values), values.shape[-1]
    return (ordered[..., n // 2] + ordered[..., (n - 1) // 2]) / 2
