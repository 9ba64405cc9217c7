import pytest
from matplotlib import pyplot as plt

import ssrv
from tests.outcomes import blank, fitted
from tests.pl.looking import store

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(params=[name for name in ssrv.pl.__all__ if name not in ("compare", "gene_sets", "samples")])
def plot(request):
    """Each plot that needs a fit and nothing more."""
    return getattr(ssrv.pl, request.param)


@pytest.fixture
def adata():
    """Twelve features, of which g0 and g6 are up, g2 and g8 are down, and g1 is untested."""
    return store(blank(), fitted("treated", "control", keep_draws=40))


@pytest.fixture
def by_cell_type():
    splits = ["B cells", "T cells", "NK cells"]
    return store(blank(), *(fitted("stim", "ctrl", split, seed=seed) for seed, split in enumerate(splits)))


@pytest.fixture(scope="session")
def _paired():
    adata = ssrv.datasets.simulate(n_samples=12, n_features=600, noise=0.4)
    adata.obs["mouse"] = list("abcdef") * 2
    ssrv.tl.sparse_ssrv(adata, "condition", reference="control", covariates=["mouse"])
    return adata


@pytest.fixture
def paired(_paired):
    """A real fit of six mice, each with a control (the first six rows) and a treated sample."""
    return _paired.copy()


@pytest.fixture(scope="session")
def swapped():
    """A real fit of six against six with long names, in which the first and the seventh label are swapped."""
    adata = ssrv.datasets.simulate(n_samples=12, noise=0.2)
    groups = [f"{name} in $rich$ medium at thirty degrees" for name in ("_control", "treated")]
    adata.obs["condition"] = [groups[side] for side in [1, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1]]
    adata.obs_names = [f"2024_run17_lane3_m{number}_L001_R1_trimmed" for number in range(12)]
    with pytest.warns(UserWarning, match="resemble the other group|strict"):
        ssrv.tl.sparse_ssrv(adata, "condition", reference=groups[0])
    return adata
