import io

import anndata as ad
import numpy as np
import pytest
from matplotlib import pyplot as plt

import ssrv
from tests.pl.looking import words
from tests.studies import bulk, quietly

pytestmark = pytest.mark.filterwarnings("error")
ODD = "$\\frac$ <b>steady"


def marks(ax, name):
    return next(one for one in ax.collections if one.get_gid() == name)


def rows(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


@pytest.fixture(scope="module")
def _tested(tmp_path_factory):
    """Eight genes rise under b, but not under c or d."""
    adata = bulk("abcd", n_features=200)
    quietly(adata, "condition", reference="a", key_added="mine")
    path = tmp_path_factory.mktemp("sets") / "sets.gmt"
    lines = [[ODD, "", *adata.var_names[20:40]], ["R-1", "Rising genes", *adata.var_names[:8]]]
    path.write_text("\n".join(map("\t".join, lines)))
    ssrv.tl.gene_sets(adata, path, key="mine")
    ssrv.tl.compare(adata, key="mine")
    adata.write_h5ad(path.with_suffix(".h5ad"))
    return ad.read_h5ad(path.with_suffix(".h5ad"))


@pytest.fixture
def tested(_tested):
    return _tested.copy()


def test_sets_by_contrasts_show_the_change_and_the_evidence(tested):
    ax = ssrv.pl.gene_sets(tested, key="mine", show=False)
    ax.figure.savefig(io.BytesIO())
    assert rows(ax) == ["Rising genes", ODD]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["b", "c", "d"]
    dots = marks(ax, "sets")
    largest = dots.get_sizes().argmax()
    assert dots.get_offsets()[largest].tolist() == [0, 0]
    assert np.flatnonzero(dots.get_linewidths() == max(dots.get_linewidths())).tolist() == [largest]
    red, _, blue, _ = dots.get_facecolors()[largest]
    assert red > blue


def test_one_contrast_shows_each_sets_interval(tested):
    ax = ssrv.pl.gene_sets(tested, contrast="b", key="mine", ax=plt.subplots()[1])
    drawn = np.array(marks(ax, "intervals").get_segments())[..., 0]
    np.testing.assert_allclose(drawn, ssrv.get.gene_sets(tested, "b", key="mine")[["lfc_lower", "lfc_upper"]])
    assert "higher in b →" in words(ax)


def test_sets_are_chosen_by_name_description_or_number(tested):
    for sets, options, shown in [
        ([ODD, "R-1"], {}, [ODD, "Rising genes"]),
        ("Rising genes", {}, ["Rising genes"]),
        (None, {"n_sets": 1}, ["Rising genes"]),
    ]:
        assert rows(ssrv.pl.gene_sets(tested, sets, key="mine", show=False, **options)) == shown
    with pytest.raises(KeyError, match="Did you mean 'Rising genes'"):
        ssrv.pl.gene_sets(tested, "rising gene", key="mine")


def test_a_comparison_draws_each_lfc_against_the_others(tested):
    ax = ssrv.pl.compare(tested, n_features=2, key="mine", show=False)
    assert len(ax.figure.axes) == 3
    higher = ssrv.get.compare(tested, "b", key="mine").query("qvalue < 0.05 and difference > 0")
    np.testing.assert_allclose(marks(ax, "higher here").get_offsets(), higher[["lfc_others", "lfc"]])
    assert f"{len(higher)} higher here" in words(ax)
    assert "Mean of 2 others" in ax.get_xlabel()
    assert higher.nsmallest(1, "pvalue")["feature"].item() in words(ax).split(" | ")


def test_two_contrasts_share_one_panel_whose_axes_name_them(tested):
    ssrv.tl.compare(tested, ["b", "d"], key="mine")
    tested.var["symbol"] = "$" + tested.var_names + "_$"
    ax = ssrv.pl.compare(tested[:, ::-1], ["g50"], gene_symbols="symbol", key="mine", show=False)
    ax.figure.savefig(io.BytesIO())
    assert len(ax.figure.axes) == 1
    assert (ax.get_ylabel().splitlines()[0], ax.get_xlabel().splitlines()[-1]) == ("b", "d")
    assert "$g50_$" in words(ax)


@pytest.mark.parametrize("name", ["gene_sets", "compare"])
def test_without_its_table_a_plot_names_the_missing_step(adata, name):
    with pytest.raises(ValueError, match=rf"Run `ssrv\.tl\.{name}` first"):
        getattr(ssrv.pl, name)(adata)
    assert not plt.get_fignums()
