"""Notice features that were cut to the highly variable ones, among which the unchanged ones are too few."""

import numpy as np
import pandas as pd

from ssrv._counts.features import Features
from ssrv._utils.arrays import Bools, Floats
from ssrv._utils.columns import read_series

#: The columns of `var` in which scanpy and Seurat mark their choice.
_MARKS = ("highly_variable", "vst.variable", "mvp.variable", "sct.variable", "vf_vst_counts_variable")
#: The columns of `obs` in which they keep each cell's total from before any cut.
_DEPTHS = ("total_counts", "n_counts", "nCount_RNA")
#: A cut often spares a few marker genes as well.
_LEAST_SHARE = 0.8


def cautions_on_cut(features: Features, mask: Bools, totals: Floats) -> list[str]:
    """Return a caution if only highly variable features may be tested. `totals` are the rows' sums."""
    for name in (name for name in _MARKS if name in features.annotations):
        is_marked = pd.Series(features.annotation(name), dtype=object).isin([True]).to_numpy()
        if is_marked.mean() >= _LEAST_SHARE and _is_cut(features, totals, unless_known=bool(is_marked.all())):
            cause = "The features seem to have been cut to the highly variable ones"
            remedy = (
                "Fit the data from before the cut or, if `.raw` has all their counts, pass `use_raw=True`."
            )
        elif is_marked[mask].all() and not mask.all():
            cause, remedy = (
                "The mask keeps only highly variable features",
                "Leave out `mask`, and filter the results.",
            )
        else:
            continue
        return [
            f"{cause} (`var[{name!r}]`). Those are the likeliest to have changed, which moves the scale and "
            f"with it every LFC. {remedy}"
        ]
    return []


def _is_cut(features: Features, totals: Floats, *, unless_known: bool) -> bool:
    """Look for other signs of a cut: asking for 2,000 variable genes of a small panel also marks them all."""
    adata = features.adata
    if adata.raw is not None and len(features.names) < _LEAST_SHARE * adata.raw.shape[1]:
        return True
    for name in (name for name in _DEPTHS if name in adata.obs.columns):
        depths = pd.to_numeric(read_series(adata, "obs", name), errors="coerce").to_numpy(
            float, na_value=np.nan
        )
        if np.allclose(depths, totals, rtol=1e-4):
            return False
        if totals.sum() < _LEAST_SHARE * depths.sum():
            return True
    return unless_known
