import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import ssrv
from ssrv._counts import indices
from ssrv._counts.scan import sum_rows
from ssrv._utils.row_sets import RowSets
from tests.studies import assert_same, bulk, cells, evidence, quietly, refuses, results, table

FORMATS = {
    "csr_matrix": sparse.csr_matrix,
    "csc_matrix": sparse.csc_matrix,
    "csr_array": sparse.csr_array,
    "csc_array": sparse.csc_array,
    "fortran": np.asfortranarray,
    "strided": lambda counts: np.repeat(counts, 2, axis=1)[:, ::2],
    "float32": lambda counts: counts.astype(np.float32),
    "big-endian": lambda counts: counts.astype(">i4"),
    "longdouble": lambda counts: counts.astype(np.longdouble),
}


@pytest.mark.parametrize("convert", FORMATS.values(), ids=FORMATS)
def test_every_format_gives_the_same_result(convert):
    adata = bulk()
    other = table(convert(adata.X), condition=adata.obs["condition"].array)
    assert_same(results(adata, "condition"), results(other, "condition"))


@pytest.mark.parametrize(
    ("dtype", "value"), [(np.uint8, 255), (np.float16, 2047), (np.int32, 2**31 - 1), (bool, 1)]
)
def test_sums_do_not_overflow(dtype, value):
    adata = table(np.full((600, 3), value, dtype), sample=["p", "q"] * 300)
    np.testing.assert_array_equal(ssrv.pp.pseudobulk(adata, "sample").X, np.full((2, 3), 300.0 * value))


@pytest.mark.parametrize("layout", ["csr", "csc"])
@pytest.mark.parametrize("options", [{"sample_key": "sample"}, {}], ids=["samples", "pools"])
def test_sparse_cells_are_neither_copied_nor_made_dense(layout, options, monkeypatch):
    monkeypatch.setattr(indices, "_COMPILED_VALUES", 0)  # As for a matrix that is large enough to matter.
    small = cells(n=200, n_features=600)
    obs = {name: np.tile(small.obs[name], 50) for name in ("condition", "sample")}
    adata = table(sparse.vstack([small.X] * 50, format="csr").asformat(layout), **obs)
    evidence(adata, "condition", **options)
    tracemalloc.start()
    evidence(adata, "condition", **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < adata.X.data.nbytes / 2


@pytest.mark.parametrize("convert", [np.array, sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.parametrize(("value", "shown"), [(-1, "-1"), (np.nan, "NaN"), (np.inf, "inf")])
def test_the_first_impossible_value_is_named(convert, value, shown):
    adata = bulk()
    values = adata.X.astype(float)
    values[[3, 3, 5], [7, 9, 0]] = value
    adata.X = convert(values)
    refuses(adata, ValueError, f"X holds {shown} in row 'r3', feature 'g7'", "condition", assume_counts=True)


def test_counts_that_would_overflow_are_refused():
    adata = bulk()
    adata.X = adata.X.astype(float)
    adata.X[3, 7] = 1e200
    refuses(adata, ValueError, r"Row 'r3' of X sums to over 1e\+30", "condition", assume_counts=True)


def test_masked_values_are_missing():
    adata = bulk()
    adata.layers["masked"] = np.ma.masked_equal(adata.X, adata.X[0, 2])
    refuses(adata, ValueError, "NaN in row 'r0', feature 'g2'", "condition", layer="masked")


@pytest.mark.parametrize(
    "transform", [np.log1p, lambda counts: counts - counts.mean(axis=0), lambda counts: None]
)
def test_the_counts_layer_stands_in_for_x(transform):
    adata = bulk()
    expected = results(adata, "condition")
    adata.layers["counts"] = adata.X.copy()
    adata.X = transform(adata.X)
    quietly(adata, "condition")
    assert adata.uns["ssrv"]["params"]["layer"] == "counts"
    assert_same(ssrv.get.results(adata), expected)


def test_x_is_preferred_where_it_holds_counts():
    adata = bulk()
    adata.layers["counts"] = 2 * adata.X
    np.testing.assert_array_equal(evidence(adata, "condition")[0].counts, adata.X)


def test_the_refusal_names_the_layers_that_hold_counts():
    adata = bulk()
    adata.layers["umi"], adata.layers["logged"] = adata.X.copy(), np.log1p(adata.X)
    refuses(adata, ValueError, r"layers\['logged'\] looks logged.*'umi'", "condition", layer="logged")
    adata.X = np.log1p(adata.X)
    refuses(adata, ValueError, r"X looks logged.*do hold counts: 'umi'\. Pass `layer='umi'", "condition")
    refuses(adata, KeyError, "Did you mean 'umi'", "condition", layer="UMI")


def test_assume_counts_skips_the_test():
    adata = bulk()
    adata.X = adata.X / adata.X.sum(axis=1, keepdims=True) * 1e6
    refuses(adata, ValueError, "assume_counts=True", "condition")
    np.testing.assert_array_equal(evidence(adata, "condition", assume_counts=True)[0].counts, adata.X)


def test_normalised_rows_are_found_behind_rows_of_counts():
    adata = cells()
    values = adata.X.toarray().astype(float)
    values[600:] = np.log1p(values[600:])
    adata.X = values
    refuses(adata, ValueError, "looks logged", "condition")


def test_text_is_no_counts():
    adata = bulk()
    adata.X = adata.X.astype(str).astype(object)
    refuses(adata, ValueError, "convert them to numbers", "condition")


@pytest.mark.parametrize("layout", ["csr", "csc"])
def test_overlapping_sums_of_a_large_unsorted_matrix(layout):
    rng = np.random.default_rng(0)
    matrix = sparse.random(20_000, 600, density=0.1, format=layout, random_state=rng)
    owner = np.repeat(np.arange(matrix.indptr.size - 1), np.diff(matrix.indptr))
    shuffled = np.lexsort([rng.random(matrix.nnz), owner])
    matrix.data, matrix.indices = matrix.data[shuffled], matrix.indices[shuffled]
    chosen = rng.random((5, 20_000)) < 0.3
    targets, rows = np.nonzero(chosen)
    np.testing.assert_allclose(sum_rows(matrix, RowSets.of(rows, targets), n_jobs=2), chosen @ matrix)
