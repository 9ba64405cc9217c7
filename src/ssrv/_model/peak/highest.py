"""The highest peak of the relative LFCs: where it is, how sure that is, and what rivals it."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ssrv._model.peak import bandwidth as rules
from ssrv._model.peak.density import BinnedDensity
from ssrv._model.peak.mode import find_mode, nrd0
from ssrv._model.peak.spread import Spread, deconvolve
from ssrv._model.problem import UntestableError
from ssrv._model.protocol import PeakSearch
from ssrv._model.scale import LaplaceArm, Scale, Student
from ssrv._utils.arrays import Floats

if TYPE_CHECKING:
    from ssrv._model.relative.count_model import Noise

#: A rival of at least this share of the highest peak's height could be the unchanged features instead.
SERIOUS_RIVAL = 0.6
LEAST_FEATURES = 10
_LEAST_RESAMPLES = 1000
#: The spread is Student's t. Its df run from the first, where noise hides it, to the second, where it stands
#: clear. With light tails throughout, a SELEX experiment gets a hundred false calls. With heavy ones,
#: `airway` loses a fifth of its calls.
_SPREAD_DF = (5.0, 20.0)
#: The squared spread is taken this many posterior standard deviations above its mean. At the mean itself,
#: a CRISPR screen has six times as many calls of guides that are not essential.
_SPREAD_MARGIN = 4.0
#: The counting variance, in squared log2 units, of a side with two counts in all. Unless the noise of such
#: sides counts as unseen, most of that SELEX experiment's calls are false.
_NEARLY_EMPTY = 0.5 / math.log(2) ** 2
#: The curvature is an estimate. With normal tails, a peak of 200 features has a false call twice as often.
_CURVATURE_DF = 50.0
#: Between these shares of the features in the peak, its least variance rises from none to a normal curve's.
#: Where such a curve holds nearly all, a sharper top is chance, and the peak's own tails would be called.
#: Real peaks have shoulders and a sharp top: under the full floor, `yeast_snf2` loses 40% of its calls.
_NORMAL_SHARE = (0.75, 0.95)


class Peak:
    """The peak of one contrast, on the relative axis and in standard units.

    `lfc` and `noise` are those of the features that place it.
    """

    def __init__(
        self, lfc: Floats, noise: "Noise", search: PeakSearch, rng: np.random.Generator, n_draws: int
    ) -> None:
        self._lfc, self._noise, self._search, self.n_features = lfc, noise, search, lfc.size
        self._ordered = np.sort(lfc)
        self._typical_noise = float(np.partition(noise.variance, lfc.size // 2)[lfc.size // 2])
        self.bandwidth = self._choose_bandwidth()
        binned = BinnedDensity(self._ordered, self.bandwidth, search.bounds)
        mode = _found(binned.mode())
        self.spread = self._deconvolve(mode)
        self.width = math.sqrt(self._typical_noise + self.spread.variance)
        #: The share of features in the peak, their mean counting variance, and its part from empty sides.
        self.share, self.counting, self.unseen = self._describe_members(mode)

        self.density = binned.curve()
        #: The highest peak and then its rivals, with their heights over the highest.
        self.peaks, self.heights, (left, right) = binned.peaks(mode)
        self._resampled = binned.resampled_modes(rng, max(n_draws, _LEAST_RESAMPLES))
        self._stayed = (left < self._resampled) & (self._resampled < right)
        #: The root mean square distance of the resampled modes from the mode, and the share on other peaks.
        self.mode_error = math.sqrt(np.square(self._resampled - mode).mean())
        self.switch_rate = 1 - float(self._stayed.mean())

    def scale(self) -> Scale:
        """Return the scale that the calibrated method takes from this peak."""
        arm = self._search.arm
        n_shared = np.count_nonzero(self.heights >= SERIOUS_RIVAL) if arm == "mixture" else 1
        modes, heights = self.peaks[:n_shared], self.heights[:n_shared]
        squares = np.square(self._resampled - modes[:, None]).min(axis=0)
        least = self._variance_of_a_normal_peak()
        anywhere = max(float(squares.mean()), least)
        on_peak = max(float(squares[self._stayed].mean()), least) if self._stayed.any() else anywhere
        laplace = LaplaceArm(self._by_spread(on_peak), self._by_curvature(on_peak), self.spread.variance)
        if self._search.rule == "variance":
            arm = (
                "bootstrap"
                if anywhere > min(laplace.spread.width, laplace.curvature.width) ** 2
                else "laplace"
            )
        error = Student(math.sqrt(on_peak if arm == "laplace" else anywhere), math.inf)
        return Scale(arm, -modes, error, None if arm == "bootstrap" else laplace, heights / heights.sum())

    def _by_spread(self, mode_variance: float) -> Student:
        """Return how far the true LFCs in the peak stray, once their noise is taken out."""
        variance = mode_variance + self.spread.variance + _SPREAD_MARGIN * self.spread.error + self.unseen
        # The share of all the variance that the spread makes up. Its use for the df is empirical.
        clarity = self.spread.variance / (variance + self._typical_noise)
        return Student(math.sqrt(variance), _SPREAD_DF[0] + clarity * (_SPREAD_DF[1] - _SPREAD_DF[0]))

    def _by_curvature(self, mode_variance: float) -> Student:
        """Return the paper's Laplace arm, without its draws.

        Its Dirichlet draws widen the peak by the counting variance. Where they stand in for empty sides,
        they also make its curvature erratic, so the tails grow heavy with the share of unseen noise.
        """
        bandwidth = nrd0(self._ordered)
        curvature = find_mode(self._ordered, bandwidth, *self._search.bounds)[1]
        # A second derivative is noisy, so it has limits. No peak is broader than all the LFCs.
        least = (self.width**2 + bandwidth**2) * float(np.interp(self.share, _NORMAL_SHARE, (0, 1)))
        most = float(self._ordered.var()) + bandwidth**2
        variance = mode_variance + max(float(np.fmin(curvature, most)), least) + self.counting
        return Student(math.sqrt(variance), 1 / (1 / _CURVATURE_DF + 0.5 * self.unseen / variance))

    def _variance_of_a_normal_peak(self) -> float:
        """Return the mode's variance in theory.

        Resampling underestimates it, because the mode sits on a chance bump that all resamples share.
        It is the variance of the density's slope at the mode over its squared curvature there (Parzen 1962),
        for a normal peak and a normal kernel.
        """
        ratio, n_members = (self.bandwidth / self.width) ** 2, max(self.share * self._ordered.size, 1)
        return min((1 + ratio) ** 3 / (ratio * (2 + ratio)) ** 1.5 / n_members, 1) * self.width**2

    def _choose_bandwidth(self) -> float:
        rule, n_features = self._search.bandwidth, self._ordered.size
        if rule == "nrd0":
            return nrd0(self._ordered)
        if rule == "sj":
            return rules.sheather_jones(self._ordered)
        if rule != "auto":
            return rule
        first = _found(
            find_mode(self._ordered, rules.for_peak(self._typical_noise, n_features), *self._search.bounds)[0]
        )
        spread = self._deconvolve(first)
        return rules.for_peak(self._typical_noise + spread.variance, n_features)

    def _deconvolve(self, mode: float) -> Spread:
        noise = self._noise
        return deconvolve(self._lfc, mode, noise.variance, float(noise.df.mean()), self._typical_noise)

    def _describe_members(self, mode: float) -> tuple[float, float, float]:
        """Return the share of features in the peak, their mean counting variance, and its unseen part.

        Where a side is nearly empty, the LFC is only a bound. Such features agree closely on a value that may
        be far off, so the peak looks narrower than it is.
        """
        squares = np.square(self._lfc - mode) / (self._noise.variance + self.spread.variance)
        membership = np.exp(-0.5 * np.minimum(squares, 140), dtype=np.float32).astype(float)
        size = float(membership.sum())
        # The imbalance itself, faded out for sides with more than about two counts.
        lopsided = np.square(self._noise.imbalance)
        unseen = np.abs(self._noise.imbalance) * lopsided / (lopsided + _NEARLY_EMPTY**2)
        unseen *= 1 - self._noise.outlier_chance  # An outlier's is inflated with all its noise.
        # The mean membership of a feature that is in the peak is one over the root of two.
        share = min(size / self.n_features * math.sqrt(2), 1.0)
        return share, float(membership @ self._noise.counting) / size, float(membership @ unseen) / size


def _found(mode: float) -> float:
    if math.isnan(mode):
        raise UntestableError(
            "No relative LFC lies near the `bounds` of the scale model. They limit the mode, which is minus "
            "the scale: widen them, or check their sign."
        )
    return mode
