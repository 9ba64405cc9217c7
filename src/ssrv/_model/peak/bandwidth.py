"""Rules for the width of the density's kernel, beside Silverman's in `mode`."""

import numpy as np
from scipy.special import eval_hermitenorm

from ssrv._model.peak.mode import BINS_PER_BANDWIDTH, KERNEL_RADIUS, LEAST_BANDWIDTH, bin_values, nrd0
from ssrv._utils.arrays import Floats

#: A mode needs more smoothing than a whole density. With Silverman's 1.06, it follows chance bumps, and the
#: scale of a normal peak is off by over half as much again.
_PEAK_FACTOR = 1.6


def for_peak(variance: float, n_features: int) -> float:
    """Scale with the peak's own width, which changed features do not inflate as they do the whole spread."""
    return max(_PEAK_FACTOR * variance**0.5 * n_features**-0.2, LEAST_BANDWIDTH)


def sheather_jones(ordered: Floats) -> float:
    """Return the two-stage direct plug-in bandwidth (Sheather and Jones 1991) of sorted values.

    The constants are those of the two pilot bandwidths for a normal kernel (Wand and Jones 1995).
    """
    n = ordered.size
    spread = nrd0(ordered) / (0.9 * n**-0.2)
    sixth = _mean_derivative(ordered, 6, 1.2304 * spread * n ** (-1 / 9))
    fourth = _mean_derivative(ordered, 4, (-2.394 / (n * sixth)) ** (1 / 7))
    return max(float((2 * np.sqrt(np.pi) * n * fourth) ** -0.2), LEAST_BANDWIDTH)


def _mean_derivative(ordered: Floats, order: int, bandwidth: float) -> float:
    """Return the mean, over the values, of an even derivative of their density."""
    contents = bin_values(ordered, bandwidth)[1]
    lags = np.arange(-2 * KERNEL_RADIUS, 2 * KERNEL_RADIUS + 1) / BINS_PER_BANDWIDTH
    derivative = eval_hermitenorm(order, lags) * np.exp(-(lags**2) / 2) / np.sqrt(2 * np.pi)
    return contents @ np.convolve(contents, derivative, "same") / (ordered.size**2 * bandwidth ** (order + 1))
