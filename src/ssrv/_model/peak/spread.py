"""How much the features in the peak really differ, beyond their sampling noise.

Relative LFCs are taken as a mixture: a share in the peak, each with its own noise plus one common spread,
and the others in a background as broad as all LFCs together. The posterior of the spread and the share is
computed on a grid.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import expit, logit

from ssrv._utils.arrays import Floats, Floats32

#: A background of the peak's own shape could not be told from it, and a broad peak would pass for background.
_BACKGROUND_DF = 4.0
_SHARE_LOGITS = logit([0.15, 0.99])
#: The spreads are evenly spaced up to about this share of the typical noise, and geometrically beyond.
_FINE_SPREAD = 0.3
#: The width of the half-normal prior on the spread, in log2 units: "unchanged" features differ by little.
#: Without it, a few dozen noisy features that do not differ at all leave room for a twofold spread.
_PRIOR_SPREAD = 0.3
#: Features count as alike within these steps of asinh(deviation / its noise) and of the log of that noise.
_DEVIATION_STEP, _NOISE_STEP = 0.125, 0.125


def _interpolation(n_nodes: int, n_points: int) -> tuple[Floats, Floats, Floats]:
    """Return Chebyshev nodes on (0, 1), a fine grid, and the matrix that interpolates from them to it."""
    nodes, points = (chebyshev.chebpts1(n_nodes) + 1) / 2, (np.arange(n_points) + 0.5) / n_points
    at_nodes, at_points = (chebyshev.chebvander(2 * x - 1, n_nodes - 1) for x in (nodes, points))
    return nodes, points, np.ascontiguousarray((at_points @ np.linalg.inv(at_nodes)).T)


# The log likelihood is smooth, so it is computed at a few nodes and interpolated.
_SPREAD_NODES, _SPREAD_POINTS, _TO_SPREADS = _interpolation(16, 256)
_share_nodes, _share_points, _TO_SHARES = _interpolation(6, 48)
_SHARE_NODES, _SHARES = (expit(np.interp(x, [0, 1], _SHARE_LOGITS)) for x in (_share_nodes, _share_points))
_SHARE_STEPS = np.gradient(_SHARES)


@dataclass(frozen=True)
class Spread:
    """The variance of the true LFCs in the peak."""

    variance: float
    #: Its posterior standard deviation.
    error: float


def deconvolve(lfcs: Floats, mode: float, noise: Floats, df: float, typical_noise: float) -> Spread:
    """Estimate the spread from the LFCs and the variances of their noise, which is Student's t with `df`."""
    # From here on the unit is the typical noise, and the origin is the mode.
    unit = math.sqrt(typical_noise)
    deviations = (lfcs - mode) / unit
    mean, overall = deviations.mean(), deviations.var()
    sizes, deviations, noise = _alike(deviations, noise / typical_noise)
    extent = math.asinh(max(1.5 * math.sqrt(overall), 1.0) / _FINE_SPREAD)
    at_nodes, spreads = (_FINE_SPREAD * np.sinh(extent * x) for x in (_SPREAD_NODES, _SPREAD_POINTS))

    peak = _student_density(deviations, noise + at_nodes[:, None] ** 2, df)
    background = _student_density(deviations - mean, noise + overall, _BACKGROUND_DF)
    mixture = background + _SHARE_NODES[:, None, None].astype(np.float32) * (peak - background)
    log_likelihood = _TO_SPREADS.T @ (np.log(mixture) @ sizes).T @ _TO_SHARES
    log_posterior = log_likelihood - 0.5 * (spreads[:, None] * unit / _PRIOR_SPREAD) ** 2

    density = np.exp(np.maximum(log_posterior - log_posterior.max(), -70), dtype=np.float32)
    mass = density @ _SHARE_STEPS * np.hypot(spreads, _FINE_SPREAD)  # In proportion to the grid's steps.
    mass /= mass.sum()
    variances = spreads**2 * typical_noise
    variance = float(mass @ variances)
    return Spread(variance, math.sqrt(mass @ np.square(variances - variance)))


def _alike(deviations: Floats, noise: Floats) -> tuple[Floats, Floats, Floats]:
    """Group features that are alike; return each group's size, root mean square deviation and mean noise.

    A few hundred groups stand for any number of features.
    """
    sd = np.sqrt(noise, dtype=np.float32)
    scores = deviations.astype(np.float32) / sd
    rows = np.copysign(np.log(np.abs(scores) + np.sqrt(scores * scores + 1)), scores) / _DEVIATION_STEP
    rows, columns = np.floor(rows), np.floor(np.log(sd) / _NOISE_STEP)
    columns -= columns.min()
    groups = ((rows - rows.min()) * (columns.max() + 1) + columns).astype(np.int64)
    sizes = np.bincount(groups)
    used = np.flatnonzero(sizes)
    signed_squares, noise = (
        np.bincount(groups, values)[used] / sizes[used] for values in (deviations * np.abs(deviations), noise)
    )
    return sizes[used].astype(float), np.copysign(np.sqrt(np.abs(signed_squares)), signed_squares), noise


def _student_density(deviations: Floats, variance: Floats, df: float) -> Floats32:
    """Return the density of Student's t with this squared width, up to a factor, and never quite zero."""
    constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - math.log(df) / 2
    base = (1 + deviations**2 / (df * variance)).astype(np.float32)
    logs = constant - (df + 1) / 2 * np.log(base) - np.log(variance, dtype=np.float32) / 2
    return np.exp(np.maximum(logs, -70))
