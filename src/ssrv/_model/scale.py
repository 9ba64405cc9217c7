"""The distribution of the scale: the one number that turns all relative LFCs into absolute ones."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ssrv._model.posterior import ScaleSummary
from ssrv._model.protocol import Estimate, MeasuredEstimate
from ssrv._utils.arrays import Floats


def critical_value(df: float) -> float:
    """Return the 97.5% point of Student's t."""
    return float(stdtrit(df, 0.975))


class Student(NamedTuple):
    """Student's t around zero."""

    width: float
    df: float

    def half_width(self) -> float:
        """Return the half width of the central 95% interval."""
        return self.width * critical_value(self.df)

    def beyond(self, pvalue: float) -> float:
        """Return the distance from zero that has this two-sided p-value."""
        return -self.width * float(stdtrit(self.df, pvalue / 2))


class LaplaceArm(NamedTuple):
    """Two distributions for where in the peak zero lies. At each confidence level, the narrower is used."""

    #: From how much the features in the peak differ beyond their noise.
    spread: Student
    #: From the curvature of the density at its mode, as in the paper.
    curvature: Student
    #: The best estimate of the variance of the true LFCs in the peak.
    null_variance: float


@dataclass(frozen=True)
class Scale:
    """The scale, in standard units. It has one centre unless rival peaks share it."""

    #: The name of the scale model, or of the arm of it that was used.
    arm: str
    centres: Floats
    #: The error of a centre, which adds to each feature's noise in both tiers.
    error: Student
    #: The peak's width, which only the strict tier allows for. No LFC is known more closely than that.
    laplace: LaplaceArm | None = None
    #: How likely each centre is.
    probabilities: Floats = field(default_factory=lambda: np.ones(1))
    #: Each replicate's total, where the scale model knows it.
    log_totals: Floats | None = None
    #: Whether `error` is that of measuring the totals, which then shows in every feature's noise.
    error_is_in_totals: bool = False
    #: For each feature, the centre and the width of its error as the other features give them. None where
    #: features are so many that none moves the scale.
    from_others: tuple[Floats, Floats] | None = None

    @classmethod
    def stated(cls, estimate: Estimate, arm: str, weights: Floats, unit: float) -> "Scale":
        """Check a scale model's estimate, and put it in the standard units that `weights` have."""
        log_totals = None if estimate.log_totals is None else np.asarray(estimate.log_totals, dtype=float)
        if log_totals is not None and (
            log_totals.shape != weights.shape or not np.isfinite(log_totals).all()
        ):
            raise ValueError(f"A scale model's `log_totals` must be {weights.size} finite numbers.")
        mean, sd, df = float(estimate.mean), float(estimate.sd), float(estimate.df)
        if not (np.isfinite(mean) and 0 <= sd < np.inf and df >= 1):
            raise ValueError(
                "A scale model must give a finite `mean`, a finite `sd` of zero or more and a `df` of one "
                f"or more, not {mean}, {sd} and {df}."
            )
        centre = mean / unit + (0 if log_totals is None else weights @ log_totals)
        error, is_in_totals = Student(sd / abs(unit), df), isinstance(estimate, MeasuredEstimate)
        return cls(arm, np.array([centre]), error, log_totals=log_totals, error_is_in_totals=is_in_totals)

    @cached_property
    def mean(self) -> float:
        """The expected scale."""
        return float(self.probabilities @ self.centres)

    def for_features(self) -> tuple[Floats | float, Floats | float, Student]:
        """Return the lowest and the highest centre that the features are tested against, and its error."""
        if self.from_others is None:
            return float(min(self.centres)), float(max(self.centres)), self.error
        centres, widths = self.from_others
        return centres, centres, Student(widths, self.error.df)  # type: ignore[arg-type]

    def beyond(self, pvalue: float) -> float:
        """Return how far from the mean even a feature without noise must lie to have this p-value."""
        guard = min(one.beyond(pvalue) for one in self.laplace[:2]) if self.laplace else 0.0
        nearer_end = min(max(self.centres) - self.mean, self.mean - min(self.centres))
        return max(guard, self.error.beyond(pvalue)) + nearer_end

    def draw(self, rng: np.random.Generator, n_draws: int) -> Floats:
        """Draw scales."""
        arm = self._widest()
        if self.centres.size > 1:
            centres = rng.choice(self.centres, n_draws, p=self.probabilities)
        else:
            rng.random(n_draws)  # A choice would use these numbers, and the published draws follow them.
            centres = self.centres
        return centres + arm.width * rng.standard_t(min(arm.df, 1e12), n_draws)

    def summary(self, rng: np.random.Generator, n_draws: int) -> ScaleSummary:
        """Return the estimate, its 95% interval and its draws."""
        half_width, low, high = self._widest().half_width(), min(self.centres), max(self.centres)
        shape = (*self.laplace.spread, *self.laplace.curvature) if self.laplace else (np.nan,) * 4
        interval = float(low - half_width), float(high + half_width)
        return ScaleSummary(
            self.mean, *interval, self.draw(rng, n_draws), self.arm, *shape, float(high - low)
        )

    def _widest(self) -> Student:
        """Return the distribution around a centre that gives the scale's interval."""
        if self.laplace is None:
            return self.error
        guard = min(self.laplace.spread, self.laplace.curvature, key=Student.half_width)
        return max(self.error, guard, key=Student.half_width)
