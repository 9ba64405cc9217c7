import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import ssrv
from tests.studies import N_CHANGED, bulk, cells, quietly, table

BY_TYPE = {"groupby": "condition", "sample_key": "donor", "split_by": "cell_type"}


def compared(adata, contrasts=None, **options):
    quietly(adata, **options)
    ssrv.tl.compare(adata, contrasts)
    return ssrv.get.compare(adata)


def donors(types="AB", n_features=600, seed=0):
    """Twelve donors, who differ far more than their cell types. 40 genes rise in all, and 20 more in A."""
    rng, treated = np.random.default_rng(seed), np.arange(12) >= 6
    logs = rng.normal(0, 0.6, (12, n_features)) + rng.normal(0, 0.2, (len(types), 12, n_features))
    logs[:, treated, 20:60] += 2
    logs[0, treated, :20] += 1
    return table(
        rng.poisson(2000 * 2**logs).reshape(-1, n_features),
        donor=np.tile([f"d{n}" for n in range(12)], len(types)),
        condition=np.tile(np.where(treated, "b", "a"), len(types)),
        cell_type=np.repeat(list(types), 12),
    )


def calls(rows, column="qvalue"):
    return set(np.flatnonzero(rows[column] < 0.05))


def test_shared_donors_give_the_test_of_each_donors_difference():
    adata = donors(n_features=3000)  # So many that the errors of the scales add little.
    found = compared(adata, **BY_TYPE)
    assert list(found) == [
        "contrast",
        "feature",
        "lfc",
        "lfc_others",
        "difference",
        "pvalue",
        "qvalue",
        "qvalue_any",
    ]
    first, second = found[:3000], found[3000:]
    within = np.log2(adata.X[:12] / adata.X[12:])
    exact = stats.ttest_ind(within[6:], within[:6])
    assert np.corrcoef(stats.norm.isf(first["pvalue"] / 2), stats.norm.isf(exact.pvalue / 2))[0, 1] > 0.93
    assert 0.025 < (first["pvalue"][20:] < 0.05).mean() < 0.075
    assert len(calls(first) & set(range(20))) >= 16
    assert len(calls(first) - set(range(20))) <= 2
    np.testing.assert_array_equal(found["lfc"], ssrv.get.results(adata)["lfc"])
    np.testing.assert_allclose(first["difference"], -second["difference"], atol=1e-9)


def test_a_one_sided_change_in_one_type_leaves_the_other_genes_alone():
    adata = donors("ABC")
    adata.X[6:12, 420:] *= 8
    found = compared(adata, **BY_TYPE)
    specific = {*range(20), *range(420, 600)}
    for column in ("qvalue", "qvalue_any"):
        assert len(calls(found[:600], column) & specific) >= 195
        assert len(calls(found[:600], column) - specific) <= 14
    assert found["difference"][420:600].mean() == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize(
    "options",
    [
        {"groupby": "condition", "reference": "a"},
        {"groupby": "condition", "reference": "a", "sample_key": "subject"},
        {"groupby": "condition", "groups": ["c", "d"], "reference": "rest"},
        {"design": "~ condition + age", "contrast": "condition"},
    ],
    ids=str,
)
def test_shared_controls_leave_the_p_values_uniform(options):
    adata = bulk("abcd", n_features=1000)
    found = compared(adata[adata.obs["condition"] != "b"].copy(), **options)
    # Taken as independent, two contrasts with the same controls would give 0.006.
    assert 0.02 < (found["pvalue"] < 0.05).mean() < 0.07


@pytest.mark.parametrize("reference", ["a", "rest"])
def test_pools_that_share_cells_leave_the_p_values_uniform(reference):
    rng = np.random.default_rng(0)
    counts = sparse.csr_matrix(rng.poisson(rng.gamma(2, 0.5, (900, 1000))))
    found = compared(table(counts, target=np.repeat(list("abc"), 300)), groupby="target", reference=reference)
    assert 0.03 < (found["pvalue"] < 0.05).mean() < 0.07


def test_a_response_that_all_cell_types_share_is_no_difference():
    adata = cells()
    found = compared(adata, **BY_TYPE)
    assert (found["lfc"][:N_CHANGED] > 2.5).all()
    assert not calls(found)


def test_each_comparison_is_compared_across_its_splits():
    adata = ad.concat({name: bulk("abc", seed=ord(name)) for name in "XYZ"}, label="tissue", index_unique="-")
    found = compared(adata, groupby="condition", reference="a", split_by="tissue")
    assert found["contrast"].nunique() == 6
    assert found["difference"].abs().max() < 1  # Only b has changes, which are 3 in every tissue.
    ssrv.tl.compare(adata, "X")
    assert calls(ssrv.get.compare(adata, "b")) >= set(range(N_CHANGED))
    with pytest.raises(KeyError, match="'Y: b vs a' was not among the compared"):
        ssrv.get.compare(adata, "Y: b vs a")
    with pytest.warns(UserWarning, match="Left out 'X: c vs a'"):
        ssrv.tl.compare(adata, ["X", "Y: b vs a"])


def test_a_feature_is_compared_with_the_contrasts_that_test_it():
    adata = donors("ABC", n_features=100)
    adata.X[12:, 98], adata.X[24:, 99] = 0, 0
    found = compared(adata, **BY_TYPE).set_index(["feature", "contrast"])
    assert found.loc["g98", "lfc_others":].isna().all(axis=None)
    assert found.loc["g99", "lfc_others"].iloc[0] == pytest.approx(found.loc["g99", "lfc"].iloc[1])
    assert found.loc["g99", "pvalue"].notna().tolist() == [True, True, False]


@pytest.mark.parametrize("store", ["full", "compact"])
def test_the_table_is_saved_and_follows_the_features(tmp_path, store):
    adata = donors(n_features=100)
    quietly(adata, **BY_TYPE, store=store)
    adata.write_h5ad(tmp_path / "fit.h5ad")
    adata = ad.read_h5ad(tmp_path / "fit.h5ad")
    ssrv.tl.compare(adata)
    adata.var["name"] = adata.var_names.str.upper()
    adata[:, ["g7", "g2"]].write_h5ad(tmp_path / "two.h5ad")
    found = ssrv.get.compare(ad.read_h5ad(tmp_path / "two.h5ad"), "A", gene_symbols="name")
    assert found.pop("symbol").tolist() == ["G7", "G2"]
    pd.testing.assert_frame_equal(found, ssrv.get.compare(adata, "A").iloc[[7, 2]].reset_index(drop=True))


def test_features_that_were_dropped_before_still_count_in_the_q_values():
    quietly(adata := donors(n_features=200), **BY_TYPE)
    with pytest.warns(UserWarning, match="Only 50.0% of the features"):
        ssrv.tl.compare(half := adata[:, :100].copy())
    found = ssrv.get.compare(half, "A")
    expected = stats.false_discovery_control(np.append(found["pvalue"], np.ones(100)))[:100]
    np.testing.assert_allclose(found["qvalue"], expected)


def test_one_contrast_is_refused_with_the_remedy():
    adata = bulk()
    quietly(adata, "condition")
    with pytest.raises(ValueError, match=r"only 'b vs a'. Fit with `split_by`"):
        ssrv.tl.compare(adata)
    with pytest.raises(ValueError, match=r"Run `ssrv\.tl\.compare` first"):
        ssrv.get.compare(adata)
