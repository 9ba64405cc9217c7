import anndata as ad
import numpy as np
import pandas as pd
import pytest

import ssrv
from tests.studies import assert_same, bulk, cells, results


def test_sums_and_annotations(tmp_path):
    adata = cells()
    adata.obs["depth"], adata.var["symbol"] = np.arange(adata.n_obs), adata.var_names.str.upper()
    summed = ssrv.pp.pseudobulk(adata, "donor", groupby="condition", split_by="cell_type")
    groups = adata.to_df().groupby(
        [adata.obs[key] for key in ("donor", "condition", "cell_type")], observed=True
    )
    np.testing.assert_array_equal(summed.X, groups.sum())
    assert summed.obs["n_cells"].tolist() == groups.size().tolist()
    assert summed.obs_names[:3].tolist() == ["d0_a_B", "d0_a_T", "d0_b_B"]
    assert list(summed.obs) == ["condition", "donor", "sample", "sex", "cell_type", "n_cells"]
    pd.testing.assert_frame_equal(summed.var, adata.var)
    summed.write_h5ad(tmp_path / "summed.h5ad")
    assert ad.read_h5ad(tmp_path / "summed.h5ad").obs_names.equals(summed.obs_names)


def test_a_fit_of_the_sums_is_the_fit_of_the_cells():
    adata, options = cells(), {"sample_key": "donor", "split_by": "cell_type"}
    adata = adata[adata.obs.sort_values("sample").index].copy()
    summed = ssrv.pp.pseudobulk(adata, ["donor", "condition", "cell_type"])
    assert_same(results(summed, "condition", **options), results(adata, "condition", **options))


def test_missing_labels_and_small_replicates_are_left_out():
    adata = cells()
    adata.obs["well"] = ["small"] * 9 + [None] * 2 + ["large"] * 1189
    with pytest.warns(UserWarning, match="2 of 1,200 rows|min_cells=10` cells: 'small'") as caught:
        summed = ssrv.pp.pseudobulk(adata, "well")
    assert len(caught) == 2
    np.testing.assert_array_equal(summed.X, adata.X[11:].sum(axis=0))
    with pytest.raises(ValueError, match="Lower `min_cells`"):
        ssrv.pp.pseudobulk(adata, "donor", min_cells=1000)


def test_lanes_of_bulk_libraries_need_no_min_cells():
    summed = ssrv.pp.pseudobulk(bulk(), "batch", groupby="condition")
    assert summed.obs["n_cells"].tolist() == [3] * 4
    assert results(summed, "condition")["lfc"].notna().all()
    assert ssrv.get.samples(summed).n_obs == 4


def test_sums_of_sums_count_their_cells():
    adata = cells()
    twice = ssrv.pp.pseudobulk(ssrv.pp.pseudobulk(adata, "donor", split_by="cell_type"), "donor")
    assert twice.obs["n_cells"].tolist() == adata.obs["donor"].value_counts(sort=False).tolist()


def test_names_that_would_collide_stay_apart():
    adata = bulk()
    adata.obs["one"], adata.obs["other"] = ["a_b", "a"] * 6, ["c", "b_c"] * 6
    assert ssrv.pp.pseudobulk(adata, ["one", "other"]).obs_names.nunique() == 2


def test_logged_values_are_refused():
    adata = cells()
    adata.X = adata.X.astype(float).log1p()
    with pytest.raises(ValueError, match="looks logged"):
        ssrv.pp.pseudobulk(adata, "donor")


def test_a_column_of_lists_is_left_behind():
    adata = cells()
    adata.obs["chains"] = [["TRA", "TRB"]] * adata.n_obs
    assert set(ssrv.pp.pseudobulk(adata, "donor").obs) == {"donor", "sex", "n_cells"}
