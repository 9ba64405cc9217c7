"""Which features place the peak."""

import numpy as np

from ssrv._model.peak import highest
from ssrv._model.peak.highest import LEAST_FEATURES
from ssrv._model.problem import Settings
from ssrv._model.protocol import PeakSearch
from ssrv._model.relative.lfcs import RelativeLFCs
from ssrv._utils.arrays import Floats, Ints

#: To inform the peak, a feature needs this mean count, and this many expected counts on the shallower side.
_LEAST_MEAN, _LEAST_EXPECTED = 1.0, 3.0
_ENOUGH_FEATURES = 50


class Peak(highest.Peak):
    """The peak of a contrast's informative features."""

    def __init__(
        self, relative: RelativeLFCs, search: PeakSearch, settings: Settings, rng: np.random.Generator
    ) -> None:
        chosen = informative_features(relative, settings)
        noise = type(relative.noise)(*(values[chosen] for values in relative.noise))
        super().__init__(relative.lfc[chosen], noise, search, rng, settings.n_draws)


def informative_features(relative: RelativeLFCs, settings: Settings) -> Ints:
    """Leave out features with too few counts to place a peak.

    The choice uses the mean count and not its division between the groups, so it cannot bias the peak.
    All features count in the published method, and the best counted ones where few others would be left.
    """
    problem, weights = relative.problem, relative.weights
    if settings.method == "published":
        return np.arange(problem.columns.size)
    share = _shallower_share(weights, problem.depths)
    means = problem.mean_count[problem.columns]
    informative = np.flatnonzero(means >= max(_LEAST_MEAN, _LEAST_EXPECTED / (share * weights.size)))
    if informative.size < _ENOUGH_FEATURES:
        informative = np.flatnonzero(means >= max(np.sort(means)[-_ENOUGH_FEATURES:][0], _LEAST_MEAN))
    return informative if informative.size >= LEAST_FEATURES else np.arange(means.size)


def _shallower_share(weights: Floats, depths: Floats) -> float:
    """Return the shallower side's share of all reads: its mean depth times its effective size."""
    sides = np.maximum([weights, -weights], 0)
    return float(
        min(side @ depths * side.sum() / (side @ side) for side in sides if side.any()) / depths.sum()
    )
