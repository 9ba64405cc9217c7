"""The case that fails without each tuned constant of the peak."""

import numpy as np
import pytest
from scipy import stats

import ssrv
from ssrv._model.peak.highest import Peak
from ssrv._model.protocol import PeakSearch
from ssrv._model.relative.count_model import Noise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def peak_of(true_lfc, sd, rng):
    """The peak of LFCs with normal noise and large counts."""
    zeros = np.zeros(true_lfc.size)
    df = zeros + 1000
    noise = Noise(zeros + sd**2, df, df, counting=zeros, imbalance=zeros, outlier_chance=zeros)
    return Peak(rng.normal(true_lfc, sd), noise, PeakSearch(), rng, 1000)


def calls(adata, reference):
    ssrv.tl.sparse_ssrv(adata, "condition", reference=reference, min_mean=5, keep_draws=0)
    return (ssrv.get.results(adata)["qvalue"] < 0.05).to_numpy()


def test_a_top_that_is_sharp_by_chance_does_not_let_the_peaks_own_features_be_called():
    rng, n_with_a_call = np.random.default_rng(0), 0
    for _ in range(200):
        lfc = rng.normal(0, 0.3, 200)
        scale = peak_of(lfc, 0.02, rng).scale()
        n_with_a_call += np.abs(lfc + scale.mean).max() > scale.beyond(0.05 / lfc.size)
    assert n_with_a_call <= stats.binom.ppf(0.975, 200, 0.05)


def test_the_mode_of_a_normal_peak_follows_no_chance_bump():
    rng = np.random.default_rng(0)
    errors = [peak_of(np.zeros(1000), 1, rng).peaks[0] for _ in range(100)]
    assert np.std(errors) < 0.13


def test_a_few_noisy_features_leave_no_room_for_a_large_spread():
    spread = peak_of(np.zeros(50), 2, np.random.default_rng(0)).spread
    assert np.sqrt(spread.variance + 2 * spread.error) < 1


def test_variants_that_selection_emptied_are_not_called(study):
    adata = study("microbiome/mcmurrough2014")
    called, is_active = calls(adata, "NS"), adata.var["truth"].to_numpy(bool)
    assert called[is_active].sum() >= 5
    assert called[~is_active].sum() <= 2


def test_guides_that_are_not_essential_are_seldom_called(study):
    adata = study("bulk/crispr_evers_rt112")
    called, is_essential = calls(adata, "before"), (adata.var["class"] == "essential").to_numpy()
    assert called[is_essential].mean() > 0.7
    assert called[~is_essential].mean() < 0.01


@pytest.mark.parametrize(
    ("name", "reference", "least"), [("airway", "untreated", 700), ("yeast_snf2", "WT", 1200)]
)
def test_a_clear_spread_and_a_sharp_top_leave_real_studies_their_calls(study, name, reference, least):
    assert calls(study(f"bulk/{name}"), reference).sum() > least
