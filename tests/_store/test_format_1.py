"""Files of format 1 must read the same for ever: never remake format_1.h5ad, nor change these values."""

from functools import partial
from pathlib import Path

import anndata as ad
import numpy as np
import pytest

import ssrv
from ssrv.get._run import Run
from tests.outcomes import fitted, store

FILE = Path(__file__).with_name("format_1.h5ad")
RESULTS = """\
feature,contrast,group,reference,split,lfc,lfc_sd,lfc_lower,lfc_upper,lfc_relative,pvalue,qvalue,mean_count,call
g0,b vs a,b,a,,4.03,0.544,2.94,5.11,3.53,0.000101,0.000271,41.0,up
g1,b vs a,b,a,,,,,,,,,100.0,untested
g2,b vs a,b,a,,-3.87,0.58,-5.03,-2.71,-4.37,0.000181,0.000271,98.0,down
g3,b vs a,b,a,,0.021,0.468,-0.914,0.956,-0.479,0.958,0.958,70.0,ns
"""
NK_CONTRAST = {
    **{"contrast": "NK: b/c vs a", "group": "b/c", "reference": "a", "split": "NK"},
    **{"scale": 0.5, "scale_lower": 0.25, "scale_upper": 0.75, "verdict": "clear", "reason": "One peak."},
    **{"mode": -0.5, "bandwidth": 0.125, "peak_width": 0.25, "peak_share": 0.75, "rival_mode": np.nan},
    **{"rival_height": 0, "switch_rate": 0, "null_spread": 0.0625, "arm": "hybrid", "residual_df": 2},
    **{"laplace_width": np.nan, "laplace_df": np.nan, "peak_span": 0},
    **{"cautions": "Few features.\nFew replicates.", "n_tested": 3, "n_up": 1, "n_down": 1},
    **{"replicates": "samples", "n_replicates": 6, "n_group": 3, "n_reference": 3, "n_pairs": 3},
    **{"against_rest": False, "key": "by_type_NK_b_c_vs_a"},
}


@pytest.fixture
def adata():
    return ad.read_h5ad(FILE)


def test_one_contrast(adata):
    table, since = ssrv.get.results(adata), ["pvalue_lenient", "qvalue_lenient", "call_lenient"]
    assert table.drop(columns=since).to_csv(index=False, lineterminator="\n") == RESULTS
    assert table[since].isna().all(axis=None)
    draws = np.float32([[4.59, 3.74], [np.nan, np.nan], [-4.18, -3.33], [-0.117, -0.222]])
    np.testing.assert_array_equal(ssrv.get.draws(adata), draws)
    run = Run(adata, "ssrv")
    assert run.version == "0.1.0"
    assert run.params == {
        "groupby": "condition",
        "covariates": ["batch"],
        "n_draws": 4,
        "fdr": 0.05,
        "lfc_threshold": 0,
    }
    assert run.density("b vs a").grid.tolist() == [-2, -1, 0, 1, 2]
    assert run.density("b vs a").upper.tolist() == [0.142, 0.387, 0.387, 0.142, 0.0193]


def test_several_contrasts(adata):
    table = ssrv.get.results(adata, "by_type").query("call == 'up'")
    assert table[["contrast", "lfc"]].to_numpy().tolist() == [
        ["T cells: b/c vs a", 4.04],
        ["NK: b/c vs a", 4.07],
    ]
    about = ssrv.get.scale(adata, "by_type").iloc[1]
    np.testing.assert_equal(about[list(NK_CONTRAST)].to_dict(), NK_CONTRAST)
    assert about["n_calls"] == 2
    assert about[["n_calls_lenient", "least_lfc"]].isna().all()
    run = Run(adata, "by_type")
    assert run.scale_draws("NK: b/c vs a").tolist() == [0.568, 0.408, 0.48, 0.44, 0.575]
    assert run.density("NK: b/c vs a") is None
    assert run.skipped.iloc[0, :5].tolist() == [
        "B cells: b/c vs a",
        "b/c",
        "a",
        "B cells",
        "It has one replicate.",
    ]


def test_it_can_be_replaced(adata):
    store(adata, fitted(n_features=4), key="by_type")
    assert set(adata.varm) == {"ssrv", "ssrv_draws", "by_type", "by_type_draws"}
    assert not adata.var.columns.str.contains("_vs_").any()


def test_everything_that_needs_no_replicates_works(adata):
    before = adata.copy()
    assert ssrv.get.results(adata, shrink=True)["lfc_shrunk"].notna().sum() == 3
    assert ssrv.get.draws(adata, "NK", "by_type").shape[0] == 4
    assert len(ssrv.tl.sensitivity(adata).calls) == 2
    ssrv.tl.to_rank_genes_groups(adata)
    assert adata.uns["ssrv"]["format_version"] == 1
    assert adata.uns["ssrv"]["contrasts"].equals(before.uns["ssrv"]["contrasts"])
    for use in (
        ssrv.get.replicates,
        ssrv.get.abundance,
        partial(ssrv.tl.to_rank_genes_groups, tier="lenient"),
    ):
        with pytest.raises(ValueError, match=r"earlier version.*Fit it again"):
            use(adata)


def test_it_is_replaced_even_without_its_record(adata):
    del adata.uns["ssrv"]
    store(adata, fitted(n_features=4))
    assert "qvalue_lenient" in adata.varm["ssrv"]
