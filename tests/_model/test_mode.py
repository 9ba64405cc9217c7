import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from ssrv._model.peak.bandwidth import sheather_jones
from ssrv._model.peak.density import BinnedDensity
from ssrv._model.peak.mode import bin_values, find_mode, nrd0
from ssrv._model.published.modes import find_modes

ANYWHERE = (-np.inf, np.inf)
RNG = np.random.default_rng(0)
CLUSTER = RNG.normal(0, 0.2, 300)
SAMPLES = {
    "normal": RNG.normal(3, 1, 500),
    "skewed": RNG.gamma(2, 1, 5000),
    "few": RNG.normal(size=10),
    "two nearly equal peaks": np.r_[CLUSTER, 2.013 + CLUSTER * 0.999],
    "the same, the other way": np.r_[CLUSTER, 2.013 + CLUSTER * 1.001],
    "ties": np.round(RNG.normal(size=400)),
    "mostly one value": np.r_[np.full(90, 0.7), RNG.normal(size=10)],
    "far outliers": np.r_[RNG.normal(size=300), 1e9, -1e7],
    "a far cluster that is the mode": np.r_[RNG.normal(size=380), np.full(120, 5000.0)],
}


def ordered(values):
    return np.sort(np.asarray(values, float))


def exact_density(values, bandwidth, at):
    return np.exp(-0.5 * ((np.atleast_1d(at)[:, None] - values.astype(float)) / bandwidth) ** 2).sum(axis=1)


def brute_force_mode(values, bandwidth, low=-np.inf, high=np.inf):
    # A mode lies within a bandwidth of some value.
    cells = np.unique(np.round(values.astype(float) / bandwidth))
    grid = np.clip((cells[:, None] + np.linspace(-1.5, 1.5, 151)).ravel() * bandwidth, low, high)
    coarse = grid[exact_density(values, bandwidth, grid).argmax()]
    fine = np.clip(coarse + np.linspace(-0.02, 0.02, 81) * bandwidth, low, high)
    return fine[exact_density(values, bandwidth, fine).argmax()]


@pytest.mark.parametrize("name", SAMPLES)
def test_mode_and_laplace_variance_match_the_exact_density(name):
    values = ordered(SAMPLES[name])
    bandwidth = nrd0(values)
    mode, variance = find_mode(values, bandwidth, *ANYWHERE)
    assert mode == pytest.approx(brute_force_mode(values, bandwidth), abs=2e-3 * bandwidth)
    step = bandwidth / 50
    logs = np.log(exact_density(values, bandwidth, mode + step * np.array([-1, 0, 1])))
    assert variance == pytest.approx(-(step**2) / (logs @ [1, -2, 1]), rel=0.01)


@pytest.mark.parametrize("bounds", [ANYWHERE, (0.5, 2.0)])
@pytest.mark.parametrize("name", SAMPLES)
def test_the_compiled_search_finds_the_same_mode(name, bounds):
    single, found = ordered(SAMPLES[name]).astype(np.float32), np.empty((1, 2))
    find_modes(single[None], 0.0, *bounds, found)
    bandwidth = nrd0(values := single.astype(float))
    assert found[0, 0] == pytest.approx(find_mode(values, bandwidth, *bounds)[0], abs=5e-3 * bandwidth)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.lists(st.integers(-400, 400), min_size=2, max_size=40), st.floats(0.05, 3))
def test_no_point_is_higher_than_the_mode(numbers, bandwidth):
    values = ordered(np.array(numbers) / 40)
    mode = find_mode(values, bandwidth, *ANYWHERE)[0]
    found, best = exact_density(values, bandwidth, [mode, brute_force_mode(values, bandwidth)])
    assert found >= best * (1 - 1e-3)


@pytest.mark.parametrize("bounds", [(1, 5), (0.1, 0.5), (-np.inf, -0.15), (0.3, 0.3001)])
def test_bounds(bounds):
    values = ordered(np.r_[CLUSTER, 2 + CLUSTER[:150]])
    assert find_mode(values, 0.1, *bounds)[0] == pytest.approx(
        brute_force_mode(values, 0.1, *bounds), abs=1e-3
    )


def test_bounds_far_from_all_values_give_no_mode():
    assert np.isnan(find_mode(ordered(CLUSTER), 0.1, 50.0, 60.0)[0])


def test_equal_values():
    values = ordered(np.full(50, -2.5))
    assert find_mode(values, nrd0(values), *ANYWHERE)[0] == pytest.approx(-2.5)


def test_an_outlier_costs_few_bins_and_none_is_lost():
    centres, contents = bin_values(ordered(SAMPLES["far outliers"]), 0.3)
    assert centres.size < 400
    assert contents.sum() == pytest.approx(302)


def test_nrd0_is_silvermans_rule():
    values = ordered(SAMPLES["skewed"])
    expected = 0.9 * min(values.std(ddof=1), stats.iqr(values) / 1.34) * values.size**-0.2
    assert nrd0(values) == pytest.approx(expected, rel=1e-5)


def test_sheather_jones_finds_the_best_bandwidth_of_a_normal_and_of_two():
    n = 20_000
    one = np.random.default_rng(1).normal(size=n)
    best = (4 / 3 / n) ** 0.2
    assert sheather_jones(ordered(one)) == pytest.approx(best, rel=0.06)
    # Far apart, two halves halve the curvature's integral.
    assert sheather_jones(ordered(one + 10 * (np.arange(n) % 2))) == pytest.approx(best * 2**0.2, rel=0.15)


@pytest.mark.parametrize("name", ["normal", "two nearly equal peaks"])
def test_binned_resampling_matches_resampling_the_values(name):
    values, rng = ordered(SAMPLES[name]), np.random.default_rng(1)
    bandwidth = 1.5 * nrd0(values)
    direct = BinnedDensity(values, bandwidth, ANYWHERE).resampled_modes(rng, 4000)
    exact = [
        find_mode(ordered(rng.choice(values, values.size)), bandwidth, *ANYWHERE)[0] for _ in range(4000)
    ]
    assert direct.std() == pytest.approx(np.std(exact), rel=0.06)
    assert stats.ks_2samp(direct, exact).statistic < 0.05


def test_the_curve_is_scipys_density():
    values = ordered(SAMPLES["normal"])
    curve = BinnedDensity(values, 0.25, ANYWHERE).curve()
    exact = stats.gaussian_kde(values, 0.25 / values.std(ddof=1))(curve.grid)
    np.testing.assert_allclose(curve.height, exact, atol=0.004)
    assert (curve.lower <= curve.height).all()
    assert (curve.height < curve.upper).all()
