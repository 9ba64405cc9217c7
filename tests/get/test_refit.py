import anndata as ad
import numpy as np
import pytest

import ssrv
from ssrv.get import _refit
from ssrv.get._refit import refits, replicate_identities, summed_again
from ssrv.get._run import Run
from ssrv.tl import _fitting
from tests.studies import bulk, cells, quietly


def with_lengths(adata):
    adata.layers["effective_length"] = np.random.default_rng(0).uniform(500, 2000, adata.shape)
    return adata


def in_raw(adata):
    adata.raw = adata.copy()
    adata.X = np.log1p(adata.X)
    return adata


CASES = {
    "covariates": (lambda: bulk("abc"), {"groupby": "condition", "covariates": ["age", "batch"]}),
    "pairs": (cells, {"groupby": "condition", "sample_key": "donor", "split_by": "cell_type"}),
    "pools": (cells, {"groupby": "condition", "store": "compact"}),
    "subjects": (bulk, {"design": "~ age", "subject_key": "subject"}),
    "ridge": (bulk, {"design": "~ condition + age", "contrast": "condition", "ridge": {"age": 2}}),
    "correlation": (bulk, {"groupby": "condition", "correlation": 0.8 * np.eye(12) + 0.2}),
    "factors": (lambda: bulk(n=10), {"groupby": "condition", "n_factors": 2}),
    "lengths": (lambda: with_lengths(bulk()), {"groupby": "condition", "mask": np.arange(80) != 3}),
    "raw": (lambda: in_raw(bulk()), {"groupby": "condition", "use_raw": True, "prior": 2}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_reopened_file_gives_the_problems_that_were_fitted(case, tmp_path, monkeypatch):
    (make, options), asked, fit = CASES[case], [], _fitting.fit
    monkeypatch.setattr(_fitting, "fit", lambda *given: asked.append(given) or fit(*given))
    quietly(adata := make(), n_jobs=1, **options)
    adata.obs = adata.obs[[]]
    adata.write_h5ad(tmp_path / "a.h5ad")
    reopened = ad.read_h5ad(tmp_path / "a.h5ad", backed="r")
    run = Run(reopened, "ssrv")
    for refit, (problem, _, settings, *_) in zip(refits(reopened, run, run.labels), asked, strict=True):
        for name in ("counts", "tested", "depths", "mean_count", "lengths", "is_pooled"):
            np.testing.assert_equal(getattr(refit.problem, name), getattr(problem, name), name)
        np.testing.assert_equal(vars(refit.problem.design), vars(problem.design))
        assert vars(refit.settings) == vars(settings) | {"keep_draws": 0}
        assert refit.influence().terms.shape == (len(problem.counts), problem.columns.size)


def test_features_that_are_left_keep_their_lfcs_and_about_their_noise():
    quietly(adata := bulk(n_features=400), "condition")
    whole, part = (next(refits(one, Run(one, "ssrv"), ["b vs a"])) for one in (adata, adata[:, ::-2]))
    np.testing.assert_array_equal(part.problem.depths, adata.X.sum(axis=1))
    np.testing.assert_array_equal(part.influence().lfc, adata.var["ssrv_lfc"][::-2])
    np.testing.assert_allclose(part.influence().variance, whole.influence().variance[::-2], rtol=0.25)


@pytest.mark.parametrize(("room", "n_passes"), [(10**6, 1), (1, 3)])
def test_contrasts_share_a_pass_where_there_is_room(monkeypatch, room, n_passes):
    quietly(adata := bulk("abcd"), "condition", reference="a")
    passes, sum_rows, run = [], _refit.sum_rows, Run(adata, "ssrv")
    monkeypatch.setattr(_refit, "sum_rows", lambda *given: passes.append(1) or sum_rows(*given))
    monkeypatch.setattr(_refit, "PASS_VALUES", room)
    last = list(summed_again(adata, run, run.labels))[-1]
    np.testing.assert_array_equal(last.counts, adata[adata.obs["condition"].isin(["a", "d"])].X)
    assert len(passes) == n_passes


@pytest.mark.parametrize("features", [slice(None), slice(0, 3)])
@pytest.mark.parametrize(("make", "options"), [(bulk, {}), (cells, {"sample_key": "donor"}), (cells, {})])
def test_rows_that_were_sorted_and_numbered_again_are_refused(make, options, features):
    quietly(adata := make(), "condition", **options)
    shuffled = adata[np.random.default_rng(0).permutation(adata.n_obs), features].copy()
    shuffled.obs_names = adata.obs_names
    with pytest.raises(ValueError, match="reordered"):
        ssrv.get.abundance(shuffled)


@pytest.mark.parametrize(
    ("options", "same"),
    [
        ({}, "obs_names"),
        ({"sample_key": "subject"}, "subject"),
        ({"subject_key": "subject"}, "subject"),
        ({"covariates": "subject"}, "subject"),
    ],
)
def test_replicates_of_one_row_or_subject_share_an_identity(options, same):
    quietly(adata := bulk("abc"), "condition", reference="a", **options)
    run = Run(adata, "ssrv")
    rows = np.concatenate([run.replicate_rows(adata, label).first for label in run.labels])
    names = adata.obs.assign(obs_names=adata.obs_names)[same].to_numpy()[rows]
    codes = np.concatenate(replicate_identities(run, run.labels))
    np.testing.assert_array_equal(codes[:, None] == codes, names[:, None] == names)
