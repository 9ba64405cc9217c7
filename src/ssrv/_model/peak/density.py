"""The binned density of the relative LFCs: its peaks, its band, and where resampling moves its top."""

import numpy as np

from ssrv._model.peak.mode import (
    KERNEL_RADIUS,
    WINDOW,
    bin_values,
    climb,
    highest_summit,
    kernel_sums,
    summits,
)
from ssrv._model.posterior import Density
from ssrv._utils.arrays import Floats, Floats32, Ints

#: A peak stands apart from a higher one when the density between them falls to this share of its height.
_VALLEY = 0.85
#: Bins further below the top than this many standard errors never become the top of a resample.
_CONTENTION = 5
_CURVE_POINTS = 512
_LEAST_RIVAL = 0.1
_MOST_PEAKS = 32
#: The most bins in which the resamples' tops are looked for, and the resamples that are drawn at once.
_MOST_CONTENDERS, _BATCH = 1024, 1000


class BinnedDensity:
    """Kernel sums on a grid, with their standard errors under resampling of the features."""

    def __init__(self, ordered: Floats, bandwidth: float, bounds: tuple[float, float]) -> None:
        self._ordered, self._bandwidth, self._bounds = ordered, bandwidth, bounds
        self._centres, self._contents = bin_values(ordered, bandwidth)
        self._heights = kernel_sums(self._centres, self._contents, bandwidth, *bounds)
        self._errors = np.sqrt(np.convolve(self._contents, WINDOW**2, "same"))

    def mode(self) -> float:
        """Return the highest point within the bounds, or NaN."""
        return highest_summit(self._ordered, self._centres, self._heights, self._bandwidth, *self._bounds)[0]

    def peaks(self, mode: float) -> tuple[Floats, Floats, tuple[float, float]]:
        """Return the places and relative heights of the mode and its rivals, and the valleys beside it."""
        heights, top = self._heights, int(np.abs(self._centres - mode).argmin())
        candidates = summits(heights, _LEAST_RIVAL * heights[top])
        found, left, right = [top], -np.inf, np.inf
        for summit in candidates[np.argsort(-heights[candidates], kind="stable")][:_MOST_PEAKS]:
            valleys = [self._valley(summit, higher) for higher in found]
            if abs(summit - top) > 1 and heights[valleys].max() < _VALLEY * heights[summit]:
                found.append(summit)
                edge = self._centres[valleys[0]]
                left, right = (max(left, edge), right) if summit < top else (left, min(right, edge))
        rivals = [
            climb(self._ordered, at, self._bandwidth, *self._bounds)[0] for at in self._centres[found[1:]]
        ]
        return np.array([mode, *rivals]), np.minimum(heights[found] / heights[top], 1.0), (left, right)

    def _valley(self, one: int, other: int) -> int:
        start, stop = sorted((one, other))
        return start + int(self._heights[start : stop + 1].argmin())

    def resampled_modes(self, rng: np.random.Generator, n_draws: int) -> Floats:
        """Draw the mode of resampled features, at a cost that does not grow with their number.

        Resampling makes the bins' contents independent Poisson counts, drawn here in their normal limit.
        """
        contenders = self._contenders()
        watched = np.unique(contenders + np.array([[-1], [0], [1]]))
        contents, weights = self._sources(watched)
        columns, modes = watched.searchsorted(contenders), np.empty(n_draws)
        for batch in np.split(modes, range(_BATCH, n_draws, _BATCH)):
            normals = rng.standard_normal((batch.size, contents.size), np.float32)
            heights = normals @ (np.sqrt(contents)[:, None] * weights) + contents @ weights
            draws, top = np.arange(batch.size), columns[heights[:, columns].argmax(axis=1)]
            # The vertex of the parabola through the top and its neighbours.
            left, right = (heights[draws, top] - heights[draws, top + side] for side in (-1, 1))
            is_summit = np.minimum(left, right) > 0
            vertex = np.divide(left - right, 2 * (left + right), out=np.zeros_like(left), where=is_summit)
            at = self._centres[watched[top]]
            batch[:] = at + vertex * (self._centres[watched[top + 1]] - at)
        return np.clip(modes, *self._bounds)

    def _contenders(self) -> Ints:
        """Return the bins that could be the highest in a resample, in order."""
        heights, top = self._heights, self._heights.argmax()
        reach = heights + _CONTENTION * np.hypot(self._errors, self._errors[top])
        found = np.flatnonzero((heights > 0) & (reach > heights[top]))
        return np.sort(found[np.argsort(-reach[found], kind="stable")[:_MOST_CONTENDERS]])

    def _sources(self, watched: Ints) -> tuple[Floats32, Floats32]:
        """Return the contents of the bins whose kernels reach the watched ones, and those kernels as rows."""
        near = np.unique(watched + np.arange(-KERNEL_RADIUS, KERNEL_RADIUS + 1)[:, None])
        near = near[self._contents[near] > 0]
        lags = np.minimum(np.abs(near[:, None] - watched), KERNEL_RADIUS + 1)
        return self._contents[near].astype(np.float32), np.append(WINDOW[KERNEL_RADIUS:], 0).astype(
            np.float32
        )[lags]

    def curve(self) -> Density:
        """Return the density with its 95% band, over all but the outermost features."""
        n, margin = self._ordered.size, 3 * self._bandwidth
        grid = np.linspace(
            self._ordered[n // 500] - margin, self._ordered[-1 - n // 500] + margin, _CURVE_POINTS
        )
        area = n * self._bandwidth * np.sqrt(2 * np.pi)
        height = np.interp(grid, self._centres, np.convolve(self._contents, WINDOW, "same")) / area
        band = 1.96 * np.interp(grid, self._centres, self._errors) / area
        return Density(grid, height, np.maximum(height - band, 0), height + band)
