"""The scale for features that are too few to form a peak: most of them keep their amounts.

Given the scale, a feature is either unchanged, and its LFC is its own noise, or it has changed by a normal
amount. The product of these likelihoods over the features is the posterior of the scale.
"""

import math

import numpy as np
from scipy.special import gammaln, softmax

from ssrv._model.posterior import CallCounts, PeakVerdict
from ssrv._model.scale import Scale, Student
from ssrv._utils.arrays import Floats

#: The numbers of tested features for which this is the default. Of two, either could be the one that changed.
MAJORITY_SIZES = range(3, 50)
#: The prior: three features in four are unchanged, and the others typically change 4.5-fold, in log2 units.
_UNCHANGED, _CHANGE_SD = 0.75, 1.5 / math.log(2)
#: The grid is fine around each LFC, in its standard errors, and coarse around all, in those of a change.
_FINE, _COARSE = np.sinh(np.linspace(-4, 4, 41)), np.linspace(-4, 4, 65)
#: In log2 units. Beyond this, the features agree on no one scale.
_MOST_ERROR = 0.5

ASSUMPTION = (
    "With so few features, the scale assumes that most of them keep their amounts, as most cell types would "
    "keep their numbers. Counts alone cannot prove that: if most doubled, the others would seem to halve."
)
_REMEDY = (
    "Look at `ssrv.pl.sensitivity`. A feature that is known not to change (`ssrv.scale.Controls`) or "
    "measured totals (`ssrv.scale.Measured`) would settle the scale."
)


class Majority:
    """The posterior of one contrast's scale, in standard units, from relative LFCs and their noise."""

    def __init__(self, lfc: Floats, variance: Floats, df: Floats) -> None:
        self._df = float(df.mean())
        lfc, variance, df = lfc[:, None], variance[:, None], df[:, None]
        self._grid = np.sort(
            np.append(np.sqrt(variance) * _FINE - lfc, _CHANGE_SD * _COARSE - np.median(lfc))
        )
        squares = np.square(lfc + self._grid)
        unchanged = math.log(_UNCHANGED) + _log_student(squares, variance, df)
        changed = math.log(1 - _UNCHANGED) + _log_normal(squares, variance + _CHANGE_SD**2)
        #: Features x grid.
        self._log_likelihoods = np.logaddexp(unchanged, changed)
        padded = np.pad(self._grid, 1, "edge")
        steps = np.maximum(padded[2:] - padded[:-2], 1e-300)
        self._log_posterior = self._log_likelihoods.sum(axis=0) + np.log(steps)
        self.centre, self.error = map(float, self._moments(self._log_posterior))
        #: The expected share of the features that are unchanged.
        self.share = float(
            np.exp(unchanged - self._log_likelihoods).mean(axis=0) @ softmax(self._log_posterior)
        )

    def scale(self) -> Scale:
        """Return the scale. Each feature is tested against that of the others, so it cannot hide itself."""
        centres, errors = self._moments(self._log_posterior - self._log_likelihoods)
        # Where two sets of features nearly tie, leaving one out hands the majority to its rivals.
        errors = np.maximum(errors, np.abs(centres - self.centre))
        return Scale(
            "majority",
            np.array([self.centre]),
            Student(self.error, self._df),
            from_others=(centres, errors),
        )

    def verdict(self, unit: float, calls: CallCounts) -> PeakVerdict:
        """Say whether most features do agree, in the user's units."""
        n_features = len(self._log_likelihoods)
        share = min(self.share, 1 - calls.n_calls_lenient / n_features)
        agreeing = f"{share * n_features:.0f} of the {n_features} features"
        doubts = []
        if share <= 0.5:
            doubts.append(f"only about {agreeing} agree")
        if self.error > _MOST_ERROR:
            doubts.append(f"the scale is uncertain by {self.error * abs(unit):.2g} log2 units")
        doubt = f"It is doubtful that most features keep their amounts: {'; '.join(doubts)}. {_REMEDY}"
        return PeakVerdict(
            verdict="doubtful" if doubts else "clear",
            reason=doubt if doubts else f"About {agreeing} agree, and are taken as unchanged. {ASSUMPTION}",
            mode=-self.centre * unit,
            bandwidth=math.nan,
            peak_width=math.nan,
            peak_share=share,
            rival_mode=math.nan,
            rival_height=0.0,
            switch_rate=math.nan,
            null_spread=math.nan,
        )

    def _moments(self, log_posteriors: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation of each posterior along the last axis."""
        mass = softmax(log_posteriors, axis=-1)
        mean = mass @ self._grid
        return mean, np.sqrt(np.vecdot(mass, np.square(self._grid - mean[..., None])))


def _log_student(squares: Floats, variance: Floats, df: Floats) -> Floats:
    constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(np.pi * df * variance) / 2
    return constant - (df + 1) / 2 * np.log1p(squares / (df * variance))


def _log_normal(squares: Floats, variance: Floats) -> Floats:
    return -(squares / variance + np.log(2 * np.pi * variance)) / 2
