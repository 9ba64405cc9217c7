"""What readers do with a report, step by step."""

import base64
import re
from xml.etree import ElementTree

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select

import ssrv
from tests._report.reading import PARAMS, Page, study
from tests.outcomes import blank, fitted, store
from tests.pl.looking import altered

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LINEAGE = "k__Bacteria;p__Firmicutes;c__Clostridia;o__Clostridiales;f__Lachnospiraceae"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    adata = study()
    adata.var["symbol"] = [f"Gene{number}" for number in range(adata.n_vars)]
    adata.var["lineage"] = LINEAGE
    adata.obs["drug"] = ["none"] * 6 + ["a", "b"] * 3
    ssrv.tl.sparse_ssrv(adata, "drug", reference="none", joint=True)
    path = tmp_path_factory.mktemp("steps") / "report.html"
    ssrv.io.write_report(adata, path, gene_symbols="symbol", feature_columns="lineage")
    return path, ssrv.get.results(adata, contrast="a", gene_symbols="symbol").set_index("symbol")


@pytest.fixture
def page(browser, written, tmp_path):
    browser.get("about:blank")
    yield Page(browser, written[0], tmp_path)
    assert browser.get_log("browser") == []


def numbers(text):
    return [float(each) for each in re.findall(r"-?\d+\.\d+", text.replace("\N{MINUS SIGN}", "-"))]


@pytest.mark.parametrize("steps", [[], ['nav a[href="#methods"]']])
def test_after_going_back_the_menu_and_the_page_agree(page, tmp_path, steps):
    page.choose("b vs none")
    for link in steps:
        page.press(link)
    # A page with this handler is loaded afresh on the way back, as any page is once it has left the cache.
    page.browser.execute_script("addEventListener('unload', () => {})")
    (other := tmp_path / "other.html").write_text("Another page")
    page.browser.get(other.as_uri())
    page.browser.back()
    page.wait(lambda: page.text("#status"))
    assert Select(page.find("#contrast")).first_selected_option.text == "b vs none"
    assert page.text("article.chosen h3") == "b vs none"
    assert page.text("#table-title").endswith("b vs none")
    page.show("feature_7")
    assert page.text("#feature-facts").startswith("b vs none")


@pytest.mark.usefixtures("no_plots")
def test_what_was_left_out_or_skipped_is_named_in_the_summary_and_the_methods(report):
    rng = np.random.default_rng(0)
    sizes = {(f"d{donor}", "T"): 12 for donor in range(8)} | {
        ("d3", "T"): 2,
        ("d0", "B"): 12,
        ("d5", "B"): 12,
    }
    obs = pd.DataFrame([key for key, size in sizes.items() for _ in range(size)], columns=["donor", "type"])
    obs["ill"] = np.where(obs["donor"] < "d4", "yes", "no")
    cells = ad.AnnData(rng.poisson(rng.gamma(1, 1, 300), (len(obs), 300)), obs=obs.rename(index=str))
    ssrv.tl.sparse_ssrv(cells, "ill", reference="no", sample_key="donor", split_by="type")
    page = report(cells)
    assert re.search(r"d3.* was left out\.\s+1 contrast could not be tested", page.text("#checked"))
    assert page.each("#left-out td")[1] == "fewer than 10 cells"
    methods = page.text("#methods")
    assert re.search("d3.* was left out for having fewer than 10 cells", methods)
    assert "1 could not be tested: “B: yes vs no”" in methods
    assert "Each level" not in methods


def test_print_has_every_column_and_the_name_of_the_filter(page):
    Select(page.find("#filter")).select_by_visible_text("Lenient, up")
    assert "Filter: “Lenient, up”" in page.printed()
    assert {"Joint q", "Lenient interval", "lineage", "Mean count"} < set(page.each("#table th"))
    assert page.missing_from_print() == []


@pytest.mark.usefixtures("no_plots", "phone")
def test_the_first_screen_of_a_clean_study_says_so_and_which_way_is_up(report):
    adata = ssrv.datasets.simulate(n_samples=8, noise=0.2)
    ssrv.tl.sparse_ssrv(adata, "condition")
    page = report(adata)
    assert page.is_in_view(checked := page.find("#checked"))
    assert checked.text == (
        "Up means higher in treated, and down means higher in control. "
        "All 8 samples were checked, and none was flagged."
    )


@pytest.mark.usefixtures("no_plots")
def test_samples_are_not_called_checked_where_the_features_are_too_few(report):
    adata = ssrv.datasets.simulate(n_samples=8, n_features=30)
    ssrv.tl.sparse_ssrv(adata, "condition")
    assert "Too few features were tested to check the 8 samples" in report(adata).text("#checked")


def test_a_name_in_the_volcano_shows_that_gene(page, written):
    """The places come from the drawn image, and not from what the page was told of it."""
    image = page.find(".chosen .volcano img")
    drawing = ElementTree.fromstring(base64.b64decode(image.get_attribute("src").partition(",")[2]))
    size = np.array(drawing.get("viewBox").split()[2:], float)
    page.browser.execute_script("arguments[0].scrollIntoView()", image)
    labels = [text for text in drawing.findall(".//{*}text") if text.text in written[1].index]
    assert len(labels) > 4
    for label in labels:
        share = (np.array([label.get("x"), label.get("y")], float) - [0, 2]) / size
        x, y = ((share - 0.5) * [image.size["width"], image.size["height"]]).round().astype(int).tolist()
        ActionChains(page.browser, duration=0).move_to_element_with_offset(image, x, y).click().perform()
        assert page.text("#feature-name").startswith(f"{label.text}, ")


def test_a_lenient_call_has_its_own_interval(page, written):
    results = written[1].query("call == 'ns' and call_lenient == 'up'")
    expected = results.loc[results["lfc_lower"].idxmin()]
    interval = expected[["lfc_lower_lenient", "lfc_upper_lenient"]].to_numpy(float)
    assert interval[0] > max(expected["lfc_lower"] + 0.02, 0)
    page.show(expected["feature"])
    np.testing.assert_allclose(numbers(page.cells("Lenient interval")[0]), interval, atol=0.0051)
    shown = re.search(r"\(lenient 95% interval (.*?)\)", page.text("#feature-facts"))[1]
    np.testing.assert_allclose(numbers(shown), interval, atol=0.0051)
    ticks = page.browser.find_elements("css selector", "#feature-posterior text")[:2]
    to_lfc = np.polyfit(
        [float(tick.get_attribute("x")) for tick in ticks],
        [float(tick.text.replace("\N{MINUS SIGN}", "-")) for tick in ticks],
        1,
    )
    bar = page.find('#feature-posterior polyline[stroke-width="2.5"]').get_attribute("points")
    ends = [float(point.split(",")[0]) for point in bar.split()]
    np.testing.assert_allclose(np.polyval(to_lfc, ends), interval, atol=1e-3)


@pytest.mark.usefixtures("no_plots")
def test_a_doubt_about_the_scale_is_in_view_at_the_table_and_goes_with_it(report):
    doubtful = altered(fitted("b"), {"verdict": "doubtful", "reason": "There are two peaks."})
    page = report(store(blank(), doubtful, fitted("c"), **PARAMS))
    page.press('nav a[href="#features"]')
    assert page.is_in_view(caution := page.find("#cautions .note"))
    assert caution.text == "The scale may be wrong. There are two peaks."
    assert set(pd.read_csv(page.save("#save-csv", "csv"))["caution"]) == {"the scale may be wrong"}
    assert set(pd.read_excel(page.save("#save-xlsx", "xlsx"))["caution"]) == {"the scale may be wrong"}
    page.choose("c vs a")
    assert page.text("#cautions") == ""


@pytest.mark.parametrize("way", ["paste", "drop"])
def test_a_column_of_genes_finds_those_genes_first(page, written, way):
    calls = written[1]["call"][:29]
    called, not_called = calls.index[calls.isin(["up", "down"])][0], calls.index[calls == "ns"][1]
    column = f"{not_called.upper()}\r\n{called}\r\nGene299\r\nNone9\r\n"
    if way == "paste":
        script = """
            const clipboardData = new DataTransfer();
            clipboardData.setData("text", arguments[1]);
            arguments[0].dispatchEvent(new ClipboardEvent("paste", { clipboardData }));"""
        page.browser.execute_script(script, page.find("#search"), column)
    else:  # The browser itself turns the line breaks into spaces.
        page.find("#search").click()
        page.browser.execute_cdp_cmd("Input.insertText", {"text": column})
    assert set(page.cells("Symbol")[:3]) == {called, not_called, "Gene299"}
    assert len(page.cells("Symbol")) > 3
    assert page.text("#search-note") == "Not found: None9."
    Select(page.find("#filter")).select_by_visible_text("Strict calls")
    assert called in page.cells("Symbol")[:2]
    assert re.match(rf"The filter “Strict calls” hides .*\b{not_called}\b", page.text("#search-note"))


def test_the_focus_stays_in_view_while_the_panel_is_open(page):
    page.press("#table tbody tr:nth-child(12)")
    for _ in range(9):  # To the last row, and on to the button below it.
        assert page.is_in_view(page.browser.switch_to.active_element)
        ActionChains(page.browser).send_keys(Keys.TAB).perform()
    assert page.is_in_view(page.browser.switch_to.active_element)
    page.press("#close")
    assert page.browser.switch_to.active_element == page.find("#table tbody tr:nth-child(12)")


@pytest.mark.usefixtures("phone")
def test_in_a_narrow_window_every_number_is_in_view_with_its_heading(page):
    assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 390
    for row in ("#contrasts tbody tr:first-child", "#table tbody tr:first-child"):
        page.browser.execute_script("arguments[0].scrollIntoView()", page.find(row))
        cells = page.browser.find_elements("css selector", f"{row} td.number")
        assert len(cells) > 5
        assert all(map(page.is_in_view, cells))
        heading = "return getComputedStyle(arguments[0], '::before').content"
        assert all(len(page.browser.execute_script(heading, cell)) > len("none") for cell in cells)
