"""The scale from features known not to change."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ssrv._model.problem import UntestableError
from ssrv._model.protocol import Estimate, Evidence
from ssrv._utils.arrays import Bools, Floats
from ssrv._utils.messages import unknown


@dataclass(frozen=True)
class Controls:
    """Finds the scale from spike-ins or housekeeping features, whose amounts are the same in every replicate.

    Their summed counts set each replicate's total, and their disagreement is the uncertainty of the scale.
    They count whether or not they are tested themselves.

    Parameters
    ----------
    features
        The name of a boolean column of `var`, or a list of feature names.

    See Also
    --------
    ssrv.scale.Measured : For totals that were measured outside the sequencing.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> adata.var["unchanged"] = ~adata.var["changed"]
    >>> ssrv.tl.sparse_ssrv(adata, "condition", scale_model=ssrv.scale.Controls("unchanged"))
    """

    features: str | Iterable[str]

    def __post_init__(self) -> None:
        if isinstance(self.features, str):
            return
        names = tuple(self.features) if isinstance(self.features, Iterable) else ()
        if not names or not all(isinstance(name, str) for name in names):
            raise TypeError(
                "Controls takes the name of a boolean column of `var`, or a list of feature names."
            )
        object.__setattr__(self, "features", tuple(map(str, names)))

    def estimate(self, evidence: Evidence) -> Estimate:
        """Give each replicate the total that keeps the sum of the controls constant."""
        chosen = self._chosen(evidence)
        counts = evidence.counts[:, chosen]
        if evidence._lengths is not None:
            counts = counts / evidence._lengths[:, chosen]
        summed = counts.sum(axis=1)
        if n_empty := np.count_nonzero(summed == 0):
            raise UntestableError(
                f"The controls ({self._name()}) have no counts in {n_empty} of {summed.size} replicates. "
                "Add controls that are better covered, or leave those replicates out."
            )
        counts = counts[:, counts.any(axis=0)]
        log_totals = -evidence._log_proportions_of(summed[:, None])[:, 0]
        if counts.shape[1] == 1:
            return Estimate(log_totals=log_totals)
        lfcs = evidence.weights @ evidence._log_proportions_of(counts)
        shares = (counts / summed[:, None]).mean(axis=0)
        return Estimate(log_totals=log_totals, sd=_standard_error(lfcs, shares), df=lfcs.size - 1)

    def _name(self) -> str:
        if isinstance(self.features, str):
            return f"`var[{self.features!r}]`"
        names = list(self.features)
        return ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")

    def _chosen(self, evidence: Evidence) -> Bools:
        import pandas as pd  # A screen's workers import the scale models, and start sooner without it.

        names = pd.Index(evidence.features)
        if not isinstance(self.features, str):
            for name in self.features:
                if name not in names:
                    raise KeyError(unknown("control feature", name, names))
            return names.isin(list(self.features))
        if self.features not in evidence.var and self.features in names:
            return np.asarray(names == self.features)
        column = pd.Series(evidence.var[self.features], dtype=object).dropna()
        if not column.isin([True, False]).all() or not column.any():
            raise ValueError(
                f"{self._name()} must be a boolean column that is True for at least one control."
            )
        return np.isin(np.arange(names.size), column.index[column.astype(bool)])


def _standard_error(values: Floats, shares: Floats) -> float:
    """Return the standard error of a weighted mean, from the scatter of its values."""
    concentration = shares @ shares
    scatter = shares @ np.square(values - shares @ values) / (1 - concentration)
    return float(np.sqrt(scatter * concentration))
