"""Open h5ad files with anndata alone, and compare their LFCs with the table beside each."""

import sys
from importlib.metadata import version
from pathlib import Path

import anndata
import numpy as np
import pandas as pd

for path in map(Path, sys.argv[1:]):
    adata = anndata.read_h5ad(path)
    run = adata.uns["ssrv"]
    if run["params"]["store"] == "compact":
        lfcs = adata.varm["ssrv_lfc"].T
    else:
        lfcs = np.array([adata.varm[stem]["lfc"] for stem in run["contrasts"]["key"]])
    np.testing.assert_allclose(lfcs.ravel(), pd.read_csv(path.with_suffix(".csv"))["lfc"], rtol=1e-4)
    assert all(len(run[name]) for name in ("joint", "gene_sets", "compare")), path
print(f"anndata {version('anndata')} opens all {len(sys.argv) - 1} files.")
