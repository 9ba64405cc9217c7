import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

import ssrv
from tests.studies import cells, table


def mice(n=8, noise=0.2):
    """A fifth of the genes are eight times higher in the second half."""
    rng, treated = np.random.default_rng(0), np.arange(n) >= n // 2
    logs = rng.normal(8, 1.5, 500) + 3 * np.outer(treated, np.arange(500) < 100)
    counts = rng.poisson(2 ** (logs + rng.normal(size=logs.shape) * np.reshape(noise, (-1, 1))))
    return table(counts, condition=np.where(treated, "b", "a"))


def flags(adata, **options):
    return ssrv.get.samples(adata, **options).obs.query("flag != ''")["flag"].to_dict()


@pytest.mark.filterwarnings("error")
def test_unchanged_genes_are_level_and_the_input_is_left_alone(tmp_path):
    adata = mice()
    before, looked = adata.copy(), ssrv.get.samples(adata, min_mean=0)
    assert (looked.obs["flag"] == "").all()
    assert looked.obs["depth"].tolist() == adata.X.sum(axis=1).tolist()
    change = looked.X[4:].mean(axis=0) - looked.X[:4].mean(axis=0)
    assert np.median(change[100:]) == pytest.approx(0, abs=0.15)
    assert np.median(change[:100]) == pytest.approx(3, abs=0.15)
    np.testing.assert_allclose(looked.obsp["distances"], squareform(pdist(looked.X)) / 500**0.5, atol=1e-6)
    assert adata.obs.equals(before.obs)
    assert not adata.uns
    looked.write_h5ad(tmp_path / "looked.h5ad")


def test_shallow_empty_outlying_and_copied_samples_are_flagged():
    adata = mice(12, noise=[0.2] * 11 + [1])
    adata.X[0], adata.X[1] = np.random.default_rng(0).binomial(adata.X[0], 0.01), 0
    adata.X[7] = adata.X[2]
    assert flags(adata) == {
        "r0": "shallow",
        "r1": "shallow",
        "r2": "copied",
        "r7": "copied",
        "r11": "outlying",
    }
    looked = ssrv.get.samples(adata)
    assert looked.obs["copy_of"][["r2", "r7"]].tolist() == ["r7", "r2"]
    assert np.isfinite(looked.X).all()
    assert np.isfinite(looked.obsm["X_pca"]).all()


def test_counting_noise_makes_no_outlier_but_foreign_genes_do():
    adata = mice(noise=0)
    adata.X[0] = np.random.default_rng(0).binomial(adata.X[0], 0.3)
    assert not flags(adata)
    adata = mice()
    adata.X[:, -30:], adata.X[3, -30:] = 0, 60
    assert flags(adata) == {"r3": "outlying"}


def test_a_shallow_sample_does_not_take_over_the_components():
    adata = mice()
    adata.X[0] = np.random.default_rng(0).binomial(adata.X[0], 0.0005)
    first = ssrv.get.samples(adata).obsm["X_pca"][:, 0]
    assert abs(np.corrcoef(first[1:], np.arange(1, 8) >= 4)[0, 1]) > 0.99


def test_cells_are_summed_and_counted_also_from_sums_and_from_disk(tmp_path):
    adata, options = cells(), {"sample_key": "donor", "groupby": "condition", "split_by": "cell_type"}
    obs = adata.obs
    adata = adata[(obs["sample"] != "d0_a") | (obs["cell_type"] == "T") | (np.arange(1200) < 60)].copy()
    adata.write_h5ad(tmp_path / "cells.h5ad")
    expected = pd.crosstab(adata.obs["sample"], adata.obs["cell_type"])
    summed = ssrv.pp.pseudobulk(adata, min_cells=0, **options)
    for source in (adata, summed, ad.read_h5ad(tmp_path / "cells.h5ad", backed="r")):
        looked = ssrv.get.samples(source, min_mean=0, **options)
        assert looked.uns["cells"].to_dict() == expected.to_dict()
        np.testing.assert_array_equal(looked.layers["counts"], summed.X[1:])
    looked.write_h5ad(tmp_path / "looked.h5ad")


def test_the_users_columns_are_kept():
    adata = mice()
    adata.obs["depth"] = "deep sea"
    obs = ssrv.get.samples(adata).obs
    assert (obs["depth"].iloc[0], obs["ssrv_depth"].iloc[0]) == ("deep sea", adata.X[0].sum())


def test_refusals():
    with pytest.raises(ValueError, match=r"5,001 samples, and the limit is 5,000.*sample_key"):
        ssrv.get.samples(table(np.ones((5001, 2))))
    with pytest.raises(ValueError, match="Lower `min_mean`"):
        ssrv.get.samples(table(np.zeros((4, 3))))
    with pytest.raises(ValueError, match="looks logged"):
        ssrv.get.samples(table(np.log1p(mice().X)))
    with pytest.warns(UserWarning, match="look like single cells"):
        ssrv.get.samples(cells(n=150), min_mean=0)
