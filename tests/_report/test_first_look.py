"""The page of `ssrv qc`."""

import numpy as np
import pandas as pd
import pytest

import ssrv
from ssrv._report.first_look import write_first_look
from tests import studies
from tests._report.reading import Page

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SCRIPT = "<script>document.title='ran'</script>"


@pytest.fixture
def look(browser, tmp_path):
    def opened(samples, **options):
        write_first_look(samples, tmp_path / "samples.html", **options)
        return Page(browser, tmp_path / "samples.html", tmp_path, ready="#checked")

    yield opened
    assert browser.get_log("browser") == []


def test_faulty_samples_are_named_and_each_colour_gets_one_pca(look):
    adata = ssrv.datasets.simulate(n_samples=8, n_features=200, noise=0.2)
    adata.obs_names = [SCRIPT, *adata.obs_names[1:]]
    adata.obs["batch"] = ["x", None] * 4
    adata.X[0] //= 50
    adata.X[5] = adata.X[4]
    page = look(ssrv.get.samples(adata), color=["condition", "batch", "condition"], title=SCRIPT)
    assert page.browser.title == SCRIPT
    assert "All 8 samples were checked" in page.text("#checked")
    flags = dict(zip(*(page.each(f"#flagged td:nth-child({at})") for at in (1, 2)), strict=True))
    assert (flags[SCRIPT], flags["sample_5"]) == ("shallow", "copied")
    assert "sample_1" not in flags
    assert page.each("#samples td:nth-child(3)") == ["x", ""] * 4
    assert page.each("#samples td:nth-child(4)") == [f"{depth:,.0f}" for depth in adata.X.sum(axis=1)]
    assert page.each("figcaption b") == ["PCA.", "PCA.", "Distances.", "Depths."]
    assert len(set(page.each("img", "src"))) == 4
    assert all(page.each("img", "naturalWidth"))


def test_cells_are_counted_by_donor_and_type(look):
    cells = studies.cells(n=400)
    is_rare = ((cells.obs["donor"] == "d0") & (cells.obs["cell_type"] == "B")).to_numpy()
    cells = cells[~is_rare | (np.cumsum(is_rare) <= 3)].copy()
    page = look(ssrv.get.samples(cells, sample_key="donor", split_by="cell_type"))
    expected = pd.crosstab(cells.obs["donor"], cells.obs["cell_type"])
    assert page.each("#cells td.number") == expected.to_numpy().ravel().astype(str).tolist()
    assert page.each("#cells .badge") == ["3"]
    assert "1 more has fewer than 10 cells" in page.text("#checked")
