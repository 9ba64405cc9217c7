from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from matplotlib import pyplot as plt

import ssrv
from tests.outcomes import blank, fitted
from tests.pl.looking import altered, overlaps, store, words


def titles(figure):
    return [ax.get_title() for ax in figure.axes]


def test_each_contrast_gets_a_panel_and_the_first_is_returned(by_cell_type):
    ax = ssrv.pl.lfc_density(by_cell_type, show=False)
    assert titles(ax.figure) == ssrv.get.scale(by_cell_type)["contrast"].tolist()
    assert ax is ax.figure.axes[0]


def test_contrasts_are_drawn_in_the_order_asked_for_on_the_given_axes(by_cell_type):
    figure, axes = plt.subplots(2, 2)
    ssrv.pl.ma(by_cell_type, contrast=["NK cells", "B cells: stim vs ctrl"], ax=axes)
    assert titles(figure) == ["NK cells: stim vs ctrl", "B cells: stim vs ctrl", "", ""]


def test_too_few_axes_are_refused_untouched(by_cell_type):
    ax = plt.subplots()[1]
    with pytest.raises(ValueError, match=r"1 panel, but there are 3 contrasts.*contrast="):
        ssrv.pl.volcano(by_cell_type, ax=ax)
    assert not ax.has_data()


@pytest.fixture(scope="module")
def many():
    return store(blank(), *(fitted(f"cluster {number}", "control", seed=number) for number in range(130)))


def test_very_many_contrasts_are_cut_short_with_a_warning(many):
    with pytest.warns(UserWarning, match="24 of 130 contrasts with the most calls"):
        ax = ssrv.pl.volcano(many, n_features=0, show=False)
    assert len(ax.figure.axes) == 24


@pytest.mark.parametrize(("plot", "axis"), [(ssrv.pl.scale, "yaxis"), (ssrv.pl.heatmap, "xaxis")])
def test_overviews_hold_very_many_contrasts(many, plot, axis):
    ax = plot(many, show=False)
    assert "Each group vs control" in words(ax)
    assert max(getattr(ax, axis).get_view_interval()) == 129.5
    assert max(ax.figure.get_size_inches()) < 30
    assert overlaps(ax.get_yticklabels()) == 0


@pytest.fixture(scope="module")
def screen():
    """Guides without any call, of which the 140th has a noisy replicate, and then one with calls."""
    nothing = {"pvalue": 1, "qvalue": 1, "pvalue_lenient": 1, "qvalue_lenient": 1}
    quiet = [altered(fitted(f"guide {number}"), **nothing) for number in range(141)]
    checks = quiet[139].posterior.replicates
    quiet[139] = altered(quiet[139], replicates=replace(checks, flag=np.int8([0, 0, 0, 2])))
    return store(blank(), *quiet, fitted("hit"))


def test_of_too_many_contrasts_those_that_matter_to_the_plot_are_shown(screen):
    with pytest.warns(UserWarning, match="the 66 of 142 contrasts in which these features change"):
        ax = ssrv.pl.abundance(screen, screen.var_names[:2], show=False)
    assert len(ax.figure.axes) == 2
    with pytest.warns(UserWarning, match="the 24 of 142 contrasts with the most calls"):
        assert titles(ssrv.pl.ma(screen, show=False).figure)[-1] == "hit vs a"
    with pytest.warns(UserWarning, match="the 24 of 142 contrasts with the most flagged replicates"):
        assert titles(ssrv.pl.replicates(screen, show=False).figure)[-1] == "guide 139 vs a"


def test_a_heatmap_that_cannot_name_every_contrast_names_those_with_calls(screen):
    names = [text.get_text() for text in ssrv.pl.heatmap(screen, show=False).get_xticklabels()]
    assert "hit" in names
    assert len(names) <= 71


@pytest.fixture(
    params=["abundance", "lfc_density", "ma", "posterior", "replicates", "sensitivity", "volcano"]
)
def with_panels(request):
    plot = getattr(ssrv.pl, request.param)
    return partial(plot, features="g0") if request.param == "abundance" else plot


def test_title_columns_and_shared_limits(with_panels, by_cell_type):
    figure = with_panels(
        by_cell_type, title=["$x^$", "y", "z"], ncols=2, share_limits=True, show=False
    ).figure
    assert titles(figure) == ["$x^$", "y", "z"]
    assert figure.axes[0].get_gridspec().get_geometry() == (2, 2)
    assert len({(ax.get_xlim(), ax.get_ylim()) for ax in figure.axes}) == 1
    assert "$x^$" in words(figure.axes[0])


def test_limits_may_differ_and_shared_ones_hold_them_all(by_cell_type):
    own = [ax.get_xlim() for ax in ssrv.pl.volcano(by_cell_type, share_limits=False).figure.axes]
    assert len(set(own)) == 3
    assert ssrv.pl.volcano(by_cell_type).get_xlim() == (min(own)[0], min(own)[1])


def test_one_title_names_the_only_panel_or_else_the_figure(by_cell_type):
    assert ssrv.pl.heatmap(by_cell_type, title="Mine").get_title() == "Mine"
    assert ssrv.pl.scale(by_cell_type, title="Mine").get_title() == "Mine"
    assert ssrv.pl.ma(by_cell_type, contrast="B cells", title="Mine").get_title() == "Mine"
    figure = ssrv.pl.ma(by_cell_type, title="Mine").figure
    assert (figure.get_suptitle(), titles(figure)[0]) == ("Mine", "B cells: stim vs ctrl")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"title": ["a", "b"]}, "2 titles for 3 panels"),
        ({"title": 3}, "`title` must be text"),
        ({"ncols": 0}, "ncols"),
        ({"share_limits": "no"}, "share_limits"),
    ],
)
def test_a_bad_layout_leaves_no_figure(by_cell_type, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ssrv.pl.ma(by_cell_type, **options)
    assert not plt.get_fignums()
