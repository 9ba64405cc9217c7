"""The tutorials run without a network, show their outputs, and say what those outputs show."""

import json
import re
import shutil

import pytest

from tests.manual import ROOT, as_a_reader, run

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
NEEDS_NO_DOWNLOAD = {"single-cell"}


def pasilla_falls_and_the_covariate_adds_calls(adata, runs, table, **_):
    calls = runs.loc[["n_calls", "n_calls_lenient"]]
    assert (calls["ssrv"] > calls["unadjusted"]).all()
    assert abs(runs.loc["scale", "ssrv"]) < 0.2
    assert table.loc["FBgn0261552", "call"] == "down"
    large = table["call"].isin(["up", "down"]) & (table["lfc"].abs() > 1)
    assert 0 < adata.var["twofold_call"].isin(["up", "down"]).sum() < large.sum()


def the_markers_and_the_planted_genes_are_found(best, found, induced, **_):
    assert {"PRF1", "IGJ", "FCER1A"} <= set(best["feature"])
    is_planted = found["feature"].isin(induced)
    assert found["lfc"][is_planted].tolist() == pytest.approx([3] * 4, abs=0.3)
    assert is_planted.all()


def only_the_default_calls_a_handful(summary, in_peak, **_):
    assert summary.loc["per_million", "n_down"] > 1500
    assert summary.loc["log_ratio", "n_up"] > 100
    assert 5 <= summary.loc["ssrv", "n_up"] <= 15
    assert summary.loc["ssrv", "n_down"] == 0
    assert in_peak.tolist() == pytest.approx([0, 2], abs=0.1)


def one_planned_pathway_is_called_and_hardly_a_gene_is_specific(
    everything, pathways, in_one_type, specific, **_
):
    assert (everything["call"] == "ns").all()
    called = pathways[pathways["call"] != "ns"]
    assert called[["set", "call"]].to_numpy().tolist() == [["Chemokine receptors bind chemokines", "down"]]
    assert {"CCR7", "CCR2"} <= set(called["leading"].item().split(", "))
    assert (pathways.loc[pathways["set"].str.match("Interleukin-6|Interferon alpha"), "lfc"] > 0).all()
    assert len(specific) <= 3 < 50 < len(in_one_type)


CLAIMS = {
    "patients": one_planned_pathway_is_called_and_hardly_a_gene_is_specific,
    "bulk-with-covariates": pasilla_falls_and_the_covariate_adds_calls,
    "single-cell": the_markers_and_the_planted_genes_are_found,
    "why-scale-matters": only_the_default_calls_a_handful,
}


def code_cells(path):
    return [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_tutorial_shows_what_its_text_says(path, tmp_path, monkeypatch, shared_path):
    if path.stem not in NEEDS_NO_DOWNLOAD:
        shutil.copytree(shared_path("data/originals"), tmp_path / "data")
    monkeypatch.setenv("SSRV_DATA_DIR", "data")
    with as_a_reader(tmp_path):
        names = run(("".join(cell["source"]) for cell in code_cells(path)), path.name)
    CLAIMS[path.stem](**names)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_tutorial_has_its_outputs(path):
    for cell in code_cells(path):
        assert cell["execution_count"], "Run `make notebooks`."
        if ".pl." in "".join(cell["source"]):
            assert any("image/png" in output.get("data", {}) for output in cell["outputs"])
        for output in cell["outputs"]:
            assert output["output_type"] != "error"
            assert not re.search(r"Compiling|(^|\s)/\w+/", "".join(output.get("text", [])))
