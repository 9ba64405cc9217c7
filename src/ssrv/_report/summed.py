"""The counts that were fitted and their sample sheet, for a colleague who works in R."""

import numpy as np
import pandas as pd
from anndata import AnnData, utils

from ssrv._replicates.annotations import shared_annotations
from ssrv._utils.row_sets import RowSets
from ssrv.get._refit import summed_again
from ssrv.pl._drawing.source import Source


def counts_and_samples(adata: AnnData, source: Source) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return all features x the chosen contrasts' replicates, and a row of annotations for each replicate."""
    found = []
    for sums in summed_again(adata, source.run, list(source.contrasts.index)):
        split = source.contrasts["split"][sums.label]
        for place, name in enumerate(sums.replicates["replicate"]):
            name = f"{split}: {name}" if split and sums.rows.sizes.max() > 1 else name
            found.append((name, sums.rows.rows_of(place), sums.counts[place]))
    # Contrasts share replicates, and "the rest" merges those of other groups. Neither may count twice.
    is_covered, kept = np.zeros(adata.n_obs, bool), []
    for place in np.argsort([len(rows) for _, rows, _ in found], kind="stable"):
        if not is_covered[rows := found[place][1]].all():
            is_covered[rows] = True
            kept.append(place)
    labels, members, columns = zip(*(found[place] for place in sorted(kept)), strict=True)
    names = utils.make_index_unique(pd.Index(["feature", *labels]))[1:]

    values = np.column_stack(columns)
    counts = pd.DataFrame(values if (values % 1).any() else values.astype(np.int64), columns=names)
    counts.insert(0, "feature", source.ids)
    row_sets = RowSets(np.cumsum([0, *map(len, members)]), np.concatenate(members))
    samples = shared_annotations(adata, row_sets)
    for name, ours in {"n_rows": row_sets.sizes, "replicate": names}.items():
        samples.insert(0, f"ssrv_{name}" if name in samples else name, ours, allow_duplicates=True)
    return counts, samples
