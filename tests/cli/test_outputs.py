import sys
import tracemalloc
from pathlib import Path

import anndata as ad
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from openpyxl.utils.escape import unescape
from scipy import sparse

import ssrv
from ssrv._utils.atomic import replacing
from ssrv.cli import _tables

RUN = "run counts.tsv --metadata samples.csv --groupby condition"
NAMES = ["=1+1", "@SUM(A1)", "-2+3", "+cmd", "#N/A", "001", "-1", "基因"]


def snapshot():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o counts.tsv", "would overwrite 'counts.tsv'"),
        ("--table ./samples.csv", "would overwrite 'samples.csv'"),
        ("--table link.tsv", "would overwrite 'counts.tsv'"),
        ("-o a.h5ad --table a.h5ad", "would overwrite 'a.h5ad'"),
        ("--table out.parquet", "ends in .tsv or"),
        ("--report absent/out.html", "no folder"),
    ],
)
def test_outputs_are_checked_before_the_fit(adata, command, monkeypatch, flags, cause):
    monkeypatch.delattr(ssrv.tl, "sparse_ssrv")
    Path("link.tsv").symlink_to("counts.tsv")
    before = snapshot()
    assert cause in command(f"{RUN} {flags}", status=1).err
    assert snapshot() == before


@pytest.mark.parametrize("flags", ["-o study.h5ad", "--inplace"])
def test_results_are_added_to_the_input_and_nothing_is_lost(adata, command, flags):
    adata.raw, adata.obsm["X_pca"], adata.uns["note"] = adata.copy(), np.ones((12, 2)), "mine"
    adata.layers["counts"], adata.X = sparse.csr_matrix(adata.X), np.log1p(adata.X)
    adata.write_h5ad("study.h5ad")
    pd.DataFrame({"arm": list("ab") * 6}, adata.obs_names).to_csv("arms.csv")
    command(f"run study.h5ad --groupby dose {flags}")
    command(f"run study.h5ad --metadata arms.csv --groupby arm {flags}")
    saved = ad.read_h5ad("study.h5ad")
    assert set(saved.varm) == {"ssrv", "ssrv_draws"}
    assert ssrv.get.scale(saved)["contrast"].tolist() == ["b vs a"]
    assert (saved.uns["note"], saved.obsm["X_pca"].sum(), list(saved.obs)) == (
        "mine",
        24,
        [*adata.obs, "arm"],
    )
    np.testing.assert_array_equal(saved.X, adata.X)
    np.testing.assert_array_equal(saved.raw.X, saved.layers["counts"].toarray())


@pytest.mark.parametrize("counts", ["matrix.mtx", "."])
def test_a_file_that_belongs_to_the_input_is_spared(adata, command, counts):
    scipy.io.mmwrite("matrix.mtx", sparse.coo_matrix(adata.X.T))
    Path("genes.tsv").write_text("".join(f"{name}\t{name}\n" for name in adata.var_names))
    Path("barcodes.tsv").write_text("".join(f"{name}\n" for name in adata.obs_names))
    before = snapshot()
    said = command(f"run {counts} --metadata samples.csv --groupby condition --table genes.tsv", status=1).err
    assert "would overwrite 'genes.tsv'" in said
    assert snapshot() == before


@pytest.mark.parametrize("flags", ["--inplace", "-o other.h5ad"])
def test_a_run_that_another_process_adds_is_not_lost(adata, command, monkeypatch, flags):
    fit = ssrv.tl.sparse_ssrv

    def overtaken(*args, **options):
        fit(adata, "condition", key_added="theirs")
        with replacing("study.h5ad") as temporary:
            adata.write_h5ad(temporary)
        fit(*args, **options)

    monkeypatch.setattr(ssrv.tl, "sparse_ssrv", overtaken)
    said = command(f"run study.h5ad --groupby condition {flags} --table out.tsv", status=1).err
    assert "another process has written 'study.h5ad'" in said
    assert len(ssrv.get.results(ad.read_h5ad("study.h5ad"), "theirs")) == len(pd.read_csv("out.tsv"))
    assert not Path("other.h5ad").exists()


def test_one_failed_output_does_not_cost_the_others(adata, command, monkeypatch):
    monkeypatch.setattr("ssrv._report.workbook._SHEET_ROWS", 10)
    said = command(f"{RUN} -o out.h5ad --table out.xlsx --report out.html", status=1)
    assert "Could not write 'out.xlsx': The table has 120 rows" in said.err
    assert "Wrote 'out.h5ad', 'out.html'" in said.err
    assert "treated vs control" in said.out
    assert sorted(path.name for path in Path().glob("*out*")) == ["out.h5ad", "out.html"]


@pytest.mark.parametrize(
    ("line", "room"),
    [
        ("run study.h5ad --groupby condition -o study.h5ad", 100_000),
        (f"{RUN} -o study.h5ad", 100_000),
        (f"{RUN} --table out.xlsx", 4000),
        (f"{RUN} --table out.tsv", 4000),
    ],
)
def test_a_full_disk_damages_nothing(adata, command, line, room):
    resource = pytest.importorskip("resource")
    command(line)  # Kernels are cached while there is still room, and there is an earlier output to keep.
    before, limits = snapshot(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        said = command(line, status=1).err
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert f"Could not write '{line.split()[-1]}': File too large" in said
    assert snapshot() == before


def test_counts_that_are_not_used_are_never_loaded(adata, command):
    line = "run study.h5ad --groupby condition --sample-key mouse --layer counts --min-mean 0 -o out.h5ad"
    cells = ad.concat([adata] * 100, index_unique="-")
    cells.layers["counts"] = sparse.csr_matrix(cells.X)
    cells.write_h5ad("study.h5ad")
    command(line)  # Imports and compiled code are no part of the measure.
    for number in range(40):
        cells.layers[f"other_{number}"] = cells.X
    cells.write_h5ad("study.h5ad")
    tracemalloc.start()
    command(line)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < Path("study.h5ad").stat().st_size / 2
    assert "other_39" in ad.read_h5ad("out.h5ad").layers


@pytest.mark.parametrize("name", ["out.tsv", "out.csv", "out.XLSX"])
def test_the_table_is_that_of_get_results(adata, command, name):
    command(f"run study.h5ad --groupby dose --gene-symbols plain --table {name}")
    table = pd.read_excel(name) if "XLSX" in name else pd.read_csv(name, sep="\t" if "tsv" in name else ",")
    expected = ssrv.tl.sparse_ssrv(adata, "dose", inplace=False)
    assert table.pop("symbol").tolist() == adata.var["plain"].tolist() * 3
    assert list(table) == list(expected)
    assert table["call"].tolist() == expected["call"].tolist()
    np.testing.assert_allclose(table[["lfc", "qvalue"]], expected[["lfc", "qvalue"]])


@pytest.fixture
def awkward():
    return pd.DataFrame({"feature": NAMES, "group": pd.Categorical(NAMES), "lfc": [-1.5, np.nan] * 4})


def test_names_stay_text_in_a_workbook(tmp_path, awkward):
    _tables.write_table(awkward, tmp_path / "out.xlsx")
    features, groups, lfcs = openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_cols(min_row=2)
    assert [(cell.value, cell.data_type) for cell in features + groups] == [(name, "s") for name in NAMES * 2]
    assert [cell.value for cell in lfcs[:2]] == [-1.5, None]


@pytest.mark.parametrize(("name", "separator"), [("out.csv", ","), ("out.tsv", "\t")])
def test_names_never_become_formulas_in_text(tmp_path, awkward, name, separator):
    with pytest.warns(UserWarning, match="apostrophe"):
        _tables.write_table(awkward, tmp_path / name)
    table = pd.read_csv(tmp_path / name, sep=separator, keep_default_na=False)
    assert (
        table["feature"].tolist() == table["group"].tolist() == [f"'{name}" for name in NAMES[:4]] + NAMES[4:]
    )
    assert table["lfc"][0] == "-1.5"


def test_names_that_a_workbook_must_escape(tmp_path):
    names = ["well_x0041_b", "_x005F_x0041_", "_x0041\x01", "x\ufffey", "a\x0bb", "a\r\nb", " <&> ", "a_x_b"]
    _tables.write_table(pd.DataFrame({"feature": names}), tmp_path / "out.xlsx")
    (cells,) = openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_cols(min_row=2, values_only=True)
    assert [unescape(cell) for cell in cells] == names


def test_a_table_too_long_for_a_sheet_is_refused(tmp_path):
    with pytest.raises(ValueError, match="a sheet holds 1,048,575"):
        _tables.write_table(pd.DataFrame({"lfc": np.zeros(2**20)}), tmp_path / "out.xlsx")


def test_a_terminal_is_told_which_file_is_being_written(adata, command, monkeypatch):
    line = "run study.h5ad --groupby condition --table out.tsv"
    assert "writing" not in command(line).err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "ssrv: writing out.tsv" in command(line).err
    assert not command(f"{line} --quiet").err
