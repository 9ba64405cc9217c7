"""Fill a folder with each kind of h5ad file that ssrv writes, each beside its table of results."""

import os
import sys
from importlib.metadata import version
from pathlib import Path

import anndata
import pandas as pd

import ssrv
from ssrv.cli import main

os.chdir(sys.argv[1])
print(f"Writing with anndata {version('anndata')} and pandas {pd.__version__}")
adata = ssrv.datasets.simulate(n_samples=12, noise=0.2)
adata.obs["day"] = ["d0"] * 6 + ["d1"] * 3 + ["d2"] * 3
adata.obs["note"] = [None, *"abcdefghijk"]
adata.var["symbol"] = adata.var_names.str.upper()
adata.to_df().T.to_csv("counts.csv")
adata.obs.to_csv("samples.csv")
sets = {"first": adata.var_names[:50].tolist(), "second": adata.var_names[50:100].tolist()}
Path("sets.gmt").write_text("".join("\t".join([name, "", *genes]) + "\n" for name, genes in sets.items()))

# The manual's advice for files from Python. The command line needs none.
with anndata.settings.override(allow_write_nullable_strings=False):
    adata.write_h5ad("inplace.h5ad")
    for store in ("full", "compact"):
        ssrv.tl.sparse_ssrv(adata, "day", reference="d0", joint=True, store=store)
        ssrv.tl.gene_sets(adata, sets)
        ssrv.tl.compare(adata)
        adata.write_h5ad(f"python_{store}.h5ad")
        ssrv.get.results(adata).to_csv(f"python_{store}.csv")

question = "--groupby day --reference d0 --joint --gene-sets sets.gmt --compare -q"
commands = {
    "from_table": "counts.csv --metadata samples.csv -o from_table.h5ad",
    "copy": "inplace.h5ad --metadata samples.csv --store compact -o copy.h5ad",
    "inplace": "inplace.h5ad --inplace",
}
for name, command in commands.items():
    if status := main(f"run {command} {question} --table {name}.csv".split()):
        sys.exit(status)
