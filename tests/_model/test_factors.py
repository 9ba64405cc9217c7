"""Hidden factors, against a batch that was planted and so is known."""

import anndata as ad
import numpy as np
import pytest

import ssrv
from ssrv._model.factors import _Components
from ssrv._model.relative.linear import linear_model
from tests.models import design_of
from tests.studies import assert_mirrored, assert_same, bulk, quietly, refuses, results, table

N_CHANGED = 60


def batched(follows=1.2, strength=0.4, n=16, seed=0, n_features=600):
    """The first features double, and all follow a batch that differs between the groups by `follows`."""
    rng, treated = np.random.default_rng(seed), np.arange(2 * n) >= n
    batch = rng.normal(size=(2, n))
    batch = (batch - batch.mean(axis=1, keepdims=True)).ravel() + follows * treated
    logs = np.outer(batch, rng.normal(0, strength, n_features)) + rng.normal(0, 0.25, (2 * n, n_features))
    logs += rng.normal(8, 1, n_features) + np.outer(treated, np.arange(n_features) < N_CHANGED)
    return table(
        rng.poisson(2**logs),
        condition=np.where(treated, "b", "a"),
        dose=treated + np.tile([0.0, 0.1], n),
        batch=batch,
        pair=[f"p{i % n}" for i in range(2 * n)],
        mouse=[f"m{i // 2}" for i in range(2 * n)],
    )


def false_and_true(qvalues):
    called = np.asarray(qvalues < 0.05)
    return called[N_CHANGED:].sum(), called[:N_CHANGED].sum()


@pytest.mark.parametrize(
    "question",
    [
        {"groupby": "condition"},
        {"groupby": "condition", "sample_key": "pair"},
        {"groupby": "condition", "subject_key": "mouse"},
        {"groupby": "condition", "correlation": np.kron(np.eye(16), [[1, 0.2], [0.2, 1]])},
        {"design": "~ dose"},
        {"design": "~ dose + mouse", "contrast": "dose", "ridge": {"mouse": 20}},
    ],
    ids=["groups", "pairs", "subjects", "correlation", "slope", "ridge"],
)
def test_a_batch_that_follows_the_groups_is_found_and_taken_out(question):
    adata = batched()
    assert false_and_true(results(adata, **question)["qvalue_lenient"])[0] > 50
    quietly(adata, **question, n_factors="auto")
    n_false, n_true = false_and_true(ssrv.get.results(adata)["qvalue_lenient"])
    assert (n_false <= 8, n_true >= 57) == (True, True)
    assert abs(np.corrcoef(ssrv.get.replicates(adata)["factor_1"], adata.obs["batch"])[0, 1]) > 0.99
    assert "A hidden factor" not in ssrv.get.scale(adata)["cautions"].item()


@pytest.mark.parametrize("follows", [1.2, 3])
def test_a_factor_that_may_be_the_response_is_warned_of(follows):
    adata = batched(follows)
    quietly(adata, "condition", n_factors=1)
    shared = np.corrcoef(adata.obs["batch"], adata.obs["condition"] == "b")[0, 1] ** 2
    assert (
        ("part of the response" in ssrv.get.scale(adata)["cautions"].item())
        == (shared > 0.5)
        == (follows == 3)
    )


def test_the_lfcs_are_those_of_the_known_batch():
    adata = batched()
    known = results(adata, "condition", covariates="batch")["lfc"]
    np.testing.assert_allclose(results(adata, "condition", n_factors=1)["lfc"], known, atol=0.06)


def test_the_joint_test_is_adjusted_too():
    adata = batched(n=18)
    adata.obs["level"] = np.repeat(["a", "b", "c"], [18, 9, 9])
    n_false = []
    for n_factors in (0, "auto"):
        quietly(adata, "level", reference="a", joint=True, n_factors=n_factors)
        n_false.append(false_and_true(ssrv.get.joint(adata)["qvalue"])[0])
    assert (n_false[0] > 50, n_false[1] <= 8) == (True, True)
    assert false_and_true(ssrv.get.joint(adata)["qvalue"])[1] >= 57


def test_each_split_has_its_own_factors_and_they_are_saved(tmp_path):
    parts = {"plain": batched(strength=0, seed=1), "batched": batched()}
    adata = ad.concat(parts, label="tissue", index_unique="-")
    quietly(adata, "condition", split_by="tissue", n_factors="auto")
    adata.write_h5ad(tmp_path / "run.h5ad")
    adata = ad.read_h5ad(tmp_path / "run.h5ad")
    assert ssrv.get.scale(adata).set_index("split")["n_factors"].to_dict() == {"plain": 0, "batched": 1}
    assert ssrv.get.replicates(adata, contrast="plain")["factor_1"].isna().all()
    factor = ssrv.get.replicates(adata, contrast="batched")["factor_1"]
    assert (factor.mean(), factor.std(ddof=0)) == pytest.approx((0, 1))


def test_swapped_groups_still_mirror():
    adata = batched()
    assert_mirrored(*(results(adata, "condition", reference=one, n_factors=2) for one in "ab"))


def test_more_replicates_than_features():
    adata = batched(n=150, n_features=250)
    quietly(adata, "condition", n_factors="auto", pool=False)
    assert abs(np.corrcoef(ssrv.get.replicates(adata)["factor_1"], adata.obs["batch"])[0, 1]) > 0.99


def test_too_little_data_gets_no_factors_or_a_refusal():
    for adata, reason in ((batched(n=2), "half of the residual"), (bulk(n_features=15), "needs 10 tested")):
        refuses(adata, ValueError, reason, "condition", n_factors=2)
    adata = batched(n=2)
    assert_same(results(adata, "condition", n_factors="auto"), results(adata, "condition"))


@pytest.mark.parametrize(("n", "n_factors"), [(6, 2), (40, 10)])
def test_auto_leaves_most_degrees_of_freedom(n, n_factors):
    rng = np.random.default_rng(0)
    logs = 8 + rng.normal(size=(2 * n, 15)) @ rng.normal(0, 0.2, (15, 2000))
    adata = table(rng.poisson(2**logs), condition=["a", "b"] * n)
    quietly(adata, "condition", n_factors="auto")
    assert ssrv.get.scale(adata)["n_factors"].item() == n_factors


@pytest.mark.parametrize(("n_subjects", "n_batches", "n_factors"), [(20, 0, 0), (20, 2, 2), (8, 2, 1)])
def test_with_subjects_the_factors_are_those_that_subjects_share(n_subjects, n_batches, n_factors):
    rng, subject = np.random.default_rng(0), np.repeat(np.arange(n_subjects), 3)
    shared = rng.normal(size=(n_subjects, n_batches)) @ rng.normal(0, 0.3, (n_batches, 800))
    logs = (shared + rng.normal(0, 0.3, shared.shape))[subject] + rng.normal(12, 0.3, (subject.size, 800))
    adata = table(rng.poisson(2**logs), condition=subject % 2, mouse=subject.astype(str))
    quietly(adata, "condition", subject_key="mouse", n_factors="auto")
    assert ssrv.get.scale(adata)["n_factors"].item() == n_factors


def test_the_overfit_is_that_of_new_data():
    """Many weak factors, of which the two strongest in a small sample are so partly by chance."""
    rng, linear = np.random.default_rng(0), linear_model(design_of(np.arange(12) % 2), 0.0)
    loadings, claimed, found = rng.normal(size=(25, 300)) / np.arange(1, 26)[:, None] ** 0.3, [], []
    for _ in range(150):
        logs = rng.normal(size=(12, 25)) @ loadings + rng.normal(size=(12, 300))
        components = _Components(logs, linear)
        matrix = np.column_stack([linear.design.matrix, components.factors(2)])
        slopes, squares = np.linalg.lstsq(matrix, logs - logs.mean(axis=1, keepdims=True))[:2]
        found.append(np.mean(slopes[1] ** 2) / np.mean(squares / 8 * np.linalg.inv(matrix.T @ matrix)[1, 1]))
        claimed.append(components.overfit(2))
    assert np.mean(found) > 1.1
    assert np.mean(claimed) == pytest.approx(np.mean(found), abs=0.06)


@pytest.mark.filterwarnings("ignore:.*The peak is broad")
def test_a_factor_that_follows_the_groups_is_warned_of():
    with pytest.warns(UserWarning, match='hidden factor.*`n_factors="auto"`'):
        ssrv.tl.sparse_ssrv(batched(), "condition")


@pytest.mark.parametrize("follows", [0, 0.5], ids=["balanced", "as by chance"])
def test_one_that_does_not_is_not(follows):
    adata = batched(follows)
    quietly(adata, "condition")
    assert "hidden factor" not in ssrv.get.scale(adata)["cautions"].item()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("bulk/yeast_snf2", {}),
        ("bulk/cervical_mirna", {}),
        ("bulk/macrophage_tximport", {"reference": "naive"}),
        ("microbiome/kostic_crc", {"sample_key": "subject"}),
    ],
)
def test_real_responses_are_not_taken_for_batches(study, name, options):
    adata = study(name)
    quietly(adata, "condition", **options)
    assert not ssrv.get.scale(adata)["cautions"].str.contains("hidden factor").any()
