"""On a file of an earlier format, everything works or says that it needs what was never stored."""

import re
from functools import partial
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import ssrv

NEEDS_A_FIT = r"earlier version.*Fit it again"
FIRST = "b vs a"
#: Each was fitted and written by the release of its format. Never remake them.
FILES = {1: "format_1_fitted.h5ad", 2: "format_2.h5ad"}


def read(version):
    return ad.read_h5ad(Path(__file__).with_name(FILES[version]))


@pytest.mark.parametrize("name", sorted(set(ssrv.pl.__all__) - {"samples", "gene_sets", "compare"}))
@pytest.mark.parametrize("version", [1, 2])
def test_each_plot_is_drawn_unless_it_needs_the_replicates(version, name):
    plt.switch_backend("agg")
    plot = partial(getattr(ssrv.pl, name), read(version), contrast=FIRST, show=False)
    if version == 1 and name in ("abundance", "replicates"):
        with pytest.raises(ValueError, match=NEEDS_A_FIT):
            plot()
    else:
        assert np.ravel(plot())[0].has_data()
    plt.close("all")


@pytest.mark.parametrize(("version", "label"), [(1, "c vs a"), (2, "b vs a")])
def test_the_sensitivity_starts_from_the_stored_calls(version, label):
    adata = read(version)
    stored = ssrv.get.results(adata, contrast=label).query("call in ['up', 'down']")
    calls, curve = ssrv.tl.sensitivity(adata, label, shifts=[-20, -0.001, 0.001])
    assert len(calls)
    assert calls["feature"].tolist() == stored["feature"].tolist()
    assert calls["margin"].between(0.001, calls["lfc"].abs()).all()
    assert curve["n_calls"].tolist() == [ssrv.get.scale(adata)["n_tested"][0], *[len(stored)] * 3]


@pytest.mark.parametrize("version", [1, 2])
def test_the_tables_hold_the_stored_numbers(version, tmp_path):
    ssrv.io.write_tables(adata := read(version), tmp_path / "tables.xlsx")
    sheet = pd.read_excel(tmp_path / "tables.xlsx", FIRST)
    stored = ssrv.get.results(adata, contrast=FIRST)["lfc"].dropna()
    np.testing.assert_allclose(np.sort(sheet["lfc"]), np.sort(stored), rtol=1e-5)
    summary = pd.read_excel(tmp_path / "tables.xlsx", "summary", keep_default_na=False)
    assert not re.search(r"\bnan\b", " ".join(map(str, summary.to_numpy().ravel())))


def test_the_shrunken_lfc_keeps_its_place_in_the_table():
    fresh = ssrv.datasets.simulate(n_samples=12, n_features=100)
    ssrv.tl.sparse_ssrv(fresh, "condition")
    for adata in (read(1), read(2), fresh):
        assert ssrv.get.results(adata, shrink=True).columns[17] == "lfc_shrunk"


@pytest.mark.parametrize("version", [1, 2])
def test_what_needs_the_designs_asks_for_a_new_fit(version):
    adata = read(version)
    for use in (
        partial(ssrv.tl.gene_sets, sets={"all": adata.var_names.tolist()}, min_size=2),
        partial(ssrv.get.abundance, adjust=True),
        ssrv.tl.compare,
    ):
        with pytest.raises(ValueError, match=NEEDS_A_FIT):
            use(adata)
