"""The half of the answer that counts can give: relative LFCs and their noise."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ssrv._model.majority import Majority
from ssrv._model.peak.highest import LEAST_FEATURES
from ssrv._model.problem import Problem, Progress, Settings, UntestableError, no_progress
from ssrv._model.protocol import Evidence
from ssrv._model.relative.count_model import MOST_DF, CountModel, Noise
from ssrv._model.relative.dirichlet import concentrations, log_proportions
from ssrv._model.relative.linear import linear_model
from ssrv._model.relative.patchy import PatchyFeatures, RankTest
from ssrv._model.relative.subjects import intraclass_correlation
from ssrv._utils.arrays import Bools, Floats, Ints

#: To inform the peak, a feature needs this mean count, and this many expected counts on the shallower side.
#: Others are only bounds, which blur it.
_LEAST_MEAN, _LEAST_EXPECTED = 1.0, 3.0
#: Fewer features show only a vague peak.
ENOUGH_FEATURES = 50
#: A rank test's z is normal, which is a t with very many degrees of freedom.
_NORMAL_DF = 1000.0


class GivenScale(NamedTuple):
    """The relative LFCs and their noise once the scale is known, in standard units."""

    lfc: Floats
    noise: Noise
    #: How far the absolute LFC moves with the scale: 1 but for patchy features, whose zeros stay zeros.
    gain: Floats
    #: The count model, of amounts if the totals are known, and any patchy features' test in the user's units.
    model: CountModel
    ranks: RankTest | None


def fit_count_model(problem: Problem, settings: Settings, progress: Progress = no_progress) -> CountModel:
    """Fit the design to the proportions of the tested features."""
    if not problem.columns.size:
        raise UntestableError("No feature is left to test. Lower `min_mean`, or widen `mask`.")
    linear = linear_model(problem.design, intraclass_correlation(problem, settings))
    return CountModel(problem, linear, settings, progress=progress)


class RelativeLFCs:
    """The relative LFCs of one of a model's contrasts, in standard units.

    In standard units the weights are as large as those of a difference of two means, and the first is
    positive. So swapped groups mirror exactly, and the units of a dose change nothing but the units.
    """

    def __init__(self, model: CountModel, settings: Settings, contrast: int = 0) -> None:
        self.model, self.problem, self._settings, self._contrast = model, model.problem, settings, contrast
        #: The user's contrast is this multiple of the standard one.
        self.unit = model.linear.units[contrast]
        #: With large counts, the LFCs are `weights @ log2 proportions`.
        self.weights = model.linear.weights[contrast] / self.unit
        #: 1 or -1 as a replicate counts for the user's contrast or against it.
        self.sides = model.linear.sides[contrast]
        is_published = settings.method == "published"
        self.lfc = self.weights @ self._log_proportions if is_published else model.lfc(contrast, self.unit)
        self.noise = model.noise(contrast, self.unit)
        self._settled: GivenScale | None = None
        if model.is_patchy.any():
            counted, error = _patchy(model).counted_lfcs(contrast)
            self.lfc, self.noise = self._with_patchy(self.noise, counted, error, MOST_DF)

    def for_peak(self) -> tuple[Floats, Noise]:
        """Return the LFCs and the noise of the features that place the peak.

        Patchy features do so only where the others are too few. Then the most precise of all are taken.
        Where that leaves no choice, they enter as counted, since a vague shift can lie far beyond all counts.
        """
        if self._settings.method == "published":
            return self.lfc, self.noise
        lfc, noise, chosen = self.lfc, self.noise, np.flatnonzero(self._is_counted & ~self.model.is_patchy)
        if self._needs_patchy:
            lfc, noise = self._shifts if lfc.size >= ENOUGH_FEATURES else (lfc, noise)
            chosen = self._most_precise(noise)
        return lfc[chosen], Noise(*(values[chosen] for values in noise))

    def majority(self) -> Majority:
        """Return the scale on which most features agree."""
        return self._majority_of(*self._shifts, slice(None))

    def settle(self, scale: float, log_totals: Floats | None) -> None:
        """Keep the patchy features' LFCs as they are at this scale, in `evidence` and at any nearby scale."""
        self._settled = self.given(scale, log_totals)

    def given(self, scale: float, log_totals: Floats | None) -> GivenScale:
        """Test the patchy features at this scale. The noise gains its floor, and any totals' scatter."""
        if self._settled:
            return self._settled
        model, noise, unchanged, gain = self.model, self.noise, -scale * self.unit, np.ones(self.lfc.size)
        if log_totals is not None:
            model = CountModel(self.problem, model.linear, self._settings, log_totals, self.model.is_patchy)
            noise = model.noise(self._contrast, self.unit)
            unchanged += self.weights @ log_totals * self.unit
        least = model.least_variance(self._contrast, (self.lfc + scale) * self.unit > 0) / self.unit**2
        noise = noise._replace(variance=np.maximum(noise.variance, least))
        if not model.is_patchy.any():
            return GivenScale(self.lfc, noise, gain, model, None)
        patchy = self._patchy if log_totals is None else _patchy(model)
        ranks = patchy.test(self._contrast, unchanged)
        lfc, error = patchy.lfcs(self._contrast, unchanged, ranks)
        gain[model.is_patchy] = np.minimum(error / ranks.shift_error, 1)
        return GivenScale(
            *self._with_patchy(noise, lfc - scale * self.unit, error, _NORMAL_DF), gain, model, ranks
        )

    @cached_property
    def _is_counted(self) -> Bools:
        problem, weights = self.problem, self.weights
        # A side's reads are its mean depth times its effective size.
        sides = np.maximum([weights, -weights], 0)
        reads = min(side @ problem.depths * side.sum() / (side @ side) for side in sides if side.any())
        means = problem.mean_count[problem.columns]
        is_counted = means >= max(_LEAST_MEAN, _LEAST_EXPECTED * problem.depths.mean() / reads)
        if is_counted.sum() < ENOUGH_FEATURES:
            is_counted = means >= max(np.sort(means)[-ENOUGH_FEATURES:][0], _LEAST_MEAN)
        return is_counted | (is_counted.sum() < LEAST_FEATURES)

    @cached_property
    def _needs_patchy(self) -> bool:
        is_patchy = self.model.is_patchy[self._is_counted]
        return bool(is_patchy.any() and np.count_nonzero(~is_patchy) < ENOUGH_FEATURES)

    @cached_property
    def _patchy(self) -> PatchyFeatures:
        """The patchy features, with the replicates' offsets from whichever kind of feature is commoner."""
        model, patchy = self.model, _patchy(self.model)
        if model.is_patchy.mean() < 0.5:
            return patchy.with_offsets(model.pilot.offsets)
        if model.is_patchy.sum() < ENOUGH_FEATURES:  # Each would weigh too much in its own offsets.
            return patchy
        return patchy.with_offsets(patchy.shared_offsets())

    def _most_precise(self, noise: Noise) -> Ints:
        counted = np.flatnonzero(self._is_counted)
        return counted[np.argsort(noise.variance[counted], kind="stable")[:ENOUGH_FEATURES]]

    @cached_property
    def _shifts(self) -> tuple[Floats, Noise]:
        """All LFCs and their noise. A patchy feature's is the change in amounts that its ranks imply."""
        if not self.model.is_patchy.any():
            return self.lfc, self.noise
        # Ranks tell a shift only near the scale at which they are taken, so they are taken again at a better.
        lfc, noise = self._shifts_near(0.0)
        return self._shifts_near(-self._majority_of(lfc, noise, self._most_precise(noise)).centre * self.unit)

    def _majority_of(self, lfc: Floats, noise: Noise, chosen: Ints | slice) -> Majority:
        # What a shift has beyond the counted LFC is a guess about zeros. Absent taxa agree on any scale.
        variance = noise.variance + np.square(lfc - self.lfc)
        return Majority(lfc[chosen], variance[chosen], noise.df[chosen])

    def _shifts_near(self, unchanged: float) -> tuple[Floats, Noise]:
        z, error, _ = self._patchy.test(self._contrast, unchanged)
        return self._with_patchy(self.noise, unchanged + z * error, error, MOST_DF)

    def _with_patchy(self, noise: Noise, lfc: Floats, error: Floats, df: float) -> tuple[Floats, Noise]:
        """Put the patchy features' LFCs and errors, in the user's units, among those of the others."""
        both = np.array([self.lfc, *noise])
        own = Noise(np.square(error / self.unit), df, df, counting=0, imbalance=0, outlier_chance=0)  # type: ignore[arg-type]
        both[:, self.model.is_patchy] = np.broadcast_arrays(lfc / self.unit, *own)
        return both[0], Noise(*both[1:])

    @cached_property
    def _log_proportions(self) -> Floats:
        problem, settings = self.problem, self._settings
        depths = concentrations(problem.depths, problem.tested, settings.prior)
        logs = log_proportions(problem.counts[:, problem.tested], settings.prior, depths)
        return logs if problem.lengths is None else logs - np.log2(problem.lengths[:, problem.tested])

    def evidence(self) -> Evidence:
        """Return what a scale model may see, in the user's units."""
        problem, prior = self.problem, self._settings.prior
        # The published method adds every feature's prior to the depth, and the count model does not.
        is_published = self._settings.method == "published"
        depths = (
            concentrations(problem.depths, problem.tested, prior) if is_published else problem.depths + prior
        )
        return Evidence(
            counts=_read_only(problem.counts),
            tested=_read_only(problem.tested),
            features=problem.features,
            obs=problem.obs,
            var=problem.var,
            weights=self.weights * self.unit,
            lfc_relative=(self._settled or self).lfc * self.unit,
            _find_log_proportions=lambda: _read_only(self._log_proportions),
            _lengths=problem.lengths,
            _prior=prior,
            _concentration=depths,
        )


def _patchy(model: CountModel) -> PatchyFeatures:
    problem = model.problem
    columns = problem.columns[model.is_patchy]
    lengths = np.ones(columns.size) if problem.lengths is None else problem.lengths[:, columns]
    return PatchyFeatures(problem.counts[:, columns], model.sizes[:, None] * lengths, model.linear)


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
