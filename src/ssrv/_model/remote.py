"""A fit in another process, which needs nothing but arrays."""

from dataclasses import replace

import numpy as np

from ssrv._model.fit import fit
from ssrv._model.posterior import Posterior
from ssrv._model.problem import Problem, Settings, UntestableError
from ssrv._model.protocol import ScaleModel


def without_annotations(problem: Problem) -> Problem:
    """Leave behind what would take the whole AnnData along."""
    return replace(problem, obs={}, var={}, features=np.empty(0))


def fit_or_explain(
    problem: Problem, model: ScaleModel, settings: Settings, rng: np.random.Generator
) -> Posterior | str:
    """Fit, or say why the contrast cannot be tested. A worker would take an exception for a failure."""
    try:
        return fit(problem, model, settings, rng)
    except UntestableError as error:
        return str(error)
