"""The calibrated method's two tiers.

A lenient call stands out from the feature's own noise. A strict call also stands out from the peak.
"""

import numpy as np

from ssrv._model.posterior import Lenient, Summary
from ssrv._model.problem import Settings
from ssrv._model.relative.lfcs import RelativeLFCs
from ssrv._model.scale import LaplaceArm, Scale, Student
from ssrv._model.student import critical_value, two_sided_tail
from ssrv._model.tails import Lopsided
from ssrv._utils.arrays import Floats

#: Log counts are skewed and have outliers, so however many replicates there are, tails stay this heavy.
MOST_DF = 30.0
OUTLIER_SHARE = 0.1
LEAST_OUTLIER_DF = 3.0


def calibrated_posterior(
    relative: RelativeLFCs, scale: Scale, settings: Settings, rng: np.random.Generator
) -> Summary:
    """Combine each feature's relative LFC and its noise with the scale."""
    lfc, noise = relative.lfc, relative.noise_given(scale.log_totals)
    # With rival peaks, the interval and the p-value hold for whichever of them is the unchanged one.
    low, high, error = scale.for_features()
    lowest, highest = lfc + low, lfc + high
    between = scale.probabilities @ np.square(scale.centres - scale.mean)
    distance = distance_to_null(lowest, highest, settings.lfc_threshold)
    variance, df = with_error(noise.variance, noise.df, error)
    lenient = lenient_tier(distance, variance, df, noise.imbalance)
    outlier_df = with_error(noise.variance, np.maximum(noise.own_df + 1, LEAST_OUTLIER_DF), error)[1]
    of_outlier = two_sided_tail(Lopsided(variance, noise.imbalance).statistic(distance), outlier_df)
    lenient[3] = np.maximum(lenient[3], OUTLIER_SHARE * of_outlier)
    sd, below, above, pvalue = strict_tier(lenient, distance, variance, df, noise.imbalance, scale.laplace)
    return Summary(
        lfc_relative=lfc,
        lfc_sd=np.sqrt(sd * sd + between),
        lfc_lower=lowest - below,
        lfc_upper=highest + above,
        pvalue=pvalue,
        pvalue_lenient=lenient[3],
        lfc_se=np.sqrt(variance + between),
        scale=scale.summary(rng, settings.n_draws),
        lenient=Lenient(lowest - lenient[1], highest + lenient[2], df, noise.imbalance),
    )


def distance_to_null(lowest: Floats, highest: Floats, threshold: float) -> Floats:
    """Return how far the nearest value of the null hypothesis lies above the estimates, or below them."""
    return np.maximum(-highest - threshold, 0.0) - np.maximum(lowest - threshold, 0.0)


def lenient_tier(distance: Floats, variance: Floats, df: Floats, imbalance: Floats) -> Floats:
    """Return rows of the standard deviations, the half widths below and above, and the p-values."""
    shape = Lopsided(variance, imbalance)
    below, above = shape.half_widths(critical_value(df))
    return np.array([_sd(np.sqrt(variance), df), below, above, two_sided_tail(shape.statistic(distance), df)])


def strict_tier(
    lenient: Floats,
    distance: Floats,
    variance: Floats,
    df: Floats,
    imbalance: Floats,
    laplace: LaplaceArm | None,
) -> Floats:
    """Widen the rows of the lenient tier by the Laplace arm, where there is one."""
    if laplace is None:
        return lenient
    spread = Student(np.sqrt(laplace.null_variance), np.inf)
    with_spread = lenient_tier(distance, *with_error(variance, df, spread), imbalance)
    by_spread = np.maximum(with_spread, _for_all(distance, laplace.spread))
    return np.maximum(lenient, np.minimum(by_spread, _for_all(distance, laplace.curvature)))


def with_error(variance: Floats, df: Floats, other: Student) -> tuple[Floats, Floats]:
    """Add an independent error, with Satterthwaite's degrees of freedom."""
    total = variance + other.width**2
    return total, np.minimum(total * total / (variance * variance / df + other.width**4 / other.df), MOST_DF)


def _for_all(distance: Floats, student: Student) -> Floats:
    """Return the rows of a tier for a distribution that is the same for all features."""
    rows, df = np.empty((4, distance.size)), np.array([student.df])
    rows[0], rows[1:3] = _sd(student.width, df), student.half_width()
    rows[3] = two_sided_tail(distance / student.width, df)
    return rows


def _sd(width: Floats | float, df: Floats) -> Floats:
    return width / np.sqrt(1 - 2 / np.maximum(df, 3.0))
