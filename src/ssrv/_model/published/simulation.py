"""The published method: Dirichlet draws, a mode for each, and counted tails."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from ssrv._model.posterior import Summary
from ssrv._model.problem import Settings, UntestableError
from ssrv._model.protocol import PeakSearch
from ssrv._model.published.modes import find_modes
from ssrv._model.published.resampling import Resampler
from ssrv._model.published.streams import fill_log_dirichlet, new_key, random_bits
from ssrv._model.published.tally import Tally
from ssrv._model.relative.dirichlet import dirichlet_shapes
from ssrv._model.relative.lfcs import RelativeLFCs
from ssrv._model.scale import Scale
from ssrv._utils.arrays import Floats, Floats32
from ssrv._utils.compiled import kernel
from ssrv._utils.threads import run_blocks

#: Numbers in one arm's block of draws, and Dirichlet parts drawn between two reports of progress.
_BLOCK_VALUES = 2**22
_BLOCK_WORK = 2**28
_MOST_LAPLACE_VARIANCE = 100


class Simulation:
    """Draws of the relative LFCs, for the replicates as they are ("laplace") or resampled ("bootstrap")."""

    def __init__(
        self,
        relative: RelativeLFCs,
        settings: Settings,
        rng: np.random.Generator,
        progress: Callable[[float], None],
    ) -> None:
        problem = relative.problem
        self._shapes = np.ascontiguousarray(
            dirichlet_shapes(problem.counts, problem.tested, settings.prior), f32
        )
        self._n_features = int(problem.tested.sum())
        self._relative, self._settings, self._progress = relative, settings, progress
        lengths = problem.lengths
        self._log_lengths = None if lengths is None else np.log2(lengths[:, problem.tested], dtype=f32)
        self._dirichlet_key, self._feature_key = new_key(rng), new_key(rng)
        self._resampling_rng, self._scale_rng = (np.random.default_rng(new_key(rng)) for _ in range(2))

    def with_peak(self, search: PeakSearch, bandwidth: float | None) -> Summary:
        """Take each draw's scale from its mode. Without a `bandwidth`, each draw has its own by nrd0."""
        arms = ("laplace", "bootstrap") if search.arm == "hybrid" else (search.arm,)
        tallies = [Tally(arm, self._n_features, self._settings) for arm in arms]
        for first, _, relative in self._blocks(arms):
            for arm, tally, draws in zip(arms, tallies, relative, strict=True):
                modes, variances = self._modes(draws, first, arm == "bootstrap", bandwidth, search.bounds)
                if arm == "laplace":
                    variances[~(variances < _MOST_LAPLACE_VARIANCE)] = np.nan
                    modes += np.sqrt(variances) * self._scale_rng.standard_normal(modes.size)
                tally.add(draws, -modes)
        summaries = [tally.summary() for tally in tallies if tally.n_draws >= 2]
        if not summaries:
            raise UntestableError(
                "Hardly any draw has a peak to take the scale from. Raise `n_draws`, widen any `bounds`, or "
                "use the default method."
            )
        if search.rule == "variance":
            return max(summaries, key=lambda summary: summary.scale.draws.var())
        return max(summaries, key=lambda summary: np.median(summary.lfc_upper - summary.lfc_lower))

    def with_scale(self, scale: Scale) -> Summary:
        """Take the scale from a model. Resampled replicates bring their own totals, where those are known."""
        tally, log_totals = Tally(scale.arm, self._n_features, self._settings), scale.log_totals
        scales = scale.draw(self._scale_rng, self._settings.n_draws)
        for first, weights, relative in self._blocks(("bootstrap",)):
            moved = 0 if log_totals is None else (weights[0] - self._relative.weights) @ log_totals
            tally.add(relative[0], scales[first : first + relative.shape[1]] + moved)
        return tally.summary()

    def _blocks(self, arms: tuple[str, ...]) -> Iterator[tuple[int, Floats, Floats32]]:
        """Yield each block's first draw, and its weights and relative LFCs as arms x draws x ..."""
        n_draws, n_jobs = self._settings.n_draws, self._settings.n_jobs
        linear, unit = self._relative.model.linear, self._relative.unit
        resampler = None if arms == ("laplace",) else Resampler(linear, unit, self._resampling_rng)
        size = min(
            max(min(_BLOCK_VALUES // max(self._shapes.shape), _BLOCK_WORK // self._shapes.size), 64), n_draws
        )
        buffer = np.empty((len(arms), size, self._n_features), f32)
        for first in range(0, n_draws, size):
            count = min(size, n_draws - first)
            plain = np.tile(self._relative.weights, (count, 1))
            weights = np.array(
                [plain if resampler is None or arm == "laplace" else resampler.take(count) for arm in arms]
            )

            def draw(start: int, stop: int, first: int = first, weights: Floats = weights) -> None:
                _draw_relative(self._dirichlet_key, first, start, stop, self._shapes, weights, buffer)

            run_blocks(draw, count, n_jobs)
            if self._log_lengths is not None:
                buffer[:, :count] -= weights.astype(f32) @ self._log_lengths
            yield first, weights, buffer[:, :count]
            self._progress(count / n_draws)

    def _modes(
        self,
        draws: Floats32,
        first: int,
        resample: bool,
        bandwidth: float | None,
        bounds: tuple[float, float],
    ) -> Floats:
        """Return the mode and the Laplace variance of each draw."""
        found = np.empty((len(draws), 2))

        def search(start: int, stop: int) -> None:
            part = draws[start:stop]
            ordered = _resample(self._feature_key, first + start, part) if resample else part.copy()
            ordered.sort(axis=1)
            find_modes(ordered, bandwidth or 0.0, *bounds, found[start:stop])

        run_blocks(search, len(draws), self._settings.n_jobs)
        return found.T


@kernel
def _draw_relative(
    key: u64, first: int, start: int, stop: int, shapes: Floats32, weights: Floats, out: Floats32
) -> None:
    logs, scratch = np.empty(shapes.shape[1], f32), np.empty(shapes.shape[1], f32)
    for draw in range(start, stop):
        draw_key = random_bits(key, first + draw)
        for n in range(shapes.shape[0]):
            fill_log_dirichlet(random_bits(draw_key, n), shapes[n], scratch, logs)
            for arm in range(weights.shape[0]):
                row, weight = out[arm, draw], f32(weights[arm, draw, n])
                for j in range(row.size):
                    row[j] = (row[j] if n else f32(0)) + weight * logs[j]


@kernel
def _resample(key: u64, first: int, draws: Floats32) -> Floats32:
    """Resample the features of each draw."""
    resampled, n = np.empty(draws.shape, f32), u64(draws.shape[1])
    for draw in range(len(draws)):
        row, draw_key = draws[draw], random_bits(key, first + draw)
        for j in range(row.size):
            resampled[draw, j] = row[((random_bits(draw_key, j) >> u64(32)) * n) >> u64(32)]
    return resampled
