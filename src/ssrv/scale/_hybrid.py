"""The default scale model."""

from dataclasses import dataclass, replace
from typing import Literal

from ssrv._model.protocol import Evidence, PeakSearch
from ssrv._utils.messages import unknown
from ssrv.scale._peak import PeakModel

_RULES = ("interval", "variance")


@dataclass(frozen=True, kw_only=True)
class Hybrid(PeakModel):
    """Assumes that the unchanged features form the highest peak. It is the default from 50 features on.

    They need not be the majority, nor exactly unchanged. The model has two parts, which the paper calls arms.
    :class:`Bootstrap` allows for the error in finding the peak, and :class:`Laplace` for its width.

    Parameters
    ----------
    rule
        With `"interval"`, the published method keeps the arm whose median interval is wider, as its authors'
        scripts do, and the calibrated method counts the uncertainty of both arms. With `"variance"`, either
        method keeps the one arm whose scale varies more, as the paper's text has it; that is less cautious.
    bandwidth
        The width of the density's kernel: `"nrd0"` (Silverman), `"sj"` (Sheather and Jones), or a number in
        log2 units. `"auto"` follows the peak's own width, and is `"nrd0"` under the published method.
    bounds
        The lowest and highest relative LFC at which to look for the mode. If the total falls, the shares of
        unchanged features rise, so `(0, inf)` says that the total did not rise.

    See Also
    --------
    ssrv.pl.lfc_density : Shows the peak.
    ssrv.scale.Mixture : For a density with rival peaks.

    References
    ----------
    Gu, Chiaromonte and Silverman (2025), "Sparse Bayesian Partially Identified Models for Sequence Count
    Data", arXiv:2512.12040.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition", scale_model=ssrv.scale.Hybrid(bandwidth="sj"))
    """

    rule: Literal["interval", "variance"] = "interval"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rule not in _RULES:
            raise ValueError(unknown("rule", self.rule, _RULES))

    def estimate(self, evidence: Evidence) -> PeakSearch:
        """Leave the scale to the fit's search for the peak."""
        return replace(self._search(), arm="hybrid", rule=self.rule)
