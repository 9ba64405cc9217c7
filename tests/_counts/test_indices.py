"""Sparse matrices whose indices are out of range or repeated."""

import anndata as ad
import h5py
import numpy as np
import pytest
from anndata.experimental import read_lazy
from scipy import sparse

import ssrv
from ssrv._counts import blocks, summing
from ssrv._counts import indices as index_checks
from ssrv._counts.scan import sum_rows
from ssrv._utils.row_sets import RowSets
from tests.studies import assert_same, bulk, refuses, results

OPENERS = {"memory": ad.read_h5ad, "backed": lambda path: ad.read_h5ad(path, backed="r"), "lazy": read_lazy}
#: The array that is damaged, where, and what is added there.
DAMAGE = {
    "counted from 1": ("indices", slice(None), 1),
    "one far out": ("indices", 5, 2**30),
    "one negative": ("indices", -3, -1000),
    "pointer far out": ("indptr", 3, 2**30),
    "pointer negative": ("indptr", 3, -(2**30)),
}


@pytest.fixture(autouse=True, params=[0, 2**22], ids=["compiled", "plain"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(index_checks, "_COMPILED_VALUES", request.param)


@pytest.mark.parametrize("opened", OPENERS.values(), ids=OPENERS)
@pytest.mark.parametrize("layout", [sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.parametrize(("array", "where", "error"), DAMAGE.values(), ids=DAMAGE)
def test_damage_is_an_error(tmp_path, opened, layout, array, where, error):
    adata = bulk()
    adata.X = layout(adata.X)
    adata.write_h5ad(path := tmp_path / "damaged.h5ad")
    with h5py.File(path, "r+") as file:
        values = file["X"][array][...]
        values[where] += error
        file["X"][array][...] = values
    with pytest.raises(ValueError, match="X is a damaged sparse matrix"):
        results(opened(path), "condition")
    with pytest.raises(ValueError, match="X is a damaged sparse matrix"):
        ssrv.pp.pseudobulk(opened(path), "subject")


@pytest.mark.parametrize("dtype", [np.float32, np.float16, bool])
def test_the_look_at_the_first_rows_is_safe_too(dtype):
    adata = bulk()
    adata.layers["counts"], adata.X = adata.X, sparse.csr_matrix(adata.X, dtype=np.float32)
    adata.X.data = np.minimum(adata.X.data, 99).astype(dtype)
    adata.X.indices[5] = 2**30
    refuses(adata, ValueError, "column index 1,073,741,824, where only 0 to 79 exist", "condition")


def test_a_damaged_correlation_is_an_error():
    correlation = sparse.eye(12, format="csr")
    correlation.indices[3] = 2**30
    refuses(bulk(), ValueError, "`correlation` is a damaged", "condition", correlation=correlation)


@pytest.mark.parametrize("dtype", [np.uint32, np.float64, ">i4"])
def test_indices_of_any_type(dtype):
    adata = bulk()
    adata.X = sparse.csr_matrix(adata.X)
    adata.X.indices = adata.X.indices.astype(dtype)
    assert_same(results(adata, "condition"), results(bulk(), "condition"))


def test_one_entry_per_read_is_the_same_matrix():
    adata = bulk(n=50, n_features=20)
    expected, counts = results(adata, "condition"), adata.X
    indices = np.concatenate([np.repeat(np.arange(adata.n_vars), row) for row in counts])
    indptr = np.append(0, counts.sum(axis=1).cumsum())
    adata.X = sparse.csr_matrix((np.ones(indices.size, np.int8), indices, indptr), adata.shape)
    assert_same(results(adata, "condition"), expected)
    assert adata.X.nnz == indices.size


@pytest.mark.parametrize("layout", [sparse.csr_matrix, sparse.csc_array])
@pytest.mark.parametrize("seed", range(5))
def test_repeats_add_up_as_in_scipy(layout, seed, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_VALUES", 70)
    monkeypatch.setattr(summing, "_THREAD_VALUES", 10)
    rng = np.random.default_rng(seed)
    indptr = np.append(0, rng.integers(0, 20, 30).cumsum())
    matrix = layout(
        (rng.choice([-1, 0.5, 1, 2], indptr[-1]), rng.integers(30, size=indptr[-1]), indptr), (30, 30)
    )
    sets = RowSets.of(np.arange(30), rng.integers(4, size=30))
    stats, dense_stats = np.zeros((2, 30, 4))
    np.testing.assert_array_equal(
        sum_rows(matrix, sets, 2, stats), sum_rows(matrix.toarray(), sets, 1, dense_stats)
    )
    # Fractions are not counted among negative values of a CSC matrix, which are refused anyway.
    np.testing.assert_array_equal(stats[:, :3], dense_stats[:, :3])
