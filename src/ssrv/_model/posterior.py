"""What the model answers. All log fold changes are log2."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ssrv._utils.arrays import Floats, Floats32


class FeatureColumns(NamedTuple):
    """The rows of `Posterior.table` by name. Each has an entry per feature, which is NaN where untested."""

    lfc: Floats
    lfc_sd: Floats
    lfc_lower: Floats
    lfc_upper: Floats
    lfc_relative: Floats
    pvalue: Floats
    qvalue: Floats
    #: Given for untested features too.
    mean_count: Floats
    pvalue_lenient: Floats
    qvalue_lenient: Floats
    #: The standard error from the feature's own noise and the scale's, without the spread of the peak.
    lfc_se: Floats
    lfc_lower_lenient: Floats
    lfc_upper_lenient: Floats
    #: The share of each side's replicates that have any count.
    prevalence_group: Floats
    prevalence_reference: Floats
    #: With `lfc_se`, these give the lenient tier's distribution, which `tails` describes.
    noise_df: Floats
    imbalance: Floats
    outlier_weight: Floats
    outlier_df: Floats
    #: How far the LFC moves with the scale.
    scale_gain: Floats
    #: 1 where the test is on rank scores, and 0 where it is the count model's.
    is_ranked: Floats


@dataclass(frozen=True)
class Density:
    """The density of the relative LFCs on an even grid, with its 95% band."""

    grid: Floats
    height: Floats
    lower: Floats
    upper: Floats

    def times(self, factor: float) -> "Density":
        """Return the density of a multiple of the LFCs."""
        if factor == 1:
            return self
        order = slice(None, None, 1 if factor > 0 else -1)
        height, lower, upper = (curve[order] / abs(factor) for curve in (self.height, self.lower, self.upper))
        return Density(self.grid[order] * factor, height, lower, upper)


@dataclass(frozen=True)
class PeakVerdict:
    """How well the relative LFCs support one highest peak. Numbers are NaN where there is none to give."""

    #: "unknown" when there are too few features to look for a peak.
    verdict: Literal["clear", "doubtful", "unknown"]
    #: The verdict in plain words; where it is doubtful, also what to do.
    reason: str
    #: The highest peak, on the relative axis.
    mode: float
    bandwidth: float
    #: The peak's standard deviation: a typical feature's noise and `null_spread` together.
    peak_width: float
    #: The share of tested features that the peak holds.
    peak_share: float
    #: The second highest peak on the relative axis, and its height over the highest; without one, NaN and 0.
    rival_mode: float
    rival_height: float
    #: The share of resamples of the features in which another peak is the highest.
    switch_rate: float
    #: The standard deviation of the true LFCs of "unchanged" features, beyond their sampling noise.
    null_spread: float


@dataclass(frozen=True)
class ScaleSummary:
    """The LFC of the total, with its 95% interval: `lfc = lfc_relative + scale`."""

    scale: float
    scale_lower: float
    scale_upper: float
    #: At most `n_draws`. The first ones belong to the columns of the features' draws.
    draws: Floats
    #: Which part of the scale model gave the result, such as "laplace", "bootstrap" or "hybrid".
    arm: str
    #: The two Student's t of the calibrated Laplace arm, which all features share. NaN where there is none.
    laplace_width: float = math.nan
    laplace_df: float = math.nan
    curvature_width: float = math.nan
    curvature_df: float = math.nan
    #: The distance between the outermost peaks that share the scale, by which every interval is longer.
    peak_span: float = 0.0
    #: The Student's t that the lenient tier adds to every feature's noise.
    error_width: float = math.nan
    error_df: float = math.nan
    #: Whether the scale model knows each replicate's total.
    has_totals: bool = False

    def times(self, factor: float) -> "ScaleSummary":
        """Return the summary for a multiple of the contrast."""
        if factor == 1:
            return self
        lower, upper = sorted((self.scale_lower * factor, self.scale_upper * factor))
        return replace(
            self,
            scale=self.scale * factor,
            scale_lower=lower,
            scale_upper=upper,
            draws=self.draws * factor,
            laplace_width=self.laplace_width * abs(factor),
            curvature_width=self.curvature_width * abs(factor),
            peak_span=self.peak_span * abs(factor),
            error_width=self.error_width * abs(factor),
        )


class Summary(NamedTuple):
    """What either method makes of the tested features, in standard units."""

    lfc_relative: Floats
    lfc_sd: Floats
    lfc_lower: Floats
    lfc_upper: Floats
    pvalue: Floats
    pvalue_lenient: Floats
    lfc_se: Floats
    scale: ScaleSummary
    #: Only the published method has draws of its own. Others are made from the intervals.
    draws: Floats32 | None = None
    #: Only the calibrated method has a second tier.
    lenient: "Lenient | None" = None


class Lenient(NamedTuple):
    """The lenient tier's interval, and the shape of its distribution."""

    lower: Floats
    upper: Floats
    df: Floats
    imbalance: Floats
    outlier_weight: Floats
    outlier_df: Floats
    scale_gain: Floats


#: Why a replicate stands out.
FLAGS = ("", "resembles other group", "noisy", "little information", "foreign features", "extreme predictor")


@dataclass(frozen=True)
class ReplicateChecks:
    """What the fit learnt of each replicate."""

    depth: Floats
    #: Its weight in the fit of a typical feature, over that of the median replicate.
    weight: Floats
    #: An index into `FLAGS`.
    flag: np.ndarray
    #: The log2 of its total on the fitted scale, with a mean of zero over the replicates.
    log_total: Floats
    #: Its weight in the contrast: positive where it counts for the group, negative for the reference.
    contrast_weight: Floats
    #: Whether a strong hidden factor differs between the sides, and explains much of the LFCs.
    has_hidden_factor: bool = False


class CallCounts(NamedTuple):
    """How many features were tested, and called in each tier."""

    n_tested: int
    n_up: int
    n_down: int
    n_up_lenient: int
    n_down_lenient: int

    @property
    def n_calls(self) -> int:
        """The number of strict calls."""
        return self.n_up + self.n_down

    @property
    def n_calls_lenient(self) -> int:
        """The number of lenient calls, which include the strict ones."""
        return self.n_up_lenient + self.n_down_lenient


@dataclass(frozen=True)
class JointTest:
    """One test per feature of several contrasts together."""

    #: The F statistic, its p-value and its q-value x all features, NaN where untested.
    table: Floats
    #: The number of independent contrasts, which is the first degrees of freedom of F.
    n_contrasts: int
    n_tested: int
    n_calls: int


@dataclass(frozen=True)
class Posterior:
    """One contrast's result. The largest arrays are made once, in the shape in which they are stored."""

    #: `FeatureColumns` x all features.
    table: Floats
    #: All features x `keep_draws`, NaN where untested.
    draws: Floats32
    scale: ScaleSummary
    calls: CallCounts
    #: The smallest LFC that the strict tier could call.
    least_lfc: float
    residual_df: float
    #: The typical degrees of freedom of a feature's noise, and the key from which its draws are made.
    noise_df: float
    draws_key: int
    #: None when there are too few features to draw one.
    density: Density | None
    peak: PeakVerdict
    replicates: ReplicateChecks
    #: What the user should be warned of, in plain words.
    cautions: tuple[str, ...] = ()

    @property
    def features(self) -> FeatureColumns:
        """The rows of `table` by name."""
        return FeatureColumns(*self.table)
