"""Empirical Bayes moderation of variances toward a trend (Smyth 2004)."""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln, polygamma

from ssrv._model.student import ByDegreesOfFreedom
from ssrv._utils.arrays import Floats

#: What an outlier borrows from the other features.
OUTLIER_DF = 1.0
#: More outliers than this are an accident, such as contamination, which says nothing of the other features.
_MOST_SHARE = 0.03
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


class Moderated(NamedTuple):
    """Each feature's variance, with what it borrows from the others."""

    variance: Floats
    df: Floats
    #: The chance that the feature is an outlier, whose variance the others say next to nothing about.
    outlier_chance: Floats


def moderate(mean_squares: Floats, dfs: Floats, trend: Trend, most_prior_df: float) -> Moderated:
    """Shrink positive mean squares toward their trend.

    Ordinary features borrow as many degrees of freedom as their likeness warrants, and outliers borrow one.
    The prior is fitted in turn with the chance that each feature is an outlier, so outliers do not shape it.
    """
    if np.count_nonzero(dfs) - trend.n_knots < 2:
        return Moderated(mean_squares, np.maximum(dfs, 1.0), np.zeros(dfs.size))
    dfs = np.maximum(dfs, 1e-9)
    logs, noise = np.log(mean_squares) - _log_bias(dfs), _log_noise(dfs)
    weights = np.minimum(dfs, 1.0) / (noise + 0.5)
    # At first, all count as outliers that lie far above the trend. Many would otherwise hide one another.
    chance: Floats = (logs - trend.fit(logs, weights) > 3 * np.sqrt(noise + 0.5)).astype(float)
    for _ in range(2):
        prior, prior_df = _fit_prior(logs, noise, weights * (1 - chance), trend)
        prior_df = min(prior_df, most_prior_df)
        ratios = mean_squares / prior
        chance = _outlier_chance(
            _log_density(ratios, dfs, OUTLIER_DF) - _log_density(ratios, dfs, prior_df), np.minimum(dfs, 1.0)
        )
    borrowed = (1 - chance) / (dfs + prior_df) + chance / (dfs + OUTLIER_DF)
    return Moderated(prior + dfs * borrowed * (mean_squares - prior), 1 / borrowed, chance)


def _fit_prior(logs: Floats, noise: Floats, weights: Floats, trend: Trend) -> tuple[Floats, float]:
    """Return the prior's variance at each feature, and its degrees of freedom.

    The log of a mean square is that of the true variance, plus `noise` of a known variance. What scatter is
    left around the trend shows how much the true variances differ.
    """
    n = int(np.count_nonzero(weights > 1e-6))
    residual_df = max(n - trend.n_knots, 1)
    typical = trend.fit(logs, weights)
    shares = weights / (noise + 0.5)
    excess = shares @ ((logs - typical) ** 2 * (n / residual_df) - noise) / shares.sum()
    # The trend is itself an estimate, so it can be worth no more than the data behind it.
    scatter = max(excess, 0.0) + weights @ noise / weights.sum() / residual_df
    prior_df = float(np.interp(scatter, _NOISES, _DFS))
    return np.exp(typical + digamma(prior_df / 2) - np.log(prior_df / 2)), prior_df


def _log_density(ratios: Floats, dfs: Floats, prior_df: float) -> Floats:
    """Return the log of the F density, less the terms that do not depend on `prior_df`."""
    constant = gammaln((dfs + prior_df) / 2) - gammaln(prior_df / 2) - dfs / 2 * np.log(prior_df)
    return constant - (dfs + prior_df) / 2 * np.log(1 + dfs * ratios / prior_df)


def _outlier_chance(log_odds: Floats, weights: Floats) -> Floats:
    """Estimate the share of outliers from how much likelier each feature is as one, and apply Bayes' rule."""
    gain, share = np.expm1(np.minimum(log_odds, 30)), _MOST_SHARE
    for _ in range(4):  # Newton's method, with one outlier added so that few features do not rule out any.
        slopes = share * gain / (1 + share * gain)
        step = float((weights @ slopes + 1) / (weights @ slopes**2 + 1))
        share = min(share * max(1 + step, 0.25), _MOST_SHARE)
    return share * (1 + gain) / (1 + share * gain)
