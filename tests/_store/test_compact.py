"""The compact layout holds what the full one does."""

import re
from dataclasses import replace
from functools import partial

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import ssrv
from ssrv import _store
from ssrv._outcome import Contrast, Outcome, Skipped, TableStack
from tests.outcomes import blank, contents, fitted, store
from tests.studies import bulk, quietly

LABEL = "c vs a"
GETTERS = {
    "results": partial(ssrv.get.results, shrink=True, fdr_over="run", contrast=[LABEL, "b"]),
    "scale": lambda adata: ssrv.get.scale(adata).drop(columns="key"),
    "draws": partial(ssrv.get.draws, contrast=LABEL),
    "joint": ssrv.get.joint,
    "replicates": ssrv.get.replicates,
    "abundance": lambda adata: ssrv.get.abundance(adata, LABEL).to_df().rename_axis(columns=None),
    "gene_sets": ssrv.get.gene_sets,
    "compare": ssrv.get.compare,
    "sensitivity": lambda adata: ssrv.tl.sensitivity(adata).calls,
}


def analysed(layout):
    quietly(adata := bulk("abc"), "condition", reference="a", joint=True, keep_draws=100, store=layout)
    ssrv.tl.gene_sets(adata, {"first": adata.var_names[:10].tolist(), "last": adata.var_names[-20:].tolist()})
    ssrv.tl.compare(adata)
    return adata


@pytest.fixture(scope="module")
def full():
    return analysed("full")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    analysed("compact").write_h5ad(path := tmp_path_factory.mktemp("compact") / "a.h5ad")
    return path


def test_each_statistic_is_a_matrix_and_var_is_left_alone(full, file):
    compact = ad.read_h5ad(file)
    assert compact.var.columns.empty
    assert not [name for name in compact.varm if "_vs_" in name or "draws" in name]
    np.testing.assert_array_equal(compact.varm["ssrv_lfc"].T.ravel(), ssrv.get.results(full)["lfc"])


@pytest.mark.parametrize("read", [ad.read_h5ad, ad.experimental.read_lazy])
def test_every_getter_gives_the_same_for_a_subset_of_a_reopened_file(full, file, read):
    compact = read(file)[:, 3:60]
    for name, getter in GETTERS.items():
        pd.testing.assert_frame_equal(
            getter(compact), getter(full[:, 3:60]), obj=name, check_index_type=False, check_column_type=False
        )


@pytest.mark.parametrize("name", sorted(set(ssrv.pl.__all__) - {"samples"}))
def test_every_plot_is_drawn(file, name):
    plt.switch_backend("agg")
    axes = getattr(ssrv.pl, name)(ad.read_h5ad(file), contrast="b vs a", show=False)
    assert np.ravel(axes)[0].has_data()
    plt.close("all")


def test_the_report_and_the_tables_are_written(full, file, tmp_path):
    for name, adata in (("full", full), ("compact", ad.read_h5ad(file))):
        ssrv.io.write_tables(adata, tmp_path / name)
    sheets = [
        path for path in (tmp_path / "full").iterdir() if re.search("_vs_| vs |compare|sets", path.name)
    ]
    assert len(sheets) >= 4
    for path in sheets:
        assert (tmp_path / "compact" / path.name).read_bytes() == path.read_bytes()
    ssrv.io.write_report(adata, tmp_path / "report.html")
    assert LABEL in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("keeps_record", [True, False])
@pytest.mark.parametrize("layout", ["full", "compact"])
def test_a_new_run_leaves_nothing_of_it(keeps_record, layout):
    adata = store(blank(), fitted("b"), fitted("c"), store="compact")
    if not keeps_record:
        adata.uns.clear()
    again = partial(store, store=layout)
    assert contents(again(adata, fitted(seed=1))) == contents(again(blank(), fitted(seed=1)))


def test_the_number_of_entries_does_not_grow_with_the_contrasts():
    one = fitted()
    many = [replace(one, contrast=Contrast(str(number), "a")) for number in range(300)]
    assert list(store(blank(), *many, store="compact").varm) == list(
        store(blank(), one, store="compact").varm
    )


def test_tables_that_were_stacked_as_they_came_are_stored_without_a_copy():
    results = [Skipped(Contrast("x", "a"), "Too few."), fitted("b"), fitted("c", seed=1)]
    stack, adata = TableStack(3, 12), blank()
    held = {row: stack.hold(row, results[row]) for row in (2, 0, 1)}
    skipped, *tested = stack.without_gaps([held[row] for row in range(3)])
    _store.write(adata, "ssrv", Outcome(tested, [skipped], []), {"fdr": 0.05, "store": "compact"})
    assert np.shares_memory(adata.varm["ssrv_lfc"], stack.values)
    np.testing.assert_array_equal(
        adata.varm["ssrv_lfc"].T, [one.posterior.features.lfc for one in results[1:]]
    )


@pytest.mark.filterwarnings("error")
def test_the_full_layout_warns_past_a_hundred_contrasts():
    _store.warn_of_many(100)
    with pytest.warns(UserWarning, match=r"101 contrasts.*compact"):
        _store.warn_of_many(101)
