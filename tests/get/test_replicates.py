"""The replicates behind a contrast, their flags and their abundances."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
import scanpy as sc

import ssrv
from tests.studies import bulk, cells, quietly, table


def mice(seed=0, n=6, noise=0.2):
    rng, treated = np.random.default_rng(seed), np.arange(2 * n) >= n
    logs = rng.normal(8, 1.5, 2000) + np.outer(treated, np.arange(2000) < 200) * 2
    counts = rng.poisson(2 ** (logs + rng.normal(size=logs.shape) * np.reshape(noise, (-1, 1))))
    return table(counts, condition=np.where(treated, "b", "a"), pair=[f"p{i % n}" for i in range(2 * n)])


def flags(adata):
    return ssrv.get.replicates(adata).query("flag != ''").set_index("replicate")["flag"].to_dict()


@pytest.mark.filterwarnings("error")
def test_a_clean_study_names_nobody():
    adata = mice()
    ssrv.tl.sparse_ssrv(adata, "condition")
    found = ssrv.get.replicates(adata)
    assert list(found) == ["contrast", "replicate", "group", "n_rows", "depth", "weight", "flag"]
    assert found["replicate"].tolist() == adata.obs_names.tolist()
    assert found["group"].tolist() == adata.obs["condition"].tolist()
    assert found["depth"].tolist() == adata.X.sum(axis=1).tolist()
    assert found["weight"].between(0.9, 1.1).all()
    assert not flags(adata)


@pytest.mark.parametrize(
    "question",
    [{"groupby": "condition"}, {"groupby": "condition", "covariates": "pair"}, {"design": "~ condition"}],
)
def test_swapped_labels_are_named_and_left_alone(question):
    adata = mice()
    adata.X[[0, 6]] = adata.X[[6, 0]]
    with pytest.warns(UserWarning, match="resemble the other group more than their own: 'r0', 'r6'"):
        ssrv.tl.sparse_ssrv(adata, **question)
    assert flags(adata) == dict.fromkeys(["r0", "r6"], "resembles other group")
    assert "'r0', 'r6'" in ssrv.get.scale(adata)["cautions"][0]
    assert ssrv.get.replicates(adata)["group"].tolist() == list("aaaaaabbbbbb")


@pytest.mark.parametrize(("n_moved", "named"), [(24, []), (200, ["r0"])])
def test_among_six_replicates_a_small_hidden_batch_is_no_swap(n_moved, named):
    rng, is_moved = np.random.default_rng(0), np.array([1, 0, 0, 1, 1, 1])
    logs = rng.normal(9, 1, 2000) + 3 * np.outer(is_moved, np.arange(2000) < n_moved)
    adata = table(rng.poisson(2 ** (logs + rng.normal(0, 0.1, logs.shape))), condition=list("aaabbb"))
    quietly(adata, "condition")
    assert [name for name, flag in flags(adata).items() if flag == "resembles other group"] == named


def test_a_noisy_and_a_shallow_replicate_are_named():
    adata = mice(noise=[0.2] * 11 + [1.2])
    adata.X[2] = np.random.default_rng(0).binomial(adata.X[2], 0.003)
    with pytest.warns(UserWarning, match="These replicates") as caught:
        ssrv.tl.sparse_ssrv(adata, "condition")
    assert flags(adata) == {"r2": "little information", "r11": "noisy"}
    (message,) = (str(one.message) for one in caught)
    assert ["'r11'" in message, "'r2'" in message] == [True, True]


def test_a_group_that_is_noisy_or_shallow_as_a_whole_is_not():
    adata = mice(noise=[0.2] * 8 + [1.0] * 4)[[0, 1, 2, 3, 4, 5, 8, 9, 10, 11]].copy()
    adata.X[:6] = np.random.default_rng(0).binomial(adata.X[:6], 0.02)
    quietly(adata, "condition")
    assert not flags(adata)


def test_samples_and_pools_say_what_they_hold():
    adata = cells()
    quietly(adata, "condition", sample_key="donor", split_by="cell_type")
    found = ssrv.get.replicates(adata, contrast="T").set_index("replicate")
    sizes = adata.obs.query("cell_type == 'T'").groupby(["donor", "condition"], observed=True).size()
    assert found["n_rows"].to_dict() == {f"{donor}, {group}": n for (donor, group), n in sizes.items()}
    quietly(adata, "condition")
    assert ssrv.get.replicates(adata)["n_rows"].sum() > 0.9 * adata.n_obs


def difference(logs):
    means = logs.to_df().groupby(logs.obs["group"], observed=True).mean()
    return means.loc["b"] - means.loc["a"]


@pytest.mark.parametrize(
    "options",
    [{}, {"scale_model": ssrv.scale.Measured("load")}, {"sample_key": "pair"}, {"method": "published"}],
)
def test_the_groups_differ_by_the_lfc(options):
    adata = mice()
    adata.obs["load"] = np.random.default_rng(0).lognormal(0, 1, 12)
    quietly(adata, "condition", **options)
    logs = ssrv.get.abundance(adata)
    well_counted = logs.var_names[logs.layers["counts"].min(axis=0) > 100]
    assert well_counted.size > 1000
    np.testing.assert_allclose(difference(logs)[well_counted], adata.var["ssrv_lfc"][well_counted], atol=0.05)


def test_replicates_are_moved_to_a_common_scale():
    adata = mice()
    adata.X[1, 500] *= 3000  # One gene takes over a library.
    quietly(adata, "condition")
    unchanged = ssrv.get.abundance(adata).X[:, 600:]
    assert np.abs(np.median(unchanged - unchanged.mean(axis=0), axis=1)).max() < 0.04


@pytest.mark.parametrize(
    "reopen", [ad.read_h5ad, lambda path: ad.read_h5ad(path, backed="r"), ad.experimental.read_lazy]
)
@pytest.mark.parametrize("options", [{"sample_key": "donor"}, {}, {"pool": False, "min_mean": 0.5}])
def test_a_reopened_file_gives_the_fitted_counts(options, reopen, tmp_path):
    adata = cells(n=400)
    quietly(adata, "condition", rng=np.random.default_rng(), **options)
    adata.write_h5ad(tmp_path / "run.h5ad")
    logs = ssrv.get.abundance(reopen(tmp_path / "run.h5ad"))
    np.testing.assert_allclose(logs.layers["counts"].mean(axis=0), adata.varm["ssrv"].dropna()["mean_count"])
    np.testing.assert_array_equal(logs.X, ssrv.get.abundance(adata).X)
    assert logs.obs["condition"].tolist() == logs.obs["group"].tolist()
    assert ("cell_type" in logs.obs) == ("pool" in options)


def test_scanpy_takes_it_as_it_is(tmp_path):
    adata = mice()
    adata.obs["group"] = "mine"
    quietly(adata, "condition")
    logs = ssrv.get.abundance(adata)
    assert set(logs.obs["group"]) == {"mine"}
    sc.pp.pca(logs, n_comps=2)
    assert np.ptp(np.sign(logs.obsm["X_pca"][:6, 0])) == 0
    sc.pl.matrixplot(logs, logs.var_names[:5], "ssrv_group", show=False)
    sc.pl.heatmap(logs, logs.var_names[:5], "condition", show=False)
    logs.write_h5ad(tmp_path / "logs.h5ad")


def test_counts_are_found_where_they_were_moved_and_features_may_go():
    adata = mice()
    quietly(adata, "condition")
    expected = ssrv.get.abundance(adata)[:, ["g3", "g1"]].X
    adata.raw = adata.copy()
    adata.X = np.log1p(adata.X)
    np.testing.assert_array_equal(ssrv.get.abundance(adata[::-1, ["g3", "g1"]]).X, expected)
    del adata.raw
    with pytest.raises(ValueError, match=r"in X, were removed or changed.*Keep the counts in a layer"):
        ssrv.get.abundance(adata)


@pytest.mark.parametrize("rows", [slice(1, None), slice(None, None, -1)])
def test_cells_that_were_removed_or_reordered_are_noticed(rows):
    adata = cells()
    quietly(adata, "condition", sample_key="donor")
    with pytest.raises(ValueError, match=r"removed, renamed or reordered.*1,200"):
        ssrv.get.abundance(adata[rows])


def test_a_continuous_predictor():
    adata = bulk()
    quietly(adata, design="~ condition + age", contrast="age")
    logs = ssrv.get.abundance(adata)
    matrix = np.column_stack([adata.obs["age"], pd.get_dummies(adata.obs["condition"])]).astype(float)
    slopes = np.linalg.lstsq(matrix, logs.X)[0][0]
    np.testing.assert_allclose(slopes, adata.var["ssrv_lfc"], atol=0.003)


def test_a_weak_responder_among_real_pairs_is_not_called_mislabelled(study):
    adata = study("bulk/macrophage_tximport")
    quietly(adata, "condition", reference="naive", sample_key="line")
    # That sample has thousands of counts of genes such as LAMA4, CDH6 and ZIC1, which the others nearly lack.
    assert flags(adata) == {"qaqx_1, naive": "foreign features"}
