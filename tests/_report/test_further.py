"""What a run holds beside its contrasts reaches the report, its methods and the tables."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest

import ssrv
from ssrv._report.methods import describe
from ssrv.get._run import Run
from tests._report.reading import PARAMS, Page, tables_of
from tests.outcomes import blank, fitted, store

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SET = "=<b>rising</b>"


def drugs(**options):
    """Two drugs of which one acts, with a joint test, sets and a comparison."""
    adata = ssrv.datasets.simulate(n_samples=12, n_features=300, noise=0.15)
    adata.obs["drug"] = ["none"] * 3 + ["inert"] * 3 + ["active"] * 6
    ssrv.tl.sparse_ssrv(adata, "drug", reference="none", joint=True, **options)
    ranked = adata.var["true_lfc"].sort_values().index
    ssrv.tl.gene_sets(adata, {SET: ranked[-15:], "steady": ranked[120:150]})
    ssrv.tl.compare(adata)
    return adata


@pytest.fixture(scope="module")
def adata():
    return drugs()


@pytest.fixture(scope="module")
def written(adata, tmp_path_factory):
    ssrv.io.write_report(adata, path := tmp_path_factory.mktemp("further") / "report.html")
    return path


@pytest.fixture
def page(browser, written, tmp_path):
    browser.get("about:blank")
    yield Page(browser, written, tmp_path)
    assert browser.get_log("browser") == []


def test_called_sets_are_listed_and_saved(page, adata):
    assert "1 of 2 tested sets" in page.text("#gene_sets li")
    page.press("#gene_sets a")
    page.wait(lambda: page.each("#set-table td:first-child") == [SET])
    saved = pd.read_excel(page.save("#set-save-xlsx", "xlsx")).iloc[0]
    expected = ssrv.get.gene_sets(adata, "active").iloc[0]
    assert (saved["set"], saved["call"], saved["leading"]) == (SET, "up", expected["leading"])
    assert saved["qvalue"] == pytest.approx(expected["qvalue"], rel=1e-4)


def test_features_that_respond_differently_are_listed(page, adata):
    expected = ssrv.get.compare(adata, "active").query("qvalue < 0.05").sort_values("pvalue")
    assert len(expected) > 20
    assert len(page.each("#compare li")) == 1
    page.press("#compare a")
    page.wait(lambda: page.text("#status").endswith(f"of {len(expected)}"))
    assert page.cells("Feature")[:5] == expected["feature"][:5].tolist()
    saved = pd.read_csv(page.save("#save-csv", "csv"), index_col="feature").loc[expected["feature"]]
    np.testing.assert_allclose(saved["lfc_others_compare"], expected["lfc_others"], rtol=1e-4)


def test_each_has_its_plot_and_its_methods_and_no_panel_is_drawn_twice(page):
    names = page.each("figure:has(img) figcaption b")
    assert [names.count(name) for name in ("Calls.", "Gene sets.", "Comparison.", "Volcano.")] == [1, 1, 1, 2]
    assert len(set(page.each("img", "src"))) == len(names)
    for phrase in ("joint test", "Gene sets were tested", "compared with its weighted mean"):
        assert phrase in page.text("#methods")


def test_named_contrasts_say_what_they_are_and_share_their_pca(report, adata, tmp_path):
    again = ad.AnnData(adata.X, obs=adata.obs)
    ssrv.tl.sparse_ssrv(again, design="~ drug", contrast={"harm": "inert - none", "all": "drug[T.none]"})
    page = report(again)
    assert "inert vs none" in page.text("#contrasts td.name")
    assert tables_of(again, tmp_path)["summary"]["stands_for"][0] == "inert vs none"
    assert page.each("figure:has(img) figcaption b").count("Replicates.") == 1
    for label in page.each("#contrast option"):
        page.choose(label)
        assert page.find("table.replicates").is_displayed()


def test_print_has_every_column_of_the_further_tests(page):
    assert {"Joint q", "Difference q", "Leading genes"} < set(page.each("th"))
    assert page.missing_from_print() == []


def test_the_tables_hold_and_explain_sets_and_comparisons(adata, tmp_path):
    sheets = tables_of(adata, tmp_path)
    explained = sheets["legend"].dropna().groupby("table")["column"].agg(set)
    for name, getter, item in [
        ("gene sets", ssrv.get.gene_sets, "set"),
        ("compare", ssrv.get.compare, "feature"),
    ]:
        expected = getter(adata).dropna().astype({"contrast": str}).set_index(["contrast", item])
        found = sheets[name].set_index(["contrast", item])
        assert len(found) == len(expected)
        pd.testing.assert_frame_equal(
            found.loc[expected.index], expected, check_dtype=False, check_categorical=False
        )
        assert explained[name] == set(sheets[name]) - {"feature"}
    assert set(tables_of(adata, tmp_path, contrast="inert")["compare"]["contrast"]) == {"inert vs none"}


def test_a_reopened_compact_store_gives_the_same_tables_and_a_whole_report(adata, report, tmp_path):
    drugs(store="compact").write_h5ad(tmp_path / "compact.h5ad")
    compact = ad.read_h5ad(tmp_path / "compact.h5ad")
    expected, found = tables_of(adata, tmp_path, counts=True), tables_of(compact, tmp_path, counts=True)
    assert list(found) == list(expected)
    for name, table in found.items():
        pd.testing.assert_frame_equal(table, expected[name], rtol=1e-4)
    page = report(compact, contrast="active")
    page.show(best := expected["active vs none"]["feature"][0])
    assert page.replicates()["count"].sum() == adata[adata.obs["drug"] != "inert", best].X.sum()


@pytest.mark.usefixtures("no_plots")
def test_hidden_factors_are_shown_among_the_replicates(report, tmp_path):
    adata = ssrv.datasets.simulate(n_samples=16, n_features=300, noise=0.15)
    rng, batch = np.random.default_rng(0), np.resize([0, 1], 16)
    adata.X = rng.poisson(adata.X * 2 ** np.outer(batch, rng.normal(0, 1, 300)))
    ssrv.tl.sparse_ssrv(adata, "condition", n_factors=1)
    sheets, page = tables_of(adata, tmp_path), report(adata)
    factor = sheets["replicates"].set_index("replicate")["factor_1"][adata.obs_names]
    assert abs(np.corrcoef(factor, batch)[0, 1]) > 0.9
    assert "factor_1" in sheets["legend"]["column"].tolist()
    assert "1 hidden factor" in page.text("#contrasts tbody")
    assert page.each(".replicates th")[-1] == "Factor 1"
    assert "Hidden factors (1) were estimated" in page.text("#methods")


@pytest.mark.usefixtures("no_plots")
def test_features_that_were_compared_by_ranks_are_marked_and_explained(report, tmp_path):
    patchy = fitted("b")
    patchy.posterior.features.is_ranked[[0, 3]] = 1
    patchy.posterior.features.prevalence_reference[:6] = 0.25
    adata = store(blank(), patchy, fitted("c"), **PARAMS)
    sheets, page = tables_of(adata, tmp_path), report(adata)
    for table in (sheets["b vs a"], pd.read_excel(page.save("#save-xlsx", "xlsx"))):
        assert sorted(table.query("is_ranked")["feature"]) == ["g0", "g3"]
    assert "is_ranked" not in sheets["c vs a"]
    for text in (sheets["legend"].set_index("column")["meaning"]["is_ranked"], page.text("#methods")):
        assert "ranks that allow for each replicate's depth" in text
        assert "geometric mean" in text
    shown = pd.Series(page.cells("log₂ fold change"), page.cells("Feature"))
    assert sorted(shown.index[shown.str.startswith("†")]) == ["g0", "g3"]
    assert page.find("#by-ranks").is_displayed()
    page.show("g0")
    assert "compared by ranks" in page.text("#feature-facts")
    page.choose("c vs a")
    assert not page.find("#by-ranks").is_displayed()
    assert "ranks" not in describe(Run(store(blank(), fitted("c"), **PARAMS), "ssrv"))


@pytest.mark.usefixtures("no_plots")
def test_prevalence_has_a_column_where_features_are_often_absent(report):
    patchy = fitted("b")
    patchy.posterior.features.prevalence_group[:6] = 0.5
    patchy.posterior.features.prevalence_reference[:6] = 0.25
    page = report(store(blank(), patchy, fitted("c"), **PARAMS))
    assert dict(zip(page.cells("Feature"), page.cells("Present in"), strict=True))["g0"] == "50% vs 25%"
    page.choose("c vs a")
    assert "Present in" not in page.each("#table th")


def test_a_table_of_cell_types_states_what_it_assumes(report, tmp_path):
    rng = np.random.default_rng(0)
    sizes = rng.poisson(np.where((np.arange(8)[:, None] >= 4) & (np.arange(6) == 0), 600, 100))
    donors, types = (np.repeat(each.ravel(), sizes.ravel()) for each in np.indices(sizes.shape))
    obs = pd.DataFrame({"donor": donors, "type": types, "ill": donors >= 4}).astype(str).rename(index=str)
    adata = ssrv.pp.count_cells(ad.AnnData(obs=obs), "donor", "type")
    ssrv.tl.sparse_ssrv(adata, "ill", reference="False")
    sheets, page = tables_of(adata, tmp_path), report(adata)
    assert "most cell types keep their numbers" in page.text("#assumption")
    assert "most cell types keep their numbers" in sheets["summary"]["cautions"][0]
    assert "most features keep their amounts" in page.text("#methods")
    assert "Cell types." in page.each("figcaption b")
    words = " ".join([*page.each("header, p, figcaption"), *sheets["legend"]["meaning"]])
    assert "peak" not in words
