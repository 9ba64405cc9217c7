"""Counts that are not in memory give the result of those that are."""

import subprocess
import sys

import anndata as ad
import dask.array as da
import h5py
import numpy as np
import pytest
from anndata.experimental import read_lazy
from distributed import Client, LocalCluster, get_task_stream
from scipy import sparse

import ssrv
from ssrv._counts import blocks, indices, scan, summing
from ssrv._counts import matrix as counts
from ssrv._replicates import problems
from tests.studies import assert_same, cells, quietly, results

LAYOUTS = {"csr": sparse.csr_matrix, "csc": sparse.csc_matrix, "dense": lambda matrix: matrix.toarray()}
CALLS = [{"sample_key": "donor", "split_by": "cell_type", "covariates": "sex"}, {"mask": "wanted"}]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_VALUES", 9000)
    monkeypatch.setattr(blocks, "_ASSUMED_SPARSITY", 1)
    monkeypatch.setattr(summing, "_THREAD_VALUES", 100)
    # Whole blocks are then summed by the kernels, and smaller ones by NumPy.
    monkeypatch.setattr(indices, "_COMPILED_VALUES", 4500)


def annotated(layout="csr"):
    adata = cells()
    adata.X = LAYOUTS[layout](adata.X)
    adata.obs.loc[adata.obs_names[:5], "condition"] = np.nan
    adata.var["wanted"] = np.arange(adata.n_vars) < 70
    return adata


@pytest.fixture(scope="module")
def expected():
    return [results(annotated(), "condition", n_jobs=1, **options) for options in CALLS]


def assert_as_in_memory(adata, expected, **more):
    for options, table in zip(CALLS, expected, strict=True):
        found = results(adata, "condition", n_jobs=3, **options, **more)
        assert_same(found, table)
        assert found["feature"].tolist() == table["feature"].tolist()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_threads_do_not_matter(layout, expected):
    assert_as_in_memory(annotated(layout), expected)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_backed(layout, expected, tmp_path):
    annotated(layout).write_h5ad(tmp_path / "cells.h5ad")
    adata = ad.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    assert_as_in_memory(adata, expected)
    quietly(adata, "condition", **CALLS[0])
    assert_same(ssrv.get.results(adata), expected[0])


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("suffix", ["h5ad", "zarr"])
def test_read_lazy_with_counts_in_a_layer(layout, suffix, expected, tmp_path):
    adata, path = annotated(layout), tmp_path / f"cells.{suffix}"
    adata.layers["counts"], adata.X = adata.X, np.log1p(cells().X.astype(float))
    getattr(adata, f"write_{suffix}")(path)
    lazy = read_lazy(path)
    assert_as_in_memory(lazy, expected)
    summed, reference = (ssrv.pp.pseudobulk(one, "sample") for one in (lazy, adata))
    np.testing.assert_array_equal(summed.X, reference.X)
    assert summed.obs.astype(str).to_dict() == reference.obs.astype(str).to_dict()
    assert summed.var_names.tolist() == adata.var_names.tolist()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_open_datasets_as_layers(layout, expected, tmp_path):
    adata = annotated(layout)
    adata.write_h5ad(tmp_path / "cells.h5ad")
    with h5py.File(tmp_path / "cells.h5ad") as file:
        stored = file["X"] if layout == "dense" else ad.io.sparse_dataset(file["X"])
        assert_as_in_memory(
            ad.AnnData(obs=adata.obs, var=adata.var, layers={"umi": stored}), expected, layer="umi"
        )


def chunked(layout, chunks):
    adata = annotated("dense")
    array = da.from_array(adata.X, chunks=chunks)
    adata.X = array if layout == "dense" else array.map_blocks(LAYOUTS[layout])
    return adata


@pytest.mark.parametrize(("layout", "chunks"), [("dense", (170, 30)), ("csr", (170, -1)), ("csc", (-1, 30))])
def test_dask(layout, chunks, expected):
    assert_as_in_memory(chunked(layout, chunks), expected)


def test_a_bad_value_is_named_in_a_lazy_file(tmp_path):
    adata = annotated("dense")
    adata.X[1100, 60] = -2
    adata.write_zarr(tmp_path / "cells.zarr")
    with pytest.raises(ValueError, match="-2 in row 'r1100', feature 'g60'"):
        results(read_lazy(tmp_path / "cells.zarr"), "condition")


def test_a_cluster_sums_on_its_workers(expected, monkeypatch, tmp_path):
    annotated().write_zarr(tmp_path / "cells.zarr")
    read_here = []
    monkeypatch.setattr(
        scan,
        "read_blocks",
        lambda matrix, wanted: read_here.append(matrix) or blocks.read_blocks(matrix, wanted),
    )
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, **options)
    with cluster, Client(cluster), get_task_stream() as stream:
        for adata in (chunked("dense", (170, 30)), chunked("csr", (100, -1))):
            assert_same(results(adata, "condition", **CALLS[0]), expected[0])
        assert_as_in_memory(read_lazy(tmp_path / "cells.zarr"), expected)
    assert any("_scan" in str(task["key"]) for task in stream.data)
    assert not any(blocks.is_dask(matrix) for matrix in read_here)


def count_passes(monkeypatch, adata, **options):
    sizes = []

    def counting(matrix, row_sets, *args, **options):
        if matrix is adata.X:
            sizes.append(len(row_sets))
        return scan.sum_rows(matrix, row_sets, *args, **options)

    monkeypatch.setattr(counts, "sum_rows", counting)
    return results(adata, "condition", **options), sizes


def test_one_pass_serves_all_splits(monkeypatch):
    assert count_passes(monkeypatch, annotated("csc"), **CALLS[0])[1] == [16]


def test_sums_that_outgrow_their_room_take_several_passes(expected, monkeypatch):
    for module in (counts, problems):
        monkeypatch.setattr(module, "PASS_VALUES", 10 * 80)
    monkeypatch.setattr(counts, "_UNITS_PER_CONTRAST", 1)
    found, sizes = count_passes(monkeypatch, annotated("csc"), **CALLS[0])
    assert sizes == [0, 8, 8]
    assert_same(found, expected[0])


def test_a_fit_imports_nothing_heavy():
    script = (
        "import sys, ssrv; ssrv.tl.sparse_ssrv(ssrv.datasets.simulate(n_samples=10), 'condition');"
        "print([name for name in ('scanpy', 'matplotlib', 'formulaic') if name in sys.modules])"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "[]"
    )
