"""Samples, splits and pools."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import ssrv
from ssrv._replicates.pooling import assign_pools
from ssrv._utils.columns import combinations
from tests.studies import (
    N_CHANGED,
    assert_mirrored,
    assert_same,
    bulk,
    cells,
    deep,
    evidence,
    quietly,
    refuses,
    results,
)


def replicates(adata, *args, **options):
    quietly(adata, *args, **options)
    return ssrv.get.scale(adata).loc[0, ["replicates", "n_group", "n_reference", "n_pairs"]].tolist()


def test_cells_are_summed_by_sample_and_group_within_each_split():
    adata = cells()
    seen = evidence(adata, "condition", sample_key="donor", split_by="cell_type")
    for cell_type, one in zip("BT", seen, strict=True):
        part = adata[adata.obs["cell_type"] == cell_type]
        sums = part.to_df().groupby(part.obs["sample"], observed=True).sum()
        np.testing.assert_array_equal(one.counts, sums.loc[one.obs["sample"]])


def test_a_split_is_the_analysis_of_its_cells_alone():
    adata, options = cells(), {"sample_key": "donor", "method": "published"}
    split = results(adata, "condition", split_by="cell_type", **options)
    assert_same(
        split[split["split"] == "T"], results(adata[adata.obs["cell_type"] == "T"], "condition", **options)
    )


def test_the_rest_of_a_sample_is_one_replicate():
    adata = cells()
    (one,) = evidence(adata, "donor", groups="d0", sample_key="condition")
    assert len(one.counts) == 4
    np.testing.assert_array_equal(one.counts.sum(axis=0), adata.to_df().sum())


def test_samples_in_both_groups_are_paired():
    assert replicates(cells(), "condition", sample_key="donor") == ["samples", 4, 4, 4]
    assert replicates(cells(), "condition", sample_key="sample") == ["samples", 4, 4, 0]


def test_paired_bulk_samples_equal_a_covariate():
    adata = bulk()
    assert_same(
        results(adata, "condition", sample_key="subject"),
        results(adata, "condition", covariates="subject"),
        1e-6,
    )


def test_a_lone_pair_gets_a_fixed_effect_and_the_others_share_the_intercept():
    adata = deep(bulk())[[0, 1, 2, 3, 6, 10, 11]].copy()
    (one,) = evidence(adata, "condition", sample_key="subject")
    design = np.column_stack([np.ones(7), adata.obs["subject"] == "s0", adata.obs["condition"] == "b"])
    np.testing.assert_allclose(
        one.lfc_relative[0], sm.OLS(one.log_proportions[:, 0], design).fit().params[-1], atol=1e-4
    )
    assert replicates(adata, "condition", sample_key="subject") == ["samples", 3, 4, 1]


def test_unpaired_donors_do_not_blur_the_pairs():
    adata = bulk(n=10, n_features=400)
    donors = np.random.default_rng(1).lognormal(0, 0.7, (10, adata.n_vars))
    adata.X = np.rint(adata.X * np.tile(donors, (2, 1)))

    def error_and_width(rows):
        unchanged = results(adata[rows], "condition", sample_key="subject").iloc[N_CHANGED:]
        return np.array([unchanged["lfc"].std(), unchanged["lfc_sd"].median()])

    pairs = [*range(6), *range(10, 16)]
    partly = [*pairs, 6, 7, 18, 19]
    assert (error_and_width(partly) < 1.05 * error_and_width(pairs)).all()
    assert replicates(adata[partly].copy(), "condition", sample_key="subject") == ["samples", 8, 8, 6]


def test_pairing_already_adjusts_for_what_describes_a_donor():
    options = {"groupby": "condition", "sample_key": "donor"}
    assert_same(results(cells(), covariates="sex", **options), results(cells(), **options), 1e-6)


def test_small_samples_are_left_out():
    adata = cells()
    is_small = adata.obs["sample"] == "d0_b"
    adata = adata[~is_small | (is_small.cumsum() <= 9)].copy()
    with pytest.warns(UserWarning, match="fewer than 10 cells \\(`min_cells`\\): 'd0, b'"):
        ssrv.tl.sparse_ssrv(adata, "condition", sample_key="donor")
    assert replicates(adata, "condition", sample_key="donor") == ["samples", 3, 4, 3]
    assert replicates(adata, "condition", sample_key="donor", min_cells=9) == ["samples", 4, 4, 4]
    refuses(adata, ValueError, "at least 500 cells", "condition", sample_key="donor", min_cells=500)


def test_min_cells_applies_to_deep_cells_but_not_to_shallow_libraries():
    deep = cells()
    deep.X = deep.X * 100
    refuses(deep, ValueError, "at least 500 cells", "condition", sample_key="donor", min_cells=500)
    shallow = cells(n=120)
    shallow.obs["library"] = shallow.obs_names
    assert sum(replicates(shallow, "condition", sample_key="library", min_mean=0.5)[1:]) == 120


def test_a_split_that_cannot_be_tested_is_skipped():
    adata = cells()
    adata = adata[(adata.obs["cell_type"] == "B") | (adata.obs["condition"] == "a")].copy()
    with pytest.warns(UserWarning, match="Skipped 'T: b vs a': Group 'b' has no replicates"):
        ssrv.tl.sparse_ssrv(adata, "condition", sample_key="donor", split_by="cell_type")
    assert ssrv.get.scale(adata)["split"].tolist() == ["B"]
    assert "no replicates" in adata.uns["ssrv"]["skipped"]["reason"].iloc[0]


@pytest.mark.parametrize("argument", ["covariates", "subject_key"])
def test_what_varies_within_a_sample_is_named(argument):
    options = {"sample_key": "sample", argument: "cell_type"}
    refuses(
        cells(), ValueError, r"obs\['cell_type'\]` varies within sample 'd\d_[ab]'", "condition", **options
    )


def test_a_measurement_of_each_cell_is_no_covariate():
    adata = cells()
    adata.obs["mito"] = np.random.default_rng(0).random(adata.n_obs)
    refuses(
        adata, ValueError, "'mito' varies within sample", "condition", covariates="mito", sample_key="donor"
    )
    refuses(adata, ValueError, "'mito' varies within sample", design="~ mito", sample_key="donor")
    refuses(adata, ValueError, "'mito' has 1,200 distinct values", "condition", covariates="mito")


def test_scale_models_see_one_value_per_replicate():
    adata = cells()
    adata.var["spike"] = adata.var_names == "g70"
    (one,) = evidence(adata, "condition", sample_key="donor")
    assert sorted(one.obs["sample"]) == list(adata.obs["sample"].cat.categories)
    np.testing.assert_array_equal(one.var["spike"], adata.var["spike"])
    assert "cell_type" in one.obs
    assert list(one.var) == ["spike"]
    with pytest.raises(ValueError, match=r"obs\['cell_type'\]` varies within 8 of the 8"):
        one.obs["cell_type"]
    with pytest.raises(KeyError, match="Did you mean 'donor'"):
        one.obs["donors"]


def test_cells_are_pooled_with_a_warning_and_bulk_is_not():
    with pytest.warns(UserWarning, match="describes these cells, not a population.*pool=False"):
        ssrv.tl.sparse_ssrv(cells(), "condition")
    assert replicates(cells(), "condition")[::2] == ["pools", 10]
    assert replicates(cells(), "condition", pool=4) == ["pools", 4, 4, 0]
    assert replicates(cells(), "condition", pool=False, min_mean=0.5)[0] == "rows"
    assert replicates(cells(n=99), "condition", min_mean=0.5)[0] == "rows"
    assert replicates(bulk(n=60), "condition") == ["rows", 60, 60, 0]


@pytest.mark.parametrize("options", [{}, {"covariates": "donor"}, {"sample_key": "donor"}])
def test_swapping_groups_of_cells_mirrors_exactly(options):
    assert_mirrored(*(results(cells(), "condition", reference=level, **options) for level in "ab"))


def test_pools_do_not_depend_on_the_other_contrasts():
    together = results(cells(), "donor")
    assert_same(together[together["group"] == "d2"], results(cells(), "donor", groups="d2"))


@pytest.mark.parametrize("argument", ["covariates", "subject_key"])
def test_a_pool_never_mixes_levels(argument):
    (one,) = evidence(cells(), "condition", **{argument: "donor"})
    assert len(set(one.obs["sample"])) == 8


def test_pools_test_the_markers_of_a_rare_group():
    adata = cells()
    adata.obs["rare"] = rare = np.arange(adata.n_obs) < 30
    adata.X = adata.X.toarray()
    adata.X[:, 50] = 3 * rare
    marker = results(adata, "rare").iloc[50]
    assert marker["mean_count"] < 5
    assert marker["call"] == "up"


@pytest.mark.parametrize(
    ("n_shallow", "n_deep", "expected"),
    [(1000, 3550, [10, 35]), (55, 560, [5, 50]), (12, 402, [3, 100]), (100, 10_000, [10, 200])],
)
def test_the_shallower_group_sets_the_depth_of_the_pools(n_shallow, n_deep, expected):
    sides, totals = np.repeat([1, -1], [n_shallow, n_deep]), np.full(n_shallow + n_deep, 500.0)
    pools = assign_pools(totals, sides, combinations([sides], sides.size), None, 10, np.random.default_rng(0))
    assert [np.unique(pools[(sides == side) & (pools >= 0)]).size for side in (1, -1)] == expected
    assert (pools[sides == 1] >= 0).all()


def test_pools_have_equal_depth_whatever_the_cells_and_strata():
    rng = np.random.default_rng(0)
    sides, batch = rng.choice([1, -1], 8000), rng.choice(3, 8000, p=[0.2, 0.3, 0.5])
    totals = rng.lognormal(7, 0.4, 8000) * np.where(sides > 0, 0.6, 1)
    pools = assign_pools(totals, sides, combinations([batch, sides], 8000), None, 10, rng)
    depths = pd.Series(totals).groupby(pools).sum().drop(-1, errors="ignore")
    assert depths.max() / depths.min() < 1.03
    assert depths.sum() > 0.8 * totals.sum()


def test_a_cohort_of_shallow_microbiome_libraries_is_not_taken_for_cells():
    rng = np.random.default_rng(0)
    counts = (rng.random((120, 600)) < 0.12) * rng.geometric(1 / 10, (120, 600))
    adata = ad.AnnData(counts, obs={"condition": ["a", "b"] * 60})
    assert replicates(adata, "condition", min_mean=0.5)[0] == "rows"
