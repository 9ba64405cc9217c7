"""The scale from measured totals."""

from dataclasses import dataclass

import numpy as np

from ssrv._model.protocol import Estimate, Evidence, MeasuredEstimate
from ssrv.scale._checks import check_spread


@dataclass(frozen=True)
class Measured:
    """Totals measured for each replicate, as by flow cytometry or qPCR. It needs no peak.

    Parameters
    ----------
    obs_key
        The column of `obs` with the totals, not logged, in any one unit.
    sd
        The error of one replicate's measurement, as a standard deviation in log2 units. It shows in the
        scatter of every feature's amounts, so it only counts where that scatter is smaller.

    See Also
    --------
    ssrv.scale.Controls : For spike-ins that were sequenced with the sample.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition", scale_model=ssrv.scale.Measured("load", sd=0.2))
    """

    obs_key: str
    sd: float = 0.5

    def __post_init__(self) -> None:
        if not isinstance(self.obs_key, str):
            raise TypeError("`obs_key` must be the name of a column: put the totals in `adata.obs` first.")
        check_spread("sd", self.sd)

    def estimate(self, evidence: Evidence) -> Estimate:
        """Give each replicate its measured total."""
        column = evidence.obs[self.obs_key]
        try:
            loads = np.asarray(column, dtype=float)
        except (TypeError, ValueError):
            raise ValueError(
                f"`obs[{self.obs_key!r}]` must hold a number for every replicate. Convert it with "
                "`pandas.to_numeric`, and leave out the rows without one."
            ) from None
        if n_bad := np.count_nonzero(~(np.isfinite(loads) & (loads > 0))):
            raise ValueError(
                f"`obs[{self.obs_key!r}]` is zero, negative or missing for {n_bad} of {loads.size} "
                "replicates. Give positive totals, not their logs, or leave those replicates out."
            )
        sd = self.sd * float(np.linalg.norm(evidence.weights))
        return MeasuredEstimate(log_totals=np.log2(loads), sd=sd)
