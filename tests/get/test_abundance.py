"""The abundances of a whole run, as they are and adjusted."""

import numpy as np
import pandas as pd
import pytest

import ssrv
from tests.studies import cells, quietly, table

CHANGED, UNCHANGED = slice(0, 60), slice(60, None)
GROUPS = np.repeat(list("abc"), 4)
#: The true log2 change of the first fifth of the features in each sample.
CHANGE = np.repeat([0, 3, 1.5], 4)


def study(unwanted=0, **obs):
    """Return the counts of three groups. Each feature follows `unwanted` to an extent of its own."""
    rng = np.random.default_rng(0)
    logs = rng.normal(11, 1, 300) + rng.normal(0, 0.05, (12, 300))
    logs[:, CHANGED] += CHANGE[:, None]
    logs += np.outer(unwanted, rng.normal(0, 1, 300))
    return table(rng.poisson(2**logs * rng.uniform(0.5, 2, (12, 1))), group=GROUPS, **obs)


def scatter(logs):
    """Return the typical feature's SD within the groups."""
    return np.median(logs.to_df().groupby(logs.obs["group"].to_numpy()).std())


@pytest.mark.parametrize(
    "question",
    [
        {"groupby": "group", "reference": "a"},
        {"groupby": "group", "reference": "pairwise"},
        {"design": "~ group", "contrast": "group"},
    ],
)
def test_each_replicate_stands_once_on_the_true_scale(question):
    quietly(adata := study(), **question)
    logs = ssrv.get.abundance(adata)
    assert logs.obs_names.tolist() == adata.obs_names.tolist()
    np.testing.assert_array_equal(logs.layers["counts"], adata.X)
    change = logs.X - logs.X[:4].mean(axis=0)
    np.testing.assert_allclose(change[:, UNCHANGED].mean(axis=1), 0, atol=0.05)
    np.testing.assert_allclose(change[:, CHANGED].mean(axis=1), CHANGE, atol=0.05)


def test_groups_against_the_rest_stand_once_too():
    quietly(adata := study(), "group")
    logs = ssrv.get.abundance(adata)
    assert logs.obs["group"].tolist() == GROUPS.tolist()
    assert np.ptp(logs.X[:, UNCHANGED].mean(axis=1)) < 0.25


def test_splits_keep_the_values_that_each_has_alone():
    quietly(adata := cells(), "condition", sample_key="donor", split_by="cell_type")
    logs = ssrv.get.abundance(adata)
    assert logs.obs_names.is_unique
    for split in "BT":
        alone = ssrv.get.abundance(adata, split)
        np.testing.assert_allclose(
            logs[logs.obs["cell_type"] == split, alone.var_names].X, alone.X, atol=1e-6
        )


# The batch goes with the groups, so taking out its plain means would take part of their change with it.
BATCH = np.array([0, 0, 0, 1, 0, 1, 1, 1, 0, 0, 1, 1])
DONOR = np.tile([0, 1, -1, 0.5], 3)


@pytest.mark.parametrize(
    ("unwanted", "question"),
    [
        (BATCH, {"groupby": "group", "reference": "a", "covariates": "source"}),
        (BATCH, {"design": "~ source + group", "contrast": "group"}),
        (DONOR, {"groupby": "group", "reference": "a", "sample_key": "source"}),
        (DONOR, {"design": "~ group", "contrast": "group", "subject_key": "source"}),
        (DONOR, {"groupby": "group", "reference": "a", "n_factors": 1}),
    ],
    ids=["covariate", "formula", "pairs", "subjects", "hidden factor"],
)
def test_adjusting_takes_out_what_is_unwanted_and_leaves_the_change(unwanted, question):
    quietly(adata := study(unwanted, source=unwanted.astype(str)), **question)
    plain, adjusted = (ssrv.get.abundance(adata, adjust=adjust) for adjust in (False, True))
    assert scatter(plain) > 0.25
    assert scatter(adjusted) < 0.07
    means = adjusted.to_df().groupby(adjusted.obs["group"].to_numpy()).mean()
    truth = pd.DataFrame(np.outer([3, 1.5], np.arange(300) < 60), ["b", "c"], means.columns)
    assert np.abs(means.loc[["b", "c"]] - means.loc["a"] - truth).median(axis=None) < 0.05
    np.testing.assert_array_equal(adjusted.layers["counts"], plain.layers["counts"])


@pytest.mark.parametrize(("unwanted", "argument"), [(BATCH, "covariates"), (DONOR, "sample_key")])
def test_against_the_rest_all_groups_are_adjusted_to_one_baseline(unwanted, argument):
    adata = study(unwanted, source=unwanted.astype(str))[1:, UNCHANGED].copy()
    quietly(adata, "group", **{argument: "source"})
    logs = ssrv.get.abundance(adata, adjust=True)
    means = logs.to_df().groupby(logs.obs["group"].to_numpy()).mean()
    assert means.std().median() < 0.05  # The noise of a mean of four is 0.03.


def test_terms_that_interact_with_a_tested_one_are_not_taken_out():
    quietly(adata := study(BATCH, line=BATCH.astype(str)), design="~ line * group", contrast="line:group")
    taken_out = ssrv.get.abundance(adata).X - ssrv.get.abundance(adata, adjust=True).X
    np.testing.assert_allclose(np.ptp(taken_out, axis=1), 0, atol=1e-9)
    with pytest.raises((TypeError, ValueError), match="adjust"):
        ssrv.get.abundance(adata, adjust="line")
