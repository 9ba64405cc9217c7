"""Files of format 2 must read the same for ever: never remake format_2.h5ad, nor change these values."""

from pathlib import Path

import anndata as ad
import numpy as np
import pytest

import ssrv
from ssrv.get._refit import refits
from ssrv.get._run import Run
from tests.outcomes import fitted, store

FILE = Path(__file__).with_name("format_2.h5ad")


@pytest.fixture
def adata():
    return ad.read_h5ad(FILE)


def test_results_and_the_joint_test(adata):
    first = ssrv.get.results(adata).iloc[0]
    assert first[["contrast", "call", "call_lenient"]].tolist() == ["b vs a", "up", "up"]
    assert first[["lfc", "lfc_upper", "qvalue_lenient"]].tolist() == pytest.approx(
        [3.0017, 3.4447, 1.4312e-16], rel=1e-3
    )
    assert ssrv.get.scale(adata).loc[
        0, ["n_calls", "n_calls_lenient", "least_lfc"]
    ].tolist() == pytest.approx([1.0, 1.0, 0.66234], rel=1e-3)
    assert ssrv.get.joint(adata)["statistic"][0] == pytest.approx(162.25, rel=1e-3)


def test_replicates_abundances_and_draws(adata):
    assert ssrv.get.replicates(adata).iloc[0, :5].tolist() == ["b vs a", "x, a", "a", 2, 1014.0]
    np.testing.assert_allclose(ssrv.get.abundance(adata, "b").X[:2, 0], [15.983, 15.973], atol=1e-3)
    np.testing.assert_allclose(ssrv.get.draws(adata, "b").iloc[0], [2.7904, 3.1496, 2.808, 3.3942], atol=1e-3)


def test_what_it_did_not_know_is_left_out(adata):
    table = ssrv.get.results(adata)
    assert list(table)[-2:] == ["call_lenient", "lfc_se"]
    assert len(table.dropna()) == ssrv.get.scale(adata)["n_tested"].sum()
    assert ssrv.get.scale(adata).loc[0, ["title", "up_means", "n_factors"]].tolist() == [
        "b vs a",
        "higher in b",
        0,
    ]
    run = Run(adata, "ssrv")
    assert run.left_out.empty
    with pytest.raises(ValueError, match=r"earlier version.*Fit it again"):
        next(refits(adata, run, run.labels))


def test_tables_of_another_run_are_refused(adata):
    adata.varm["ssrv_b_vs_a"][["lfc", "lfc_relative"]] *= -1
    with pytest.raises(KeyError, match="not from the run"):
        ssrv.get.results(adata)


def test_it_is_replaced_with_its_joint_test(adata):
    store(adata, fitted(n_features=adata.n_vars))
    assert set(adata.varm) == {"ssrv", "ssrv_draws"}
