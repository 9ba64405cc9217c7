from functools import partial

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import ssrv
from tests.pl.looking import words
from tests.studies import cells, quietly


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


def test_one_type_that_expands_is_the_only_call_and_every_type_is_named_in_the_plots():
    rng, is_ill = np.random.default_rng(0), np.arange(12) >= 6
    numbers = np.array([400, 300, 200, *[100] * 7]) * rng.lognormal(0, 0.1, (12, 10))
    numbers[is_ill, 0] *= 4
    captured = rng.multinomial(2000, numbers / numbers.sum(axis=1, keepdims=True))
    donor, kind = np.indices(captured.shape).reshape(2, -1).repeat(captured.ravel(), axis=1)
    obs = pd.DataFrame({"donor": donor, "type": np.array(list("TBKMDEFGHJ"))[kind], "ill": is_ill[donor]})
    counted = ssrv.pp.count_cells(ad.AnnData(obs=obs.rename(index=str)), "donor", "type")
    quietly(counted, "ill", reference="False")
    found = ssrv.get.results(counted).set_index("feature")
    assert found.query("call != 'ns'")["lfc"].to_dict() == {"T": pytest.approx(2, abs=0.25)}
    plt.switch_backend("agg")
    for plot in (ssrv.pl.lfc_density, ssrv.pl.ma, partial(ssrv.pl.abundance, kind="bars")):
        assert set("TBKMDEFGHJ") <= set(words(plot(counted, show=False)).split(" | "))
    plt.close("all")


def test_bad_input_is_refused():
    summed = ssrv.pp.pseudobulk(cells(), "donor", split_by="cell_type")
    with pytest.raises(ValueError, match="both the cell types and the samples"):
        ssrv.pp.count_cells(summed, "cell_type", "cell_type")
    with pytest.raises(KeyError, match="Did you mean 'cell_type'"):
        ssrv.pp.count_cells(summed, "donor", "celltype")
    summed.obs["n_cells"] = -1.5
    with pytest.raises(ValueError, match=r"holds -1\.5, which is no number of cells"):
        ssrv.pp.count_cells(summed, "donor", "cell_type")
