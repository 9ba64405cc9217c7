"""The search of `peak.mode`, compiled: the published method runs it on each of thousands of draws."""

import math

import numpy as np
from numpy import float32 as f32

from ssrv._model.peak.mode import BINS_PER_BANDWIDTH, CONTENDER, KERNEL_RADIUS, LEAST_BANDWIDTH, WINDOW
from ssrv._model.published.vector_math import LN2, exp2
from ssrv._utils.arrays import Floats, Floats32
from ssrv._utils.compiled import kernel

_WINDOW = WINDOW.astype(f32)


@kernel
def _quantile(ordered: Floats32, share: float) -> float:
    position = share * (ordered.size - 1)
    below = min(int(position), ordered.size - 2)
    return ordered[below] + (position - below) * (ordered[below + 1] - ordered[below])


@kernel
def nrd0(ordered: Floats32) -> float:
    """Return Silverman's bandwidth for sorted values."""
    total = squares = 0.0
    middle = float(ordered[ordered.size // 2])
    for j in range(ordered.size):
        total += ordered[j] - middle
        squares += (ordered[j] - middle) ** 2
    spread = math.sqrt(max(squares - total * total / ordered.size, 0.0) / (ordered.size - 1))
    quartile_spread = (_quantile(ordered, 0.75) - _quantile(ordered, 0.25)) / 1.34
    if quartile_spread > 0:
        spread = min(spread, quartile_spread)
    return max(0.9 * spread * ordered.size**-0.2, LEAST_BANDWIDTH)


@kernel
def bin_values(ordered: Floats32, bandwidth: float) -> tuple[Floats, Floats32]:
    """Share sorted values between neighbouring bins; return the bins' centres and contents.

    Stretches that no kernel reaches are left out, so an outlier costs a few bins however far away it is.
    """
    step = bandwidth / BINS_PER_BANDWIDTH
    margin = 2 * KERNEL_RADIUS + 2
    most_per_value = 2 * margin + 2
    size = int(min((ordered[-1] - ordered[0]) / step, ordered.size * most_per_value)) + 2 * most_per_value
    centres, contents = np.empty(size), np.zeros(size, f32)
    used = start = 0
    while start < ordered.size:
        origin = ordered[start] - margin * step
        last, stop = margin, start
        while stop < ordered.size:
            position = (ordered[stop] - origin) / step
            if position > last + most_per_value:
                break
            last = int(position)
            contents[used + last] += f32(last + 1 - position)
            contents[used + last + 1] += f32(position - last)
            stop += 1
        for i in range(last + margin):
            centres[used + i] = origin + i * step
        used, start = used + last + margin, stop
    return centres[:used], contents[:used]


@kernel
def smooth(contents: Floats32, window: Floats32, out: Floats32) -> None:
    """Fill `out` with the sum of the window over the bins around each; the outer `KERNEL_RADIUS` get zero."""
    for i in range(out.size):
        out[i] = 0
    inner = out[KERNEL_RADIUS : out.size - KERNEL_RADIUS]
    for tap in range(window.size):
        shifted, weight = contents[tap:], window[tap]
        for i in range(inner.size):
            inner[i] += weight * shifted[i]


@kernel
def _first_above(ordered: Floats32, limit: float) -> int:
    low, high = 0, ordered.size
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if ordered[middle] > limit else (middle + 1, high)
    return low


@kernel
def _local_shape(ordered: Floats32, at: float, bandwidth: float) -> tuple[float, float, float]:
    """Return the exact kernel sum at a point, and its log's slope and curvature per bandwidth."""
    near = ordered[_first_above(ordered, at - 6 * bandwidth) : _first_above(ordered, at + 6 * bandwidth)]
    height = first = second = f32(0)
    for j in range(near.size):
        u = f32((near[j] - at) / bandwidth)
        weight = exp2(u * u * (f32(-0.5) / LN2))
        height += weight
        first += weight * u
        second += weight * u * u
    slope = first / height
    return float(height), float(slope), float(second / height - 1 - slope * slope)


@kernel
def climb(
    ordered: Floats32, at: float, bandwidth: float, low: float, high: float
) -> tuple[float, float, float]:
    """Go uphill within the bounds by Newton's method; return the top, its height and Laplace variance."""
    longest = 1 / BINS_PER_BANDWIDTH
    height = curvature = previous = 0.0
    for _ in range(30):
        height, slope, curvature = _local_shape(ordered, at, bandwidth)
        if slope * previous < 0:  # An overshoot, as on a flat top.
            longest /= 2
        move = -slope / curvature if curvature < 0 else math.copysign(longest, slope)
        previous = min(max(move, -longest), longest)
        start, at = at, min(max(at + previous * bandwidth, low), high)
        if abs(at - start) < 2e-3 * bandwidth:
            break
    return at, height, -bandwidth * bandwidth / curvature if curvature < 0 else np.nan


@kernel
def find_mode(ordered: Floats32, bandwidth: float, low: float, high: float) -> tuple[float, float]:
    """Return the highest point within the bounds and the Laplace variance there, or NaN for either."""
    centres, contents = bin_values(ordered, bandwidth)
    heights = np.empty(contents.size, f32)
    smooth(contents, _WINDOW, heights)
    step = bandwidth / BINS_PER_BANDWIDTH
    top = 0.0
    for i in range(heights.size):
        if low <= centres[i] <= high:
            top = max(top, heights[i])
        elif not low - step < centres[i] < high + step:
            heights[i] = 0
    mode, variance, best = np.nan, np.nan, 0.0
    for i in range(1, heights.size - 1):
        if heights[i] > CONTENDER * top and heights[i - 1] <= heights[i] > heights[i + 1]:
            at, height, own_variance = climb(ordered, min(max(centres[i], low), high), bandwidth, low, high)
            if height > best:
                mode, variance, best = at, own_variance, height
    return mode, variance


@kernel
def find_modes(draws: Floats32, bandwidth: float, low: float, high: float, found: Floats) -> None:
    """Write what `find_mode` gives for each sorted draw. A bandwidth of zero stands for each draw's nrd0."""
    for draw in range(len(draws)):
        ordered = draws[draw]
        found[draw, 0], found[draw, 1] = find_mode(
            ordered, bandwidth if bandwidth > 0 else nrd0(ordered), low, high
        )
