import anndata as ad
import numpy as np
import pandas as pd
import pytest

import ssrv
from ssrv import _store
from ssrv._outcome import ExtraTable
from ssrv.get._run import Run
from tests.outcomes import blank, contents, fitted, store

pytestmark = pytest.mark.filterwarnings("ignore:.*[Zz]arr")

SETS = ExtraTable(pd.DataFrame({"set": ["a/b", "细胞"], "lfc": [1.0, np.nan]}), params={"min_size": 3})


def comparison(labels=("b vs a", "c vs a"), offset=0.0):
    values = offset + np.arange(12.0 * len(labels)).reshape(-1, 12)
    return ExtraTable(pd.DataFrame({"contrast": labels}), {"difference": values, "pvalue": values / 100})


@pytest.fixture(params=["full", "compact"])
def adata(request):
    adata = store(blank(), fitted("b"), fitted("c", seed=1), store=request.param)
    _store.add_table(adata, "ssrv", "gene_sets", SETS)
    _store.add_table(adata, "ssrv", "compare", comparison())
    return adata


@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
def test_tables_survive_a_file_and_follow_the_features(adata, kind, tmp_path):
    getattr(adata[:, [5, 2]].copy(), f"write_{kind}")(tmp_path / f"a.{kind}")
    reopened = ad.experimental.read_lazy(tmp_path / f"a.{kind}")
    _store.add_table(reopened, "ssrv", "empty", ExtraTable(SETS.rows[:0]))
    run = Run(reopened, "ssrv")
    pd.testing.assert_frame_equal(run.table("gene_sets"), SETS.rows)
    assert run.table_params("gene_sets") == {"min_size": 3}
    assert run.table("empty")["lfc"].dtype == float
    assert run.feature_table("compare", ["c vs a"]).to_numpy().tolist() == [
        ["g5", "c vs a", 17.0, 0.17],
        ["g2", "c vs a", 14.0, 0.14],
    ]


def test_a_repeat_replaces_a_table_and_a_new_run_removes_it(adata):
    n_entries = len(adata.varm)
    _store.add_table(adata, "ssrv", "compare", comparison(["c vs a", "d vs a"], offset=1))
    table = Run(adata, "ssrv").feature_table("compare")
    assert table.iloc[0].tolist() == ["g0", "c vs a", 1.0, 0.01]
    assert len(adata.varm) == n_entries
    assert contents(store(adata, fitted())) == contents(store(blank(), fitted()))


def test_a_row_without_numbers_is_left_out(adata):
    table = comparison()
    for values in table.per_feature.values():
        values[0] = np.nan
    _store.add_table(adata, "ssrv", "compare", table)
    assert Run(adata, "ssrv").feature_table("compare")["difference"].tolist() == list(range(12, 24))


def test_a_failure_leaves_the_earlier_table(adata):
    before = contents(adata)
    with pytest.raises(ValueError, match=r"shape|size"):
        _store.add_table(adata, "ssrv", "compare", ExtraTable(SETS.rows, {"lfc": np.ones((2, 5))}))
    assert contents(adata) == before


def test_a_view_takes_a_table_without_its_parent(adata):
    before, view = contents(adata), adata[:2]
    with pytest.warns(ad.ImplicitModificationWarning):
        _store.add_table(view, "ssrv", "more", comparison())
    assert Run(view, "ssrv").has_table("more")
    assert contents(adata) == before


def test_an_earlier_table_from_raw_is_refused(adata):
    adata.raw = adata
    _store.add_table(adata, "ssrv", "compare", comparison(offset=1))
    restored = adata.raw.to_adata()
    assert len(ssrv.get.results(restored)) == 24
    with pytest.raises(KeyError, match="not from the run"):
        Run(restored, "ssrv").feature_table("compare")


def test_a_table_that_concat_brings_from_another_run_is_not_shown(adata):
    other = store(blank(), fitted("x", seed=5))
    other.uns = ad.concat([other, adata], uns_merge="first", index_unique="-").uns
    assert "gene_sets" in other.uns["ssrv"]
    assert not Run(other, "ssrv").has_table("gene_sets")
