import anndata as ad
import numpy as np
import pandas as pd
import pytest

import ssrv
from tests.studies import cells


def test_the_table_is_a_cross_tabulation(tmp_path):
    adata = cells()[7:].copy()
    counted = ssrv.pp.count_cells(adata, "donor", "cell_type", groupby="condition")
    obs = adata.obs
    np.testing.assert_array_equal(counted.X, pd.crosstab([obs["donor"], obs["condition"]], obs["cell_type"]))
    assert counted.obs_names[:2].tolist() == ["d0_a", "d0_b"]
    assert counted.var_names.tolist() == ["B", "T"]
    assert list(counted.obs) == ["condition", "donor", "sample", "sex"]
    counted.write_h5ad(tmp_path / "counted.h5ad")
    assert ad.read_h5ad(tmp_path / "counted.h5ad").to_df().equals(counted.to_df())


def test_sums_count_as_their_cells():
    adata = cells()[7:].copy()
    summed = ssrv.pp.pseudobulk(adata, "donor", groupby="condition", split_by="cell_type", min_cells=0)
    counted = ssrv.pp.count_cells(summed, "donor", "cell_type")
    assert counted.to_df().equals(ssrv.pp.count_cells(adata, "donor", "cell_type").to_df())
    assert "n_cells" not in counted.obs


def test_sums_without_the_small_ones_get_a_warning():
    summed = ssrv.pp.pseudobulk(cells(), "donor", split_by="cell_type")
    with pytest.warns(UserWarning, match="lack a type.*`min_cells=0`"):
        ssrv.pp.count_cells(summed[1:], "donor", "cell_type")


def test_cells_that_carry_the_size_of_their_sample_count_once():
    adata = cells()
    adata.obs["n_cells"] = adata.obs.groupby("donor", observed=True)["donor"].transform("size")
    assert ssrv.pp.count_cells(adata, "donor", "cell_type").X.sum() == adata.n_obs


def test_annotations_alone_are_enough_and_missing_types_are_left_out():
    obs = pd.DataFrame({"mouse": list("aabb"), "type": ["T", None, "B", "T"]}, index=list("wxyz"))
    with pytest.warns(UserWarning, match="Left out 1 of 4 rows"):
        counted = ssrv.pp.count_cells(ad.AnnData(obs=obs), "mouse", "type")
    assert counted.X.tolist() == [[0, 1], [1, 1]]


def test_bad_input_is_refused():
    summed = ssrv.pp.pseudobulk(cells(), "donor", split_by="cell_type")
    with pytest.raises(ValueError, match="both the cell types and the samples"):
        ssrv.pp.count_cells(summed, "cell_type", "cell_type")
    with pytest.raises(KeyError, match="Did you mean 'cell_type'"):
        ssrv.pp.count_cells(summed, "donor", "celltype")
    summed.obs["n_cells"] = -1.5
    with pytest.raises(ValueError, match=r"holds -1\.5, which is no number of cells"):
        ssrv.pp.count_cells(summed, "donor", "cell_type")
