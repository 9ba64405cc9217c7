import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ssrv
from tests.studies import bulk, cells, quietly, table

RISING, STEADY = [f"g{n}" for n in range(8)], [f"g{n}" for n in range(20, 40)]
SETS = {"rising": RISING, "steady": STEADY}


def sets_of(adata, sets=SETS, **options):
    ssrv.tl.gene_sets(adata, sets, **options)
    return ssrv.get.gene_sets(adata).set_index("set")


@pytest.fixture(scope="module")
def _fitted():
    adata = bulk(n_features=200)
    quietly(adata, "condition", reference="a")
    return adata


@pytest.fixture
def fitted(_fitted):
    return _fitted.copy()


def test_a_set_has_the_absolute_change_of_its_genes(fitted):
    found = sets_of(fitted, SETS | {"half": RISING[:3] + STEADY[:3], "small": RISING[:4], "absent": ["x"]})
    assert list(found.reset_index("set").columns) == [
        *("set", "contrast", "n_features", "lfc", "lfc_lower", "lfc_upper", "pvalue_own"),
        *("pvalue_competitive", "pvalue", "qvalue", "call", "leading"),
    ]
    assert found["n_features"].to_dict() == {"rising": 8, "half": 6, "steady": 20}
    assert found["call"].to_dict() == {"rising": "up", "half": "up", "steady": "ns"}
    assert found["lfc"][["rising", "steady"]].tolist() == pytest.approx([3, 0], abs=0.15)
    assert (found["lfc_upper"] - found["lfc_lower"]).between(0.1, 0.6).all()
    assert set(found.loc["half", "leading"].split(", ")[:3]) == set(RISING[:3])


def test_a_set_of_one_gene_has_that_genes_lfc(fitted):
    found = sets_of(fitted, {"g3": ["g3"]}, min_size=1).iloc[0]
    gene = ssrv.get.results(fitted).iloc[3]
    assert found["lfc"] == pytest.approx(gene["lfc"])
    assert found["lfc_upper"] - found["lfc_lower"] >= 2 * 1.96 * gene["lfc_se"]


@pytest.mark.parametrize(
    ("options", "lfc"),
    [
        ({"groupby": "condition", "sample_key": "subject"}, 3),
        ({"groupby": "condition", "subject_key": "subject"}, 3),
        ({"groupby": "condition", "covariates": ["age", "batch"]}, 3),
        ({"groupby": "condition", "method": "published"}, 3),
        ({"groupby": "condition", "store": "compact"}, 3),
        ({"groupby": "condition", "scale_model": ssrv.scale.Controls(STEADY)}, 3),
        ({"groupby": "condition", "joint": True}, 3),
        ({"groupby": "condition", "n_factors": 1}, 3),
        ({"design": "~ dose", "contrast": "dose"}, -0.3),
    ],
    ids=str,
)
def test_every_design_is_tested(options, lfc):
    adata = bulk(n_features=200)
    adata.obs["dose"] = -10.0 * (adata.obs["condition"] == "b")
    quietly(adata, **options)
    found = sets_of(adata)
    assert (found["lfc"][list(SETS)] / lfc).tolist() == pytest.approx([1, 0], abs=0.06)
    assert found["call"][list(SETS)].tolist() == ["up" if lfc > 0 else "down", "ns"]


@pytest.mark.parametrize("sample_key", [None, "sample"])
def test_each_split_of_single_cells_is_tested(sample_key):
    adata = cells()
    quietly(adata, "condition", split_by="cell_type", sample_key=sample_key)
    assert sets_of(adata)["call"].tolist() == ["up", "ns", "up", "ns"]
    assert ssrv.get.gene_sets(adata, "T")["contrast"].tolist() == ["T: b vs a"] * 2


def test_a_negative_weight_turns_a_gene_around(fitted):
    sets = {
        "activator": dict.fromkeys(RISING, 2),
        "repressor": dict.fromkeys(RISING, -1),
        "both": dict(zip(RISING, [1, -1] * 4, strict=True)),
    }
    found = sets_of(fitted, sets).loc[list(sets)]
    assert found["call"].tolist() == ["up", "down", "ns"]
    assert found["lfc"].iloc[0] == pytest.approx(-found["lfc"].iloc[1])


def test_the_scatter_of_measured_totals_does_not_average_out():
    adata, totals = bulk(n_features=200), np.tile([-1.0, 0, 1], 4)
    adata.obs["load"] = adata.X.sum(axis=1) / adata.X[:, 8:].sum(axis=1) * 2**totals
    quietly(adata, "condition", scale_model=ssrv.scale.Measured("load", sd=0))
    found = sets_of(adata).loc["steady"]
    half_width = 2.228 * np.sqrt(0.8 * 2 / 6)  # A t test of the totals alone, with 10 degrees of freedom.
    assert found["lfc_upper"] - found["lfc"] == pytest.approx(half_width, rel=0.15)


def test_genes_that_move_together_between_samples_make_no_call():
    rng, sets = np.random.default_rng(0), {str(n): [f"g{20 * n + m}" for m in range(20)] for n in range(30)}
    found = []
    for _ in range(6):
        noise = rng.normal(size=(8, 1200))
        noise[:, :600] += rng.normal(size=(8, 30)).repeat(20, axis=1)
        adata = table(rng.poisson(300 * 2 ** (0.3 * noise)), condition=list("aaaabbbb"))
        quietly(adata, "condition")
        found.append(sets_of(adata, sets))
    found = pd.concat(found)
    assert (found["call"] != "ns").sum() <= 1
    assert 0.01 < (found["pvalue_own"] < 0.05).mean() < 0.1
    assert ((found["lfc_lower"] < 0) & (found["lfc_upper"] > 0)).mean() > 0.92


def test_a_hidden_factor_that_happens_to_follow_the_groups_widens_the_competitive_test():
    """The factor's own t is 3.4, which one study in 37 meets. By residuals alone, 1 set in 4 differs."""
    sets, found = {str(n): [f"g{20 * n + m}" for m in range(20)] for n in range(60)}, []
    for rng in map(np.random.default_rng, range(3)):
        loadings = rng.normal(size=1200) + rng.normal(size=60).repeat(20) / 2
        factor = np.tile([-0.5, 0, 0.5], 2) + np.repeat([-0.7, 0.7], 3)
        logs = 0.2 * (rng.normal(size=(6, 1200)) + np.outer(factor, loadings))
        adata = table(rng.poisson(3000 * 2**logs), condition=list("aaabbb"))
        quietly(adata, "condition")
        found.append(sets_of(adata, sets))
    found = pd.concat(found)
    assert (found["pvalue_competitive"] < 0.05).mean() < 0.17
    assert (found["call"] == "ns").all()


def test_an_own_p_value_is_small_only_where_the_interval_leaves_out_zero():
    adata = bulk(n=2, n_features=1200)
    adata.X[2:, 100:400] = adata.X[2:, 100:400] * np.linspace(1, 2, 300)
    quietly(adata, "condition")
    found = sets_of(adata, {str(n): adata.var_names[5 * n : 5 * n + 5] for n in range(240)})
    leaves_out_zero = found["lfc_lower"] * found["lfc_upper"] > 0
    assert leaves_out_zero.sum() > 10
    assert leaves_out_zero.equals(found["pvalue_own"] < 0.05)


def test_with_two_pairs_a_set_is_known_about_as_well_as_its_genes():
    adata = bulk(n=2, n_features=400)
    quietly(adata, "condition", sample_key="subject")
    found = sets_of(adata, {str(n): adata.var_names[8 * n : 8 * n + 8] for n in range(50)})
    genes = ssrv.get.results(adata).eval("lfc_upper_lenient - lfc_lower_lenient")
    assert found.eval("lfc_upper - lfc_lower").max() < 1.5 * genes.median()
    assert found.loc["0", "call"] == "up"


def test_a_sets_interval_is_that_of_a_t_test_of_its_samples_means():
    rng = np.random.default_rng(1)
    logs = rng.normal(0, 0.3, (16, 2000))
    logs[:, :50] += rng.normal(0, 0.3, (16, 1)) + (np.arange(16) >= 8)[:, None]
    adata = table(rng.poisson(5000 * 2**logs), condition=["a"] * 8 + ["b"] * 8)
    quietly(adata, "condition")
    found = sets_of(adata, {"together": adata.var_names[:50]}).iloc[0]
    means = logs[:, :50].mean(axis=1)
    exact = stats.ttest_ind(means[8:], means[:8]).confidence_interval()
    assert [found["lfc_lower"], found["lfc_upper"]] == pytest.approx(exact, abs=0.06)


def test_an_unchanged_set_is_not_called_when_other_genes_rise():
    adata = bulk(n_features=600)
    adata.X[6:, 400:] *= 4
    quietly(adata, "condition")
    found = sets_of(adata, {"steady": [f"g{n}" for n in range(20, 120)]}).iloc[0]
    assert found["pvalue_competitive"] < 1e-4
    assert found["pvalue_own"] > 0.05
    assert found["call"] == "ns"


def test_a_reopened_file_gives_and_keeps_the_same_table(fitted, tmp_path):
    (tmp_path / "sets.gmt").write_text("\t".join(["R-1", "Rising genes", *RISING]))
    fitted.layers["counts"], fitted.X = fitted.X, np.log1p(fitted.X)
    fitted.write_h5ad(tmp_path / "fit.h5ad")
    expected = sets_of(fitted, tmp_path / "sets.gmt")
    assert expected["description"].tolist() == ["Rising genes"]
    reopened = ad.read_h5ad(tmp_path / "fit.h5ad")
    pd.testing.assert_frame_equal(sets_of(reopened, tmp_path / "sets.gmt"), expected)
    reopened.write_h5ad(tmp_path / "sets.h5ad")
    pd.testing.assert_frame_equal(
        ssrv.get.gene_sets(ad.read_h5ad(tmp_path / "sets.h5ad")).set_index("set"), expected
    )


def test_features_may_be_reordered_and_renamed_by_symbols(fitted):
    expected = sets_of(fitted.copy())
    turned = fitted[:, ::-1].copy()
    turned.var["symbol"] = turned.var_names.str.upper()
    found = sets_of(
        turned, {name: map(str.upper, genes) for name, genes in SETS.items()}, gene_symbols="symbol"
    )
    np.testing.assert_allclose(found.select_dtypes("number"), expected.select_dtypes("number"), rtol=0.02)
    assert set(found.loc["rising", "leading"].split(", ")) == set(map(str.upper, RISING))


def test_a_failed_call_keeps_the_earlier_table_and_a_new_fit_drops_it(fitted):
    sets_of(fitted)
    with pytest.raises(ValueError, match=r"No set could be tested.*min_size=50.*largest matches 20"):
        sets_of(fitted, min_size=50)
    with pytest.raises(ValueError, match="10 outside it"):
        sets_of(fitted, {"all": fitted.var_names})
    assert len(ssrv.get.gene_sets(fitted)) == 2
    quietly(fitted, "batch")
    with pytest.raises(ValueError, match=r"Run `ssrv\.tl\.gene_sets` first"):
        ssrv.get.gene_sets(fitted)
