"""The checks of replicates: each fault is named, and each constant has the case that fails without it."""

import numpy as np
import pytest

import ssrv
from ssrv._model.posterior import FLAGS
from tests.models import fitted
from tests.studies import quietly, table


def drawn(shifts, noise=0.2, level=9.0, seed=0):
    """Counts with these log2 shifts, which are replicates x features."""
    rng = np.random.default_rng(seed)
    return rng.poisson(2 ** (rng.normal(level, 1, shifts.shape[1]) + rng.normal(shifts, noise)))


def moved(amounts, n_moved, n_features=2000):
    """Shifts of the first features, by an amount for each replicate."""
    return np.outer(amounts, np.arange(n_features) < n_moved).astype(float)


def named(counts, n_reference=None):
    treated = np.arange(len(counts)) >= (n_reference or len(counts) // 2)
    flags = fitted(counts, treated, keep_draws=0).replicates.flag
    return {int(at): FLAGS[flags[at]] for at in np.flatnonzero(flags)}


def test_a_contaminated_sample_is_named():
    counts = drawn(moved([0, 0, 0, 2, 2, 2], 200))
    foreign = np.outer(np.arange(6) == 4, np.random.default_rng(0).integers(50, 1200, 100))
    assert named(np.hstack([counts, foreign])) == {4: "foreign features"}


@pytest.mark.parametrize(
    ("foreign", "n_reference"),
    [
        (np.outer(np.arange(6) == 4, np.full(100, 12)), 3),
        (np.outer(np.arange(6) == 4, np.full(10, 500)), 3),
        (np.tile(np.eye(6), 40) * 500, 3),
        (np.outer(np.arange(6) == 5, np.full(100, 500)), 5),
    ],
    ids=["faint traces", "the only male", "each has its own taxa", "a group of one"],
)
def test_other_features_of_its_own_are_no_contamination(foreign, n_reference):
    assert not named(np.hstack([drawn(moved([0] * 6, 0)), foreign]), n_reference)


def test_a_deep_library_is_not_contaminated():
    assert not named(drawn(moved([0, 0, 0, 0, 0, 9], 2000), level=1))


def test_replicates_may_differ_severalfold():
    noise = np.array([0.2] * 11 + [0.48])[:, None]
    assert not named(drawn(moved([0] * 12, 0), noise, level=12))


def test_few_features_name_nobody():
    rng = np.random.default_rng(0)
    assert not any(named(drawn(rng.standard_t(1.5, (12, 30)).clip(-6, 6) / 8, 0.05, 12)) for _ in range(20))


@pytest.mark.parametrize(
    "counts",
    [
        drawn(moved([3, 0, 0, 0, 3, 3, 3, 3], 10)),
        drawn(moved([0.9, 0, 0, 0, 0.9, 0.9, 0.9, 0.9], 200), 0.02, 12),
        drawn(moved([3, 0, 0, 3, 3, 3], 24), 0.1),
        drawn(moved([2.2, 0, 1, -1, 2, 3, 4, 5], 200), 0.1),
        drawn(moved([0] * 6, 0, 20000), 1.0),
    ],
    ids=["the sexes", "a slight batch", "a small batch among six", "a graded response", "noise alone"],
)
def test_what_is_no_swap(counts):
    assert "resembles other group" not in named(counts).values()


def test_a_shallow_library_is_not_taken_for_a_swap():
    counts = drawn(moved([0, 0, 0, 0, 3, 3, 3, 3], 200), level=6)
    counts[0] = np.random.default_rng(0).binomial(counts[0], 0.001)
    assert named(counts) == {0: "little information"}


def test_one_of_two_cannot_be_told_from_the_other():
    assert "resembles other group" not in named(drawn(moved([4, 0, 3, 3, 3, 3, 3, 3], 200)), 2).values()


def four_groups():
    """Two lineages, each in two states. A group's sister is nearer to it than to most of the rest."""
    lineage, state = np.repeat([0, 0, 4, 4], 4), np.repeat([0, 3, 0, 3], 4)
    shifts = moved(lineage, 200) + np.roll(moved(lineage * state / 4, 60), 200, axis=1)
    shifts += np.roll(moved((4 - lineage) * state / 4, 60), 260, axis=1)
    return table(drawn(shifts), condition=np.repeat(list("abcd"), 4))


def test_against_the_rest_a_replicate_is_judged_by_its_own_group():
    adata = four_groups()
    quietly(adata, "condition")
    assert not ssrv.get.replicates(adata)["flag"].any()
    adata.X[[0, 8]] = adata.X[[8, 0]]
    quietly(adata, "condition")
    swapped = ssrv.get.replicates(adata).query("flag == 'resembles other group'")
    assert set(swapped["replicate"]) == {"r0", "r8"}


@pytest.mark.parametrize(
    ("name", "groupby"), [("mammary_gse60450", "group"), ("macrophage_tximport", "condition")]
)
def test_real_groups_against_the_rest_name_nobody(study, name, groupby):
    adata = study(f"bulk/{name}")
    quietly(adata, groupby)
    assert not ssrv.get.replicates(adata)["flag"].any()
