import re
import subprocess
from pathlib import Path

import anndata as ad
import numpy as np
import openpyxl
import pandas as pd
import pytest

import ssrv
from ssrv._outcome import Contrast, Skipped
from ssrv._report import workbook
from ssrv.io import _write_tables
from tests import studies
from tests._report.reading import PARAMS, require, tables_of
from tests.outcomes import blank, fitted, store
from tests.pl.looking import altered

NAMES = ["SEPT2", "=1+1", "001", "1e5", "@SUM(A1)", 'a,"b"', "基因 &amp;", "TRUE", "<r>x</r>", "1/2"]


@pytest.fixture(scope="module")
def adata():
    data = ssrv.datasets.simulate(n_samples=12, n_features=200, noise=0.15)
    rng = np.random.default_rng(0)
    data.X[6:] = rng.poisson(data.X[6:] * 2 ** rng.normal(0, 0.3, data.n_vars))
    data.X[:, : len(NAMES)] += 20
    data.X[:, -1] = 0
    data.obs["day"] = ["d0"] * 6 + ["d1"] * 3 + ["d2"] * 3
    data.var["name"] = [*NAMES, *data.var_names[len(NAMES) :]]
    data.var["lfc"] = np.arange(200)
    ssrv.tl.sparse_ssrv(data, "day", reference="d0", joint=True)
    return data


@pytest.fixture(scope="module")
def book(adata, tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "results.xlsx"
    ssrv.io.write_tables(adata, path, gene_symbols="name", feature_columns="lfc", counts=True)
    return path


def test_each_contrast_has_its_tested_features_with_the_strongest_first(adata, book):
    sheets = pd.read_excel(book, sheet_name=None)
    assert list(sheets) == [
        *("summary", "legend", "d1 vs d0", "d2 vs d0", "joint", "replicates", "counts", "samples")
    ]
    for label in ("d1 vs d0", "d2 vs d0"):
        sheet = sheets[label].set_index("feature")
        expected = ssrv.get.results(adata, contrast=label).set_index("feature").query("call != 'untested'")
        assert len(sheet) == len(expected) < adata.n_vars
        numbers = list(expected.select_dtypes("number"))
        np.testing.assert_allclose(sheet[numbers], expected.loc[sheet.index, numbers], rtol=1e-14)
        tiers = (sheet[["call", "call_lenient"]] == "ns").sum(axis=1)
        assert tiers.is_monotonic_increasing
        assert sheet["pvalue"][tiers == 0].is_monotonic_increasing
        assert sheet["var_lfc"].tolist() == adata.var["lfc"][sheet.index].tolist()
    counted = ["n_tested", "n_up", "n_down", "n_up_lenient", "n_down_lenient", "scale"]
    np.testing.assert_allclose(sheets["summary"][counted], ssrv.get.scale(adata)[counted])
    assert sheets["summary"]["up_means"].tolist() == ["higher in d1", "higher in d2"]
    joint = ssrv.get.joint(adata).dropna().sort_values("pvalue", kind="stable")
    assert sheets["joint"]["feature"].tolist() == joint["feature"].tolist()


def test_the_legend_explains_every_column_of_ours(book):
    sheets = pd.read_excel(book, sheet_name=None)
    explained = sheets["legend"].dropna().groupby("table")["column"].agg(set)
    assert explained["each contrast"] == set(sheets["d1 vs d0"]) - {"var_lfc"}
    for name in ("summary", "joint", "replicates"):
        assert explained[name] == set(sheets[name]) - {"feature", "symbol", "var_lfc"}
    assert "Benjamini-Hochberg" in " ".join(sheets["legend"].query("table == 'methods'")["meaning"])


def test_every_sheet_has_filters_and_a_fixed_header(book):
    for sheet in openpyxl.load_workbook(book):
        assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("B2", sheet.dimensions)


def test_wrapped_text_has_room(book):
    legend = openpyxl.load_workbook(book)["legend"]
    lines = {cell.row: len(cell.value) / legend.column_dimensions["C"].width for cell in legend["C"]}
    assert max(lines.values()) > 3
    assert all((legend.row_dimensions[row].height or 15) >= 15 * count for row, count in lines.items())


def test_libreoffice_shows_the_names_and_the_numbers(adata, book, tmp_path):
    require("soffice")
    every_sheet_as_shown = "csv:Text - txt - csv (StarCalc):44,34,76,1,,1033,false,true,true,false,false,-1"
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", every_sheet_as_shown, "--outdir", tmp_path]
    subprocess.run([*command, book], check=True, capture_output=True, timeout=300)
    assert len(list(tmp_path.glob("*.csv"))) == len(openpyxl.load_workbook(book).sheetnames)
    shown = pd.read_csv(tmp_path / "results-d1 vs d0.csv", dtype={"symbol": str}, index_col="feature")
    assert shown["symbol"][adata.var_names[: len(NAMES)]].tolist() == NAMES
    expected = ssrv.get.results(adata, contrast="d1 vs d0").set_index("feature").loc[shown.index]
    np.testing.assert_allclose(shown["lfc"], expected["lfc"], atol=0.0051)
    np.testing.assert_allclose(shown["qvalue"], expected["qvalue"], rtol=0.051)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("reference", ["a", "rest"])
def test_the_summed_counts_are_those_of_the_cells_and_what_was_left_out_is_named(tmp_path, reference):
    cells = studies.cells()
    is_rare = ((cells.obs["sample"] == "d0_a") & (cells.obs["cell_type"] == "B")).to_numpy()
    cells = cells[~is_rare | (np.cumsum(is_rare) <= 3)].copy()
    ssrv.tl.sparse_ssrv(cells, "condition", reference=reference, sample_key="sample", split_by="cell_type")
    sheets = tables_of(cells, tmp_path, counts=True)
    counts, samples = sheets["counts"].set_index("feature"), sheets["samples"]
    assert counts.columns.tolist() == samples["replicate"].tolist()
    assert len(samples) == 15
    for row in samples.itertuples():
        own = cells[(cells.obs["sample"] == row.sample) & (cells.obs["cell_type"] == row.cell_type)]
        assert counts[row.replicate].tolist() == own.X.toarray().sum(axis=0).tolist()
        assert (row.n_rows, row.donor) == (own.n_obs, row.sample[:2])
    left_out = {(split, name[:4], reason) for split, name, reason in sheets["left out"].to_numpy()}
    assert left_out == {("B", "d0_a", "fewer than 10 cells")}


def test_a_folder_holds_the_same_tables(adata, book, tmp_path):
    ssrv.io.write_tables(adata, folder := tmp_path / "tables", feature_columns="lfc", counts=True)
    sheets = pd.read_excel(book, sheet_name=None)
    assert {path.name for path in folder.iterdir()} == {f"{name}.csv" for name in sheets}
    for name in ("d2 vs d0", "joint", "counts"):
        expected = sheets[name].drop(columns="symbol", errors="ignore")
        pd.testing.assert_frame_equal(pd.read_csv(folder / f"{name}.csv"), expected, check_dtype=False)


def test_a_folder_is_written_whole_or_not_at_all(adata, tmp_path, monkeypatch):
    ssrv.io.write_tables(adata, folder := tmp_path / "tables")
    with pytest.warns(UserWarning, match="also holds 'd1 vs d0.csv', which may be of an earlier run"):
        ssrv.io.write_tables(adata, folder, contrast="d2")
    before, write = {path: path.read_bytes() for path in folder.iterdir()}, _write_tables.write_delimited

    def fail_late(table, path):
        if "statistic" in table:
            raise OSError("The disk is full.")
        return write(table, path)

    monkeypatch.setattr(_write_tables, "write_delimited", fail_late)
    for target in (folder, tmp_path / "new"):
        with pytest.raises(OSError, match="full"):
            ssrv.io.write_tables(adata, target, feature_columns="lfc")
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    assert list(tmp_path.iterdir()) == [folder]


def test_the_users_own_files_are_not_overwritten(adata, tmp_path):
    (tmp_path / "counts.csv").write_text("mine")
    with pytest.raises(ValueError, match=r"holds 'counts\.csv'"):
        ssrv.io.write_tables(adata, tmp_path, counts=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("name", "cause"), [("out.csv", "or a folder"), ("out.xls", r"ends in \.xlsx"), ("no/out", "no folder")]
)
def test_an_unsuitable_path_is_refused(adata, tmp_path, name, cause):
    with pytest.raises(ValueError, match=cause):
        ssrv.io.write_tables(adata, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("limit", "cause"), [("_SHEET_ROWS", "rows"), ("_SHEET_COLUMNS", "columns"), ("_CELL_LETTERS", "letters")]
)
def test_what_excel_cannot_hold_is_refused(adata, tmp_path, monkeypatch, limit, cause):
    monkeypatch.setattr(workbook, limit, 12)
    with pytest.raises(ValueError, match=f"{cause}, and a .*holds.* as CSV"):
        ssrv.io.write_tables(adata, tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("options", [{}, {"reference": "pairwise"}, {"sample_key": "sex"}])
def test_no_cell_is_exported_twice(tmp_path, options):
    cells = studies.cells()
    cells.obs["kind"] = np.resize(list("abcc"), cells.n_obs)
    ssrv.tl.sparse_ssrv(cells, "kind", **options)
    sheets = tables_of(cells, tmp_path, counts=True)
    exported = sheets["counts"].set_index("feature").sum().groupby(sheets["samples"]["kind"].to_numpy()).sum()
    held = cells.to_df().sum(axis=1).groupby(cells.obs["kind"].to_numpy()).sum()
    assert (exported <= held).all()
    assert (exported > held / 3).all()


def test_a_long_name_keeps_its_split_its_group_and_its_reference(tmp_path):
    levels = ["Asymptomatic", "HC", "Severe"]
    types = {name: studies.bulk(levels, seed=len(name)) for name in ("Effector memory CD8+ T", "Naive B")}
    adata = ad.concat(types, label="type", index_unique="-")
    studies.quietly(adata, "condition", reference="pairwise", split_by="type")
    names = tables_of(adata, tmp_path)["summary"]["table"]
    for name, row in zip(names, ssrv.get.scale(adata).itertuples(), strict=True):
        assert re.search(f"{row.split[:4]}.* {row.group[:4]}.* vs {row.reference[:4]}", name)


def test_any_label_gives_a_name_for_a_sheet_and_a_file(tmp_path):
    groups = ["../up", "a/b", "a:b", "A?B", "'x", "History", "summary", "[]", "😀" * 40]
    groups += [f"{'long ' * 8}{number}{' long' * 8}" for number in range(2)]
    adata = store(blank(), *(fitted(group, "", seed=seed) for seed, group in enumerate(groups)), **PARAMS)
    sheets = tables_of(adata, tmp_path)
    ssrv.io.write_tables(adata, tmp_path / "folder")
    summary = sheets["summary"]
    assert all(str(number) in name for number, name in enumerate(summary["table"][-2:]))
    assert summary["table"].str.casefold().nunique() == len(groups)
    for label, name in zip(ssrv.get.scale(adata)["contrast"], summary["table"], strict=True):
        assert len(name.encode("utf-16-le")) <= 2 * 31
        assert name.casefold() != "history"
        assert set(sheets[name]["contrast"]) == {label}
        assert set(pd.read_csv(tmp_path / "folder" / f"{name}.csv")["contrast"]) == {label}


def test_a_doubt_stands_in_the_summary_and_in_each_row(tmp_path):
    doubtful = altered(fitted("b"), {"verdict": "doubtful", "reason": "There are two peaks."})
    skipped = [Skipped(Contrast("d", "a"), "It has one sample.")]
    sheets = tables_of(store(blank(), doubtful, fitted("c"), skipped=skipped, **PARAMS), tmp_path)
    assert sheets["summary"]["cautions"].fillna("").tolist() == [
        *("The scale may be wrong. There are two peaks.", "", "Not tested. It has one sample.")
    ]
    assert set(sheets["b vs a"]["caution"]) == {"the scale may be wrong"}
    assert "caution" not in sheets["c vs a"]


@pytest.mark.parametrize("version", [1, 2])
def test_files_of_earlier_formats(tmp_path, version):
    adata = ad.read_h5ad(Path(__file__).parents[1] / "_store" / f"format_{version}.h5ad")
    adata.uns["ssrv"]["params"] = PARAMS | adata.uns["ssrv"]["params"]
    sheets, label = tables_of(adata, tmp_path), ssrv.get.scale(adata)["contrast"][0]
    sheet = sheets[sheets["summary"]["table"][0]].set_index("feature")
    expected = ssrv.get.results(adata, contrast=label).set_index("feature")["lfc"].dropna()
    np.testing.assert_allclose(sheet["lfc"][expected.index], expected)
    assert sheet.notna().all(axis=None)
    assert ("replicates" in sheets) == (version > 1)
    legend = " ".join(sheets["legend"]["meaning"])
    assert ("Poisson" in legend) == ("lenient" in legend) == ("Dirichlet" not in legend) == (version > 1)
    assert not re.search("rank|carrier|lenient 95% interval|[Hh]idden", legend)
