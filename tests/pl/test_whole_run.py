"""The plots of all contrasts of a run together."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.colors import to_hex

import ssrv
from tests.outcomes import blank, fitted
from tests.pl.looking import altered, marks, store, words
from tests.studies import bulk, cells, quietly, table

MINUTES = np.tile(np.repeat([0, 15, 60], 3), 2)


@pytest.fixture(scope="module")
def course():
    """Two strains in rows of no order. The first ten genes rise over time, in the mutant alone."""
    rng, is_mutant = np.random.default_rng(0), np.arange(18) >= 9
    logs = rng.normal(10, 1, 200) + rng.normal(0, 0.1, (18, 200))
    logs[:, :10] += (is_mutant * MINUTES / 20)[:, None]
    obs = {"strain": np.where(is_mutant, "mutant", "wild"), "minute": [f"m{one}" for one in MINUTES]}
    adata = table(rng.poisson(2**logs), **obs)[rng.permutation(18)].copy()
    quietly(adata, design="~ strain * minute", contrast="strain:minute", joint=True, store="compact")
    return adata


@pytest.fixture(scope="module")
def three():
    """The first features are higher under "a" alone. The reference is last in the alphabet."""
    quietly(adata := bulk("cab", n=3), "condition", reference="c", store="compact")
    adata.obs["condition"] = adata.obs["condition"].astype(str)
    return adata


def ticks(ax, axis="x"):
    return [text.get_text() for text in getattr(ax, f"get_{axis}ticklabels")()]


def test_a_time_course_has_a_line_of_means_for_each_strain_and_the_joint_test(course):
    ax = ssrv.pl.abundance(course, "g0", show=False)
    logs = ssrv.get.abundance(course)
    minutes, values = logs.obs["minute"].str[1:].astype(int), logs.to_df()["g0"]
    np.testing.assert_allclose(marks(ax, "replicates").get_offsets().T, [minutes, values])
    means = values.groupby([logs.obs["strain"].astype(str), minutes]).mean()
    lines = np.vstack([line.get_xydata() for line in ax.lines if line.get_gid() == "means"])
    np.testing.assert_allclose(lines.T, [means.index.get_level_values(1), means])
    assert f"Joint test: q = {ssrv.get.joint(course)['qvalue'][0]:.2g}" in words(ax)
    assert "Joint" not in words(ssrv.pl.abundance(course, "g0", x="minute", contrast=first_label(course)))


def first_label(adata):
    return ssrv.get.scale(adata)["contrast"][0]


def test_an_interaction_is_named_in_plain_words(plot, course):
    shown = words(plot(course, contrast=first_label(course), show=False)).replace("\n", " ")
    assert "wild vs mutant" in shown
    assert "[T." not in shown


def test_contrasts_with_the_same_replicates_share_their_pca_unless_each_is_given_axes(course, three):
    (shared,) = ssrv.pl.replicates(course, show=False).figure.axes
    assert shared.get_title() == "2 contrasts with the same replicates"
    assert len(ssrv.pl.replicates(three, show=False).figure.axes) == 2
    ssrv.pl.replicates(course, ax=(axes := plt.subplots(2)[1]))
    assert axes[1].has_data()


def test_a_feature_has_one_panel_with_the_reference_first_and_the_calls_marked(three):
    first, second = ssrv.pl.abundance(three, ["g0", "g70"], show=False).figure.axes
    assert ticks(first) == ["c", "a", "b"]
    assert np.rint(marks(first, "replicates").get_offsets()[:, 0]).tolist() == [0] * 3 + [1] * 3 + [2] * 3
    assert marks(first, "up").get_xdata() == pytest.approx([1])
    assert "Called in 1 of 2 contrasts" in words(first)
    assert "Called in 0 of 2 contrasts" in words(second)


def test_splits_get_panels_of_their_own_unless_the_axis_or_the_colour_parts_them():
    quietly(adata := cells(), "condition", sample_key="donor", split_by="cell_type")
    (together,) = ssrv.pl.abundance(adata, "g0", show=False).figure.axes
    assert ticks(together) == ["B", "T"]
    assert len(marks(together, "pairs").get_segments()) == 8
    apart = ssrv.pl.abundance(adata, "g0", x="sex", color="condition", show=False).figure.axes
    assert [len(marks(ax, "replicates").get_offsets()) for ax in apart] == [8, 8]


def test_the_heatmap_is_centred_and_puts_like_beside_like(three):
    features = ["g0", "g70", "g1", "g71", "g2"]
    ax = ssrv.pl.abundance(three, features, kind="heatmap", show=False)
    rows, columns, logs = ticks(ax, "y"), ticks(ax), ssrv.get.abundance(three).to_df()
    np.testing.assert_allclose(marks(ax, "cells").get_array(), (logs - logs.mean()).loc[columns, rows].T)
    assert np.ptp([rows.index(name) for name in ("g0", "g1", "g2")]) == 2
    assert np.ptp([columns.index(name) for name in ("r3", "r4", "r5")]) == 2
    strip = [to_hex(bar.get_facecolor()) for bar in ax.patches]
    assert (
        pd.factorize(np.array(strip))[0].tolist() == pd.factorize(three.obs["condition"][columns])[0].tolist()
    )


def test_adjusted_dots_are_the_adjusted_abundances(paired):
    ax = ssrv.pl.abundance(paired, n_features=1, adjust=True, show=False)
    values = ssrv.get.abundance(paired, adjust=True).to_df()[ax.get_title()]
    np.testing.assert_allclose(marks(ax, "replicates").get_offsets()[:, 1], values)
    assert "adjusted" in ax.get_ylabel()


def test_bars_stack_the_shares_of_the_counts(three):
    ax = ssrv.pl.abundance(three, ["g3", "g5"], kind="bars", show=False)
    shares = three.to_df().div(three.X.sum(axis=1), axis=0).loc[ticks(ax), ["g3", "g5"]]
    heights = [[np.ptp(bar.vertices[:, 1]) for bar in layer.get_paths()] for layer in ax.collections]
    np.testing.assert_allclose(heights, [*shares.T.to_numpy(), 1 - shares.sum(axis=1)])


def test_the_bars_of_calls_are_as_long_as_the_calls_are_many():
    lenient = altered(fitted(split="T"), qvalue=np.where(np.arange(11) == 0, 0, 1))
    ax = ssrv.pl.scale(store(blank(), fitted(split="B"), lenient), kind="calls", show=False)
    assert ticks(ax, "y") == ["B", "T"]
    widths = {}
    for bar in ax.patches:
        widths.setdefault(bar.get_gid(), []).append(bar.get_width())
    assert widths == {"up": [2, 1], "down": [-2], "up_lenient": [2, 2], "down_lenient": [-2, -2]}
    assert {"2 (2)", "2 (1)", "2 (0)"} <= set(words(ax).split(" | "))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "heat"}, "Did you mean 'heatmap'"),
        ({"x": "Age"}, "Did you mean 'age'"),
        ({"kind": "bars", "adjust": True}, "Leave out `adjust`"),
        ({"kind": "bars", "n_features": 50}, "at most 18"),
    ],
)
def test_refusals_leave_no_figure(three, options, message):
    with pytest.raises((KeyError, ValueError), match=message):
        ssrv.pl.abundance(three, **options)
    assert not plt.get_fignums()
