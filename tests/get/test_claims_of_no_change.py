"""The manual's way to show that a gene did not change."""

import numpy as np

import ssrv
from tests.studies import table


def test_a_gene_that_changed_by_the_margin_is_seldom_taken_as_steady():
    rng, n_genes, margin = np.random.default_rng(0), 8000, 1
    is_changed, is_treated = np.arange(n_genes) % 5 == 0, np.arange(8) >= 4
    noise = rng.normal(0, rng.lognormal(np.log(0.3), 0.4, n_genes), (8, n_genes))
    logs = rng.normal(7, 2, n_genes) + noise + margin * np.outer(is_treated, is_changed)
    adata = table(rng.poisson(2**logs), condition=np.where(is_treated, "b", "a"))
    ssrv.tl.sparse_ssrv(adata, "condition", reference="a", keep_draws=0)
    genes = ssrv.get.results(adata)
    is_steady = (genes["lfc_lower_lenient"] > -margin) & (genes["lfc_upper_lenient"] < margin)
    assert is_steady[is_changed].mean() < 0.04
    assert is_steady[~is_changed].mean() > 0.4
