"""Contrasts as expressions, with names and in words, and all pairs of levels."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

import ssrv
from ssrv._design.reading import DesignOptions, read_study

CELLS = list(product(["a", "b", "c"], ["wt", "mut"], [0, 15], [1.0, 2.5, 7.0]))
OBS = pd.DataFrame(CELLS, columns=["group", "strain", "minute", "dose"]).rename(index=str)
OBS["strain"] = pd.Categorical(OBS["strain"], ["wt", "mut"])
OBS["kind"] = OBS["group"].map({"a": "CD4-T (naive)", "b": "CD4", "c": "T"})
OBS["cell"] = OBS["group"] + "_" + OBS["strain"].astype(str)
OBS["smoker"], OBS["again"] = OBS["minute"] > 0, OBS["strain"].array[::-1]


def asked(**options):
    unset = dict.fromkeys(DesignOptions.__annotations__)
    return read_study(AnnData(obs=OBS), DesignOptions(**unset | options)).asked


@pytest.mark.parametrize(
    ("design", "expression", "weights"),
    [
        ("~ 0 + group", "b - a", [-1, 1, 0]),
        ("~ 0 + group", "(b+c)/2-a", [-1, 0.5, 0.5]),
        ("~ 0 + group", "5e-1*(group[c] - groupa)", [-0.5, 0, 0.5]),
        ("~ group", "(b + c) / 2 - a", [0, 0.5, 0.5]),
        ("~ group", "a - `group[T.c]`", [0, 0, -1]),
        ("~ 0 + kind", "CD4-T (naive) - CD4 + T-T", [-1, 1, 0]),
        ("~ 0 + C(minute)", "minute[15] - minute[0]", [-1, 1]),
        ("~ strain * np.log2(dose)", "np.log2(dose) + strain[T.mut]:np.log2(dose)", [0, 0, 1, 1]),
        ("~ 0 + strain:C(minute)", "(mut:15 - wt:15) - (mut:0 - wt:0)", [1, -1, -1, 1]),
    ],
)
def test_the_weights_of_an_expression(design, expression, weights):
    assert asked(design=design, contrast=expression)[0].weights.tolist() == weights


@pytest.mark.parametrize(
    ("design", "contrast", "title"),
    [
        ("~ group + dose", "group[T.c]", "c vs a"),
        ("~ C(group, contr.treatment('b'))", [0, 1, 0], "a vs b"),
        ("~ group", {"group[T.c]": 1, "group[T.b]": -1}, "c vs b"),
        ("~ 0 + group + strain", "(b + c) / 2 - a", "mean of b and c vs a"),
        ("~ smoker", None, "smoker True vs False"),
        ("~ np.log2(dose)", None, "np.log2(dose)"),
        ("~ strain * C(minute)", "strain", "mut vs wt, at minute 0"),
        ("~ strain * C(minute)", "C(minute)", "minute 15 vs 0, in wt"),
        ("~ strain * C(minute)", "strain:C(minute)", "mut vs wt, at minute 15 compared with minute 0"),
        ("~ strain * C(minute)", [0, 1, 0, 1], "mut vs wt, at minute 15"),
        ("~ strain * C(minute)", [0, 1, 0, 0.5], "mut vs wt, in the mean of minute 0 and minute 15"),
        ("~ strain * dose", "strain", "mut vs wt, at dose = 0"),
        ("~ strain * dose", "dose", "slope of dose, in wt"),
        ("~ strain * dose", "strain:dose", "slope of dose, in mut compared with wt"),
        ("~ group + group:strain", "group[b]:strain[T.mut]", "mut vs wt, in b"),
        ("~ group + group:strain", [0, 0, 0, -1, 1, 0], "mut vs wt, in b compared with a"),
        ("~ 0 + cell", "(b_mut - b_wt) - (a_mut - a_wt)", "b_mut vs b_wt, compared with a_mut vs a_wt"),
        ("~ cell", "(b_mut-a_mut)-(b_wt-a_wt)", "b_mut vs a_mut, compared with b_wt vs a_wt"),
        # These compare no means of levels.
        ("~ 0 + cell", "(b_mut + b_wt) - (a_mut + a_wt)", "(b_mut + b_wt) - (a_mut + a_wt)"),
        ("~ 0 + group", "b + c - 2*a", "b + c - 2*a"),
        ("~ group + strain", [0, 1, 0, 1], "group[T.b] + strain[T.mut]"),
        ("~ dose", [0, -1], "- dose"),
        ("~ C(strain, contr.sum)", None, "C(strain, contr.sum)[S.wt]"),
    ],
)
def test_titles(design, contrast, title):
    assert asked(design=design, contrast=contrast)[0].contrast.title == title


def test_words_that_are_alike_give_way_to_the_coefficients():
    found = asked(design="~ strain + again", contrast=["strain", "again"])
    assert [one.contrast.title for one in found] == ["strain[T.mut]", "again[T.mut]"]


@pytest.mark.parametrize(
    ("contrast", "error", "cause"),
    [
        ("b - z", KeyError, "Unknown coefficient 'z'"),
        ("b * c", ValueError, "no weighted sum"),
        ("b - 1", ValueError, "no weighted sum"),
        ("b / 0", ValueError, "no weighted sum"),
        ("(b - a", ValueError, "no weighted sum"),
        ("", ValueError, "no weighted sum"),
        ("b, c", KeyError, "Unknown coefficient"),
        ("__import__('os')", KeyError, "Unknown coefficient"),
        ("b - b", ValueError, "not all zero"),
        ("mut - wt", ValueError, r"could mean 'strain\[mut\]', 'again\[mut\]'"),
        ({"both": "group"}, ValueError, "can name one contrast"),
        ({"": "b - a"}, ValueError, "must be some text"),
        ([{"x": "b - a"}, {"x": "c - a"}], ValueError, "Several contrasts are named 'x'"),
    ],
)
def test_bad_contrasts(contrast, error, cause):
    with pytest.raises(error, match=cause):
        asked(design="~ group + strain + again", contrast=contrast)


@pytest.mark.parametrize(
    ("design", "advice"),
    [
        ("~ factor(minute)", r"C\(time\)"),
        ("~ as.factor(minute)", r"C\(time\)"),
        ("~ relevel(group, 'b')", r"`reference`.*contr\.treatment"),
        ("~ ns(dose, 3)", r"cr\(time"),
        ("~ group + offset(dose)", "need no offset"),
    ],
)
def test_the_words_of_r_are_translated(design, advice):
    with pytest.raises(KeyError, match=advice):
        asked(design=design)


@pytest.fixture
def adata():
    adata = ssrv.datasets.simulate(n_samples=12, n_features=150, noise=0.2)
    adata.obs["group"] = ["a"] * 6 + ["b", "c"] * 3
    return adata


def test_released_labels_and_keys_stay_beside_names_and_titles(adata):
    contrasts = ["group[T.b]", "c - b", {"treatment": "(b + c) / 2 - a"}]
    ssrv.tl.sparse_ssrv(adata, design="~ group", contrast=contrasts)
    about = ssrv.get.scale(adata)
    assert about["contrast"].tolist() == ["group[T.b]", "c vs b", "treatment"]
    assert about["title"].tolist() == ["b vs a", "c vs b", "treatment"]
    assert about["up_means"].tolist() == ["higher in b", "higher in c", "higher in the mean of b and c"]
    assert {"ssrv_group_T_b", "ssrv_treatment"} <= set(adata.varm)
    by_title, by_label = (ssrv.get.results(adata, contrast=name) for name in ("b vs a", "group[T.b]"))
    pd.testing.assert_frame_equal(by_title, by_label)
    by_weights = ssrv.tl.sparse_ssrv(adata, design="~ group", contrast=[0, 0.5, 0.5], inplace=False)
    np.testing.assert_array_equal(ssrv.get.results(adata, contrast="treatment")["lfc"], by_weights["lfc"])


def test_each_pair_is_fitted_as_it_is_alone(adata):
    ssrv.tl.sparse_ssrv(adata, "group", reference="pairwise", joint=True)
    assert ssrv.get.scale(adata)["contrast"].tolist() == ["b vs a", "c vs a", "c vs b"]
    alone = ssrv.tl.sparse_ssrv(adata, "group", groups="c", reference="b", inplace=False)
    np.testing.assert_array_equal(ssrv.get.results(adata, contrast="c vs b")["pvalue"], alone["pvalue"])
    ssrv.tl.sparse_ssrv(adata, "group", reference="a", joint=True, key_added="against_a")
    pd.testing.assert_frame_equal(ssrv.get.joint(adata), ssrv.get.joint(adata, key="against_a"))


@pytest.mark.parametrize(
    ("groups", "labels"),
    [(["c", "a"], ["a vs c"]), ({"c", "a"}, ["c vs a"]), (["b", "c", "a"], ["c vs b", "a vs b", "a vs c"])],
)
def test_pairs_follow_the_order_of_the_groups(groups, labels):
    pairs = asked(groupby="group", groups=groups, reference="pairwise")
    assert [one.contrast.label for one in pairs] == labels


def test_a_misspelt_keyword_is_suggested():
    with pytest.raises(KeyError, match="Did you mean 'pairwise'"):
        asked(groupby="group", reference="pairwse")


def test_one_group_makes_no_pair():
    with pytest.raises(ValueError, match="compares 2 to 100 levels"):
        asked(groupby="group", groups="c", reference="pairwise")


def test_a_level_named_pairwise_is_the_reference(adata):
    adata.obs["group"] = adata.obs["group"].replace("a", "pairwise")
    results = ssrv.tl.sparse_ssrv(adata, "group", reference="pairwise", inplace=False)
    assert set(results["contrast"]) == {"b vs pairwise", "c vs pairwise"}


@pytest.mark.parametrize(
    "options",
    [
        {"groupby": "condition", "covariates": "x"},
        {"design": "~ 0 + x + condition", "contrast": "treated - control"},
        {"design": "~ x", "contrast": "x"},
    ],
)
def test_a_predictor_far_from_zero_gives_the_same_fit(adata, options):
    near = np.random.default_rng(1).normal(size=12) + (adata.obs["condition"] == "treated")
    fits = []
    for offset in (0, 1.7e9):
        adata.obs["x"] = near + offset
        fits.append(ssrv.tl.sparse_ssrv(adata, inplace=False, **options)["lfc"])
    np.testing.assert_allclose(*fits, atol=1e-3)


def test_an_interaction_with_such_a_predictor_gets_a_warning():
    unset = dict.fromkeys(DesignOptions.__annotations__)
    far = AnnData(obs=OBS.assign(dose=OBS["dose"] + 1.7e9))
    with pytest.warns(UserWarning, match=r"center\(dose\)"):
        read_study(far, DesignOptions(**unset | {"design": "~ strain * dose", "contrast": "dose"}))
