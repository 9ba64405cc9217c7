import anndata as ad
import numpy as np
import pytest
from matplotlib import pyplot as plt
from matplotlib.colors import to_hex

import ssrv
from tests.pl.looking import marks, overlaps, words


def dots(ax):
    return np.asarray(marks(ax, "replicates").get_offsets())


def ticks(ax):
    return [text.get_text() for text in ax.get_xticklabels()]


def result(adata, ax):
    return ssrv.get.results(adata).set_index("feature").loc[ax.get_title()]


def study(per_row, **columns):
    """Return counts in which the first feature follows these log2 changes, and no other changes."""
    rng = np.random.default_rng(0)
    logs = rng.normal(9, 1, 300) + rng.normal(0, 0.05, (len(per_row), 300))
    logs[:, 0] += per_row
    adata = ad.AnnData(rng.poisson(2**logs))
    adata.obs = adata.obs.assign(**columns)
    return adata


def test_dots_are_the_abundances_and_the_estimate_stands_on_the_reference(paired):
    ax = ssrv.pl.abundance(paired, n_features=1, show=False)
    row, values = result(paired, ax), ssrv.get.abundance(paired)[:, ax.get_title()].X.ravel()
    assert row["pvalue"] == ssrv.get.results(paired)["pvalue"].min()
    np.testing.assert_allclose(dots(ax)[:, 1], values)
    assert np.rint(dots(ax)[:, 0]).tolist() == [0] * 6 + [1] * 6
    assert ticks(ax) == ["control", "treated", "estimate"]
    baseline = values[:6].mean()
    assert marks(ax, "baseline").get_ydata()[0] == pytest.approx(baseline)
    assert marks(ax, "estimate").get_ydata()[0] == pytest.approx(baseline + row["lfc"])
    assert marks(ax, "interval").get_ydata() - baseline == pytest.approx([row["lfc_lower"], row["lfc_upper"]])


def test_lines_join_the_samples_of_one_mouse(paired):
    ax = ssrv.pl.abundance(paired, n_features=1, show=False)
    joined = sorted(line.tolist() for line in marks(ax, "pairs").get_segments())
    assert joined == sorted(dots(ax)[[mouse, mouse + 6]].tolist() for mouse in range(6))


def test_a_replicate_without_counts_is_hollow():
    adata = study([-30, -30, -5, 0, 0, 0], group=list("aaabbb"))
    ssrv.tl.sparse_ssrv(adata, "group")
    ax = ssrv.pl.abundance(adata, "0", show=False)
    assert marks(ax, "replicates").get_facecolors()[:, 3].tolist() == [0, 0, 1, 1, 1, 1]
    assert "no counts" in words(ax)


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_continuous_predictor_is_the_axis_and_the_estimate_a_line(unit):
    dose = np.repeat([0, 1, 2, 5.0], 2)
    adata = study(0.5 * dose, dose=unit * dose)
    ssrv.tl.sparse_ssrv(adata, design="~ dose", contrast="dose")
    ax = ssrv.pl.abundance(adata, "0", show=False)
    np.testing.assert_array_equal(dots(ax)[:, 0], unit * dose)
    line = np.polyfit(*marks(ax, "estimate").get_data(), 1)
    assert line[0] == pytest.approx(result(adata, ax)["lfc"])
    np.testing.assert_allclose(line, np.polyfit(*dots(ax).T, 1), rtol=0.03)
    assert ax.get_xlabel() == "dose"
    assert "per unit" in words(ax)
    assert "log₂ fold change per unit" in words(ssrv.pl.volcano(adata, show=False))

    del adata.obs["dose"]
    np.testing.assert_allclose(dots(ssrv.pl.abundance(adata, "0", show=False)), dots(ax))


def test_one_coefficient_of_a_spline_gets_no_line():
    day = np.repeat(np.arange(6.0), 2)
    adata = study(day / 2, day=day)
    ssrv.tl.sparse_ssrv(adata, design="~ bs(day, df=3)", contrast="bs(day, df=3)")
    ax = ssrv.pl.abundance(adata, "0", contrast="bs(day, df=3)[3]", show=False)
    np.testing.assert_array_equal(dots(ax)[:, 0], day)
    assert not ax.lines
    assert "per unit" not in words(ax)


def test_the_estimate_of_an_interaction_is_level_with_the_last_group():
    adata = study(np.repeat([0, 1, -2, 2], 3), line=np.repeat(["a", "b"], 6), drug=list("xxxyyy") * 2)
    ssrv.tl.sparse_ssrv(adata, design="~ line * drug", contrast="line:drug")
    ax = ssrv.pl.abundance(adata, "0", show=False)
    assert ticks(ax) == ["a, x", "a, y", "b, x", "b, y", "estimate"]
    assert marks(ax, "estimate").get_ydata()[0] == pytest.approx(dots(ax)[9:, 1].mean(), abs=0.05)


def test_a_group_has_one_colour_whatever_a_covariate_does_to_the_weights():
    adata = study(np.repeat([0, 2], 4), group=list("aaaabbbb"), age=[1, 2, 3, 4, 3, 5, 6, 12.0])
    ssrv.tl.sparse_ssrv(adata, "group", covariates=["age"])
    ax = ssrv.pl.abundance(adata, "0", show=False)
    colours = [to_hex(colour) for colour in marks(ax, "replicates").get_edgecolors()]
    assert colours == [colours[0]] * 4 + [colours[4]] * 4
    assert colours[0] != colours[4]


@pytest.mark.filterwarnings("ignore:The rows look like single cells")
@pytest.mark.parametrize("sample_key", ["donor", None])
def test_samples_and_pools_of_a_reopened_file(sample_key, tmp_path):
    rng = np.random.default_rng(0)
    cells = ad.AnnData(rng.poisson(rng.gamma(0.5, 1, 1500), (600, 1500)).astype(np.float32))
    cells.obs = cells.obs.assign(group=np.repeat(["a", "b"], 300), donor=list("xyz") * 200)
    ssrv.tl.sparse_ssrv(cells, "group", sample_key=sample_key)
    cells.write_h5ad(tmp_path / "cells.h5ad")
    logs, reopened = ssrv.get.abundance(cells), ad.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    assert ssrv.get.scale(cells)["replicates"][0] == ("samples" if sample_key else "pools")
    ax = ssrv.pl.abundance(reopened, logs.var_names[0], show=False)
    np.testing.assert_allclose(dots(ax)[:, 1], logs.X[:, 0])
    assert len(marks(ax, "pairs").get_segments()) == (3 if sample_key else 0)
    assert len(dots(ssrv.pl.replicates(reopened, show=False))) == logs.n_obs
    if sample_key:
        assert {"x", "y", "z"} <= set(words(ssrv.pl.replicates(reopened, color="donor")).split(" | "))
    else:
        with pytest.raises(ValueError, match="differs between the cells of one replicate"):
            ssrv.pl.replicates(reopened, color="donor")


def test_flagged_replicates_are_ringed_and_long_names_leave_room_for_the_data(swapped):
    ax = ssrv.pl.abundance(swapped, show=False)
    np.testing.assert_array_equal(marks(ax, "flagged").get_xydata(), dots(ax)[[0, 6]])
    assert "flagged: …m0…; …m6…" in words(ax)
    assert min(ax.bbox.size) > 1.5 * ax.figure.dpi
    assert overlaps(ax.get_xticklabels()) == 0


def test_each_contrast_gets_its_own_panels_if_there_are_axes_for_them(by_cell_type):
    figure, axes = plt.subplots(3, 2)
    ssrv.pl.abundance(by_cell_type, ["g2", "g1"], ax=axes)
    assert [ax.get_title() for ax in figure.axes] == ["g2", "g1"] * 3
    assert ticks(figure.axes[1]) == ["ctrl", "stim"]
    assert "Not tested" in [text.get_text() for text in figure.axes[1].texts]


def test_the_strongest_features_fill_the_given_axes(paired):
    _, axes = plt.subplots(1, 2)
    ssrv.pl.abundance(paired, ax=(ax for ax in axes))
    assert [ax.get_title() for ax in axes] == [*ssrv.get.results(paired).nsmallest(2, "pvalue")["feature"]]


def test_refusals_leave_no_figure(paired):
    with pytest.raises(ValueError, match="empty"):
        ssrv.pl.abundance(paired, [])
    with pytest.raises(ValueError, match="24 panels, but 30 features"):
        ssrv.pl.abundance(paired, paired.var_names[:30])
    paired.X = np.log1p(paired.X)
    for plot in (ssrv.pl.abundance, ssrv.pl.replicates):
        with pytest.raises(ValueError, match="removed or changed"):
            plot(paired)
    assert not plt.get_fignums()
