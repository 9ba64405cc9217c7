"""Both tiers as two shades, and the runs that have only one."""

import anndata as ad
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from scipy import stats

import ssrv
from tests.manual import ROOT
from tests.pl.looking import labels, marks, words

FORMAT_1, FORMAT_2 = (ROOT / f"tests/_store/format_{number}.h5ad" for number in (1, 2))


@pytest.fixture(scope="module")
def graded():
    """A fit whose changes have all sizes, and whose features differ in noise, so that the tiers differ."""
    rng = np.random.default_rng(0)
    lfcs = rng.standard_t(2, 1500).clip(-15, 15) * 0.3
    logs = rng.normal(8, 1.5, 1500) + np.outer(np.repeat([0, 1], 6), lfcs)
    adata = ad.AnnData(rng.poisson(2 ** rng.normal(logs, rng.lognormal(-2, 0.7, 1500))))
    adata.var_names = [f"g{number}" for number in range(1500)]
    adata.obs["group"] = np.repeat(["a", "b"], 6)
    ssrv.tl.sparse_ssrv(adata, "group")
    return adata


@pytest.mark.parametrize("side", ["up", "down"])
def test_each_tier_has_its_points_and_the_lenient_ones_are_lighter(graded, side):
    results = ssrv.get.results(graded)
    volcano, ma, density = (plot(graded) for plot in (ssrv.pl.volcano, ssrv.pl.ma, ssrv.pl.lfc_density))
    strict, lenient = results.query("call == @side"), results.query("call == 'ns' and call_lenient == @side")
    for shade, rows, meaning in [(side, strict, "strict"), (f"{side}_lenient", lenient, "lenient only")]:
        assert len(rows) > 10
        np.testing.assert_allclose(
            marks(volcano, shade).get_offsets().T, [rows["lfc"], -np.log10(rows["pvalue_lenient"])]
        )
        np.testing.assert_allclose(marks(ma, shade).get_offsets().T, [rows["mean_count"], rows["lfc"]])
        np.testing.assert_allclose(marks(density, shade).get_xdata(), rows["lfc_relative"])
        assert f"{len(rows)} {side}, {meaning}" in words(density)
    full, light = (sum(to_rgb(marks(density, shade).get_color())) for shade in (side, f"{side}_lenient"))
    assert light > full + 0.5


def test_the_smallest_strict_change_is_stated_and_no_strict_call_lies_within_it(graded):
    least = ssrv.get.scale(graded)["least_lfc"][0]
    for plot in (ssrv.pl.volcano, ssrv.pl.ma, ssrv.pl.lfc_density):
        ax = plot(graded)
        assert f"Smallest strict change: {2**least:.1f}-fold" in words(ax)
    low, high = (line.get_xdata()[0] for line in ax.lines if line.get_label() == "smallest strict change")
    assert high - low == pytest.approx(2 * least)
    assert marks(ax, "down").get_xdata().max() < low < high < marks(ax, "up").get_xdata().min()


@pytest.mark.parametrize("y", ["pvalue_lenient", "qvalue_lenient", "pvalue", "qvalue"])
def test_the_volcanos_line_parts_the_plotted_tiers_calls_from_the_rest(graded, y):
    ax = ssrv.pl.volcano(graded, y=y, n_features=2)
    heights = {name: marks(ax, name).get_offsets()[:, 1] for name in ("up", "up_lenient", "ns")}
    above, below = ("up_lenient", "ns") if y.endswith("lenient") else ("up", "up_lenient")
    assert heights[below].max() < ax.lines[-1].get_ydata()[0] <= heights[above].min()
    assert max(text.xy[1] for text in labels(ax) if text.xy[0] > 0) == heights["up"].max()


def test_the_default_volcano_does_not_collapse_onto_one_curve(graded):
    default, strict = (
        stats.spearmanr(marks(ssrv.pl.volcano(graded, **options), "up").get_offsets()).statistic
        for options in ({}, {"y": "qvalue"})
    )
    assert default < 0.8 < strict
    with pytest.raises(ValueError, match="Did you mean 'pvalue'"):
        ssrv.pl.volcano(graded, y="pval")


def test_a_lenient_call_is_shown_with_its_own_interval(graded):
    results = ssrv.get.results(graded).set_index("feature")
    lenient = results.query("call == 'ns' and call_lenient == 'up' and lfc_lower < 0").iloc[0]
    strict = results.query("call == 'up'").iloc[0]
    own = lenient[["lfc_lower_lenient", "lfc_upper_lenient"]].to_numpy(float)
    assert own[0] > 0
    drawn = marks(ssrv.pl.posterior(graded, [lenient.name, strict.name]), "intervals").get_segments()
    np.testing.assert_allclose(np.array(drawn)[..., 0], [own, [strict["lfc_lower"], strict["lfc_upper"]]])
    ax = ssrv.pl.abundance(graded, lenient.name)
    np.testing.assert_allclose(marks(ax, "interval").get_ydata() - marks(ax, "baseline").get_ydata()[0], own)
    assert "lenient interval" in words(ax).replace("\n", " ")


def test_the_heatmap_marks_each_tier(graded):
    results = ssrv.get.results(graded).set_index("feature")
    kinds = ["call == 'up'", "call == 'ns' and call_lenient == 'up'", "call_lenient == 'ns'"]
    ax = ssrv.pl.heatmap(graded, [results.query(kind).index[0] for kind in kinds])
    assert [marks(ax, name).get_ydata().tolist() for name in ("strict call", "lenient only")] == [[0], [1]]


@pytest.fixture(scope="module", params=[{"method": "published"}, {"scale_model": ssrv.scale.TSS()}], ids=str)
def with_one_tier(graded, request):
    adata = graded.copy()
    ssrv.tl.sparse_ssrv(adata, "group", **request.param)
    return adata


def test_a_run_with_one_tier_speaks_of_none(plot, with_one_tier):
    shown = words(plot(with_one_tier, show=False))
    assert "b vs a" in shown
    assert not any(word in shown for word in ("strict", "lenient", "nan"))


@pytest.mark.parametrize("kind", ["dots", "heatmap", "bars"])
def test_format_2_plots_the_whole_run(kind):
    assert "nan" not in words(ssrv.pl.abundance(ad.read_h5ad(FORMAT_2), n_features=1, kind=kind))


def test_format_2_plots(plot):
    shown = words(plot(ad.read_h5ad(FORMAT_2), contrast="b", show=False))
    assert "b vs a" in shown
    assert "nan" not in shown


@pytest.mark.parametrize("file", [FORMAT_1, FORMAT_2], ids=["format 1", "format 2"])
def test_earlier_formats_plot_their_numbers_of_calls(file):
    bars = ssrv.pl.scale(adata := ad.read_h5ad(file), kind="calls").patches
    assert (
        sum(bar.get_width() for bar in bars if bar.get_gid() == "up") == ssrv.get.scale(adata)["n_up"].sum()
    )


def test_format_1_plots_with_one_tier_or_asks_for_a_new_fit(plot):
    adata = ad.read_h5ad(FORMAT_1)
    if plot.__name__ in ("abundance", "replicates"):
        with pytest.raises(ValueError, match="Fit it again"):
            plot(adata)
        return
    ax = plot(adata, show=False)
    assert "b vs a" in words(ax)
    assert not any(word in words(ax) for word in ("strict", "lenient", "nan"))
    if plot.__name__ == "volcano":
        np.testing.assert_allclose(marks(ax, "up").get_offsets(), [[4.03, -np.log10(0.000101)]])
