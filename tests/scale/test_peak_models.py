import numpy as np
import pytest
from scipy import stats

import ssrv
from ssrv.scale import Bootstrap, Hybrid, Laplace, Mixture
from tests.models import coverage, fitted, rising, two_groups

COUNTS, TREATED, _ = two_groups(rising())
both_methods = pytest.mark.parametrize("method", ["calibrated", "published"])


def two_peaks(lfc, share=0.5):
    truth = np.where(np.arange(600) < share * 600, lfc, 0.0)
    return *two_groups(truth)[:2], truth


def test_one_peak_is_clear_and_claims_no_proof():
    sparsity = fitted(COUNTS, TREATED).peak
    assert (sparsity.verdict, sparsity.switch_rate) == ("clear", 0)
    assert "cannot prove" in sparsity.reason
    assert sparsity.peak_width == pytest.approx(0.3 * np.sqrt(2 / 10), rel=0.15)


@both_methods
@pytest.mark.parametrize("lfc", [2, -2])
def test_two_equal_peaks_are_doubted_and_the_mixture_covers_either(method, lfc):
    counts, treated, truth = two_peaks(lfc)
    betting = fitted(counts, treated, method=method)
    assert betting.peak.verdict == "doubtful"
    assert abs(betting.peak.rival_mode - betting.peak.mode) == pytest.approx(2, abs=0.1)
    assert betting.peak.rival_height > 0.85
    assert "mixture" in betting.cautions[0]
    spread = fitted(counts, treated, Mixture(), method=method)
    assert coverage(spread, truth) > 0.92
    assert coverage(spread, truth - lfc) > 0.92


def test_a_broad_peak_is_doubted():
    counts, treated, _ = two_groups(np.random.default_rng(0).normal(0, 2, 300))
    assert "the peak is broad" in fitted(counts, treated).cautions[0]


def test_without_a_rival_the_mixture_is_the_default():
    np.testing.assert_array_equal(fitted(COUNTS, TREATED, Mixture()).pvalue, fitted(COUNTS, TREATED).pvalue)


def test_the_default_is_as_cautious_as_either_arm():
    counts, treated, _ = two_peaks(2)
    default = fitted(counts, treated)
    for arm in (Laplace(), Bootstrap()):
        assert (default.pvalue >= fitted(counts, treated, arm).pvalue).all()


def test_the_variance_rule_keeps_the_arm_whose_scale_varies_more():
    assert fitted(COUNTS, TREATED, Hybrid(rule="variance")).arm == "laplace"
    assert fitted(*two_peaks(2)[:2], Hybrid(rule="variance")).arm == "bootstrap"


@both_methods
@pytest.mark.parametrize("swap", [False, True])
def test_bounds_choose_the_lower_peak(method, swap):
    counts, treated, truth = two_peaks(2, share=0.7)
    treated, truth, bounds = (~treated, -truth, (0.5, np.inf)) if swap else (treated, truth, (-np.inf, -0.5))
    assert np.abs(fitted(counts, treated, method=method).lfc - truth).mean() > 1.8
    assert np.abs(fitted(counts, treated, Hybrid(bounds=bounds), method=method).lfc - truth).mean() < 0.2


def test_bounds_that_hold_nothing():
    with pytest.raises(ValueError, match="bounds"):
        fitted(COUNTS, TREATED, Hybrid(bounds=(50, 60)))


@pytest.mark.parametrize("bandwidth", ["auto", "nrd0", "sj", 0.05, 2])
def test_the_scale_is_minus_the_mode_of_scipys_density(bandwidth):
    posterior = fitted(COUNTS, TREATED, Hybrid(bandwidth=bandwidth))
    relative, width = posterior.lfc_relative, posterior.peak.bandwidth
    grid = np.linspace(relative.min(), relative.max(), 5000)
    density = stats.gaussian_kde(relative, width / relative.std(ddof=1))(grid)
    assert posterior.scale == pytest.approx(-grid[density.argmax()], abs=2e-3)
    assert isinstance(bandwidth, str) or width == bandwidth


def test_the_published_method_takes_the_bandwidth_too():
    scales = [
        fitted(COUNTS, TREATED, Bootstrap(bandwidth=2), method=m).scale for m in ("published", "calibrated")
    ]
    assert scales[0] == pytest.approx(scales[1], abs=0.03)
    assert abs(scales[0] - fitted(COUNTS, TREATED).scale) > 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "varience"}, "variance"),
        ({"bandwidth": "silverman"}, "nrd0"),
        ({"bandwidth": 0}, "at least"),
        ({"bandwidth": np.nan}, "finite"),
        ({"bounds": (1, -1)}, "lower first"),
        ({"bounds": 3}, "two numbers"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        Hybrid(**options)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("vandeputte2017", "doubtful"),
        pytest.param(
            "prasse2015_qseq_prev10",
            "doubtful",
            marks=pytest.mark.xfail(
                reason="Its taxa are patchy, and their ranks show a clear peak.", strict=True
            ),
        ),
        ("zemb2020", "clear"),
        ("mcmurrough2014", "clear"),
    ],
)
def test_the_verdict_agrees_with_the_papers_reading_of_its_studies(study, name, verdict):
    adata = study(f"microbiome/{name}")
    ssrv.tl.sparse_ssrv(adata, "condition")
    assert ssrv.get.scale(adata)["verdict"].item() == verdict


def test_a_peak_where_the_counts_run_out_is_doubtful():
    rng, rare = np.random.default_rng(0), np.arange(23) < 3
    lfc = np.where(np.arange(400) < 170, rng.uniform(2.5, 7, 400), 0)
    rates = 2 ** (rng.normal(0, 0.1, (23, 400)) + np.outer(rare, lfc))
    thin, thick = (fitted(rng.poisson(rates * depth), rare).peak for depth in (2.5, 300))
    assert (thin.verdict, thick.verdict) == ("doubtful", "clear")
    assert "fell below detection" in thin.reason
