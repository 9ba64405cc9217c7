import anndata as ad
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scanpy as sc

import ssrv
from tests.outcomes import blank, fitted, store
from tests.pl.looking import of_tested


@pytest.fixture(autouse=True)
def _offscreen():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def labelled(*contrasts, **params):
    obs = pd.DataFrame({"kind": list("abc") * 4, "tissue": ["gut"] * 6 + ["skin"] * 6}, dtype="category")
    counts = np.random.default_rng(0).poisson(3, (12, 12)).astype(np.float32)
    adata = ad.AnnData(counts, obs=obs.rename(index=str), var=blank().var)
    return store(adata, *contrasts, **{"groupby": "kind", **params})


@pytest.fixture
def adata():
    adata = labelled(fitted("b"), fitted("c", seed=1))
    ssrv.tl.to_rank_genes_groups(adata)
    return adata


def test_scanpy_gets_the_results_sorted_and_without_gaps(adata):
    table = sc.get.rank_genes_groups_df(adata, "c")
    assert table["scores"].is_monotonic_decreasing
    assert table.set_index("names").loc["g1"].tolist() == [0, 0, 1, 1]
    ours = ssrv.get.results(adata).query("group == 'c'").dropna(subset="lfc").set_index("feature")
    expected = np.c_[ours["lfc"] / ours["lfc_sd"], ours[["lfc", "pvalue", "qvalue"]]]
    np.testing.assert_allclose(table.set_index("names").loc[ours.index], expected, rtol=1e-6)


def test_the_reference_is_neutral_and_lists_what_falls_in_the_others(adata):
    table = sc.get.rank_genes_groups_df(adata, "a")
    assert set(table["names"][:2]) == {"g2", "g8"}
    assert table.drop(columns="names").drop_duplicates().to_numpy().tolist() == [[0, 0, 1, 1]]


@pytest.mark.parametrize("values", [None, "logfoldchanges", "log10_pvals_adj"])
@pytest.mark.parametrize("kind", ["dotplot", "matrixplot"])
def test_scanpy_plots_every_category(adata, kind, values):
    plot = getattr(sc.pl, f"rank_genes_groups_{kind}")(
        adata, n_genes=2, values_to_plot=values, dendrogram=False, return_fig=True
    )
    plot.make_figure()
    shown = plot.dot_color_df if kind == "dotplot" else plot.values_df
    assert list(shown.index) == ["a", "b", "c"]
    assert np.isfinite(shown.to_numpy(float)).all()
    if values == "logfoldchanges":
        assert np.ravel(shown.loc["b", "g0"])[0] == pytest.approx(of_tested(fitted(), "lfc")[0])


def test_scanpy_ranking_and_heatmap(adata):
    axes = sc.pl.rank_genes_groups(adata, n_genes=2, show=False)
    assert axes[1].get_title() == "b vs. a"
    assert {text.get_text() for text in axes[1].texts} == {"g0", "g6"}
    heatmap = sc.pl.rank_genes_groups_heatmap(adata, n_genes=2, dendrogram=False, show=False)["heatmap_ax"]
    assert heatmap.images[0].get_array().shape == (12, 6)


@pytest.mark.filterwarnings("ignore:.*[Zz]arr")
@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
def test_it_survives_a_file(adata, kind, tmp_path):
    getattr(adata, f"write_{kind}")(tmp_path / f"a.{kind}")
    reopened = getattr(ad, f"read_{kind}")(tmp_path / f"a.{kind}")
    pd.testing.assert_frame_equal(*(sc.get.rank_genes_groups_df(held, None) for held in (reopened, adata)))


def test_a_category_that_was_not_tested_is_named():
    adata = labelled(fitted("b"))
    with pytest.warns(UserWarning, match=r"Not tested: 'c'.*groups="):
        ssrv.tl.to_rank_genes_groups(adata, key_added="markers")
    assert adata.uns["markers"]["names"].dtype.names == ("a", "b", "c")


def test_splits_with_one_comparison_become_the_groups():
    adata = labelled(fitted("b", "a", "gut"), fitted("b", "a", "skin", seed=1), split_by="tissue")
    ssrv.tl.to_rank_genes_groups(adata)
    assert adata.uns["rank_genes_groups"]["params"]["groupby"] == "tissue"
    assert adata.uns["rank_genes_groups"]["names"].dtype.names == ("gut", "skin")


def test_splits_with_several_comparisons_need_a_choice():
    contrasts = [fitted("b", "a", "gut"), fitted("b", "a", "skin", seed=1), fitted("c", "a", "skin")]
    adata = labelled(*contrasts, split_by="tissue")
    with pytest.raises(ValueError, match="split='gut'"):
        ssrv.tl.to_rank_genes_groups(adata)
    with pytest.raises(KeyError, match="Did you mean 'skin'"):
        ssrv.tl.to_rank_genes_groups(adata, split="Skin")
    ssrv.tl.to_rank_genes_groups(adata, split="skin")
    top = sc.get.rank_genes_groups_df(adata, "b")["logfoldchanges"].max()
    assert top == pytest.approx(np.nanmax(contrasts[1].posterior.features.lfc))


def test_coefficients_become_the_groups():
    adata = labelled(fitted("dose", ""), groupby=None)
    ssrv.tl.to_rank_genes_groups(adata)
    assert sc.pl.rank_genes_groups(adata, n_genes=2, show=False)[0].get_title() == "dose vs. 0"


def test_a_run_is_never_overwritten(adata):
    with pytest.raises(ValueError, match="holds a run"):
        ssrv.tl.to_rank_genes_groups(adata, key_added="ssrv")


def test_a_lazy_file(adata, tmp_path):
    adata.write_h5ad(tmp_path / "a.h5ad")
    lazy = ad.experimental.read_lazy(tmp_path / "a.h5ad")
    ssrv.tl.to_rank_genes_groups(lazy)
    pd.testing.assert_frame_equal(*(sc.get.rank_genes_groups_df(held, None) for held in (lazy, adata)))


@pytest.mark.parametrize("dtype", ["int64", "float32", "category"])
def test_numbered_groups_are_copied_with_a_warning_about_the_plots(dtype):
    levels = pd.Series([0.1, 0.2] if dtype == "float32" else [1, 2], dtype=dtype)
    reference, group = names = tuple(levels.astype(str))
    adata = labelled(fitted(group, reference))
    adata.obs["kind"] = levels.repeat(6).array
    with pytest.warns(UserWarning, match=r"not text.*astype\(str\)"):
        ssrv.tl.to_rank_genes_groups(adata)
    assert adata.uns["rank_genes_groups"]["names"].dtype.names == names


def test_either_tier_reaches_scanpy():
    adata = ssrv.datasets.simulate(n_samples=40, noise=0.1)
    adata.X[20:] = adata.X[20:] * 2 ** np.random.default_rng(0).normal(0, 0.3, 300)
    ssrv.tl.sparse_ssrv(adata, "condition")
    about = ssrv.get.scale(adata).iloc[0]
    assert about["n_calls"] < about["n_calls_lenient"]
    for tier, column in {"strict": "n_calls", "lenient": "n_calls_lenient"}.items():
        ssrv.tl.to_rank_genes_groups(adata, tier=tier)
        assert len(sc.get.rank_genes_groups_df(adata, "treated", pval_cutoff=0.05)) == about[column]
        assert (
            np.sum(adata.uns["rank_genes_groups"]["pvals_adj_lenient"]["treated"] < 0.05)
            == about["n_calls_lenient"]
        )
