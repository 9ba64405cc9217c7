"""The highest peak of a Gaussian kernel density: a search on a grid, then a climb on the exact density."""

import math

import numpy as np

from ssrv._utils.arrays import Floats, Ints

BINS_PER_BANDWIDTH = 4
#: Bins on each side of its centre beyond which the kernel counts as zero.
KERNEL_RADIUS = 4 * BINS_PER_BANDWIDTH
WINDOW = np.exp(-0.5 * (np.arange(-KERNEL_RADIUS, KERNEL_RADIUS + 1) / BINS_PER_BANDWIDTH) ** 2)
#: Binning moves a height by under 2%, so no peak lower than this share of the top can be the highest.
CONTENDER = 0.96
LEAST_BANDWIDTH = 1e-6
#: Empty bins beside the values, so that a kernel around any bin that they reach stays on the grid.
_MARGIN = 2 * KERNEL_RADIUS + 4


def nrd0(ordered: Floats) -> float:
    """Return Silverman's bandwidth for sorted values."""
    ranks = np.arange(ordered.size)
    lower, upper = np.interp([0.25 * ranks[-1], 0.75 * ranks[-1]], ranks, ordered)
    spread = min(ordered.std(ddof=1), (upper - lower) / 1.34 or np.inf)
    return max(0.9 * float(spread) * ordered.size**-0.2, LEAST_BANDWIDTH)


def bin_values(ordered: Floats, bandwidth: float) -> tuple[Floats, Floats]:
    """Share sorted values between neighbouring bins; return the bins' centres and contents.

    Stretches that no kernel reaches are left out, so an outlier costs a few bins however far away it is.
    """
    step = bandwidth / BINS_PER_BANDWIDTH
    positions = (ordered - ordered[0]) / step + _MARGIN
    bins = positions.astype(np.int64)
    to_next = positions - bins
    gaps = bins[1:] - bins[:-1]
    before_gaps = np.flatnonzero(gaps > 2 * _MARGIN)
    cuts = gaps[before_gaps] - 2 * _MARGIN
    if cuts.size:
        bins[1:] -= np.maximum(gaps - 2 * _MARGIN, 0).cumsum()
    size = bins[-1] + _MARGIN
    contents, passed_on = np.bincount(bins, minlength=size), np.bincount(bins, to_next, size)
    steps = np.ones(size)
    steps[bins[before_gaps] + _MARGIN] += cuts
    centres = ordered[0] + step * (steps.cumsum() - 1 - _MARGIN)
    return centres, contents - passed_on + np.append(0, passed_on[:-1])


def kernel_sums(centres: Floats, contents: Floats, bandwidth: float, low: float, high: float) -> Floats:
    """Return the density's height at each bin that the bounds allow, and zero at the others."""
    step = bandwidth / BINS_PER_BANDWIDTH
    return np.convolve(contents, WINDOW, "same") * ((low - step < centres) & (centres < high + step))


def summits(heights: Floats, least: float) -> Ints:
    """Return the bins of the local maxima that are higher than `least`."""
    inner = heights[1:-1]
    return 1 + np.flatnonzero((heights[:-2] <= inner) & (inner > heights[2:]) & (inner > least))


def climb(
    ordered: Floats, at: float, bandwidth: float, low: float, high: float
) -> tuple[float, float, float]:
    """Go uphill within the bounds by Newton's method; return the top, its height and Laplace variance."""
    longest, previous = 1 / BINS_PER_BANDWIDTH, 0.0
    for _ in range(30):
        height, slope, curvature = _local_shape(ordered, at, bandwidth)
        if slope * previous < 0:  # An overshoot, as on a flat top.
            longest /= 2
        move = -slope / curvature if curvature < 0 else math.copysign(longest, slope)
        previous = min(max(move, -longest), longest)
        start, at = at, min(max(at + previous * bandwidth, low), high)
        if abs(at - start) < 2e-3 * bandwidth:
            break
    return at, height, -(bandwidth**2) / curvature if curvature < 0 else math.nan


def _local_shape(ordered: Floats, at: float, bandwidth: float) -> tuple[float, float, float]:
    """Return the exact kernel sum at a point, and its log's slope and curvature per bandwidth."""
    first, last = ordered.searchsorted((at - 6 * bandwidth, at + 6 * bandwidth))
    distances = ((ordered[first:last] - at) / bandwidth).astype(np.float32)
    squares = distances * distances
    weights = np.exp(-0.5 * squares)
    height = float(weights.sum())
    slope = float(weights @ distances) / height
    return height, slope, float(weights @ squares) / height - 1 - slope**2


def highest_summit(
    ordered: Floats, centres: Floats, heights: Floats, bandwidth: float, low: float, high: float
) -> tuple[float, float]:
    """Climb from each bin that could be the highest; return what `find_mode` does."""
    top = heights.max(where=(low <= centres) & (centres <= high), initial=0)
    starts = centres[summits(heights, CONTENDER * top)].tolist()
    tops = [climb(ordered, min(max(start, low), high), bandwidth, low, high) for start in starts]
    mode, _, variance = max(tops, key=lambda top: top[1], default=(math.nan,) * 3)
    return mode, variance


def find_mode(ordered: Floats, bandwidth: float, low: float, high: float) -> tuple[float, float]:
    """Return the highest point within the bounds and the Laplace variance there, or NaN for either."""
    centres, contents = bin_values(ordered, bandwidth)
    heights = kernel_sums(centres, contents, bandwidth, low, high)
    return highest_summit(ordered, centres, heights, bandwidth, low, high)
