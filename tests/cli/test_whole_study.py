"""From the first look at the samples to the workbook, by command line alone."""

import shlex
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest

import ssrv

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
FORMULA = "run study.h5ad --design '~ 0 + day' --table out.tsv"


@pytest.fixture
def days(adata):
    adata.obs["day"] = ["d0"] * 6 + ["d1", "d2"] * 3
    adata.write_h5ad("study.h5ad")
    return adata


def saved_table():
    return pd.read_csv("out.tsv", sep="\t")


@pytest.mark.parametrize(
    ("flags", "labels"),
    [
        ("--contrast 'd1 - d0' --contrast 'd2 - d0'", ["d1 vs d0", "d2 vs d0"]),
        ("--contrast d1 - d0", ["d1 vs d0"]),
        ("--contrast 'early (n=3) = d1 - d0' late=d2-d0 d2-d1", ["early (n=3)", "late", "d2 vs d1"]),
        ("--contrast day[d1]=1 day[d0]=-1 --contrast x=d2-d0", ["day[d1] - day[d0]", "x"]),
    ],
)
def test_expressions_and_names(days, command, flags, labels):
    assert "warning" not in command(f"{FORMULA} {flags}").err
    assert saved_table()["contrast"].unique().tolist() == labels


def test_the_summary_says_what_a_name_stands_for(days, command):
    said = command(f"{FORMULA} --contrast late=d2-d0 d1-d0").out
    assert said.splitlines()[1] == "  it stands for d2 vs d0"
    assert said.count("it stands for") == 1


def test_a_coefficient_with_an_equals_sign_is_no_name(days, command):
    command(
        "run study.h5ad --design '~ poly(load, degree=2)' --contrast 'poly(load, degree=2)' --table out.tsv"
    )
    assert saved_table()["contrast"].nunique() == 2


def test_the_weights_of_two_flags_stay_one_contrast_with_a_warning(days, command):
    said = command(f"{FORMULA} --contrast day[d1]=1 --contrast day[d0]=-1")
    assert "put together into one contrast" in said.err
    assert said.out.startswith("d1 vs d0: ")
    assert set(saved_table()["contrast"]) == {"day[d1] - day[d0]"}


def test_qvalues_over_the_run(days, command):
    said = command("run study.h5ad --groupby day --reference pairwise --fdr-over run --table out.tsv").out
    ssrv.tl.sparse_ssrv(days, "day", reference="pairwise")
    expected = ssrv.get.results(days, fdr_over="run")
    np.testing.assert_allclose(saved_table()["qvalue"], expected["qvalue"])
    assert f"{expected['call_lenient'].isin(['up', 'down']).sum()} lenient calls." in said


def test_sets_and_comparisons_reach_every_output(days, command):
    risen = days.var.loc[days.var["true_lfc"] > 0, "plain"]
    steady = days.var.loc[days.var["steady"], "plain"][:20]
    Path("sets.gmt").write_text("\t".join(["risen", "", *risen]) + "\n" + "\t".join(["steady", "", *steady]))
    said = command(
        "run study.h5ad --groupby day --reference pairwise --gene-sets sets.gmt --gene-symbols plain "
        "--min-size 5 --compare 'd1 vs d0' 'd2 vs d1' -o out.h5ad --tables out.xlsx --with-counts"
    ).out
    assert "Gene sets in d1 vs d0: 1 up and 0 down, of 2 tested\n  the most certain: risen (up)" in said
    compared = ssrv.get.compare(ad.read_h5ad("out.h5ad"))
    n_different = compared.query("qvalue_any < 0.05")["feature"].nunique()
    assert n_different > 10
    assert f"Comparison of 'd1 vs d0', 'd2 vs d1': {n_different} of " in said
    sheets = set(pd.read_excel("out.xlsx", sheet_name=None))
    assert sheets >= {"d2 vs d1", "gene sets", "counts", "samples"}
    command("report out.h5ad --tables tables --with-counts --figures out.pdf")
    assert {path.stem for path in Path("tables").iterdir()} == sheets
    assert Path("out.pdf").read_bytes().count(b"/Type /Page ") == 11


def test_each_comparison_across_splits_is_counted_by_itself(command, tmp_path):
    adata = ssrv.datasets.simulate(n_samples=24, n_features=120, noise=0.2)
    adata.obs["day"] = ["d0", "d1"] * 6 + ["d2"] * 12
    adata.obs["organ"] = list("xxyy") * 3 + list("xy") * 6
    adata.X[13::2] = np.random.default_rng(0).poisson(adata.X[:12:2])  # The organ y does not respond.
    adata.write_h5ad(path := tmp_path / "organs.h5ad")
    said = command(f"run '{path}' --groupby day --reference d0 --split-by organ --compare --inplace").out
    called = ssrv.get.compare(ad.read_h5ad(path)).query("qvalue_any < 0.05")["contrast"]
    n_early, n_late = ((called == f"x: {day} vs d0").sum() for day in ("d1", "d2"))
    assert n_late > n_early + 10
    assert f"Comparison of 'x: d1 vs d0', 'y: d1 vs d0': {n_early} of " in said
    assert f"Comparison of 'x: d2 vs d0', 'y: d2 vs d0': {n_late} of " in said


def test_a_failed_comparison_does_not_cost_the_fit(adata, command):
    said = command("run study.h5ad --groupby condition --compare --table out.tsv", status=1).err
    assert "Wrote 'out.tsv'" in said
    assert len(saved_table()) == adata.n_vars


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--tables .", 1, "might overwrite 'samples.csv'"),
        ("--tables out.csv", 1, "ends in .xlsx"),
        ("--tables out.xlsx --table out.xlsx", 1, "would overwrite"),
        ("--gene-sets absent.gmt", 1, "absent.gmt"),
        ("--with-counts", 2, "needs --tables"),
        ("--count-cells --sample-key mouse", 2, "needs --cell-type-key"),
        ("--n-factors some", 2, "not auto or a whole number"),
    ],
)
def test_refusals_come_before_the_fit(adata, command, monkeypatch, flags, status, cause):
    monkeypatch.delattr(ssrv.tl, "sparse_ssrv")
    line = f"run counts.tsv --metadata samples.csv --groupby condition {flags}"
    assert cause in command(line, status=status).err


def test_a_sheet_with_some_samples_of_an_h5ad(adata, command):
    adata.obs[["mouse"]].iloc[2:].add_prefix("my_").to_csv("some.csv")
    line = "run study.h5ad --metadata some.csv --samples metadata --groupby condition"
    assert "cannot go with --inplace" in command(f"{line} --inplace", status=1).err
    command(f"{line} -o out.h5ad")
    assert ad.read_h5ad("out.h5ad").n_obs == 10


def test_the_first_look(adata, command):
    adata.X[3] //= 100
    adata.write_h5ad("study.h5ad")
    said = command("qc study.h5ad --color condition mouse -o qc.html --title 'Before the fit'").out
    assert said.startswith("12 samples")
    assert "sample_3: shallow" in said
    assert "Before the fit" in Path("qc.html").read_text()
    assert "Nothing was saved" in command("qc counts.tsv").err


@pytest.fixture
def cells(tmp_path, monkeypatch):
    """Eight donors, in four of whom the type A is six times as numerous."""
    monkeypatch.chdir(tmp_path)
    rng, types = np.random.default_rng(0), list("ABCDEF")
    sizes = rng.poisson(np.where((np.arange(8)[:, None] >= 4) & (np.arange(6) == 0), 600, 100))
    sizes[0, 5] = 3
    donors = np.repeat(np.arange(8), sizes.sum(axis=1))
    obs = {
        "donor": [f"d{number}" for number in donors],
        "state": np.where(donors >= 4, "sick", "healthy"),
        "type": np.repeat(types * 8, sizes.ravel()),
    }
    counts = rng.poisson(1, (donors.size, 60)).astype(np.float32)
    ad.AnnData(counts, obs=pd.DataFrame(obs).rename(index=str)).write_h5ad("cells.h5ad")


@pytest.mark.parametrize("comparison", ["--groupby state", "--design " + shlex.quote("~ state")])
def test_composition(cells, command, comparison):
    line = f"run cells.h5ad {comparison} --count-cells --sample-key donor --cell-type-key type"
    assert "would overwrite" in command(f"{line} -o cells.h5ad", status=1).err
    command(f"{line} --table out.tsv -o out.h5ad")
    assert saved_table().query("call_lenient == 'up'")["feature"].tolist() == ["A"]
    assert ad.read_h5ad("out.h5ad").shape == (8, 6)


def test_the_summary_names_what_was_left_out(cells, command):
    said = command("run cells.h5ad --groupby state --sample-key donor --split-by type").out
    assert "Left out:\n  'd0' in F: fewer than 10 cells" in said
