"""What a scale model is given, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ssrv._model.relative.dirichlet import log_proportions
from ssrv._utils.arrays import Bools, Floats

Bandwidth = Literal["auto", "nrd0", "sj"] | float


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """One contrast's data, as a scale model sees it. Read it, but do not change it.

    See Also
    --------
    ssrv.scale.ScaleModel : What receives it.
    """

    #: Replicates x all features.
    counts: Floats
    #: Which of the features are tested.
    tested: Bools
    #: The names of all features.
    features: np.ndarray
    #: Columns of `obs`, with one value per replicate.
    obs: Mapping[str, np.ndarray]
    #: Columns of `var`, with one value per feature.
    var: Mapping[str, np.ndarray]
    #: One per replicate. The LFC of any quantity is `weights @ log2(quantity)`.
    weights: Floats
    #: The posterior means of the log2 proportions, as replicates x tested features. They are corrected for
    #: effective lengths, where the run uses any.
    log_proportions: Floats = field(init=False)
    #: The relative LFC of each tested feature. With large counts it is `weights @ log_proportions`.
    lfc_relative: Floats
    _find_log_proportions: Callable[[], Floats]
    _lengths: Floats | None
    _prior: float
    _concentration: Floats

    def __getattr__(self, name: str) -> Floats:
        # Most scale models never look at this field, and it costs as much as a fifth of the fit.
        if name != "log_proportions":
            raise AttributeError(f"'Evidence' object has no attribute {name!r}")
        return self._find_log_proportions()

    def _log_proportions_of(self, counts: Floats) -> Floats:
        return log_proportions(counts, self._prior, self._concentration)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A scale model's answer: the LFC of the total is `weights @ log_totals + mean`, give or take `sd`.

    See Also
    --------
    ssrv.scale.ScaleModel : What returns it.

    Examples
    --------
    >>> from ssrv.scale import Estimate
    >>> halved = Estimate(mean=-1.0, sd=0.25)
    """

    #: Added to the scale once, in log2 units.
    mean: float = 0.0
    #: The uncertainty of the scale, in log2 units. All features share it.
    sd: float = 0.0
    #: The degrees of freedom of `sd`, where it is itself estimated from few values.
    df: float = np.inf
    #: The log2 total of each replicate, up to a constant, where the model knows it.
    log_totals: ArrayLike | None = None


class MeasuredEstimate(Estimate):
    """An estimate whose `sd` comes from the errors of the single totals, and so is part of their scatter."""


@dataclass(frozen=True, kw_only=True)
class PeakSearch:
    """The answer of a scale model that uses the peak: how the fit is to find it in the relative LFCs."""

    arm: Literal["hybrid", "laplace", "bootstrap", "mixture"] = "hybrid"
    rule: Literal["interval", "variance"] = "interval"
    bandwidth: Bandwidth = "auto"
    bounds: tuple[float, float] = (-np.inf, np.inf)
    #: The user named no model, so a contrast with few features takes its scale from their majority.
    is_default: bool = False

    def times(self, factor: float) -> "PeakSearch":
        """Return the same search for a multiple of the contrast."""
        low, high = sorted(bound * factor for bound in self.bounds)
        bandwidth = self.bandwidth if isinstance(self.bandwidth, str) else self.bandwidth * abs(factor)
        return replace(self, bounds=(low, high), bandwidth=bandwidth)


@runtime_checkable
class ScaleModel(Protocol):
    """Anything with this one method can be the `scale_model` of :func:`ssrv.tl.sparse_ssrv`.

    See Also
    --------
    ssrv.scale.Evidence : What the method receives.
    ssrv.scale.Estimate : What it returns.
    """

    def estimate(self, evidence: Evidence) -> Estimate | PeakSearch:
        """Say what the scale of one contrast is. A model of your own returns an :class:`Estimate`."""
        ...
