import numpy as np
import pytest
from matplotlib import pyplot as plt
from matplotlib.colors import to_hex
from scipy.spatial.distance import pdist

import ssrv
from tests.pl.looking import labels, marks, words
from tests.studies import bulk, quietly


def colours(ax):
    return [to_hex(colour) for colour in marks(ax, "replicates").get_edgecolors()]


def test_points_are_the_principal_components_of_the_abundances(paired):
    ax = ssrv.pl.replicates(paired, n_features=paired.n_vars, show=False)
    logs = ssrv.get.abundance(paired).X
    variances, vectors = np.linalg.eigh(np.cov(logs.T))
    points = np.asarray(marks(ax, "replicates").get_offsets())
    np.testing.assert_allclose(pdist(points), pdist(logs @ vectors[:, -2:]), rtol=1e-6)
    assert ax.get_xlabel().startswith(f"PC 1 ({variances[-1] / variances.sum():.0%} of the variance")
    assert points[:6, 0].max() < points[6:, 0].min()
    assert len(marks(ax, "pairs").get_segments()) == 6


def test_only_flagged_replicates_are_named_unless_all_are_asked_for(swapped, paired):
    ax = ssrv.pl.replicates(swapped, show=False)
    assert [text.get_text() for text in labels(ax, "…")] == ["…m0…", "…m6…"]
    assert "⚠ Resembles other group: …m0…; …m6…" in words(ax)
    assert "_control… | treated…" in words(ax)
    assert labels(ssrv.pl.replicates(paired, show=False), "sample") == []
    assert len(labels(ssrv.pl.replicates(paired, label_all=True, show=False), "sample")) == 12


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_shallow_replicate_is_small_and_hollow():
    adata = ssrv.datasets.simulate(n_samples=8, noise=0.1)
    adata.X[3] = np.random.default_rng(0).binomial(adata.X[3].astype(int), 0.005)
    ssrv.tl.sparse_ssrv(adata, "condition")
    ax = ssrv.pl.replicates(adata, show=False)
    dots, table = marks(ax, "replicates"), ssrv.get.replicates(adata)
    areas, depths, weights = dots.get_sizes(), table["depth"].to_numpy(), table["weight"]
    # A least area keeps the shallowest replicates in sight.
    np.testing.assert_allclose(areas, np.maximum(areas.max() * depths / depths.max(), areas[3]))
    assert areas[3] < areas.max() / 4
    assert np.flatnonzero(dots.get_facecolors()[:, 3] == 0).tolist() == [3]
    assert f"weight {weights.min():.2f} to {weights.max():.2f}" in words(ax)


def test_a_replicate_of_very_few_counts_does_not_take_over_the_components():
    adata = bulk(n_features=300)
    adata.X[3] = np.random.default_rng(0).binomial(adata.X[3], 0.001)
    quietly(adata, "condition", pool=False)
    across = np.delete(marks(ssrv.pl.replicates(adata), "replicates").get_offsets()[:, 0], 3)
    assert across[5:].min() - across[:5].max() > 3 * np.ptp(across[:5])


def test_a_hidden_factor_is_an_arrow_toward_its_batch_and_can_give_the_colour():
    adata, rng = bulk(n_features=300), np.random.default_rng(0)
    is_second = (adata.obs["batch"] == "y").to_numpy()
    adata.X = rng.poisson(adata.X * 2 ** np.outer(is_second, rng.normal(0, 1, 300)))
    quietly(adata, "condition", n_factors=1)
    ax = ssrv.pl.replicates(adata, color="factor_1", show=False)
    points, arrow = marks(ax, "replicates").get_offsets(), marks(ax, "factor")
    along = points @ np.subtract(arrow.xyann, arrow.xy)
    assert np.corrcoef(along, ssrv.get.replicates(adata)["factor_1"])[0, 1] > 0.95
    assert abs(np.corrcoef(along, is_second)[0, 1]) > 0.95
    assert "adjusts for 1 hidden factor" in words(ax)


def test_colour_by_group_category_or_number(paired):
    by_group = colours(ssrv.pl.replicates(paired, show=False))
    assert (len(set(by_group[:6])), len(set(by_group))) == (1, 2)
    by_mouse = colours(ssrv.pl.replicates(paired, color="mouse", show=False))
    assert by_mouse[:6] == by_mouse[6:]
    assert len(set(by_mouse)) == 6

    paired.obs["$RIN^$"] = [np.nan, *range(11)]
    ax = ssrv.pl.replicates(paired, color="$RIN^$", show=False)
    assert len(set(colours(ax))) == 12
    assert {"$RIN^$", "none"} <= set(words(ax).split(" | "))
    assert "weight" in words(ssrv.pl.replicates(paired, color="weight", show=False)).split(" | ")


def test_two_groups_keep_their_shapes_under_another_colour(paired):
    ax = ssrv.pl.replicates(paired, color="depth", show=False)
    (dots,) = (one for one in ax.collections if one.get_gid() == "replicates")
    is_triangle = [len(path.vertices) == 4 for path in dots.get_paths()]
    assert (
        is_triangle == (ssrv.get.replicates(paired)["group"] == ssrv.get.scale(paired)["group"][0]).tolist()
    )


def test_an_annotation_without_any_value_gives_one_colour(paired):
    paired.obs["empty"] = np.nan
    assert len(set(colours(ssrv.pl.replicates(paired, color="empty", show=False)))) == 1


def test_a_misspelt_annotation_leaves_no_figure(paired):
    with pytest.raises(KeyError, match="Did you mean 'mouse'"):
        ssrv.pl.replicates(paired, color="Mouse")
    assert not plt.get_fignums()
