"""Empirical Bayes moderation of variances toward a trend (Smyth 2004)."""

import numpy as np
from scipy.special import digamma, polygamma

from ssrv._model.student import ByDegreesOfFreedom
from ssrv._utils.arrays import Floats

_FEATURES_PER_KNOT, _MOST_KNOTS = 25, 5
#: The mean and the variance of the log of a chi-square over its df. Under half a df they say too little.
_log_bias = ByDegreesOfFreedom(lambda df: digamma(df / 2) - np.log(df / 2), least_df=0.5)
_log_noise = ByDegreesOfFreedom(lambda df: polygamma(1, df / 2), least_df=0.5)
_DFS = np.geomspace(1e4, 0.1, 400)
_NOISES = polygamma(1, _DFS / 2)


class Trend:
    """Curves over the features' log mean counts, which are straight between a few evenly ranked knots."""

    def __init__(self, log_means: Floats) -> None:
        n_knots = min(max(log_means.size // _FEATURES_PER_KNOT, 1), _MOST_KNOTS)
        knots = np.unique(np.sort(log_means)[np.linspace(0, log_means.size - 1, n_knots).astype(int)])
        self._basis = np.ones((knots.size, log_means.size))
        self._basis[1:] = np.clip((log_means - knots[:-1, None]) / np.diff(knots)[:, None], 0, 1)
        self.n_knots = knots.size

    def fit(self, values: Floats, weights: Floats) -> Floats:
        """Return the weighted least-squares fit at each feature."""
        weighted = self._basis * weights
        return np.linalg.lstsq(weighted @ self._basis.T, weighted @ values, rcond=None)[0] @ self._basis


def moderate(mean_squares: Floats, dfs: Floats, trend: Trend, most_prior_df: float) -> tuple[Floats, Floats]:
    """Shrink positive mean squares toward their trend. Return them and their new df.

    The log of a mean square is that of the true variance, plus noise of a known mean and variance. What
    scatter is left around the trend shows how much the true variances differ, and so gives the prior's df.

    Unlike in limma, the features differ in their df. So each is weighted by one over its noise plus 0.5,
    which stands for the scatter of the true log variances before that is known.
    """
    n, residual_df = mean_squares.size, mean_squares.size - trend.n_knots
    if residual_df < 2:
        return mean_squares, np.maximum(dfs, 1.0)
    floored = np.maximum(dfs, 1e-9)
    logs, noise = np.log(mean_squares) - _log_bias(floored), _log_noise(floored)
    weights = np.minimum(floored, 1.0) / (noise + 0.5)
    typical = trend.fit(logs, weights)
    excess = weights**2 @ ((logs - typical) ** 2 * (n / residual_df) - noise) / (weights @ weights)
    # The trend is itself an estimate, so it can be worth no more than the data behind it.
    scatter = max(excess, 0.0) + weights @ noise / weights.sum() / residual_df
    prior_df = float(np.interp(scatter, _NOISES, _DFS))
    prior = np.exp(typical + digamma(prior_df / 2) - np.log(prior_df / 2))
    prior_df = min(prior_df, most_prior_df)
    return (dfs * mean_squares + prior_df * prior) / (dfs + prior_df), dfs + prior_df
