import numpy as np
import pytest
from scipy import stats

from ssrv._model.published import streams, vector_math

KEY = np.uint64(12345)


def test_the_generator_is_splitmix64():
    # The first outputs for the seed 1234567, as its reference implementation gives them.
    drawn = [streams.random_bits(np.uint64(1234567), position) for position in range(3)]
    assert drawn == [6457827717110365317, 3203168211198807973, 9817491932198370423]


@pytest.mark.parametrize(
    ("ours", "exact", "points", "rtol", "atol"),
    [
        (vector_math.log2, np.log2, np.geomspace(1e-30, 1e30, 2001), 2e-7, 3e-7),
        (vector_math.exp2, np.exp2, np.linspace(-99, 100, 2001), 1e-6, 0),
        (vector_math.sin, np.sin, np.linspace(-np.pi / 2, np.pi / 2, 2001), 0, 3e-7),
    ],
)
def test_polynomials_match_numpy(ours, exact, points, rtol, atol):
    points = points.astype(np.float32)
    np.testing.assert_allclose([ours(x) for x in points], exact(points.astype(float)), rtol=rtol, atol=atol)


def test_normals_are_normal_into_the_tails_and_independent():
    draws = np.empty(2_000_001, np.float32)
    streams.fill_normals(KEY, draws)
    assert stats.kstest(draws, "norm").pvalue > 1e-3
    assert stats.binomtest(int((np.abs(draws) > 4).sum()), draws.size, 2 * stats.norm.sf(4)).pvalue > 1e-3
    first, second = draws[:1_000_000], draws[1_000_000:-1]
    for one, other in [(first, second), (first**2, second**2), (first[1:], first[:-1])]:
        assert abs(np.corrcoef(one, other)[0, 1]) < 4e-3


def dirichlet_draws(shapes, n_draws):
    shapes = np.asarray(shapes, np.float32)
    draws, scratch = np.empty((n_draws, shapes.size), np.float32), np.empty_like(shapes)
    for key, row in enumerate(draws):
        streams.fill_log_dirichlet(np.uint64(key), shapes, scratch, row)
    return draws.astype(float)


@pytest.mark.parametrize("shape", [0.05, 0.5, 1, 1.5, 4.5, 100, 1e6])
def test_dirichlet_parts_are_beta(shape):
    draws = dirichlet_draws(np.full(1000, shape), 300)
    np.testing.assert_allclose((2**draws).sum(axis=1), 1, rtol=1e-4)
    assert stats.kstest(2 ** draws.ravel(), stats.beta(shape, 999 * shape).cdf).pvalue > 1e-3


def test_dirichlet_parts_of_mixed_shapes():
    shapes = np.array([0.5, 1.5, 30.5, 5000.5, 0.5])
    for shape, part in zip(shapes, dirichlet_draws(shapes, 20_000).T, strict=True):
        assert stats.kstest(2**part, stats.beta(shape, shapes.sum() - shape).cdf).pvalue > 1e-3
