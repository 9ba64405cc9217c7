"""The default for a table of cell types."""

import anndata as ad
import numpy as np
import pytest
from scipy import integrate, stats

import ssrv
from ssrv._model.majority import Majority
from ssrv.scale import Hybrid
from ssrv.scale._resolve import resolve
from tests.models import fitted, two_groups

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def one_rises(n_features, seed=0):
    return two_groups(np.append(2.0, np.zeros(n_features - 1)), n=8, seed=seed)[:2]


def test_the_posterior_is_that_of_numerical_integration():
    lfc, sd = np.array([-0.4, -0.5, -0.3, 1.6, 0.2]), np.array([0.1, 0.2, 0.15, 0.1, 0.6])
    grid = np.linspace(-12, 12, 20_001)[:, None]
    changed = stats.norm.pdf(lfc + grid, scale=np.hypot(sd, 1.5 / np.log(2)))
    density = (0.75 * stats.t.pdf(lfc + grid, 9, scale=sd) + 0.25 * changed).prod(axis=1)
    total, mean, square = (integrate.simpson(density * grid[:, 0] ** power) for power in range(3))
    majority = Majority(lfc, sd**2, np.full(5, 9.0))
    assert majority.centre == pytest.approx(mean / total, abs=0.005)
    assert majority.error == pytest.approx(np.sqrt(square / total - (mean / total) ** 2), rel=0.05)


def test_the_type_that_expands_is_called_and_not_those_that_it_crowds_out():
    counts, treated = one_rises(6)
    counts[:, 0] *= 30
    posterior = fitted(counts, treated, resolve("auto"))
    assert (posterior.lfc_relative[1:] < -1).all()
    assert (posterior.qvalue < 0.05).tolist() == [True] + [False] * 5
    assert posterior.lfc[0] == pytest.approx(2, abs=0.4)
    assert "most of them keep their amounts" in " ".join(posterior.cautions)


@pytest.mark.parametrize("n_features", [4, 20])
def test_null_tables_seldom_give_a_call(n_features):
    tables = (two_groups(np.zeros(n_features), n=5, seed=seed)[:2] for seed in range(100))
    assert sum((fitted(*table, resolve("auto")).qvalue < 0.05).any() for table in tables) <= 10


@pytest.mark.parametrize(("n_unchanged", "n_changed"), [(8, 7), (4, 4)])
def test_an_lfc_lies_within_its_interval_where_two_sets_nearly_tie(n_unchanged, n_changed):
    for seed in range(10):
        counts, treated, _ = two_groups(np.repeat([0, 2.0], [n_unchanged, n_changed]), 5, 0.1, seed)
        posterior = fitted(counts, treated, resolve("auto"))
        assert ((posterior.lfc_lower < posterior.lfc) & (posterior.lfc < posterior.lfc_upper)).all()


def test_features_that_all_disagree_are_doubted():
    counts, treated, _ = two_groups(np.arange(6.0) * 1.5)
    assert fitted(counts, treated, resolve("auto")).peak.verdict == "doubtful"


@pytest.mark.parametrize(
    ("n_features", "options", "arm"),
    [
        (3, {}, "majority"),
        (49, {}, "majority"),
        (50, {}, "hybrid"),
        (20, {"scale_model": Hybrid()}, "hybrid"),
    ],
)
def test_only_the_default_takes_the_majority_and_only_under_fifty(n_features, options, arm):
    counts, treated = one_rises(n_features)
    adata = ad.AnnData(counts, obs={"condition": np.where(treated, "treated", "control")})
    ssrv.tl.sparse_ssrv(adata, "condition", min_mean=0, **options)
    assert ssrv.get.scale(adata)["arm"].item() == arm


def test_two_features_are_refused():
    with pytest.raises(ValueError, match="at least 3"):
        fitted(*one_rises(2), resolve("auto"))
