"""A design as ordinary weighted least squares within blocks, in time and memory linear in the replicates.

Each block of replicates has its own intercept, which is removed by centring and never becomes a column.
Everything else is an extra row with a value of zero (Henderson's mixed model equations): a random subject
adds one to its block, and a ridge penalty adds one outside all blocks.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ssrv._model.problem import Design, UntestableError
from ssrv._utils.arrays import Bools, Floats, Ints
from ssrv._utils.least_squares import block_sums, centred, independent_columns

_NEGLIGIBLE = 1e-9
_MOST_REMEMBERED_VALUES = 4096


@dataclass(frozen=True)
class Sandwich:
    """How a contrast's own replicates or subjects weigh in a variance that does not assume equal spread."""

    #: The weights of HC2: each cluster's share of the variance, divided by one minus its leverage.
    loads: Floats
    #: Bell and McCaffrey's (2002) degrees of freedom.
    df: float


def linear_model(design: Design, intraclass_correlation: float) -> "LinearModel":
    """Return the model of a design. Small ones are remembered, as the contrasts of a screen share a few."""
    if design.matrix.size > _MOST_REMEMBERED_VALUES or design.correlation is not None:
        return LinearModel(design, intraclass_correlation)
    return _remembered(_ByValue(design), intraclass_correlation)


class _ByValue:
    """A design as a key, equal to any other with the same numbers."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self._key = tuple(
            (one.shape, one.tobytes()) if isinstance(one, np.ndarray) else one
            for one in vars(design).values()
        )

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByValue) and self._key == other._key


@lru_cache(maxsize=64)
def _remembered(key: _ByValue, intraclass_correlation: float) -> "LinearModel":
    return LinearModel(key.design, intraclass_correlation)


class LinearModel:
    """The rows of the least-squares problem, and its solution where all counts are large."""

    def __init__(self, design: Design, intraclass_correlation: float = 0.0) -> None:
        self.design, self.n_replicates = design, len(design.matrix)
        n = self.n_replicates
        blocks, is_absorbed = _blocks(design)
        #: Each replicate's code among those that share a fixed intercept, be it from `blocks` or a column.
        self.pairs = blocks if np.ptp(blocks) else None
        matrix, contrasts = design.matrix[:, ~is_absorbed], design.contrasts[:, ~is_absorbed]
        ridge = np.zeros(matrix.shape[1]) if design.ridge is None else design.ridge[~is_absorbed]
        subjects = design.subjects if design.has_repeats else None
        source, variances = np.arange(n), np.ones(n)
        if subjects is not None and design.blocks is None:
            n_subjects, shared = subjects.max() + 1, max(intraclass_correlation, _NEGLIGIBLE)
            blocks = subjects = np.append(subjects, np.arange(n_subjects))
            source = np.append(source, np.full(n_subjects, -1))
            variances = np.append(variances - intraclass_correlation, np.full(n_subjects, shared))
            matrix = np.vstack([matrix, np.zeros((n_subjects, matrix.shape[1]))])
        order = np.lexsort((blocks,) if subjects is None else (blocks, subjects))
        penalised = np.flatnonzero(ridge)

        #: The replicate in each row, or -1 for an extra row.
        self.source = np.append(source[order], np.full(penalised.size, -1))
        #: The variance of each row, relative to that of a replicate.
        self.variances = np.append(variances[order], 1 / ridge[penalised])
        #: The first row of each block, and then the first row that is in none.
        self.block_starts = _starts(blocks[order])
        #: Likewise for the subjects. Without them, each replicate is a cluster of its own.
        self.cluster_starts = np.arange(n + 1) if subjects is None else _starts(subjects[order])
        self.has_subjects = subjects is not None

        rows = np.vstack([matrix[order], np.eye(ridge.size)[penalised]])
        root = np.sqrt(self.variances)[:, None]
        white = centred(rows, self.block_starts, 1 / self.variances) / root
        kept, basis = independent_columns(white, np.linalg.norm(rows / root, axis=0))
        #: Rows x coefficients, orthonormal for the sake of single precision, and contrasts x coefficients.
        self.matrix, self._basis = basis.T * root, basis.T
        self.contrasts = np.linalg.solve((basis @ white[:, kept]).T, contrasts[:, kept].T).T
        self._white_weights = self.contrasts @ basis
        self._is_replicate = self.source >= 0
        self._row_of_replicate = np.argsort(self.source)[-n:]

        precisions = 1 / self.variances[: self.block_starts[-1]]
        self._block_leverage = np.zeros(self.source.size)
        self._block_leverage[: precisions.size] = precisions / np.repeat(
            block_sums(precisions, self.block_starts), np.diff(self.block_starts)
        )
        self.leverage = self._block_leverage + np.square(self._basis).sum(axis=1)
        self.residual_df = round(float((1 - self.leverage[: precisions.size]).sum()), 9)
        if self.residual_df < _NEGLIGIBLE:
            raise UntestableError(
                f"The design has as many coefficients as replicates ({n}), which leaves no residual degrees "
                "of freedom to measure the noise. Drop a covariate, or add replicates."
            )
        #: Multiplies replicates to make them uncorrelated; None without a known correlation.
        self.whitener = None if design.correlation is None else _inverse_root(design.correlation)
        each = range(len(self.contrasts))
        self.sandwiches = [self._sandwich(one) if self.whitener is None else None for one in each]

    @cached_property
    def weights(self) -> Floats:
        """Contrasts x replicates: with large counts, the estimates are `weights @ log proportions`."""
        if self.whitener is None:
            return self.by_replicate((self._white_weights / np.sqrt(self.variances)).T).T
        matrix, contrasts, penalty = self.dense
        white = self.whitener @ matrix
        return np.linalg.solve(white.T @ white + penalty, contrasts.T).T @ white.T @ self.whitener

    @cached_property
    def dense(self) -> tuple[Floats, Floats, Floats]:
        """The replicates' matrix, the contrasts and the penalty, with the one block as a first column."""
        extra = self._basis[~self._is_replicate]
        matrix = np.column_stack([np.ones(self.n_replicates), self.by_replicate(self.matrix)])
        return matrix, np.pad(self.contrasts, ((0, 0), (1, 0))), np.pad(extra.T @ extra, (1, 0))

    @cached_property
    def column_leverage(self) -> Floats:
        """Each replicate's leverage on the columns and one common intercept, whatever the blocks."""
        return self.by_replicate(np.square(self._basis).sum(axis=1)) + 1 / self.n_replicates

    @cached_property
    def sides(self) -> Ints:
        """Contrasts x replicates: 1 or -1 as one counts for or against a contrast, and 0 for neither."""
        sizes = np.abs(self.weights)
        return np.sign(self.weights).astype(np.int64) * (sizes > 1e-6 * sizes.max(axis=1, keepdims=True))

    @cached_property
    def units(self) -> list[float]:
        """Each contrast as a multiple of its standard form, which `lfcs.RelativeLFCs` describes."""
        first_signs = [sides[np.argmax(sides != 0)] for sides in self.sides]
        return (np.abs(self.weights).sum(axis=1).astype(np.float32) / 2 * first_signs).tolist()

    @cached_property
    def has_lone_side(self) -> bool:
        """Whether the first contrast rests on a replicate that has no other like it to show its noise."""
        is_alone = self.by_replicate(self.leverage) > 1 - _NEGLIGIBLE
        return bool(np.any(is_alone & (self.sides[0] != 0)))

    @cached_property
    def groups(self) -> Floats | None:
        """The first contrast's predictor if it has two values, with NaN for replicates that take no part."""
        contrast = self.design.contrasts[0]
        predictor = np.where(
            self.sides[0] != 0, self.design.matrix @ contrast / (contrast @ contrast), np.nan
        )
        high = predictor == np.nanmax(predictor)
        is_grouping = np.unique(predictor[self.sides[0] != 0]).size == 2 and (self.sides[0][high] > 0).all()
        return predictor if is_grouping and (self.sides[0][~high] <= 0).all() else None

    def by_row(self, values: np.ndarray, extra: float) -> np.ndarray:
        """Put values that are given by replicate in the order of the rows, with `extra` in the extra rows."""
        rows = values[self.source]
        rows[~self._is_replicate] = extra
        return rows

    def residuals(self, values: Floats) -> Floats:
        """Return what is left of replicates x features beside their fit with equal weights."""
        return self.by_replicate(self._white_residuals(values) * np.sqrt(self.variances)[:, None])

    def by_replicate(self, values: Floats) -> Floats:
        """Put values that are given by row in the order of the replicates."""
        return values[self._row_of_replicate]

    @cached_property
    def clusters(self) -> Ints:
        """Each replicate's independent unit as a code from zero: its subject, its pair, or itself."""
        subjects, blocks = self.design.subjects, self.design.blocks
        if self.has_subjects and subjects is not None:
            return subjects
        if blocks is None:
            return np.arange(self.n_replicates)
        # The samples without a partner share a block, but nothing else.
        is_paired = np.abs(np.bincount(blocks, self.weights[0])) < _NEGLIGIBLE
        is_paired &= np.bincount(blocks) <= self.n_replicates / 4
        codes = np.where(is_paired[blocks], blocks, blocks.size + np.arange(blocks.size))
        return np.unique(codes, return_inverse=True)[1]

    def terms(self, contrast: int, values: Floats) -> Floats:
        """Return each replicate's term in the error of a contrast of replicates x features."""
        return self.corrected(
            contrast, self._white_weights[contrast, :, None] * self._white_residuals(values)
        )

    def corrected(self, contrast: int, pulls: Floats) -> Floats:
        """Turn each row's influence times its residual into the replicates' terms.

        They are enlarged by what the fit hides of them, so that `sandwich_variance` is unbiased.
        """
        stop, pulls = self.block_starts[-1], pulls.copy()
        # A subject's own intercept is part of the error. Its extra row gives that to the row before it.
        extra = np.flatnonzero(~self._is_replicate[:stop])
        pulls[extra - 1] += pulls[extra]
        codes = self.clusters[self.source[np.arange(stop) - ~self._is_replicate[:stop]]]
        weights, fitted = (
            self._white_weights[contrast, :stop],
            np.zeros((codes.max() + 1, self._basis.shape[1])),
        )
        np.add.at(fitted, codes, weights[:, None] * self._basis[:stop])
        own, by_block = (
            np.bincount(codes, weights**2),
            np.bincount(codes, weights**2 * self._block_leverage[:stop]),
        )
        visible = own - by_block * (np.bincount(codes) == 1) - np.square(fitted).sum(axis=1)
        is_visible = visible > _NEGLIGIBLE * own.sum()
        # A cluster that nothing else predicts has no residual, so the others stand in for it.
        shares = is_visible * own / max(own[is_visible].sum(), _NEGLIGIBLE * own.sum())
        squares = self.design.overfit * own.sum() * shares / np.where(is_visible, visible, 1)
        return self.by_replicate(pulls) * np.sqrt(squares)[self.clusters, None]

    def sandwich_variance(self, terms: Floats) -> Floats:
        """Sum the terms within clusters, square them and add them up."""
        order = np.argsort(self.clusters, kind="stable")
        return np.square(block_sums(terms[order], _starts(self.clusters[order]))).sum(axis=0)

    def terms_df(self, contrast: int) -> float:
        """Return the degrees of freedom of `sandwich_variance`."""
        sandwich = self.sandwiches[contrast]
        return float(min(self.residual_df if sandwich is None else sandwich.df, self.clusters.max()))

    def pooled_variance(self, contrast: int, values: Floats) -> Floats:
        """Return the variance of a contrast of replicates x features, if all replicates vary alike."""
        stop, correlation = self.block_starts[-1], self.design.correlation
        squares = self.design.overfit * np.square(self._white_residuals(values)[:stop]).sum(axis=0)
        if correlation is None:
            return np.square(self._white_weights[contrast, :stop]).sum() * squares / self.residual_df
        weights = self.weights[contrast]
        return weights @ correlation @ weights * squares / np.trace(self.residuals(correlation))

    def _white_residuals(self, values: Floats) -> Floats:
        white = centred(self.by_row(values.astype(float), 0), self.block_starts, 1 / self.variances)
        white /= np.sqrt(self.variances)[:, None]
        return white - self._basis @ (self._basis.T @ white)

    def _sandwich(self, contrast: int) -> Sandwich | None:
        """Return None where it would be the usual variance again, or where no residual informs it."""
        stop, starts = self.block_starts[-1], self.cluster_starts
        weights = self._white_weights[contrast, :stop]
        own, fitted = (
            block_sums(weights**2, starts),
            block_sums(weights[:, None] * self._basis[:stop], starts),
        )
        by_block = 0 if self.has_subjects else own * self._block_leverage[:stop]
        visible = own - by_block - np.square(fitted).sum(axis=1)
        is_visible = visible > _NEGLIGIBLE * own.sum()
        if not is_visible.any():
            if self.has_subjects and self.design.blocks is None and self._is_between_subjects(contrast):
                raise UntestableError(
                    "The contrast compares subjects, but the design leaves no degrees of freedom between "
                    "them. It needs more subjects per group, or fewer covariates that describe a subject."
                )
            return None
        factors = np.where(is_visible, own / np.where(is_visible, visible, 1), 0)
        loads = factors * own
        if not self.has_subjects and np.ptp(loads) < 1e-5 * loads.max():
            return None
        # df = trace(G)² / trace(G²), where G is the covariance of the clusters' scores: diag(loads) less
        # fitted @ fitted.T and less the blocks' part, which gives the last two terms of `square`.
        fitted *= np.sqrt(factors)[:, None]
        square = loads @ (2 * factors * visible - loads) + np.square(fitted.T @ fitted).sum()
        if not self.has_subjects:
            shares = weights * np.sqrt(factors * self._block_leverage[:stop])
            square += np.square(block_sums(shares**2, self.block_starts)).sum()
            square += 2 * np.square(block_sums(shares[:, None] * fitted, self.block_starts)).sum()
        return Sandwich(loads, float((factors @ visible) ** 2 / square))

    def _is_between_subjects(self, contrast: int) -> bool:
        weights = self.by_replicate(self._white_weights[contrast] / np.sqrt(self.variances))
        assert self.design.subjects is not None
        return np.square(np.bincount(self.design.subjects, weights)).sum() > _NEGLIGIBLE * (weights @ weights)


def _blocks(design: Design) -> tuple[Ints, Bools]:
    """Return each replicate's block, and the columns that the blocks stand in for.

    Levels of a factor that are neither tested nor penalised serve as blocks too, which spares their columns.
    """
    matrix = design.matrix
    is_absorbed, blocks = np.zeros(matrix.shape[1], bool), np.zeros(len(matrix), np.int64)
    if design.blocks is not None:
        return design.blocks, is_absorbed
    if design.has_repeats or design.correlation is not None:
        return blocks, is_absorbed
    is_one = matrix == 1
    is_free = (is_one | (matrix == 0)).all(axis=0) & ~design.contrasts.any(axis=0)
    if design.ridge is not None:
        is_free &= design.ridge == 0
    for column in sorted(np.flatnonzero(is_free), key=lambda column: np.count_nonzero(is_one[:, column])):
        if not blocks[is_one[:, column]].any():
            blocks[is_one[:, column]], is_absorbed[column] = column + 1, True
    return blocks, is_absorbed


def _inverse_root(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors / np.sqrt(values)) @ vectors.T


def _starts(codes: Ints) -> Ints:
    return np.flatnonzero(np.diff(codes, prepend=-1, append=-1))
