"""Copied, contaminated and wrongly annotated samples: what is said, left out and stored."""

import logging

import anndata as ad
import numpy as np
import pandas as pd
import pytest

import ssrv
from tests.studies import assert_same, bulk, cells, quietly, refuses, results, table


def flags(adata):
    return ssrv.get.replicates(adata).query("flag != ''").set_index("replicate")["flag"].to_dict()


def left_out(adata):
    return adata.uns["ssrv"]["left_out"][["split", "replicate", "reason"]].to_numpy().tolist()


@pytest.mark.parametrize("question", [{"groupby": "condition"}, {"design": "~ condition", "joint": True}])
def test_a_copy_does_not_count_as_a_replicate(question):
    adata = bulk(n=4)
    adata.X[[1, 6]] = adata.X[[0, 4]]
    with pytest.warns(UserWarning, match=r"same counts as 'r0': 'r1'\.\n.*same counts as 'r4': 'r6'"):
        ssrv.tl.sparse_ssrv(adata, **question)
    assert left_out(adata) == [["", "r1", "the same counts as 'r0'"], ["", "r6", "the same counts as 'r4'"]]
    assert not flags(adata)
    without = adata[[0, 2, 3, 4, 5, 7]].copy()
    quietly(without, **question, n_draws=1000)
    assert_same(ssrv.get.results(adata), ssrv.get.results(without))
    if "joint" in question:
        assert_same(*(ssrv.get.joint(one).assign(lfc=0) for one in (adata, without)))


def test_a_copy_is_found_in_a_group_that_its_original_is_not_compared_with():
    adata = bulk(("a", "b", "c"), n=4)
    adata.X[8] = adata.X[4]
    with pytest.warns(UserWarning, match="same counts as 'r4': 'r8'"):
        ssrv.tl.sparse_ssrv(adata, "condition", reference="a")
    assert ssrv.get.scale(adata)["n_group"].tolist() == [4, 3]


@pytest.mark.parametrize("is_backed", [False, True])
def test_cells_that_were_loaded_under_two_names_are_a_copy(is_backed, tmp_path):
    adata = cells()
    again = adata[adata.obs["sample"] == "d0_a"][::-1].copy()
    again.obs["sample"] = "twin"
    adata = ad.concat([adata, again], index_unique="-")
    if is_backed:
        adata.write_h5ad(tmp_path / "cells.h5ad")
        adata = ad.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    quietly(adata, "condition", sample_key="sample")
    assert left_out(adata) == [["", "twin", "the same counts as 'd0_a'"]]


@pytest.mark.filterwarnings("error")
def test_splits_may_share_their_controls():
    adata = bulk(("a", "b", "c"), n=4)[[0, 1, 2, 3, 4, 5, 6, 7, 0, 1, 2, 3, 8, 9, 10, 11]].X
    adata = table(adata.copy(), condition=list("aaaabbbb") * 2, drug=np.repeat(["x", "y"], 8))
    ssrv.tl.sparse_ssrv(adata, "condition", split_by="drug")
    assert not left_out(adata)


def test_small_counts_that_agree_by_chance_are_no_copies():
    adata = table(np.random.default_rng(0).poisson(1, (60, 4)) + 1, condition=["a", "b"] * 30)
    assert len(np.unique(adata.X, axis=0)) < 60
    quietly(adata, "condition", scale_model="tss", min_mean=0)
    assert not left_out(adata)


@pytest.mark.filterwarnings("ignore:.*two against two")
def test_copies_that_cannot_be_spared_stay_with_a_caution():
    adata = bulk(n=2)
    adata.X[1] = adata.X[0]
    with pytest.warns(UserWarning, match=r"'r1' \(like 'r0'\).*cannot be trusted"):
        ssrv.tl.sparse_ssrv(adata, "condition")
    assert not left_out(adata)
    assert "cannot be trusted" in ssrv.get.scale(adata)["cautions"].item()


def cohort(codes, n=40):
    rng = np.random.default_rng(0)
    bmi = rng.normal(25, 4, n).round()
    adata = table(rng.poisson(100 * rng.lognormal(0, 0.3, (n, 60))), condition=["a", "b"] * (n // 2))
    adata.obs["bmi"] = np.append(codes, bmi[len(codes) :])
    return adata


@pytest.mark.parametrize("codes", [[999], [99], [999, 999, -999]])
@pytest.mark.parametrize(
    "question",
    [
        {"design": "~ bmi"},
        {"design": "~ condition * bmi", "contrast": "condition:bmi"},
        {"groupby": "condition", "covariates": "bmi"},
    ],
)
def test_a_code_for_a_missing_value_is_named(question, codes):
    adata = cohort(codes)
    with pytest.warns(UserWarning, match=rf"decide its slope: 'r0' \('bmi' is {codes[0]}\)"):
        ssrv.tl.sparse_ssrv(adata, **question)
    assert flags(adata) == dict.fromkeys(adata.obs_names[: len(codes)], "extreme predictor")


@pytest.mark.parametrize(
    ("values", "formula"),
    [
        (np.repeat([0, 1, 10, 100, 1000], 8), "~ x"),
        (np.arange(40) < 2, "~ x"),
        (np.append(1e6, np.arange(1, 40)), "~ np.log(x)"),
        (np.append(np.random.default_rng(0).normal(size=999), 15), "~ x"),
    ],
    ids=["doses", "a rare mark", "a logarithm", "one of a thousand"],
)
def test_honest_predictors_are_not(values, formula):
    adata = cohort([], n=values.size)
    adata.obs["x"] = values.astype(float)
    quietly(adata, design=formula)
    assert not flags(adata)


def patients(numbers):
    adata = bulk(n=12)[:21].copy()
    adata.obs["patient"] = np.repeat(numbers, 3)
    return adata


def test_subjects_that_were_numbered_afresh_are_counted_and_warned_of(caplog):
    adata = patients([1, 2, 3, 4, 1, 2, 3])
    with caplog.at_level(logging.INFO, "ssrv"), pytest.warns(UserWarning, match="3 of the 4 subjects in"):
        ssrv.tl.sparse_ssrv(adata, "condition", subject_key="patient")
    assert "(3 subjects on both sides)" in caplog.text
    assert ssrv.get.scale(adata)["n_shared_subjects"].item() == 3


@pytest.mark.parametrize(("numbers", "n_shared"), [([1, 2, 3, 4, 5, 6, 7], 0), ([1, 2, 3, 4, 1, 2, 4], 3)])
def test_other_numbers_are_only_counted(numbers, n_shared):
    adata = patients(numbers)
    quietly(adata, "condition", subject_key="patient")
    about = ssrv.get.scale(adata).iloc[0]
    assert (about["n_shared_subjects"], "afresh" in about["cautions"]) == (n_shared, False)


@pytest.mark.parametrize("sample_key", ["sample", None])
def test_min_cells_applies_to_sums(sample_key):
    adata = cells()
    adata = adata[(adata.obs["sample"] != "d0_a") | (np.arange(adata.n_obs) < 200)].copy()
    sums = ssrv.pp.pseudobulk(adata, "sample")
    quietly(sums, "condition", sample_key=sample_key, min_cells=50)
    assert left_out(sums) == [["", "d0_a", "fewer than 50 cells"]]
    of_cells = results(adata, "condition", sample_key="sample", min_cells=50)
    np.testing.assert_allclose(ssrv.get.results(sums)["lfc_relative"], of_cells["lfc_relative"], atol=1e-3)
    refuses(sums, ValueError, "at least 500 cells", "condition", sample_key=sample_key, min_cells=500)


@pytest.mark.parametrize(("sample_key", "name"), [("sample", "d0_a"), ("donor", "d0, a")])
def test_what_several_contrasts_leave_out_is_stored_once(sample_key, name):
    adata = cells()
    adata = adata[(adata.obs["sample"] != "d0_a") | (np.arange(adata.n_obs) < 200)].copy()
    quietly(adata, "condition", sample_key=sample_key, reference="rest", min_cells=50)
    assert left_out(adata) == [["", name, "fewer than 50 cells"]]


def test_min_cells_spares_sums_of_lanes():
    lanes = bulk(n=8)
    lanes.obs["library"] = np.repeat(list("stuvwxyz"), 2)
    sums = ssrv.pp.pseudobulk(lanes, "library", min_cells=1)
    assert_same(results(sums, "condition"), results(lanes, "condition", sample_key="library"))


def test_one_warning_names_every_replicate_of_every_split():
    adata = bulk(n=40, n_features=200)
    adata.obs["tissue"] = ["liver", "skin"] * 40
    adata.X[:7] = 0
    adata.X[[10, 11]] //= 1000
    with pytest.warns(UserWarning, match="Left out") as caught:
        ssrv.tl.sparse_ssrv(adata, "condition", split_by="tissue")
    (message,) = (str(one.message) for one in caught)
    assert all(f"'{adata.obs['tissue'].iloc[at]}, r{at}'" in message for at in [*range(7), 10, 11])
    assert left_out(adata)[0] == ["liver", "r0", "no counts"]
    assert ["'r10'" in text for text in ssrv.get.scale(adata)["cautions"]] == [True, False]


def test_rows_with_missing_values_are_stored_with_the_reason():
    adata = bulk()
    adata.obs.loc["r3", "age"] = np.nan
    quietly(adata, "condition", covariates="age")
    assert left_out(adata) == [["", "r3", "no value of 'age'"]]
    adata = cells()
    is_gap = adata.obs["donor"] == "d1"
    adata.obs["sex"] = pd.Series(adata.obs["sex"]).mask(is_gap)
    quietly(adata, "condition", sample_key="donor", covariates="sex")
    assert left_out(adata) == [["", f"{is_gap.sum()} rows of d1", "no value of 'sex'"]]
