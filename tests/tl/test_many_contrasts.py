from functools import partial

import numpy as np
import pytest
from anndata import AnnData
from threadpoolctl import threadpool_limits

import ssrv
from ssrv.tl import _fitting


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_other_processes_give_the_same_results_and_reasons(monkeypatch):
    counts = np.random.default_rng(0).negative_binomial(20, 0.2, (30, 200))
    counts[-6:, 2:] = 0
    obs = {"condition": list("aaabbb") * 5, "tissue": np.repeat(list("vwxyz"), 6)}
    adata = AnnData(counts, obs=obs)
    ssrv.tl.sparse_ssrv(adata, "condition", split_by="tissue", n_jobs=1, key_added="here")

    monkeypatch.setattr(_fitting, "_CONTRASTS_PER_WORKER", 2)
    monkeypatch.setattr("ssrv._model.fit.fit_count_model", None)  # This process can no longer fit.
    with pytest.warns(UserWarning, match="Only 2 features"):
        ssrv.tl.sparse_ssrv(adata, "condition", split_by="tissue", n_jobs=2, key_added="there")
    for get in (ssrv.get.results, partial(ssrv.get.draws, contrast="w: b vs a")):
        assert get(adata, key="here").equals(get(adata, key="there"))


def test_the_threads_of_blas_change_no_result():
    adata, tables = ssrv.datasets.simulate(n_samples=8, n_features=15_000), []
    for n_threads in (1, 2):
        with threadpool_limits(n_threads):
            tables.append(ssrv.tl.sparse_ssrv(adata, "condition", inplace=False))
    assert tables[0].equals(tables[1])
