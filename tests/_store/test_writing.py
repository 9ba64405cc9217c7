import sys
import warnings
from dataclasses import replace

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from anndata import ImplicitModificationWarning

import ssrv
from ssrv import _store
from ssrv._outcome import Contrast, Skipped
from tests.outcomes import blank, contents, fitted, store


def test_one_contrast_is_stored_under_the_key():
    one = fitted()
    adata = store(blank(), one)
    assert list(adata.var) == ["length", "ssrv_call", "ssrv_call_lenient", "ssrv_lfc", "ssrv_qvalue"]
    assert list(adata.var["ssrv_call"].cat.categories) == ["up", "down", "ns", "untested"]
    assert list(adata.var["ssrv_call"][:4]) == ["up", "untested", "down", "ns"]
    assert list(adata.varm) == ["ssrv", "ssrv_draws"]
    assert adata.varm["ssrv_draws"] is one.posterior.draws
    table = adata.varm["ssrv"][list(one.posterior.features._fields)]
    np.testing.assert_array_equal(table, one.posterior.table.T)
    np.testing.assert_array_equal(adata.var[["ssrv_lfc", "ssrv_qvalue"]], table[["lfc", "qvalue"]])


def test_editing_var_does_not_reach_the_table():
    adata = store(blank(), fitted())
    adata.var.loc["g0", "ssrv_lfc"] = -1.0
    assert adata.varm["ssrv"].loc["g0", "lfc"] > 3


def test_several_contrasts_have_a_stem_each():
    adata = store(blank(), fitted("b", "a", "T cells"), fitted("c", "a", "T cells", keep_draws=0))
    assert list(adata.var) == [
        "length",
        *(f"ssrv_T_cells_{group}_vs_a_call{tier}" for group in "bc" for tier in ("", "_lenient")),
    ]
    assert list(adata.varm) == ["ssrv_T_cells_b_vs_a", "ssrv_T_cells_c_vs_a", "ssrv_T_cells_b_vs_a_draws"]


def test_a_skipped_contrast_is_recorded_and_does_not_rename_the_other():
    adata = store(blank(), fitted(), skipped=[Skipped(Contrast("c", "a"), "One replicate.")])
    assert "ssrv_b_vs_a" in adata.varm
    assert adata.uns["ssrv"]["skipped"].iloc[0, :5].tolist() == ["c vs a", "c", "a", "", "One replicate."]


def test_a_new_run_replaces_the_old_and_nothing_else():
    adata = blank()
    adata.var["ssrv_note"] = adata.var["ssrv_b_vs_a_lfc"] = 1.0
    adata.var.attrs["source"] = "mine"
    adata.varm["ssrv_pca"] = np.ones((12, 2))
    store(adata, fitted(seed=3), key="ssrv_b")
    once = contents(store(adata.copy(), fitted(seed=2)))

    store(adata, fitted())
    store(adata, fitted("b"), fitted("c"))
    assert "ssrv_lfc" not in adata.var
    store(adata, fitted(seed=2))
    assert contents(adata) == once
    assert {"ssrv_note", "ssrv_b_vs_a_lfc", "ssrv_b_lfc"} < set(adata.var)
    assert {"ssrv_pca", "ssrv_b", "ssrv_b_draws"} < set(adata.varm)
    assert adata.var.attrs == {"source": "mine"}


def test_a_run_whose_entries_were_removed_can_be_replaced():
    adata = store(blank(), fitted())
    del adata.var["ssrv_lfc"], adata.varm["ssrv"]
    with pytest.raises(KeyError, match=r"varm\[.*ssrv.*is gone"):
        ssrv.get.results(adata)
    assert len(ssrv.get.results(store(adata, fitted()))) == 12


@pytest.mark.parametrize("lost", [["uns"], ["uns", "varm"]])
@pytest.mark.parametrize("groups", ["b", "bc"])
def test_a_run_that_lost_its_record_is_replaced(lost, groups):
    adata = store(blank(), *(fitted(group) for group in groups))
    for place in lost:
        getattr(adata, place).clear()
    again = [fitted(group, seed=1) for group in groups]
    assert contents(store(adata, *again)) == contents(store(blank(), *again))


@pytest.mark.parametrize("groups", ["b", "bc"])
def test_what_concat_leaves_of_two_runs_is_not_read_and_can_be_replaced(groups):
    parts = store(blank(), fitted()), store(blank(), *(fitted(group, seed=1) for group in groups))
    adata = ad.concat(parts, merge="same", uns_merge="same", index_unique="-")
    with pytest.raises(KeyError, match=r"only part of a run.*sparse_ssrv` again"):
        ssrv.get.results(adata)
    store(adata, fitted(), key="other")
    store(adata, fitted(seed=2))
    pd.testing.assert_frame_equal(ssrv.get.results(adata), ssrv.get.results(store(blank(), fitted(seed=2))))


def test_a_copied_record_neither_reads_nor_removes_a_later_run():
    adata = store(blank(), fitted("b", "a"), key_added="ssrv")
    adata.uns["old"] = adata.uns["ssrv"]
    later = ssrv.get.results(store(adata, fitted("a", "b", seed=1), key_added="ssrv"))
    with pytest.raises(KeyError, match=r"is a copy of.*key_added=.*old"):
        ssrv.get.results(adata, "old")
    store(adata, fitted("b", "a"), key="old", key_added="old")
    assert set(ssrv.get.results(adata, "old")["contrast"]) == {"b vs a"}
    pd.testing.assert_frame_equal(ssrv.get.results(adata), later)


def test_a_moved_record_is_still_read():
    adata = store(blank(), fitted(), key_added="ssrv")
    before = ssrv.get.results(adata)
    adata.uns["old"] = adata.uns.pop("ssrv")
    store(adata, fitted("b", seed=1), fitted("c"), key_added="ssrv")
    pd.testing.assert_frame_equal(ssrv.get.results(adata, "old"), before)


def test_another_key_that_lost_its_record_is_not_taken_for_a_contrast():
    adata = store(blank(), fitted(), key="ssrv_b")
    adata.uns.clear()
    store(adata, fitted("b", ""), fitted("c", ""))
    assert list(ssrv.get.scale(adata)["key"]) == ["ssrv_b_2", "ssrv_c"]


def test_lookalikes_of_a_run_are_not_taken_for_one():
    adata = store(blank(), fitted("b", ""), fitted("c", ""))
    adata.var[["ssrv_b_lfc", "ssrv_b_qvalue", "mine_call", "mine_lfc", "mine_qvalue"]] = 0.5
    for key in ("ssrv_b", "mine"):
        with pytest.raises(ValueError, match="already exists"):
            store(adata, fitted(), key=key)


def test_stems_step_around_what_is_there():
    adata = store(blank(), fitted(seed=1), key="SSRV_B")
    adata.var["ssrv_c_call"] = 7
    other = ssrv.get.results(adata, "SSRV_B")
    store(adata, fitted("b", ""), fitted("c", ""))
    assert list(ssrv.get.scale(adata)["key"]) == ["ssrv_b_2", "ssrv_c_2"]
    store(adata, fitted())
    pd.testing.assert_frame_equal(ssrv.get.results(adata, "SSRV_B"), other)
    assert (adata.var["ssrv_c_call"] == 7).all()


@pytest.mark.parametrize(
    ("place", "name"),
    [("var", "ssrv_lfc"), ("var", "SSRV_Call"), ("varm", "ssrv_draws"), ("uns", "ssrv"), ("uns", "Ssrv")],
)
def test_what_is_not_ours_is_never_overwritten(place, name):
    adata = blank()
    getattr(adata, place)[name] = np.ones((12, 1))
    before = contents(adata)
    with pytest.raises(ValueError, match=rf"{place}\['{name}'\] already exists.*key_added"):
        store(adata, fitted())
    assert contents(adata) == before


@pytest.mark.parametrize("key", ["", "a/b", "a\\b", "..", "__x", "a\nb", "é" * 51, 3, None])
def test_a_key_that_files_cannot_hold_is_refused(key):
    with pytest.raises(ValueError if isinstance(key, str) else TypeError, match="key_added"):
        _store.check_writable(blank(), key)


@pytest.mark.filterwarnings("ignore::anndata.ImplicitModificationWarning")
@pytest.mark.parametrize("as_view", [False, True])
def test_an_interrupt_at_any_line_leaves_all_as_it_was(as_view):
    parent = store(blank(), fitted("b"), fitted("c"))
    adata = parent[:3] if as_view else parent
    before, new, outer_trace = contents(adata), fitted(seed=1), sys.gettrace()

    def write_until(last_line):
        lines = iter(range(last_line))

        def trace(frame, event, _):
            if frame.f_code is not _store.writing._replace.__code__:
                return None
            if event in {"line", "return"} and next(lines, None) is None:
                raise KeyboardInterrupt
            return trace

        sys.settrace(trace)
        try:
            store(adata, new)
        except KeyboardInterrupt:
            return False
        finally:
            sys.settrace(outer_trace)
        return True

    line = 0
    while not write_until(line):
        assert contents(adata) == before
        assert adata.is_view == as_view
        line += 1
    assert line > 15
    assert "ssrv_call" in adata.var


def test_features_renamed_in_var_alone_work_or_get_a_remedy_that_does():
    adata, names = store(blank(), fitted()), list("ABCDEFGHIJKL")
    adata.var.index = names
    try:
        adata.copy()
    except ValueError:  # Newer anndata renames the tables itself.
        for use in (ssrv.get.results, lambda adata: _store.check_writable(adata, "ssrv")):
            with pytest.raises(ValueError, match=r"adata\.var_names = adata\.var\.index"):
                use(adata)
        adata.var_names = adata.var.index
    assert list(ssrv.get.results(adata)["feature"]) == names


def test_a_view_becomes_actual_and_its_parent_is_untouched():
    parent = store(blank(), fitted("b"), fitted("c"))
    before = contents(parent)
    view = parent[:, :6]
    with pytest.warns(ImplicitModificationWarning):
        store(view, fitted(n_features=6))
    assert not view.is_view
    assert list(view.varm) == ["ssrv", "ssrv_draws"]
    assert contents(parent) == before


def test_a_view_of_a_backed_file_is_refused(tmp_path):
    blank().write_h5ad(tmp_path / "a.h5ad")
    with pytest.raises(ValueError, match="inplace=False"):
        store(ad.read_h5ad(tmp_path / "a.h5ad", backed="r")[:2], fitted())


def test_a_thousand_lookalike_contrasts(monkeypatch):
    one, adata = fitted(), blank()
    marks = ["".join("+-*#%&!?=~"[int(digit)] for digit in str(number)) for number in range(1000)]
    contrasts = [replace(one, contrast=Contrast(mark, "rest")) for mark in marks]
    comparisons, equals = [], pd.Index.equals
    monkeypatch.setattr(pd.Index, "equals", lambda *pair: comparisons.append(1) or equals(*pair))
    with warnings.catch_warnings(action="error"):
        store(store(adata, *contrasts), *contrasts)
        table = ssrv.get.results(adata)
    assert len(comparisons) < 20_000  # Going through `adata.varm` for each contrast makes a million.
    assert (len(adata.varm), adata.var.shape[1]) == (2000, 2001)
    assert list(table["group"][::12]) == marks
