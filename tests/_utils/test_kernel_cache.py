"""The cache of compiled kernels, and the work that needs none."""

import os
import shutil
import subprocess
import sys

import h5py
import pytest

KERNEL = """
from ssrv._utils.compiled import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), double(0.25), sum(double.stats.cache_hits.values()))
"""


def python(script, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr


@pytest.fixture(scope="module")
def warmed(tmp_path_factory):
    printed, told = python(KERNEL, cache := tmp_path_factory.mktemp("cache"))
    assert (printed, told.count("Later runs reuse")) == ("42 0.5 0", 1)
    return cache


def test_a_cache_is_used_where_it_is_read_only_and_has_other_dates(warmed, tmp_path):
    cache = shutil.copytree(warmed, tmp_path / "image", copy_function=shutil.copyfile)
    for path in [*cache.rglob("*"), cache]:
        os.utime(path, (0, 0))
        path.chmod(0o555)
    assert python(KERNEL, cache) == ("42 0.5 2", "")
    assert {path.stat().st_mtime for path in cache.rglob("*")} == {0}


def test_a_damaged_cache_is_mended(warmed, tmp_path):
    cache = shutil.copytree(warmed, tmp_path / "damaged")
    first, second = cache.rglob("*.kernel")
    first.write_bytes((code := first.read_bytes())[:1000] + bytes(2000) + code[3000:])
    second.write_bytes(b"")
    assert python(KERNEL, cache)[0] == "42 0.5 0"
    assert python(KERNEL, cache) == ("42 0.5 2", "")


def test_where_nothing_can_be_cached_the_remedy_is_named_once(tmp_path):
    (tmp_path / "file").touch()
    printed, told = python(KERNEL, tmp_path / "file" / "cache")
    assert printed == "42 0.5 0"
    assert told.count("Set NUMBA_CACHE_DIR") == told.count("Compiling") == 1


def test_dense_and_small_sparse_counts_never_load_numba(tmp_path):
    script = """
import sys, scipy.sparse, ssrv
for convert in (lambda counts: counts, scipy.sparse.csr_matrix, scipy.sparse.csc_matrix):
    adata = ssrv.datasets.simulate()
    adata.X = convert(adata.X)
    ssrv.tl.sparse_ssrv(adata, "condition")
    ssrv.get.results(adata, shrink=True), ssrv.get.abundance(adata), ssrv.get.draws(adata)
print("numba" in sys.modules)
"""
    assert python(script, tmp_path)[0] == "False"


def test_cell_rangers_file_is_read_where_nothing_can_be_cached(tmp_path):
    with h5py.File(path := tmp_path / "filtered_feature_bc_matrix.h5", "w") as file:
        arrays = {
            "data": [3, 4],
            "indices": [0, 1],
            "indptr": [0, 1, 2],
            "shape": [2, 2],
            "barcodes": [b"A", b"C"],
        }
        file.create_group("GRCh38").update(arrays | {"genes": [b"E1", b"E2"], "gene_names": [b"x", b"y"]})
    script = f"import ssrv; print(ssrv.io.read_counts({str(path)!r}).X.toarray().astype(int).tolist())"
    assert python(script, path / "cache")[0] == "[[3, 0], [0, 4]]"
