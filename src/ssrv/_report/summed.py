"""The counts that were fitted and their sample sheet, for a colleague who works in R."""

import numpy as np
import pandas as pd
from anndata import AnnData, utils

from ssrv._replicates.annotations import shared_annotations
from ssrv.get._abundance import read_abundances
from ssrv.pl._drawing.source import Source


def counts_and_samples(adata: AnnData, source: Source) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return all features x the replicates of `get.abundance`, which share no read, and their annotations."""
    found = read_abundances(adata, source.run, list(source.contrasts.index))
    names = utils.make_index_unique(pd.Index(["feature", *found.table["replicate"]]))[1:]
    values = found.counts.T
    counts = pd.DataFrame(values if (values % 1).any() else values.astype(np.int64), columns=names)
    counts.insert(0, "feature", source.ids)
    samples = shared_annotations(adata, found.rows)
    described = {"n_rows": found.rows.sizes, "group": found.table["group"].to_numpy(), "replicate": names}
    for name, ours in described.items():
        samples.insert(0, f"ssrv_{name}" if name in samples else name, ours, allow_duplicates=True)
    return counts, samples
