"""The half of the answer that counts can give: relative LFCs and their noise."""

from functools import cached_property

import numpy as np

from ssrv._model.peak.highest import LEAST_FEATURES
from ssrv._model.problem import Problem, Progress, Settings, UntestableError, no_progress
from ssrv._model.protocol import Evidence
from ssrv._model.relative.count_model import CountModel, Noise
from ssrv._model.relative.dirichlet import concentrations, log_proportions
from ssrv._model.relative.linear import linear_model
from ssrv._model.relative.subjects import intraclass_correlation
from ssrv._utils.arrays import Floats, Ints

#: To inform the peak, a feature needs this mean count, and this many expected counts on the shallower side.
_LEAST_MEAN, _LEAST_EXPECTED = 1.0, 3.0
_ENOUGH_FEATURES = 50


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

    def informative(self) -> Ints:
        """Leave out features with too few counts to place a peak.

        The choice uses the mean count and not its division between the groups, so it cannot bias the peak.
        All features count in the published method, and the best counted ones where few others would be left.
        """
        problem, weights = self.problem, self.weights
        if self._settings.method == "published":
            return np.arange(problem.columns.size)
        # A side's reads are its mean depth times its effective size.
        sides = np.maximum([weights, -weights], 0)
        reads = min(side @ problem.depths * side.sum() / (side @ side) for side in sides if side.any())
        means = problem.mean_count[problem.columns]
        informative = np.flatnonzero(
            means >= max(_LEAST_MEAN, _LEAST_EXPECTED * problem.depths.mean() / reads)
        )
        if informative.size < _ENOUGH_FEATURES:
            informative = np.flatnonzero(means >= max(np.sort(means)[-_ENOUGH_FEATURES:][0], _LEAST_MEAN))
        return informative if informative.size >= LEAST_FEATURES else np.arange(means.size)

    def noise_given(self, log_totals: Floats | None) -> Noise:
        """Return the noise of the absolute LFCs, which includes the scatter of any known totals."""
        if log_totals is None:
            return self.noise
        amounts = CountModel(self.problem, self.model.linear, self._settings, log_totals)
        return amounts.noise(self._contrast, self.unit)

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
            lfc_relative=self.lfc * self.unit,
            _find_log_proportions=lambda: _read_only(self._log_proportions),
            _lengths=problem.lengths,
            _prior=prior,
            _concentration=depths,
        )


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
