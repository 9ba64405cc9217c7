"""Counts in `.raw`, and features that were cut to the highly variable ones."""

import warnings

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from anndata.experimental import read_lazy
from scipy import sparse

import ssrv
from ssrv.scale import Controls
from tests.studies import assert_same, bulk, cells, quietly, refuses, results

KEPT = [40, 3, 1, 77, 5, *range(10, 30)]
OPENERS = {
    "backed": lambda path: ad.read_h5ad(path, backed="r"),
    "lazy": read_lazy,
    "lazy without names": lambda path: read_lazy(path, load_annotation_index=False),
}


def cut(whole, kept=KEPT):
    """Keep all counts in `.raw`, and the logarithms of some in X."""
    adata = whole.copy()
    adata.raw = whole.copy()
    adata = adata[:, kept].copy()
    adata.X = np.log1p(adata.X.astype(float))
    return adata


def assert_as_whole(adata, whole, kept=KEPT, *, options=None, whole_options=None):
    found = results(adata, "condition", use_raw=True, **options or {})
    assert_same(found, results(whole, "condition", **whole_options or options or {}).iloc[kept])


def test_results_are_those_of_the_uncut_data(tmp_path):
    whole, adata = bulk("abc"), cut(bulk("abc"))
    quietly(whole, "condition")
    quietly(adata, "condition", use_raw=True)
    expected = whole[:, KEPT].copy()
    pd.testing.assert_frame_equal(ssrv.get.results(adata), ssrv.get.results(expected))
    pd.testing.assert_frame_equal(ssrv.get.scale(adata), ssrv.get.scale(whole))
    for name in set(expected.varm):
        # The stamp of a run also tells which features it was stored for.
        tables = (
            pd.DataFrame(one.varm[name]).drop(columns="stamp", errors="ignore") for one in (adata, expected)
        )
        np.testing.assert_array_equal(*tables)
    for found, wanted in zip(ssrv.tl.sensitivity(adata), ssrv.tl.sensitivity(expected), strict=True):
        pd.testing.assert_frame_equal(found, wanted)
    adata.write_h5ad(tmp_path / "cut.h5ad")
    assert ad.read_h5ad(tmp_path / "cut.h5ad").uns["ssrv"]["params"]["use_raw"]


@pytest.mark.parametrize("opened", OPENERS.values(), ids=OPENERS)
@pytest.mark.parametrize("layout", [sparse.csr_matrix, sparse.csc_matrix, lambda counts: counts.toarray()])
def test_on_disk(tmp_path, opened, layout):
    whole = cells()
    whole.X, whole.var["wanted"] = layout(whole.X), np.arange(80) < 70
    cut(whole).write_h5ad(tmp_path / "cut.h5ad")
    adata = opened(tmp_path / "cut.h5ad")
    with pytest.raises(ValueError, match="pass `use_raw=True`"):
        results(adata, "condition")
    assert_as_whole(adata, whole, options={"mask": "wanted"})
    summed = ssrv.pp.pseudobulk(adata, "sample", use_raw=True)
    np.testing.assert_array_equal(summed.X, ssrv.pp.pseudobulk(whole, "sample").X)
    assert summed.var["wanted"].to_dict() == whole.var["wanted"].to_dict()
    quietly(adata, "condition", sample_key="donor", use_raw=True)
    assert_same(ssrv.get.results(adata), results(whole, "condition", sample_key="donor").iloc[KEPT])


def test_a_view_of_some_rows():
    assert_as_whole(cut(bulk())[1:], bulk()[1:])


def test_errors_name_raw_before_assume_counts():
    adata = cut(bulk())
    refuses(adata, ValueError, "X looks logged.*pass `use_raw=True`.*assume_counts", "condition")
    refuses(
        adata, KeyError, "Unknown layer 'raw'.*`use_raw=True` in place of `layer`", "condition", layer="raw"
    )
    refuses(adata, ValueError, "not both", "condition", layer="raw", use_raw=True)
    refuses(adata, TypeError, "True or False", "condition", use_raw="yes")
    refuses(bulk(), ValueError, "has no `.raw`", "condition", use_raw=True)
    adata.raw.X[2, 70] = -1
    refuses(adata, ValueError, r"raw\.X holds -1 in row 'r2', feature 'g70'", "condition", use_raw=True)


def test_a_logged_raw_is_neither_advised_nor_used():
    adata = cut(bulk())
    adata.raw = adata.copy()
    refuses(adata, ValueError, "^(?!.*use_raw).*No other matrix holds counts", "condition")
    adata.layers["umi"] = bulk().X[:, KEPT]
    refuses(adata, ValueError, r"raw\.X looks logged.*layer='umi'` in place of", "condition", use_raw=True)


def test_masks():
    whole = bulk()
    whole.var["wanted"] = wanted = np.arange(80) % 4 > 0
    adata = cut(whole)
    for mask in ("wanted", wanted, whole.var["wanted"], whole.var["wanted"][::-1]):
        assert_as_whole(adata, whole, options={"mask": mask}, whole_options={"mask": wanted})
    # A mask over `var` says nothing of the other features, which still inform the scale.
    adata.var["mine"] = wanted[KEPT]
    widened = wanted | ~np.isin(np.arange(80), KEPT)
    for mask in ("mine", wanted[KEPT], adata.var["mine"][::-1]):
        assert_as_whole(adata, whole, options={"mask": mask}, whole_options={"mask": widened})
    adata.var["wanted"] = True
    edited = wanted | np.isin(np.arange(80), KEPT)
    assert_as_whole(adata, whole, options={"mask": "wanted"}, whole_options={"mask": edited})
    refuses(adata, ValueError, "25 features, or of the 80", "condition", use_raw=True, mask=wanted[:9])
    refuses(adata, ValueError, "False for every", "condition", use_raw=True, mask=np.zeros(25, bool))


def test_controls_may_be_in_raw_alone_or_in_var_alone():
    whole = bulk()
    whole.var["spike"] = whole.var_names.isin(["g60", "g61"])
    adata = cut(whole)
    del adata.var["spike"]
    for model in (Controls("spike"), Controls(["g60", "g61"])):
        assert_as_whole(adata, whole, options={"scale_model": model})
    adata.var["steady"] = adata.var_names.isin(["g40", "g77"])
    by_name = {"scale_model": Controls(["g40", "g77"])}
    assert_as_whole(adata, whole, options={"scale_model": Controls("steady")}, whole_options=by_name)


def test_renamed_features_are_found_by_an_identifier_in_either_table():
    whole = bulk()
    whole.var["symbol"] = pd.Categorical(whole.var_names.str.upper())
    adata = cut(whole)
    adata.var_names = adata.var.pop("symbol").astype(str).tolist()
    models = [{"scale_model": Controls(names)} for names in (["G40", "G60"], ["g40", "g60"])]
    assert_as_whole(adata, whole, options=models[0], whole_options=models[1])
    adata = cut(bulk())
    old, adata.var_names = adata.var_names, adata.var_names.str.upper()
    refuses(adata, ValueError, "No feature of `var`.*old names in a column", "condition", use_raw=True)
    adata.var["old"] = old
    assert_as_whole(adata, whole)


@pytest.mark.filterwarnings("ignore:Variable names are not unique")
def test_repeated_names():
    whole, in_order = bulk(), sorted(KEPT)
    whole.var_names = ["twin" if name in ("g3", "g40") else name for name in whole.var_names]
    assert_as_whole(cut(whole, in_order), whole, in_order)
    unique = cut(whole, slice(None))
    unique.var_names_make_unique()
    assert_as_whole(unique[:, KEPT], whole)
    for kept in (KEPT, [*KEPT[2:], 40], in_order[2:]):
        table = results(cut(whole, kept), "condition", use_raw=True)
        assert table["lfc"].isna().tolist() == (table["feature"] == "twin").tolist()
    whole.var["gene_ids"] = bulk().var_names
    assert_as_whole(cut(whole), whole)


def test_features_that_raw_lacks_are_untested(tmp_path):
    adata = bulk()
    adata.raw = adata[:, 2:].copy()
    with pytest.warns(UserWarning, match="lacks 2 of the 80 features.*'g0', 'g1'"):
        ssrv.tl.sparse_ssrv(adata, "condition", use_raw=True)
    table = ssrv.get.results(adata)
    assert table["call"][:2].tolist() == ["untested"] * 2
    assert np.isnan(adata.varm["ssrv_draws"][:2]).all()
    assert_same(table[2:], ssrv.tl.sparse_ssrv(bulk()[:, 2:], "condition", inplace=False))
    ssrv.io.write_report(adata, tmp_path / "report.html")


def cut_warnings(adata, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        ssrv.tl.sparse_ssrv(adata, "condition", inplace=False, **options)
    return [str(one.message) for one in caught if "highly variable" in str(one.message)]


@pytest.mark.parametrize("mark", ["highly_variable", "vst.variable"])
def test_a_cut_to_variable_features_gets_a_warning(mark):
    adata = bulk()
    adata.var[mark] = np.arange(80) < 30
    assert not cut_warnings(adata)
    assert "mask keeps only" in cut_warnings(adata, mask=mark)[0]
    assert "use_raw=True" in cut_warnings(adata[:, :30])[0]
    assert not cut_warnings(adata[:, :30], scale_model=Controls(["g20"]))
    adata.raw = adata.copy()
    assert cut_warnings(adata[:, :33])
    assert not cut_warnings(adata[:, :30], use_raw=True)


def test_a_whole_panel_that_is_marked_throughout_gets_no_warning():
    adata = bulk()
    adata.var["highly_variable"] = np.arange(80) < 75
    assert not cut_warnings(adata)
    adata.var["highly_variable"], adata.obs["total_counts"] = True, adata.X.sum(axis=1)
    assert not cut_warnings(adata)
    assert cut_warnings(adata[:, :40])
