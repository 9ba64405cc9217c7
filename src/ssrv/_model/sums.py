"""What gene sets and comparisons share: the error of a weighted sum of LFCs that are not independent."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ssrv._model.calibrated import distance_to_null
from ssrv._model.relative.count_model import MOST_DF
from ssrv._model.relative.moderation import Trend, moderate
from ssrv._model.student import critical_value, two_sided_tail
from ssrv._utils.arrays import Floats, Ints

#: Terms that cancel by chance give a ratio of zero, which has no logarithm.
_LEAST_RATIO = 1e-4


class Noise(NamedTuple):
    """A variance, and the degrees of freedom with which it is known."""

    variance: Floats
    df: Floats | float

    def plus(self, other: "Noise") -> "Noise":
        """Add an independent error, with Satterthwaite's degrees of freedom."""
        total = self.variance + other.variance
        return Noise(total, total**2 / (self.variance**2 / self.df + other.variance**2 / other.df))

    def pvalue(self, lowest: Floats, highest: Floats) -> Floats:
        """Return the two-sided p-value of zero, for whichever estimate between these two is nearest to it."""
        return two_sided_tail(distance_to_null(lowest, highest, 0) / np.sqrt(self.variance), self._df())

    def half_width(self) -> Floats:
        """Return the half width of the 95% interval."""
        return np.sqrt(self.variance) * critical_value(self._df())

    def _df(self) -> Floats:
        return np.clip(np.broadcast_to(self.df, self.variance.shape), 1, MOST_DF)


class ScaleError(NamedTuple):
    """How far a contrast's scale may be off. All its features share that error, so it never averages out."""

    variance: float
    df: float
    #: The outermost peaks that could be the unchanged one lie at `shift - reach` and `shift + reach`.
    shift: float = 0.0
    reach: float = 0.0
    #: Whether it comes from each replicate's known total, whose scatter is then part of the terms.
    has_totals: bool = False

    @classmethod
    def stored(cls, about: Mapping[str, float]) -> "ScaleError":
        """Read a contrast's row of `get.scale`."""
        # The scale's interval reaches equally far beyond the outermost peaks, so its middle is theirs.
        middle, span = (about["scale_lower"] + about["scale_upper"]) / 2, about["peak_span"]
        shift = middle - about["scale"] if span else 0.0
        return cls(about["error_width"] ** 2, about["error_df"], shift, span / 2, bool(about["has_totals"]))


def summed_by(codes: Ints, terms: Floats) -> Floats:
    """Add up the rows that have the same code."""
    return sparse.csr_array((np.ones(codes.size), (codes, np.arange(codes.size)))) @ terms


def inflation(joint: Floats, apart: Floats, df: Floats | float, trend: Trend, most_prior_df: float) -> Noise:
    """Return the factor by which correlation changes each sum's variance, moderated toward its trend.

    `joint` is the variance from the replicates' terms of the whole sum, and `apart` that from the terms of
    its parts, each by itself.
    """
    ratio = np.maximum(np.divide(joint, apart, out=np.ones_like(joint), where=apart > 0), _LEAST_RATIO)
    dfs = np.broadcast_to(df, ratio.shape)
    return Noise(*moderate(ratio, dfs, trend, most_prior_df)[:2]) if most_prior_df else Noise(ratio, dfs)
