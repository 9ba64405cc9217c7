from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ssrv
from ssrv._model.peak.highest import Peak
from tests.outcomes import blank, fitted, store


def t_run(n_features=300, df=6, threshold=0, fdr=0.05):
    one = fitted(n_features=n_features, df=df, threshold=threshold)
    return store(blank(n_features), one, fdr=fdr, lfc_threshold=threshold)


def exact_calls(adata, shift, df, threshold=0, fdr=0.05):
    """Shift the true t posteriors, and give each tested feature 1, -1 or 0."""
    table = ssrv.get.results(adata).dropna()
    lfc, spread = table["lfc"] + shift, (table["lfc_upper"] - table["lfc"]) / stats.t.isf(0.025, df)
    pvalue = np.minimum(1, 2 * stats.t.sf((lfc.abs() - threshold) / spread, df))
    return (np.sign(lfc) * (stats.false_discovery_control(pvalue) < fdr)).set_axis(table["feature"])


def assert_curve(df, threshold, fdr):
    adata = t_run(df=df, threshold=threshold, fdr=fdr)
    curve = ssrv.tl.sensitivity(adata, shifts=[-4, -2.5, -1, -1e-9, 0.5, 3]).curve
    for row in curve.itertuples():
        exact = exact_calls(adata, row.shift, df, threshold, fdr)
        assert (row.n_up, row.n_down) == (sum(exact > 0), sum(exact < 0))
    assert list(curve["n_calls"]) == list(curve["n_up"] + curve["n_down"])
    assert list(curve["scale"]) == list(0.5 + curve["shift"])


@pytest.mark.parametrize(("threshold", "fdr"), [(0, 0.05), (1, 0.05), (0, 0.2), (0.5, 0.001)])
@pytest.mark.parametrize("df", [3, 8, 200])
def test_the_curve_is_benjamini_hochberg_on_the_shifted_posteriors(df, threshold, fdr):
    assert_curve(df, threshold, fdr)


@pytest.mark.parametrize("threshold", [0, 1])
def test_each_feature_keeps_its_own_degrees_of_freedom(threshold):
    assert_curve(np.geomspace(3, 100, 299), threshold, 0.05)


@pytest.mark.parametrize("threshold", [0, 1])
def test_each_call_holds_up_to_its_margin_and_no_further(threshold):
    adata = t_run(n_features=120, threshold=threshold)
    calls = ssrv.tl.sensitivity(adata).calls.set_index("feature")
    stored = exact_calls(adata, 0, 6, threshold)[lambda calls: calls != 0]
    assert list(calls.index) == list(stored.index)

    shifts = np.array(sorted(np.arange(-4, 4, 0.02), key=abs))
    lost = np.array([exact_calls(adata, shift, 6, threshold)[stored.index] != stored for shift in shifts])
    np.testing.assert_allclose(calls["shift_to_lose"], shifts[lost.argmax(axis=0)], atol=0.1)
    np.testing.assert_array_equal(calls["margin"], calls["shift_to_lose"].abs())


def test_dropped_features_still_count():
    adata = t_run(df=3, fdr=0.01)
    subset = adata[:, :60]
    calls, curve = ssrv.tl.sensitivity(subset, shifts=[1e-9])
    assert (
        list(curve["n_calls"]) == [subset.var["ssrv_call"].isin(["up", "down"]).sum()] * 2 == [len(calls)] * 2
    )
    assert len(calls) > 5


@pytest.mark.parametrize("features", [[1], [3, 4]], ids=["untested", "not called"])
def test_no_calls(features):
    calls, curve = ssrv.tl.sensitivity(t_run()[:, features])
    assert calls.empty
    assert curve.query("shift == 0")["n_calls"].item() == 0


def test_contrasts_are_chosen_and_nothing_is_written():
    adata = store(blank(), fitted("b"), fitted("c", seed=1))
    var = adata.var.copy()
    assert list(ssrv.tl.sensitivity(adata).curve["contrast"]) == ["b vs a"] * 81 + ["c vs a"] * 81
    assert set(ssrv.tl.sensitivity(adata, "c").calls["contrast"]) == {"c vs a"}
    pd.testing.assert_frame_equal(adata.var, var)


@pytest.mark.parametrize("shifts", [[np.nan], [np.inf], "wide", [[1, 2]]])
def test_bad_shifts(shifts):
    with pytest.raises(ValueError, match="shifts must be"):
        ssrv.tl.sensitivity(t_run(), shifts=shifts)


def n_calls(table):
    return table["call"].isin(["up", "down"]).sum()


@pytest.mark.parametrize(
    ("options", "tolerance"), [({}, 0), ({"lfc_threshold": 1}, 0), ({"method": "published"}, 0.1)]
)
def test_the_curve_agrees_with_refits_at_other_scales(options, tolerance):
    adata = ssrv.datasets.simulate(n_samples=16, n_features=400, depth=1e8, noise=0.5)
    ssrv.tl.sparse_ssrv(adata, "condition", scale_model=ssrv.scale.Prior(3, 0.2), **options)
    curve = ssrv.tl.sensitivity(adata, shifts=[-3, -1, 1, 3]).curve
    refits = [
        ssrv.tl.sparse_ssrv(
            adata, "condition", scale_model=ssrv.scale.Prior(mean, 0.2), inplace=False, **options
        )
        for mean in curve["scale"]
    ]
    assert np.ptp(curve["n_calls"]) > 100
    np.testing.assert_allclose(curve["n_calls"], list(map(n_calls, refits)), rtol=tolerance)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("options", [{}, {"scale_model": "mixture"}, {"method": "published"}])
def test_the_curve_is_continuous_at_the_stored_calls_with_two_peaks(options):
    adata = ssrv.datasets.simulate(n_samples=20, n_features=400, depth=1e7, noise=0.1)
    adata.X[10:, ::2] *= 2
    ssrv.tl.sparse_ssrv(adata, "condition", **options)
    calls, curve = ssrv.tl.sensitivity(adata, shifts=[-1e-9, 1e-9])
    assert curve["n_calls"][1] == len(calls) == n_calls(ssrv.get.results(adata)) > 10
    np.testing.assert_allclose(curve["n_calls"], len(calls), atol=1)
    assert np.isfinite(calls["margin"]).all()


def test_the_tail_of_the_laplace_arm_counts_where_few_p_values_show_it():
    adata = ssrv.datasets.simulate(n_samples=40, n_features=2000, depth=1e9, noise=0.05, share_changed=0.002)
    adata.X[20:] = adata.X[20:] * 2 ** np.random.default_rng(0).normal(0, 0.4, 2000)
    ssrv.tl.sparse_ssrv(adata, "condition", lfc_threshold=2)
    fit, lfc = ssrv.get.scale(adata).iloc[0], adata.var["ssrv_lfc"].dropna()
    curve = ssrv.tl.sensitivity(adata, shifts=[-3.5, -3, 3, 3.5]).curve
    arms = [stats.t(fit[f"{arm}_df"], scale=fit[f"{arm}_width"]) for arm in ("laplace", "curvature")]
    pvalues = [
        2 * np.min([arm.sf((lfc + shift).abs() - 2) for arm in arms], axis=0).clip(0, 0.5)
        for shift in curve["shift"]
    ]
    assert list(curve["n_calls"]) == [np.sum(stats.false_discovery_control(p) < 0.05) for p in pvalues]
    assert curve["n_calls"].max() > 1000


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("unit", [1, 1e-3])
def test_the_curve_is_that_of_the_fit_with_its_peak_moved(unit, monkeypatch):
    adata = ssrv.datasets.simulate(n_samples=6, n_features=600, depth=2e4, noise=0.3)
    adata.obs["dose"] = np.repeat([0, unit], 3)
    options = {"design": "~ dose", "contrast": "dose", "min_mean": 1}
    ssrv.tl.sparse_ssrv(adata, **options)
    curve = ssrv.tl.sensitivity(adata, shifts=np.array([-1, -0.05, 0.05, 1]) / unit).curve
    scale, refits = Peak.scale, []
    for shift in curve["shift"] * unit:
        # The first replicate has the lower dose, so the fit's own units have the other sign.
        monkeypatch.setattr(
            Peak, "scale", lambda peak, by=shift: replace(one := scale(peak), centres=one.centres - by)
        )
        refits.append(n_calls(ssrv.tl.sparse_ssrv(adata, inplace=False, **options)))
    assert list(curve["n_calls"]) == refits
    assert np.ptp(refits) > 20
