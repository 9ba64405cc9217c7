"""edgepython's quasi-likelihood pipeline. The arguments are the counts, the samples and the output."""

import sys

import edgepython
import numpy as np
import pandas as pd

counts = pd.read_csv(sys.argv[1], sep="\t", index_col=0)
samples = pd.read_csv(sys.argv[2], index_col=0).loc[counts.columns]
design = np.column_stack([np.ones(len(samples)), samples["condition"] == "treated"])
counts = counts[np.asarray(edgepython.filter_by_expr(counts.to_numpy(), design=design))]
data = edgepython.calc_norm_factors(edgepython.make_dgelist(counts.to_numpy()))
test = edgepython.glm_ql_ftest(edgepython.glm_ql_fit(data, design), coef=1)
test["table"].set_axis(counts.index).to_csv(sys.argv[3], sep="\t")
