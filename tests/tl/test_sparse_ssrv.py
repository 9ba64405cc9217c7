"""The call on a table of replicates: groups, options, and awkward input."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest

import ssrv
from ssrv._utils import memory
from tests.studies import (
    N_CHANGED,
    assert_mirrored,
    assert_same,
    bulk,
    evidence,
    quietly,
    refuses,
    results,
    table,
)


def contrasts(adata, *args, **options):
    return list(results(adata, *args, **options)["contrast"].cat.categories)


def test_the_changed_features_are_found_and_stored():
    adata = bulk()
    returned = results(adata, "condition")
    assert not adata.uns
    assert not adata.var.columns.size
    assert quietly(adata, "condition") is None
    assert (adata.var["ssrv_call"] == "up").tolist() == [i < N_CHANGED for i in range(adata.n_vars)]
    assert adata.var["ssrv_lfc"].iloc[:N_CHANGED].mean() == pytest.approx(3, abs=0.2)
    pd.testing.assert_frame_equal(ssrv.get.results(adata), returned)


@pytest.mark.parametrize(
    ("levels", "options", "expected"),
    [
        ("za", {}, ["a vs z"]),
        ("ab", {"groups": "a"}, ["a vs b"]),
        ("ab", {"reference": "rest"}, ["a vs rest", "b vs rest"]),
        ("abc", {}, ["a vs rest", "b vs rest", "c vs rest"]),
        ("abc", {"reference": "b"}, ["a vs b", "c vs b"]),
        ("abc", {"groups": "all", "reference": "b"}, ["a vs b", "c vs b"]),
        ("abc", {"groups": ["c", "a", "c"]}, ["c vs rest", "a vs rest"]),
        ("abc", {"groups": ["a", "b"], "reference": "a"}, ["b vs a"]),
        (["rest", "run", "swim"], {"reference": "rest"}, ["run vs rest", "swim vs rest"]),
    ],
)
def test_which_levels_are_compared(levels, options, expected):
    assert contrasts(bulk(levels, n=3), "condition", **options) == expected


def test_a_reference_leaves_out_other_levels_and_the_rest_merges_them():
    adata = bulk("abc", n=2)
    (pair,) = evidence(adata, "condition", groups="c", reference="a")
    np.testing.assert_array_equal(pair.counts, adata.X[[0, 1, 4, 5]])
    np.testing.assert_allclose(pair.weights, [-0.5, -0.5, 0.5, 0.5])
    (rest,) = evidence(adata, "condition", groups="a")
    np.testing.assert_allclose(rest.weights, [0.5, 0.5, -0.25, -0.25, -0.25, -0.25])


@pytest.mark.parametrize(
    ("labels", "reference", "expected"),
    [
        ([False, True], None, "True vs False"),
        ([False, True], True, "False vs True"),
        ([10, 9], None, "10 vs 9"),
        ([0, 1], "1", "0 vs 1"),
        ([0.0, 1.0], 1, "0.0 vs 1.0"),
        ([0.0, 1.0], "1", "0.0 vs 1.0"),
        (["day10", "day9"], None, "day10 vs day9"),
        (pd.array(["u", "v"], dtype="string"), None, "v vs u"),
        (pd.array([1, 2], dtype="Int64"), None, "2 vs 1"),
        (np.array([1, "one"], dtype=object), 1, "one vs 1"),
        (pd.Categorical(["u", "v"], categories=["unused", "u", "v"]), None, "v vs u"),
        (pd.to_datetime(["2020-01-01", "2021-01-01"]), None, "2021-01-01 00:00:00 vs 2020-01-01 00:00:00"),
    ],
)
def test_labels_of_any_type(labels, reference, expected):
    adata = bulk()
    adata.obs["label"] = pd.Series(labels).repeat(6).array
    before = adata.obs.copy()
    quietly(adata, "label", reference=reference)
    assert ssrv.get.scale(adata)["contrast"].tolist() == [expected]
    pd.testing.assert_frame_equal(adata.obs, before)


@pytest.mark.parametrize("suffix", ["h5ad", "zarr"])
def test_awkward_labels_and_duplicate_features_survive_saving(suffix, tmp_path):
    levels = ["a/b", "a_b", "A_b", "T 细胞", "rest", "<script>"]
    adata = bulk(levels, n=2)
    adata.var_names = ["twin"] * adata.n_vars
    quietly(adata, "condition")
    getattr(adata, f"write_{suffix}")(tmp_path / f"saved.{suffix}")
    with pytest.warns(UserWarning, match="not unique"):
        reopened = getattr(ad, f"read_{suffix}")(tmp_path / f"saved.{suffix}")
    assert ssrv.get.scale(reopened)["group"].tolist() == levels
    assert_same(ssrv.get.results(reopened), results(bulk(levels, n=2), "condition"))


def test_a_thousand_groups():
    adata = bulk([f"guide {i}" for i in range(1000)], n=2, n_features=3)
    quietly(adata, "condition", reference="guide 0", scale_model="tss", keep_draws=0)
    assert len(ssrv.get.scale(adata)) == 999


@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_swapping_the_groups_mirrors_exactly(method):
    adata = bulk()
    assert_mirrored(
        *(results(adata, "condition", reference=level, method=method, covariates="age") for level in "ab")
    )


def test_a_contrast_does_not_depend_on_the_others():
    adata = bulk("abc")
    together = results(adata, "condition", method="published")
    assert_same(
        together[together["group"] == "c"], results(adata, "condition", groups="c", method="published")
    )


def test_contrasts_do_not_share_their_random_numbers():
    adata = bulk("abc")
    quietly(adata, "condition", scale_model=ssrv.scale.Prior(0, 1), n_draws=1000)
    correlations = np.corrcoef(adata.uns["ssrv"]["scale_draws"])[np.triu_indices(3, 1)]
    assert np.abs(correlations).max() < 0.2


def test_the_seed_decides():
    def run(rng):
        return results(bulk(), "condition", method="published", rng=rng)

    generator = np.random.default_rng(2**70)
    assert_same(run(2**70), run(generator))
    assert not run(2**70).equals(run(generator))
    assert not run(0).equals(run(1))


def test_reordering_changes_only_the_monte_carlo_error():
    adata, rng = bulk(), np.random.default_rng(0)
    shuffled = adata[rng.permutation(adata.n_obs), rng.permutation(adata.n_vars)].copy()
    one, other = (results(one, "condition", n_draws=1000).set_index("feature") for one in (adata, shuffled))
    columns = ["lfc", "lfc_lower", "lfc_upper"]
    np.testing.assert_allclose(one[columns], other.loc[one.index, columns], atol=0.03)


def test_mask_and_min_mean_choose_the_features():
    adata = bulk("abc")
    adata.var["wanted"] = wanted = np.arange(adata.n_vars) % 4 > 0
    means = adata.X[:12].mean(axis=0)
    for mask in ("wanted", wanted, wanted.tolist(), adata.var["wanted"].iloc[::-1]):
        found = results(adata, "condition", groups="b", reference="a", mask=mask, min_mean=means[9])
        np.testing.assert_array_equal(found["call"] != "untested", wanted & (means >= means[9]))
        np.testing.assert_allclose(found["mean_count"], means)


def test_zeros_get_finite_estimates():
    adata = bulk()
    adata.X[np.arange(adata.n_vars) % adata.n_obs, np.arange(adata.n_vars)] = 0
    adata.X[:6, 20] = 0
    assert np.isfinite(results(adata, "condition").select_dtypes("number")).all(axis=None)


@pytest.mark.parametrize("outlier", [100, 10**12])
def test_equal_changes_and_an_extreme_outlier(outlier):
    adata = table(np.full((8, 60), 100), condition=np.repeat(["a", "b"], 4))
    adata.X[4:, 0] = outlier
    assert np.isfinite(results(adata, "condition").select_dtypes("number")).all(axis=None)


def test_a_replicate_without_counts_is_left_out():
    adata = bulk()
    adata.X[4] = 0
    with pytest.warns(UserWarning, match="no counts: 'r4'"):
        ssrv.tl.sparse_ssrv(adata, "condition", n_draws=100)
    assert_same(ssrv.get.results(adata), results(adata[adata.obs_names != "r4"], "condition"))


@pytest.mark.parametrize("argument", ["groupby", "sample_key", "split_by", "covariates", "subject_key"])
def test_rows_with_missing_values_are_left_out(argument):
    adata = bulk(n=8)
    column = {"groupby": "condition", "split_by": "batch", "covariates": "age"}.get(argument, "subject")
    adata.obs.loc[["r0", "r9"], column] = np.nan
    options = {"groupby": "condition", argument: column}
    with pytest.warns(UserWarning, match=f"2 of 16 rows with missing values: 2 in `obs\\['{column}'\\]"):
        ssrv.tl.sparse_ssrv(adata, n_draws=100, **options)
    assert_same(ssrv.get.results(adata), results(adata[adata.obs[column].notna()], **options))


def test_a_group_of_one_borrows_the_noise_of_three_or_more():
    adata = bulk("abc")[[0, 1, 2, 6]].copy()
    for question in ({"groupby": "condition"}, {"design": "~ condition"}):
        with pytest.warns(
            UserWarning, match="single replicate, so its noise is taken to be that of the other"
        ):
            ssrv.tl.sparse_ssrv(adata, **question)
        assert (adata.var["ssrv_call"][:8] == "up").all()
        refuses(adata[1:].copy(), ValueError, "only one replicate.*one against three or more", **question)
        refuses(adata, ValueError, r"only one replicate.*two replicates\.", method="published", **question)


def test_a_group_that_cannot_be_tested_is_skipped():
    adata = bulk("abc")[4:13].copy()
    with pytest.warns(UserWarning, match="Skipped 'c vs a': Group 'c' has only one replicate"):
        ssrv.tl.sparse_ssrv(adata, "condition", reference="a")
    assert adata.uns["ssrv"]["skipped"]["contrast"].tolist() == ["c vs a"]
    refuses(adata, ValueError, "No contrast can be tested", "condition", reference="c", method="published")


def test_few_features():
    refuses(bulk(n_features=9), ValueError, "Use a scale model.*Measured", "condition", scale_model="hybrid")
    with pytest.warns(UserWarning, match="Fewer than 50 features"):
        ssrv.tl.sparse_ssrv(bulk(n_features=30), "condition", scale_model="hybrid")


def test_a_view_becomes_actual_and_its_parent_is_untouched():
    parent = bulk()
    view = parent[1:, :70]
    with pytest.warns(ad.ImplicitModificationWarning):
        ssrv.tl.sparse_ssrv(view, "condition", n_draws=100)
    assert_same(ssrv.get.results(view), results(parent[1:, :70].copy(), "condition"))
    assert not parent.uns
    assert not parent.var.columns.size


def test_keep_draws_is_capped():
    adata = bulk()
    quietly(adata, "condition", n_draws=50, keep_draws=10**12)
    assert ssrv.get.draws(adata).shape == (adata.n_vars, 50)


def test_what_cannot_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "installed_memory", lambda: 2**29)
    options = {"n_draws": 10**6, "keep_draws": 10**6}
    refuses(
        bulk("abc"), ValueError, r"0\.9 GiB, and the limit is .* 0\.5 GiB.*keep_draws", "condition", **options
    )


def test_an_interrupt_keeps_the_earlier_run():
    class Interrupting:
        calls = 0

        def estimate(self, evidence):
            self.calls += 1
            if self.calls == 2:
                raise KeyboardInterrupt
            return ssrv.scale.Estimate()

    adata = bulk("abc")
    quietly(adata, "condition", reference="a")
    before = ssrv.get.results(adata)
    refuses(adata, KeyboardInterrupt, None, "condition", scale_model=Interrupting())
    pd.testing.assert_frame_equal(ssrv.get.results(adata), before)


@pytest.mark.parametrize(
    ("options", "error", "match"),
    [
        ({"groupby": None}, ValueError, "either `groupby`"),
        ({"groupby": "Condition"}, KeyError, "Did you mean 'condition'.*'batch'"),
        ({"groupby": ["condition"]}, TypeError, "name of a column"),
        ({"groupby": pd.Series(["a", "b"])}, TypeError, "name of a column"),
        ({"covariates": [np.arange(12)]}, TypeError, "name of a column"),
        ({"groupby": "age"}, ValueError, "design="),
        ({"groupby": "constant"}, ValueError, "only the level"),
        ({"groupby": "missing"}, ValueError, "Every row has a missing value"),
        ({"reference": "c"}, KeyError, "Choose from 'a', 'b'"),
        ({"reference": ["a"]}, TypeError, "one level"),
        ({"groups": ["B"]}, KeyError, "Did you mean 'b'"),
        ({"groups": "a", "reference": "a"}, ValueError, "other than the reference"),
        ({"groups": []}, ValueError, "at least one level"),
        ({"sample_key": "donor"}, KeyError, "'subject'"),
        ({"split_by": "condition"}, ValueError, "is `groupby`"),
        ({"covariates": ["bach"]}, KeyError, "Did you mean 'batch'"),
        ({"layer": "counts"}, KeyError, "Unknown layer"),
        ({"mask": "wanted"}, KeyError, "Unknown `var` column"),
        ({"mask": [True, False]}, ValueError, "each of the 80 features"),
        ({"mask": np.arange(80)}, ValueError, "True or False"),
        ({"mask": np.zeros(80, bool)}, ValueError, "False for every feature"),
        ({"method": "paper"}, ValueError, "'calibrated', 'published'"),
        ({"scale_model": "laplas"}, ValueError, "Did you mean 'laplace'"),
        ({"min_mean": 1e9}, ValueError, "min_mean"),
        ({"min_mean": np.nan}, ValueError, "min_mean"),
        ({"min_cells": 2.5}, TypeError, "min_cells"),
        ({"pool": True}, ValueError, "auto, False or a number"),
        ({"pool": 3, "sample_key": "subject"}, ValueError, "leave out `pool`"),
        ({"prior": 0}, ValueError, "prior"),
        ({"prior": 1e-300}, ValueError, "prior"),
        ({"prior": 1e300}, ValueError, "prior"),
        ({"prior": "0.5"}, TypeError, "prior"),
        ({"n_draws": 0}, ValueError, "n_draws"),
        ({"n_draws": 10**9}, ValueError, "limit is 1,000,000"),
        ({"keep_draws": -1}, ValueError, "keep_draws"),
        ({"fdr": 5}, ValueError, "fdr"),
        ({"lfc_threshold": -1}, ValueError, "lfc_threshold"),
        ({"key_added": ""}, ValueError, "key"),
        ({"inplace": "False"}, TypeError, "inplace"),
        ({"rng": -1}, ValueError, "rng"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
    ],
)
def test_bad_arguments(options, error, match):
    adata = bulk()
    adata.obs["constant"], adata.obs["missing"] = "same", np.nan
    refuses(adata, error, match, **{"groupby": "condition", **options})


def test_only_an_anndata_with_data_will_do():
    with pytest.raises(TypeError, match="read_counts"):
        ssrv.tl.sparse_ssrv(bulk().to_df(), "condition")
    refuses(bulk()[:0].copy(), ValueError, "empty", "condition")
