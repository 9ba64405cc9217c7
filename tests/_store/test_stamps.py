"""A run's parts must belong together, and to these rows."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest

import ssrv
from tests.studies import bulk, quietly

pytestmark = pytest.mark.filterwarnings("ignore:.* names are not unique")


@pytest.fixture(params=["full", "compact"])
def fit(request):
    def fit(adata, **options):
        quietly(adata, "condition", store=request.param, **options)
        return adata

    return fit


@pytest.mark.parametrize("again", [{"reference": "b"}, {"lfc_threshold": 1}, {"covariates": "subject"}])
@pytest.mark.parametrize("scale_model", ["auto", "tss"])
def test_an_earlier_run_from_raw_is_refused_and_can_be_replaced(fit, again, scale_model):
    adata = fit(bulk(), scale_model=scale_model)
    adata.raw = adata
    restored = fit(adata, scale_model=scale_model, **again).raw.to_adata()
    for getter in (ssrv.get.results, ssrv.get.scale, ssrv.get.draws, ssrv.get.abundance):
        with pytest.raises(KeyError, match=r"not from the run.*to_adata.*again"):
            getter(restored)
    fit(restored, scale_model=scale_model, **again)
    pd.testing.assert_frame_equal(ssrv.get.results(restored), ssrv.get.results(adata))


def test_a_mirrored_run_with_no_peak_and_no_call_is_told_apart(fit):
    adata = fit(bulk()[:, 20:24].copy(), scale_model="tss")
    adata.raw = adata
    restored = fit(adata, scale_model="tss", reference="b").raw.to_adata()
    with pytest.raises(KeyError, match="not from the run"):
        ssrv.get.results(restored)


def test_the_same_run_from_raw_is_read(fit):
    adata = fit(bulk())
    adata.raw = adata
    restored = fit(adata)[:, :10].raw.to_adata()
    pd.testing.assert_frame_equal(ssrv.get.results(restored), ssrv.get.results(adata))


def test_a_run_of_other_contrasts_from_raw_can_be_replaced(fit):
    adata = fit(bulk("abc"), groups="b", reference="a")
    adata.raw = adata
    quietly(adata, "condition")
    restored = fit(adata.raw.to_adata(), groups="c", reference="a")
    assert ssrv.get.scale(restored)["contrast"].tolist() == ["c vs a"]


@pytest.mark.parametrize("how", ["same", "first", "unique"])
@pytest.mark.parametrize("axis", [0, 1])
def test_runs_that_concat_has_joined_are_refused(fit, how, axis):
    parts = fit(bulk()), fit(bulk(seed=1), reference="b")
    with pytest.raises(KeyError, match="concat"):
        ssrv.get.results(ad.concat(parts, axis=axis, merge=how, uns_merge=how))


@pytest.mark.parametrize("axis", [0, 1])
def test_pieces_of_one_run_may_be_joined_again(fit, axis):
    adata = fit(bulk())
    parts = (adata[:, :30], adata[:, 30:]) if axis else (adata[:5], adata[5:])
    joined = ad.concat(parts, axis=axis, merge="first", uns_merge="first")
    pd.testing.assert_frame_equal(ssrv.get.results(joined), ssrv.get.results(adata))


@pytest.mark.parametrize("kept", [slice(50, None), slice(None, None, -1)])
def test_each_feature_keeps_its_made_draws(fit, kept):
    adata = fit(bulk(), keep_draws=0)
    np.testing.assert_array_equal(ssrv.get.draws(adata[:, kept]), ssrv.get.draws(adata)[kept])
