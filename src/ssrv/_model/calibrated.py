"""The calibrated method's two tiers.

A lenient call stands out from the feature's own noise. A strict call also stands out from the peak.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ssrv._model.posterior import Lenient, Summary
from ssrv._model.problem import Settings
from ssrv._model.relative.count_model import MOST_DF
from ssrv._model.relative.lfcs import RelativeLFCs
from ssrv._model.relative.moderation import OUTLIER_DF
from ssrv._model.scale import LaplaceArm, Scale, Student
from ssrv._model.student import critical_value, two_sided_tail
from ssrv._model.tails import Lopsided
from ssrv._utils.arrays import Bools, Floats

#: With heavier tails than these, a few clear changes in two against two would never be called.
_LEAST_OUTLIER_DF = 4.5


class Error(NamedTuple):
    """Each feature's error in the lenient tier: its own noise and the scale's error together."""

    variance: Floats
    df: Floats
    imbalance: Floats
    #: The weight and the df of a heavier tail, in case the feature varies far more than the others suggest.
    outlier_weight: Floats
    outlier_df: Floats


def calibrated_posterior(
    relative: RelativeLFCs, scale: Scale, settings: Settings, rng: np.random.Generator
) -> Summary:
    """Combine each feature's relative LFC and its noise with the scale."""
    lfc, noise, gain, *_ = relative.given(scale.mean, scale.log_totals)
    # With rival peaks, the interval and the p-value hold for whichever of them is the unchanged one.
    *centres, of_scale = scale.for_features()
    lowest, highest = (lfc + scale.mean + gain * (centre - scale.mean) for centre in centres)
    between = scale.probabilities @ np.square(scale.centres - scale.mean)
    added = np.square(gain * of_scale.width)
    if scale.error_is_in_totals:  # The noise holds it already, so it is only a floor.
        added = np.maximum(added + noise.counting - noise.variance, 0)
    outlier_weight, outlier_df = outlier_tail(noise.outlier_chance, noise.own_df)
    variance, df = with_error(noise.variance, noise.df, added, of_scale.df)
    outlier_df = with_error(noise.variance, outlier_df, added, of_scale.df)[1]
    error = Error(variance, df, noise.imbalance, outlier_weight, outlier_df)

    distance = distance_to_null(lowest, highest, settings.lfc_threshold)
    lenient = lenient_tier(distance, error)
    sd, below, above, pvalue = strict_tier(lenient, distance, error, scale.laplace, relative.model.is_patchy)
    error_width = float(np.sqrt(np.median(added)) if scale.error_is_in_totals else np.max(of_scale.width))
    return Summary(
        lfc_relative=lfc,
        lfc_sd=np.sqrt(sd * sd + between),
        lfc_lower=lowest - below,
        lfc_upper=highest + above,
        pvalue=pvalue,
        pvalue_lenient=lenient[3],
        lfc_se=np.sqrt(variance + between),
        scale=replace(scale.summary(rng, settings.n_draws), error_width=error_width, error_df=of_scale.df),
        lenient=Lenient(lowest - lenient[1], highest + lenient[2], *error[1:], gain),
    )


def outlier_tail(chance: Floats, own_df: Floats) -> tuple[Floats, Floats]:
    """Return the weight and the df of the heavy tail that a feature has if it is an outlier.

    The weight is well above the `chance` that the residuals give, since a gene with two states looks steady
    when these happen to follow the groups. Its form is an empirical match to random splits of real studies.
    """
    return np.minimum(2 * np.sqrt(chance), 1), np.clip(own_df + OUTLIER_DF, _LEAST_OUTLIER_DF, MOST_DF)


def distance_to_null(lowest: Floats, highest: Floats, threshold: float) -> Floats:
    """Return how far the nearest value of the null hypothesis lies above the estimates, or below them."""
    return np.maximum(-highest - threshold, 0.0) - np.maximum(lowest - threshold, 0.0)


def lenient_tier(distance: Floats, error: Error) -> Floats:
    """Return rows of the standard deviations, the half widths below and above, and the p-values."""
    shape = Lopsided(error.variance, error.imbalance)
    statistic, (below, above) = shape.statistic(distance), shape.half_widths(critical_value(error.df))
    pvalue = two_sided_tail(statistic, error.df)
    if error.outlier_weight.any():
        pvalue = np.maximum(pvalue, error.outlier_weight * two_sided_tail(statistic, error.outlier_df))
    return np.array([_sd(np.sqrt(error.variance), error.df), below, above, pvalue])


def strict_tier(
    lenient: Floats, distance: Floats, error: Error, laplace: LaplaceArm | None, is_ranked: Bools
) -> Floats:
    """Widen the rows of the lenient tier by the Laplace arm, where there is one."""
    if laplace is None:
        return lenient
    variance, df = with_error(error.variance, error.df, laplace.null_variance, np.inf)
    with_spread = lenient_tier(distance, Error(variance, df, error.imbalance, np.zeros(1), df))
    by_spread = np.maximum(with_spread, _for_all(distance, laplace.spread))
    by_arm = np.minimum(by_spread, _for_all(distance, laplace.curvature))
    # The two widths are those of a peak of shifts, which a patchy feature's LFC understates.
    return np.maximum(lenient, np.where(is_ranked, with_spread, by_arm))


def with_error(variance: Floats, df: Floats, other: Floats | float, other_df: float) -> tuple[Floats, Floats]:
    """Add the variance of an independent error, with Satterthwaite's degrees of freedom."""
    total = variance + other
    combined = total * total / (variance * variance / df + other * other / other_df)
    return total, np.minimum(combined, np.maximum(df, MOST_DF))


def _for_all(distance: Floats, student: Student) -> Floats:
    """Return the rows of a tier for a distribution that is the same for all features."""
    rows, df = np.empty((4, distance.size)), np.array([student.df])
    rows[0], rows[1:3] = _sd(student.width, df), student.half_width()
    rows[3] = two_sided_tail(distance / student.width, df)
    return rows


def _sd(width: Floats | float, df: Floats) -> Floats:
    return width / np.sqrt(1 - 2 / np.maximum(df, 3.0))
