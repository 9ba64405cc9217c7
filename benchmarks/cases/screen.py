"""A Perturb-seq screen, for time and memory: many small groups of cells beside one large control."""

import anndata as ad
import numpy as np
import pandas as pd
from scipy import sparse

N_GENES = 8000
#: A cell detects one gene in this many.
_STRETCH = 8
CELLS_PER_TARGET = 100
N_CONTROL_CELLS = 10_000
N_BATCHES = 4
CONTROL = "control"
#: Larger screens draw their cells from this many distinct ones: making them all would take minutes.
_DISTINCT_CELLS = 60_000


def screen(n_targets: int, n_genes: int = N_GENES) -> ad.AnnData:
    """Return cells in random order, whose genes differ widely in how often they are detected."""
    rng = np.random.default_rng(0)
    n_cells = n_targets * CELLS_PER_TARGET + N_CONTROL_CELLS
    n_distinct, per_cell = min(n_cells, _DISTINCT_CELLS), n_genes // _STRETCH
    # A cell detects one gene of each stretch, the first ones most often.
    genes = (_STRETCH * rng.random((n_distinct, per_cell), np.float32) ** 2).astype(np.int32)
    genes += _STRETCH * np.arange(per_cell, dtype=np.int32)
    values = rng.geometric(0.5, genes.size).astype(np.float32)
    indptr = np.arange(n_distinct + 1) * per_cell
    counts = sparse.csr_matrix((values, genes.ravel(), indptr), (n_distinct, n_genes))
    if n_cells > n_distinct:
        counts = counts[rng.integers(n_distinct, size=n_cells)]
    codes = rng.permutation(
        np.repeat(np.arange(n_targets + 1), [N_CONTROL_CELLS] + [CELLS_PER_TARGET] * n_targets)
    )
    obs = {
        "target": pd.Categorical.from_codes(codes, [CONTROL, *(f"target {i}" for i in range(n_targets))]),
        "batch": pd.Categorical.from_codes(rng.integers(N_BATCHES, size=n_cells), list("ABCD")),
    }
    var = pd.DataFrame(index=[f"gene {j}" for j in range(n_genes)])
    return ad.AnnData(counts, obs=pd.DataFrame(obs, index=np.arange(n_cells).astype(str)), var=var)
