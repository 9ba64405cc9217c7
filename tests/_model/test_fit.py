"""What holds for every method and scale model."""

import multiprocessing
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from ssrv._model.problem import UntestableError
from ssrv.scale import CLR, Bootstrap, Hybrid, Mixture, Prior
from tests.models import design_of, fitted, rising, two_groups

COUNTS, TREATED, _ = two_groups(rising(200), n=5)
NUMBERS = (
    "lfc",
    "lfc_sd",
    "lfc_lower",
    "lfc_upper",
    "lfc_relative",
    "pvalue",
    "qvalue",
    "draws",
    "scale_draws",
)
both_methods = pytest.mark.parametrize("method", ["calibrated", "published"])


@both_methods
@pytest.mark.parametrize("model", [Hybrid(), Mixture(), CLR()], ids=repr)
def test_a_negated_contrast_mirrors_exactly(method, model):
    design = design_of(TREATED)
    one = fitted(COUNTS, design, model, method=method)
    other = fitted(COUNTS, replace(design, contrast=-design.contrast), model, method=method)
    for name in ("lfc", "lfc_relative", "draws", "scale", "scale_draws"):
        np.testing.assert_array_equal(getattr(other, name), -getattr(one, name))
    np.testing.assert_array_equal(other.lfc_lower, -one.lfc_upper)
    np.testing.assert_array_equal(other.qvalue, one.qvalue)
    np.testing.assert_array_equal(other.density.height, one.density.height[::-1])
    assert (other.scale_lower, other.peak.mode) == (-one.scale_upper, -one.peak.mode)


@both_methods
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_units_of_a_predictor_change_only_the_units(method, unit):
    dose = np.linspace(0, 1, 10)
    one = fitted(COUNTS, dose, method=method, lfc_threshold=0.5)
    other = fitted(COUNTS, dose * unit, method=method, lfc_threshold=0.5 / unit)
    np.testing.assert_allclose(other.lfc_upper * unit, one.lfc_upper, atol=2e-3)
    np.testing.assert_allclose(other.pvalue, one.pvalue, atol=5e-3)
    assert other.peak.verdict == one.peak.verdict


@both_methods
def test_results_depend_on_the_seed_and_not_on_threads(method):
    one, three = (fitted(COUNTS, TREATED, method=method, n_jobs=n_jobs) for n_jobs in (1, 3))
    for name in NUMBERS:
        np.testing.assert_array_equal(getattr(three, name), getattr(one, name))
    assert not np.array_equal(fitted(COUNTS, TREATED, method=method, seed=1).draws, one.draws)


def test_the_default_does_not_depend_on_the_order_of_rows_or_features():
    rows, columns = np.random.default_rng(0).permutation(10), np.random.default_rng(0).permutation(200)
    one, other = fitted(COUNTS, TREATED), fitted(COUNTS[rows][:, columns], TREATED[rows])
    np.testing.assert_allclose(other.lfc, one.lfc[columns], atol=1e-4)
    np.testing.assert_allclose(other.pvalue, one.pvalue[columns], atol=2e-3)


def awkward():
    equal = np.tile(np.arange(10.0, 70.0), (10, 1))
    outlier = COUNTS.copy()
    outlier[:, 0] = np.where(TREATED, 1e15, 0)
    holes = COUNTS * (np.arange(10)[:, None] != np.arange(200) % 10)
    return {
        "identical replicates": equal,
        "one value": np.full((10, 60), 7.0),
        "huge and equal": equal * 1e15,
        "one extreme outlier": outlier,
        "a zero in every feature": holes,
        "features without counts": np.column_stack([COUNTS[:, :20], np.zeros((10, 100))]),
        "one feature has them all": np.column_stack([np.full(10, 1e9), np.zeros((10, 20))]),
    }


@both_methods
@pytest.mark.parametrize(
    "model", [Hybrid(), Bootstrap(bandwidth="sj"), Mixture(bandwidth="nrd0"), CLR(0)], ids=repr
)
@pytest.mark.parametrize("name", awkward())
@pytest.mark.filterwarnings("error")
def test_awkward_counts_give_finite_results(method, model, name):
    posterior = fitted(awkward()[name], TREATED, model, method=method, n_draws=50, keep_draws=5)
    for field in NUMBERS:
        assert np.isfinite(getattr(posterior, field)).all(), field
    assert (posterior.lfc_lower <= posterior.lfc_upper).all()
    assert np.isfinite(posterior.density.height).all()


def test_untested_features_stay_in_the_total_and_have_no_draws():
    tested = np.arange(200) >= 50
    part, whole = fitted(COUNTS, TREATED, tested=tested), fitted(COUNTS, TREATED)
    assert part.scale == pytest.approx(whole.scale, abs=0.03)
    np.testing.assert_array_equal(np.isnan(part.draws).all(axis=1), ~tested)


def test_a_peak_needs_ten_features_and_other_models_do_not():
    with pytest.raises(UntestableError, match=r"10\. Use a scale model.*Measured"):
        fitted(COUNTS[:, :9], TREATED)
    with pytest.raises(UntestableError, match=r"min_mean.*Measured"):
        fitted(COUNTS, TREATED, tested=np.arange(200) < 9)
    posterior = fitted(COUNTS[:, :9], TREATED, Prior(1, 0.1))
    assert (posterior.density, posterior.peak.verdict, posterior.cautions) == (None, "unknown", ())


@pytest.mark.filterwarnings("error")
def test_a_feature_that_is_the_whole_changes_as_the_total_does():
    assert fitted(COUNTS[:, :1], TREATED, Prior(1, 0.1)).lfc == pytest.approx([1], abs=1e-3)


def test_cautions():
    assert fitted(COUNTS, TREATED).cautions == ()
    assert "Fewer than 50" in fitted(COUNTS[:, -30:], TREATED).cautions[0]
    assert "n_draws" in fitted(COUNTS, TREATED, method="published", n_draws=20, keep_draws=0).cautions[0]
    assert "two against two" in fitted(COUNTS[3:7], TREATED[3:7]).cautions[0]


def test_the_model_imports_neither_anndata_nor_matplotlib():
    code = "import sys, ssrv.scale, ssrv._model.fit; print({'anndata', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*")
def test_a_forked_process_can_use_threads_too():
    expected = scale_on_two_threads()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(scale_on_two_threads).get(timeout=60) == expected


def scale_on_two_threads():
    return fitted(COUNTS, TREATED, n_jobs=2).scale
