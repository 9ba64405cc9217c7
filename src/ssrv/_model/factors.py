"""Hidden factors: what many features of a replicate share, though the design does not name it.

Their loadings are the principal components of the residuals. Residuals cannot show how much a factor differs
between the groups. That comes from a robust regression of the LFCs on the loadings, as in RUV-4 and CATE,
which rests on the same assumption as the scale: most features do not change.
"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ssrv._model.problem import Design, Problem, Settings, UntestableError
from ssrv._model.relative.lfcs import RelativeLFCs
from ssrv._model.relative.linear import LinearModel, linear_model
from ssrv._model.relative.subjects import intraclass_correlation
from ssrv._utils.arrays import Floats, Ints

#: "auto" takes at most so many factors, and one for so many residual degrees of freedom. In a small study
#: every component stands above the noise, and nothing would be left to measure the noise with.
_MOST_FACTORS, _DF_PER_FACTOR = 10, 4
#: With fewer features for each, a factor is one feature's own noise, or its change.
_FEATURES_PER_FACTOR = 10
#: More features than these, the best counted, only cost time.
_MOST_FEATURES = 4096
#: The warning rests on this many features with this median count. Among smaller counts, the strongest factor
#: is merely which features were seen.
_FEATURES_TO_WARN, _WELL_COUNTED = 50, 5
#: Factors are worth a warning if they raise the LFCs' variance this much. A p-value of 0.001 is then 0.007.
_HARMFUL = 1.5
#: The LFCs then have about 4/3 of the variance of their noise, or more. Most contrasts of a screen fall well
#: short of that, and are spared the search.
_LEAST_INFLATION = 1.25
#: Tukey's constant for 95% efficiency, and a normal's standard deviation over its median deviation.
_BISQUARE, _MAD_TO_SD = 4.685, 1.4826


def with_hidden_factors(problem: Problem, n_factors: int | Literal["auto"], settings: Settings) -> Problem:
    """Return the problem with the factors as the last columns of its design."""
    design, columns = problem.design, problem.columns
    columns = columns[np.argsort(-problem.mean_count[columns], kind="stable")[:_MOST_FEATURES]]
    if columns.size < _FEATURES_PER_FACTOR * (1 if n_factors == "auto" else n_factors):
        if n_factors == "auto":
            return problem
        raise UntestableError(
            f"Each hidden factor needs {_FEATURES_PER_FACTOR} tested features, and there are "
            f'{columns.size:,}. Lower `n_factors`, or pass `n_factors="auto"`.'
        )
    linear = linear_model(design, intraclass_correlation(problem, settings))
    components = _Components(log_ratios(problem, columns), linear)
    if n_factors == "auto":
        n_factors = components.n_above_noise()
    elif 2 * n_factors > components.rank:
        raise UntestableError(
            f"Hidden factors may take half of the residual degrees of freedom, of which there are "
            f'{components.rank:,}. Lower `n_factors`, or pass `n_factors="auto"`.'
        )
    if not n_factors:
        return problem
    more = (0, n_factors)
    adjusted = replace(
        design,
        matrix=np.column_stack([design.matrix, components.factors(n_factors)]),
        contrast=np.pad(design.contrast, more if design.contrast.ndim == 1 else ((0, 0), more)),
        ridge=None if design.ridge is None else np.pad(design.ridge, more),
        overfit=components.overfit(n_factors),
    )
    return replace(problem, design=adjusted)


def variance_inflation(named: Design, adjusted: Design) -> float:
    """Return by how much a design's factors raise the variance of its contrast, for the same noise."""
    before, after = (linear_model(replace(one, subjects=None), 0.0).weights[0] for one in (named, adjusted))
    return float(after @ after / (before @ before))


def has_confounding_factor(relative: RelativeLFCs) -> bool:
    """Say whether a factor follows the contrast beyond chance, and the factors explain much of the LFCs.

    A true response often resembles a factor too, but what is left of it then stands out all the more.
    """
    problem, linear, lfcs = relative.problem, relative.model.linear, relative.lfc
    if linear.residual_df < _DF_PER_FACTOR:
        return False
    if _scatter((lfcs - np.median(lfcs)) / np.sqrt(relative.noise.variance)) ** 2 < _LEAST_INFLATION:
        return False
    columns = relative.model.pilot.columns
    columns = columns[np.median(problem.counts[:, columns], axis=0) >= _WELL_COUNTED]
    if columns.size < _FEATURES_TO_WARN:
        return False
    components = _Components(log_ratios(problem, columns), linear)
    if not (n_factors := components.n_above_noise()):
        return False
    split, df = components.split(n_factors), linear.residual_df
    t = np.abs(split.differences[0]) * np.sqrt(df) / np.linalg.norm(linear.weights[0])
    strongest = np.argmax(components.values[:n_factors] * t**2)
    lfcs = components.lfcs[0] * components.sd
    before = _scatter((lfcs - np.median(lfcs)) / components.sd)
    return bool(t[strongest] > stdtrit(df, 0.975) and before**2 > _HARMFUL * _scatter(split.left[0]) ** 2)


def log_ratios(problem: Problem, columns: Ints) -> Floats:
    """Return the natural log of each count over what its feature's mean proportion would give."""
    counts, sizes = problem.counts[:, columns], problem.depths[:, None]
    if problem.lengths is not None:
        sizes = sizes * problem.lengths[:, columns]
    # Where a count of zero was to be expected, the ratio tends to one.
    return np.log((counts + 0.5) / (sizes * (counts / sizes).mean(axis=0) + 0.5))


class _Split(NamedTuple):
    """The LFCs in two parts: what the factors explain, and what is left."""

    #: Factors x features.
    loadings: Floats
    #: Contrasts x factors: each contrast of each factor, whose residuals have a length of one.
    differences: Floats
    #: Contrasts x features, over the length of each feature's residuals beside the factors.
    left: Floats


class _Components:
    """The principal components of the residuals, after each feature's have been scaled to a length of one."""

    def __init__(self, logs: Floats, linear: LinearModel) -> None:
        self._linear, residuals = linear, _white_residuals(logs, linear)
        # What all features of a replicate share is its scale, and no factor.
        shares = 1 / _lengths(residuals) ** 2
        shares /= shares.sum()
        residuals -= (residuals @ shares)[:, None]
        self.sd = _lengths(residuals)
        self._logs, self._residuals = (logs - (logs @ shares)[:, None]) / self.sd, residuals / self.sd
        self.lfcs = linear.weights @ self._logs
        self._is_wide = len(residuals) <= self.sd.size
        wide = self._residuals if self._is_wide else self._residuals.T
        values, vectors = np.linalg.eigh(wide @ wide.T)
        self.values, self._vectors = values[::-1], vectors[:, ::-1]
        self.rank = min(round(linear.residual_df), int(np.sum(values > 1e-9 * max(values[-1], 1))))

    def n_above_noise(self) -> int:
        """Count the components beyond the edge that independent features would give (Marchenko-Pastur)."""
        linear, n_features = self._linear, self.sd.size
        df = linear.residual_df
        edge = self.values.sum() / df * (1 + np.sqrt(df / n_features)) ** 2
        if linear.has_subjects:  # The test has the degrees of freedom of the subjects.
            df = round(min([df, *(one.df for one in linear.sandwiches if one)]), 6)
        most = min(_MOST_FACTORS, df // _DF_PER_FACTOR, n_features // _FEATURES_PER_FACTOR, self.rank // 2)
        return int(min(np.sum(self.values > edge), most))

    def split(self, n_factors: int) -> _Split:
        """Regress the LFCs on the loadings, with an intercept for the scale."""
        vectors, values = self._vectors[:, :n_factors], self.values[:n_factors, None]
        loadings = vectors.T @ self._residuals if self._is_wide else np.sqrt(values) * vectors.T
        noise = _lengths(self._residuals - self._residuals @ (loadings / values).T @ loadings)
        predictors, lfcs = np.vstack([1 / self.sd, loadings]) / noise, self.lfcs / noise
        slopes = np.array([_robust_slopes(predictors, one) for one in lfcs])
        return _Split(loadings, slopes[:, 1:], lfcs - slopes @ predictors)

    def factors(self, n_factors: int) -> Floats:
        """Return replicates x factors, each with a mean of zero and a standard deviation of one."""
        (loadings, differences, _), linear = self.split(n_factors), self._linear
        # A principal component has no sign of its own. Give it that of most features.
        signs = np.where((loadings**3).sum(axis=1) < 0, -1, 1)
        scores = self._logs @ (loadings.T / self.values[:n_factors])
        # True changes have moved these scores along the tested predictors, so move them back.
        tested = linear.design.matrix @ linear.design.contrasts.T
        scores += tested @ np.linalg.solve(linear.weights @ tested, differences - linear.weights @ scores)
        return signs * (scores - scores.mean(axis=0)) / scores.std(axis=0)

    def overfit(self, n_factors: int) -> float:
        """Return by how much the factors leave more variance in new data, or new subjects, than was seen."""
        overfit = _overfit(self.values[: self.rank], n_factors)
        if len(of_subjects := self._residuals[self._linear.n_replicates :]):
            values = np.linalg.svd(of_subjects, compute_uv=False) ** 2
            overfit = max(overfit, _overfit(values[values > 1e-9 * values[0]], n_factors))
        return overfit


def _overfit(values: Floats, n_factors: int) -> float:
    """Hold out one degree of freedom, an equal mix of the components that have these eigenvalues.

    The factors are found from the others, and its error is compared with what least squares would claim.
    """
    if values.size < n_factors + 2:
        return 1.0
    others = np.eye(values.size) - 1 / values.size
    trained, vectors = np.linalg.eigh(others * values @ others)
    top, noise = trained[-n_factors:], trained[1:-n_factors].mean()
    explained = np.square(values @ vectors[:, -n_factors:]) / (values.size * top)
    return max(float((values.mean() - explained.sum()) / (noise * (1 + (explained / top).sum()))), 1.0)


def _white_residuals(logs: Floats, linear: LinearModel) -> Floats:
    """Return the replicates' residuals, and on the same scale those of any subjects' random intercepts."""
    residuals, subjects = linear.residuals(logs), linear.design.subjects
    within = linear.by_replicate(linear.variances)[0]
    if subjects is None or within == 1:
        return residuals
    sums = np.zeros((subjects.max() + 1, logs.shape[1]))
    np.add.at(sums, subjects, residuals)
    return np.vstack([residuals, np.sqrt(1 / within - 1) * sums])


def _lengths(residuals: Floats) -> Floats:
    """Return each column's length. One typical residual is added, since counts can be equal by chance."""
    squares = np.einsum("nd,nd->d", residuals, residuals)
    return np.sqrt(squares + np.median(squares) / len(residuals) + 1e-12)


def _scatter(deviations: Floats) -> float:
    middle = deviations.size // 2
    return _MAD_TO_SD * float(np.partition(np.abs(deviations), middle)[middle]) + 1e-12


def _robust_slopes(predictors: Floats, values: Floats, n_steps: int = 10) -> Floats:
    """Fit by least absolute deviations, and from there by Tukey's bisquare, which ignores what changed."""
    weights = np.ones(values.size)
    for step in range(2 * n_steps):
        weighted = predictors * weights
        slopes = np.linalg.lstsq(weighted @ predictors.T, weighted @ values)[0].astype(np.float64)
        distances = np.abs(values - slopes @ predictors)
        distances /= _scatter(distances)
        if step < n_steps:
            weights = 1 / np.maximum(distances, 0.1)
        else:
            weights = np.maximum(1 - (distances / _BISQUARE) ** 2, 0) ** 2
    return slopes
