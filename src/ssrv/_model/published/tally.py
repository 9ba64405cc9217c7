"""Exact summaries of many draws per feature, in the memory of one block of draws and their tails."""

import numpy as np
from numpy import float32 as f32

from ssrv._model.posterior import ScaleSummary, Summary
from ssrv._model.problem import Settings
from ssrv._utils.arrays import Floats, Floats32
from ssrv._utils.compiled import kernel
from ssrv._utils.threads import run_blocks

#: Features sorted at once, few enough to stay in the processor's cache.
_CHUNK = 128


class Tally:
    """Takes blocks of one arm's draws, and keeps their moments, their counts by side and their extremes."""

    def __init__(self, arm: str, n_features: int, settings: Settings) -> None:
        self._arm, self._settings = arm, settings
        self._tail = int(0.025 * settings.n_draws) + 2
        self._extremes = np.empty((n_features, 2 * self._tail), f32)
        self._kept = np.empty((n_features, settings.keep_draws), f32)
        self._sums = np.zeros((4, n_features))
        self._scales: list[Floats] = []
        self.n_draws = 0

    def add(self, relative: Floats32, scales: Floats) -> None:
        """Add draws x features of relative LFCs, each with its scale; a NaN scale drops its draw."""
        rows = np.flatnonzero(np.isfinite(scales))
        n_old, tail = min(self.n_draws, 2 * self._tail), self._tail
        n_kept = min(max(self._settings.keep_draws - self.n_draws, 0), rows.size)

        def absorb(first_chunk: int, last_chunk: int) -> None:
            for start in range(first_chunk * _CHUNK, last_chunk * _CHUNK, _CHUNK):
                extremes = self._extremes[start : start + _CHUNK]
                merged = np.empty((len(extremes), n_old + rows.size), f32)
                merged[:, :n_old] = extremes[:, :n_old]
                _gather(relative, rows, scales, start, self._settings.lfc_threshold, merged, self._sums)
                kept = self._kept[start : start + _CHUNK, self.n_draws : self.n_draws + n_kept]
                kept[...] = merged[:, n_old : n_old + n_kept]
                merged.sort(axis=1)
                if merged.shape[1] <= 2 * tail:
                    extremes[:, : merged.shape[1]] = merged
                else:
                    extremes[:, :tail], extremes[:, tail:] = merged[:, :tail], merged[:, -tail:]

        run_blocks(absorb, -(-len(self._extremes) // _CHUNK), self._settings.n_jobs)
        self._scales.append(scales[rows])
        self.n_draws += rows.size

    def summary(self) -> Summary:
        """Summarise the draws so far, of which there must be two or more."""
        n, scales = self.n_draws, np.concatenate(self._scales)
        total, squares, not_above, not_below = self._sums
        extremes = self._extremes[:, : min(n, 2 * self._tail)].astype(float)
        rank, rest = divmod(0.025 * (n - 1), 1)
        lower, upper = (
            (1 - rest) * side[:, int(rank)] + rest * side[:, int(rank) + 1]
            for side in (extremes, extremes[:, ::-1])
        )
        # Where draws were dropped and too few are left to store, the stored ones repeat.
        stored = np.arange(self._settings.keep_draws) % n
        scale_lower, scale_upper = np.quantile(scales, [0.025, 0.975])
        scale = ScaleSummary(
            float(scales.mean()),
            float(scale_lower),
            float(scale_upper),
            scales if n >= stored.size else scales[stored],
            self._arm,
        )
        sd = np.sqrt(np.maximum(squares - total**2 / n, 0) / (n - 1))
        pvalue = np.minimum(2 * np.minimum(not_above, not_below) / n, 1)
        return Summary(
            lfc_relative=total / n - scales.mean(),
            lfc_sd=sd,
            lfc_lower=lower,
            lfc_upper=upper,
            pvalue=pvalue,
            pvalue_lenient=pvalue,
            lfc_se=sd,
            scale=scale,
            draws=self._kept if n >= stored.size else self._kept[:, stored],
        )


@kernel
def _gather(
    relative: Floats32,
    rows: np.ndarray,
    scales: Floats,
    start: int,
    threshold: float,
    merged: Floats32,
    sums: Floats,
) -> None:
    """Write some features' absolute LFCs at the end of their rows of `merged`, and add to their sums."""
    n_features, n_old = merged.shape[0], merged.shape[1] - rows.size
    stop = start + n_features
    total, squares = sums[0][start:stop], sums[1][start:stop]
    not_above, not_below = sums[2][start:stop], sums[3][start:stop]
    for i in range(rows.size):
        draw, scale = relative[rows[i]][start:stop], f32(scales[rows[i]])
        for j in range(n_features):
            value = np.float64(draw[j] + scale)
            total[j] += value
            squares[j] += value * value
            not_above[j] += value <= threshold
            not_below[j] += value >= -threshold
        for j in range(n_features):
            merged[j, n_old + i] = draw[j] + scale
