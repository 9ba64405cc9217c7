import base64
import re
from pathlib import Path
from xml.etree import ElementTree

import anndata as ad
import numpy as np
import openpyxl
import pandas as pd
import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select

import ssrv
from ssrv._outcome import Contrast, Skipped
from ssrv._report import page as report_page
from tests._report.reading import PARAMS, Page, study
from tests.outcomes import blank, fitted, store

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SCRIPT = "</script><script>document.title='ran'</script>"
IMAGE = "<img src=x onerror=\"document.title='ran'\">"
NAMES = [
    SCRIPT,
    "=1+1",
    "$x_$",
    "@SUM(A1)",
    "-2+3",
    'a,"b"',
    "001",
    "SEPT2",
    "基因 &amp;",
    "<!--",
    " +1",
    "{{ 7 }}",
]
NUMBERS = ["lfc", "lfc_sd", "lfc_lower", "lfc_upper", "lfc_relative", "pvalue", "qvalue", "mean_count"]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    adata = blank()
    adata.var_names = NAMES
    skipped = [Skipped(Contrast(IMAGE, "a"), SCRIPT)]
    store(
        adata, fitted("=cmd", SCRIPT), fitted("other", "a", seed=1), skipped=skipped, groupby=IMAGE, **PARAMS
    )
    path = tmp_path_factory.mktemp("report") / "report.html"
    ssrv.io.write_report(adata, path, title=IMAGE)
    return path, ssrv.get.results(adata)


@pytest.fixture
def page(browser, awkward, tmp_path):
    yield Page(browser, awkward[0], tmp_path)
    # Errors of the script are logged, and so is any attempt to load something or to run other scripts.
    assert browser.get_log("browser") == []


@pytest.fixture(scope="module")
def paired(tmp_path_factory):
    adata = study()
    adata.obs["mouse"] = [SCRIPT, *"bcdef"] * 2
    adata.obs["condition"] = adata.obs["condition"].cat.rename_categories({"treated": IMAGE})
    adata.var[IMAGE] = [SCRIPT, None, *np.resize(["Firmicutes", "=Other"], 298)]
    adata.var["lfc"] = np.arange(300, dtype=np.float32) / 10
    ssrv.tl.sparse_ssrv(adata, "condition", sample_key="mouse", n_draws=4000, keep_draws=4000)
    path = tmp_path_factory.mktemp("paired") / "report.html"
    ssrv.io.write_report(adata, path, feature_columns=[IMAGE, "lfc"])
    return adata, path


@pytest.fixture
def full(browser, paired, tmp_path):
    yield Page(browser, paired[1], tmp_path)
    assert browser.get_log("browser") == []


def assert_shows_abundance(page, adata, feature, contrast=None):
    shown, expected = page.replicates(), ssrv.get.abundance(adata, contrast)[:, feature]
    assert list(shown.index) == list(expected.obs_names)
    np.testing.assert_allclose(shown["log"], expected.X[:, 0], atol=0.0051)
    np.testing.assert_array_equal(shown["count"], expected.layers["counts"][:, 0])


def test_a_row_shows_its_replicates_with_the_pairs_joined(full, paired):
    assert not full.find("#feature").is_displayed()
    full.find("#table tbody tr").click()
    assert_shows_abundance(full, paired[0], full.column(1)[0])
    full.show("feature_0")
    assert_shows_abundance(full, paired[0], "feature_0")
    assert len(full.each("#feature .pair")) == 6
    assert len(full.each('#feature .replicate[fill="white"]')) == 6
    assert f"{IMAGE}: {SCRIPT}" in full.text("#feature-facts")
    assert full.browser.title == "Sparse SSRV report"
    full.find("body").send_keys(Keys.ESCAPE)
    assert not full.find("#feature").is_displayed()


def test_a_point_of_the_volcano_shows_its_feature(full, paired):
    """The places come from the drawn image, and not from what the page was told of it."""
    image = full.find(".volcano img")
    drawing = ElementTree.fromstring(base64.b64decode(image.get_attribute("src").partition(",")[2]))
    size = np.array(drawing.get("viewBox").split()[2:], float)
    full.browser.execute_script("arguments[0].scrollIntoView(); scrollBy(0, -60)", image)
    results = ssrv.get.results(paired[0])
    for call in ("up", "down"):
        called = results[results["call"] == call].reset_index()
        points = drawing.findall(f".//*[@id='{call}']//{{*}}use")
        for place in called["lfc"].abs().idxmax(), called["pvalue_lenient"].idxmin():
            share = np.array([points[place].get("x"), points[place].get("y")], float) / size
            x, y = ((share - 0.5) * [image.size["width"], image.size["height"]]).round().astype(int).tolist()
            ActionChains(full.browser, duration=0).move_to_element_with_offset(image, x, y).click().perform()
            assert full.text("#feature-name") == called["feature"][place]
            assert_shows_abundance(full, paired[0], called["feature"][place])


@pytest.mark.parametrize("row", [0, 5, 17])
def test_the_posterior_is_that_of_the_draws(full, paired, row):
    full.show(f"feature_{row}")
    outline = full.find("#feature-posterior polygon").get_attribute("points")
    x, y = np.array([point.split(",") for point in outline.split()], float).T
    ticks = [
        (float(text.get_attribute("x")), float(text.text.replace("\N{MINUS SIGN}", "-")))
        for text in full.browser.find_elements("css selector", "#feature-posterior text")[:2]
    ]
    lfcs = np.polyval(np.polyfit(*np.transpose(ticks), 1), x)
    mass, draws = np.cumsum(y.max() - y), ssrv.get.draws(paired[0]).iloc[row]
    shares = [0.1, 0.25, 0.5, 0.75, 0.9]
    width = draws.quantile(0.975) - draws.quantile(0.025)
    np.testing.assert_allclose(
        np.interp(shares, mass / mass[-1], lfcs), draws.quantile(shares), atol=0.04 * width
    )


def test_both_tiers_are_counted_listed_and_saved(full, paired):
    about, results = ssrv.get.scale(paired[0]).iloc[0], ssrv.get.results(paired[0]).set_index("feature")
    assert about["n_calls"] < about["n_calls_lenient"]
    counts = [str(about[name]) for name in ("n_up", "n_down", "n_up_lenient", "n_down_lenient")]
    assert full.each("#contrasts td")[3:8] == [*counts, f"{2 ** about['least_lfc']:.1f}-fold"]
    for choice, name in {"Strict calls": "n_calls", "Lenient calls": "n_calls_lenient"}.items():
        Select(full.find("#filter")).select_by_visible_text(choice)
        assert full.text("#status").endswith(f" of {about[name]}")
    full.press("#table th.call button")
    assert full.cells("Call")[0].endswith(", lenient")
    saved = pd.read_csv(full.save("#save-csv", "csv"), index_col="feature")
    assert saved["call_lenient"].tolist() == results["call_lenient"][saved.index].tolist()
    np.testing.assert_allclose(saved["qvalue_lenient"], results["qvalue_lenient"][saved.index], rtol=1e-4)


def test_annotations_are_shown_searched_sorted_and_saved(full, paired):
    full.press("#table th:nth-child(3) button")
    assert full.cells("var_lfc") == [f"{number / 10:g}" for number in range(20)]
    assert full.cells(IMAGE)[:3] == [SCRIPT, "", "Firmicutes"]
    full.search("=other")
    saved = pd.read_csv(full.save("#save-csv", "csv"), index_col="feature")
    assert saved[IMAGE].tolist() == ["'=Other"] * 149
    np.testing.assert_allclose(saved["var_lfc"], paired[0].var["lfc"][saved.index])


@pytest.mark.usefixtures("no_plots")
def test_a_slope_with_lengths(report):
    adata = study()
    adata.layers["effective_length"] = np.random.default_rng(0).uniform(500, 1500, adata.shape)
    ssrv.tl.sparse_ssrv(adata, design="~ day")
    page = report(adata)
    page.show("feature_5")
    assert_shows_abundance(page, adata, "feature_5")
    assert "day" in page.each("#feature-replicates text")
    assert len(page.each("#feature-replicates polygon")) == 1
    assert "per unit" in page.text("#feature-posterior")


@pytest.mark.usefixtures("no_plots")
def test_the_joint_test_and_a_feature_that_follows_the_contrast(report):
    adata = study()
    ssrv.tl.sparse_ssrv(adata, "day", reference=0, joint=True, keep_draws=0)
    called, page = ssrv.get.joint(adata).query("qvalue < 0.05").sort_values("pvalue"), report(adata)
    assert f"{len(called)} of " in page.text("#joint")
    page.press("#joint a")
    page.wait(lambda: page.text("#status").endswith(f" of {len(called)}"))
    assert page.column(1) == called["feature"].head(20).tolist()
    page.show("feature_0")
    page.choose("3 vs 0")
    assert_shows_abundance(page, adata, "feature_0", "3 vs 0")


@pytest.mark.usefixtures("no_plots")
def test_without_the_counts_the_posterior_stays_and_the_page_says_what_is_missing(report, paired):
    adata = paired[0].copy()
    adata.X = np.log1p(adata.X)
    with pytest.warns(UserWarning, match="cannot show the replicates.* in a layer"):
        page = report(adata)
    page.show("feature_5")
    assert "the counts were removed" in page.text("#feature-replicates")
    assert len(page.each("#feature-posterior polygon")) == 1
    assert len(page.each(".replicates tbody tr")) == 12


@pytest.mark.usefixtures("no_plots")
def test_too_many_counts_keep_those_of_the_strongest_features(report, paired, monkeypatch):
    monkeypatch.setattr(report_page, "_SHARED_COUNTS", 12 * 20)
    page = report(paired[0])
    page.show(last := page.column(1)[-1])
    assert_shows_abundance(page, paired[0], last)
    page.show(ssrv.get.results(paired[0]).nlargest(1, "pvalue")["feature"].item())
    assert "only the 20 strongest features" in page.text("#feature-replicates")


def test_a_file_of_format_1(report):
    adata = ad.read_h5ad(Path(__file__).parents[1] / "_store" / "format_1.h5ad")
    adata.uns["ssrv"]["params"] |= PARAMS | {"lfc_threshold": 0}
    page = report(adata)
    assert page.cells("Call") == ["up", "down", "not called", "untested"]
    assert "only the strict tier" in page.text("#tiers")
    assert "Dirichlet" in page.text("#methods")
    page.show("g0")
    assert "earlier version" in page.text("#feature-replicates")
    assert len(page.each("#feature-posterior polygon")) == 1
    page.show("g1")
    assert "not tested" in page.text("#feature-posterior")


@pytest.mark.usefixtures("no_plots")
def test_a_file_of_format_2_claims_only_what_its_fit_did(report):
    adata = ad.read_h5ad(Path(__file__).parents[1] / "_store" / "format_2.h5ad")
    adata.uns["ssrv"]["params"] = PARAMS | adata.uns["ssrv"]["params"]
    page = report(adata)
    assert "Poisson" in page.text("#methods")
    assert not re.search("rank|carrier|factor|left out|agree", page.text("#methods"))
    assert not {"Lenient interval", "Present in"} & set(page.each("#table th"))
    assert page.find("#strict-intervals").is_displayed() == ("Lenient q" in page.each("#table th"))


def test_of_many_contrasts_all_are_summarised_and_the_plotted_ones_are_named(report, monkeypatch):
    monkeypatch.setattr(report_page, "_MOST_PLOTTED", 1)
    monkeypatch.setattr(report_page, "_SHARED_ROWS", 2 * 15)
    adata = study()
    ssrv.tl.sparse_ssrv(adata, "day", reference=0, keep_draws=0)
    page, contrasts = report(adata), ssrv.get.scale(adata)
    labels = contrasts.sort_values("n_calls", ascending=False)["contrast"].tolist()
    assert page.each("#contrasts a") == labels != contrasts["contrast"].tolist()
    assert "all 3 contrasts, with the most calls first. The first 1 " in page.text("#plotted")
    assert ["plotted" in row for row in page.each("#contrasts td.name")] == [True, False, False]
    assert page.text("#table-title").endswith(labels[0])
    page.choose("1 vs 0")
    assert "only its 15 strongest features" in page.text(".chosen")
    expected = ssrv.get.results(adata, contrast="1 vs 0").nsmallest(1, "pvalue")["feature"].item()
    assert (page.column(1)[0], page.text("#status")) == (expected, "1 to 15 of 15")
    page.show(expected)
    assert "only of the contrasts that it plots" in page.text("#feature-replicates")
    assert len(page.each("#feature-posterior polygon")) == 1


def test_users_text_stays_text(page):
    assert page.browser.title == page.text("h1") == IMAGE
    assert sorted(page.column(1)) == sorted(NAMES)
    assert page.text("article h3") == f"=cmd vs {SCRIPT}"
    assert page.each("#skipped td") == [f"{IMAGE} vs a", SCRIPT]
    assert IMAGE in page.text("#methods")
    assert IMAGE in page.each("dd")


def test_every_plot_loads_and_can_be_saved(page):
    widths = page.each("img", "naturalWidth")
    assert len(widths) == 3 + 2 * 4
    assert min(widths) > 100
    drawing = ElementTree.parse(page.save("article figure:nth-child(2) button", "svg"))
    assert "$x_$" in drawing.getroot().itertext()


def test_sorting_is_by_value_with_untested_features_last(page, awkward):
    results = awkward[1].iloc[:12]
    assert page.column(1) == results.sort_values("pvalue")["feature"].tolist()
    for ascending in (True, False):
        page.press("#table th:nth-child(3) button")
        assert page.column(1) == results.sort_values("lfc", ascending=ascending)["feature"].tolist()
    assert page.column(3)[0] == f"{results['lfc'].max():.2f}"


def test_search_and_filter_carry_over_to_the_next_contrast(page, awkward):
    page.search("sept, $X")
    assert sorted(page.column(1)) == ["$x_$", "SEPT2"]
    Select(page.find("#filter")).select_by_visible_text("Down")
    page.find('#summary a[href="#contrast-2"]').click()
    page.wait(lambda: page.text("#table-title").endswith("other vs a"))
    assert [page.find(f"#contrast-{number}").is_displayed() for number in (1, 2)] == [False, True]
    assert page.column(3) == [f"{awkward[1]['lfc'][14]:.2f}".replace("-", "\N{MINUS SIGN}")]
    page.search(".*")
    assert (page.column(1), page.text("#status")) == ([], "No feature matches")


def test_saved_csv_has_the_numbers_and_no_formula(page, awkward):
    saved = pd.read_csv(page.save("#save-csv", "csv"), dtype={"feature": str})
    expected = awkward[1].iloc[:12].sort_values("pvalue")
    np.testing.assert_allclose(saved[NUMBERS], expected[NUMBERS], rtol=1e-4)
    risky = {"=1+1", "@SUM(A1)", "-2+3", " +1"}
    assert saved["feature"].tolist() == [
        f"'{name}" if name in risky else name for name in expected["feature"]
    ]
    assert set(saved["contrast"]) == {f"'=cmd vs {SCRIPT}"}


def test_saved_workbook_holds_names_as_text(page, awkward):
    path = page.save("#save-xlsx", "xlsx")
    expected = awkward[1].iloc[:12].sort_values("pvalue")
    cells = openpyxl.load_workbook(path).active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in expected["feature"]]
    np.testing.assert_allclose(pd.read_excel(path)[NUMBERS], expected[NUMBERS], rtol=1e-4)


def test_twenty_thousand_features_make_a_small_file_and_a_small_page(browser, tmp_path, no_plots):
    adata = blank(20_000)
    adata.var["symbol"] = [f"Sym{number}" for number in range(20_000)]
    store(
        adata,
        *(fitted(f"c{seed}", n_features=20_000, seed=seed, keep_draws=0) for seed in range(3)),
        **PARAMS,
    )
    ssrv.io.write_report(adata, path := tmp_path / "report.html", gene_symbols="symbol")
    assert path.stat().st_size < 3 * 0.8e6

    page = Page(browser, path, tmp_path)
    page.choose("c2 vs a")
    page.press("#next")
    ranked = ssrv.get.results(adata).tail(20_000).sort_values("pvalue")
    assert page.column(2) == ranked["feature"].iloc[20:40].tolist()
    assert page.text("#status") == "21 to 40 of 20,000"
    assert len(page.each("*", "tagName")) < 2000
    page.search("sym1999")
    assert len(pd.read_csv(page.save("#save-csv", "csv"))) == 11
