import base64
import html
import re
from dataclasses import replace

import anndata as ad
import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot as plt

import ssrv
from ssrv._report import figures, page
from tests.messages import PYTHON
from tests.outcomes import blank, fitted, replicates, store
from tests.pl.looking import altered


@pytest.fixture(scope="module")
def adata():
    data = ssrv.datasets.simulate(n_samples=16, n_features=80, noise=0.2)
    data.obs["site"] = np.resize(["gut", "skin"], 16)
    ssrv.tl.sparse_ssrv(data, "condition", split_by="site", key_added="mine")
    return data


def test_a_reopened_file_gives_the_same_report_whatever_the_users_style(adata, tmp_path):
    adata.write_h5ad(tmp_path / "result.h5ad")
    before = dict(mpl.rcParams), plt.get_fignums()
    ssrv.io.write_report(adata, tmp_path / "a.html", key="mine", contrast="skin")
    assert (dict(mpl.rcParams), plt.get_fignums()) == before
    with plt.style.context("dark_background"):
        reopened = ad.read_h5ad(tmp_path / "result.h5ad")
        ssrv.io.write_report(reopened, str(tmp_path / "b.html"), key="mine", contrast="skin")
    text = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert text == (tmp_path / "b.html").read_text(encoding="utf-8")

    assert "gut: " not in text
    assert ssrv.get.scale(adata, key="mine")["reason"][1] in html.unescape(text)
    images = [base64.b64decode(image).decode() for image in re.findall(r'base64,([^"]+)"', text)]
    addresses = re.findall(r'(?:src|href)="([^"]*)"', "".join([text, *images]))
    assert len(images) == 5
    assert all(address.startswith(("#", "data:")) for address in addresses)


def test_a_failure_leaves_the_earlier_report(adata, tmp_path, monkeypatch):
    (path := tmp_path / "report.html").write_text("earlier")
    with pytest.raises(KeyError, match="mine"):
        ssrv.io.write_report(adata, path)
    monkeypatch.setattr(page, "_MOST_ROWS", 100)
    monkeypatch.delattr(figures, "of_contrast")  # The refusal comes before any drawing.
    with pytest.raises(ValueError, match="160 rows, and its limit is 100"):
        ssrv.io.write_report(adata, path, key="mine")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.filterwarnings("ignore:The report cannot show")
def test_cautions_and_pooling_are_told_beside_the_results(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "of_contrast", lambda *_: [])
    pooled = replace(altered(fitted(), cautions=("Few <cells>.",)), replicates=replicates("pools"))
    adata = store(blank(), pooled, min_mean=5, prior=0.5, method="calibrated", scale_model="Hybrid()")
    ssrv.io.write_report(adata, tmp_path / "report.html")
    results = (tmp_path / "report.html").read_text(encoding="utf-8").partition('id="methods"')[0]
    for phrase in ("2 vs 2 pools of cells", "not a population of donors", "Few &lt;cells&gt;."):
        assert phrase in results


def test_a_collaborator_is_told_of_a_cut_to_variable_features(tmp_path):
    adata = ssrv.datasets.simulate(n_samples=8)
    adata.var["highly_variable"] = True
    with pytest.warns(UserWarning, match="highly variable"):
        ssrv.tl.sparse_ssrv(adata, "condition")
    words = read(adata, tmp_path)
    assert "cut to the highly variable ones" in words
    assert "use_raw" not in words
    assert "Hybrid(" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def read(adata, tmp_path):
    """Return the words of the report, up to its list of parameters."""
    ssrv.io.write_report(adata, tmp_path / "report.html")
    body = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(
        html.unescape(re.sub("<[^>]*>", "", body.partition('<section id="parameters">')[0])).split()
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("arguments", "said", "not_said"),
    [
        ({}, ["one peak", "two tiers of call", "Smallest"], ["Sparsity", " clear."]),
        ({"scale_model": "clr"}, ["from the CLR", "one tier of call"], ["one peak", "One peak", "Lenient"]),
        ({"method": "published", "n_draws": 20}, ["The published method counts", "Dirichlet"], ["Poisson"]),
        ({"mask": np.arange(500) < 30, "scale_model": "hybrid"}, ["Fewer than 50 features"], ["Lower"]),
        ({"mask": np.arange(500) < 30}, ["features agree", "most features keep"], ["Lower", "peak"]),
    ],
)
def test_the_page_speaks_to_a_collaborator(tmp_path, arguments, said, not_said):
    adata = ssrv.datasets.simulate(n_samples=12, n_features=500, noise=0.2)
    ssrv.tl.sparse_ssrv(adata, "condition", **arguments)
    text = read(adata, tmp_path)
    assert [phrase for phrase in said if phrase not in text] == []
    assert [phrase for phrase in not_said if phrase in text] == []
    assert not PYTHON.search(text)


def test_a_flagged_replicate_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "of_contrast", lambda *_: [])
    adata = ssrv.datasets.simulate(n_samples=12, noise=0.2)
    adata.obs.loc["sample_0", "condition"] = "treated"
    with pytest.warns(UserWarning, match="resemble"):
        ssrv.tl.sparse_ssrv(adata, "condition")
    summary = read(adata, tmp_path).partition("Flagged replicates")[2].partition("Results")[0]
    assert re.findall(r"sample_\d+", summary) == ["sample_0"]
    assert "resembles other group" in summary


def test_an_unknown_annotation_is_refused_before_any_drawing(adata, tmp_path, monkeypatch):
    monkeypatch.delattr(figures, "of_contrast")
    with pytest.raises(KeyError, match="Did you mean 'changed'"):
        ssrv.io.write_report(adata, tmp_path / "report.html", key="mine", feature_columns="chnged")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("doses", [(-3, 0, 5), (0, 2, 9), (0, 1e12, 3e12), (1e-9, 2e-9, 4e-9)])
def test_a_continuous_predictor_may_have_any_values(doses, tmp_path):
    data = ssrv.datasets.simulate(n_samples=12, n_features=80)
    data.obs["dose"] = np.tile(doses, 4).astype(float)
    ssrv.tl.sparse_ssrv(data, design="~ dose", contrast="dose")
    ssrv.io.write_report(data, tmp_path / "report.html")
    assert "dose" in (tmp_path / "report.html").read_text(encoding="utf-8")
