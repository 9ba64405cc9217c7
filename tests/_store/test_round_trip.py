import subprocess
import sys
from dataclasses import replace
from functools import partial

import anndata as ad
import numpy as np
import pandas as pd
import pytest

import ssrv
from ssrv import _store
from ssrv._outcome import Contrast, Skipped
from ssrv.get._run import Run
from tests.outcomes import blank, fitted, store

pytestmark = pytest.mark.filterwarnings("ignore:Variable names are not unique", "ignore:.*[Zz]arr")

ODD = ["a", "A", "a_draws", "a_call", "a/b", "a_b", "rest", "细胞", "é", "e\u0301", "/", "<b>", "长" * 300]
READERS = {
    "h5ad": ("h5ad", ad.read_h5ad),
    "zarr": ("zarr", ad.read_zarr),
    "backed": ("h5ad", partial(ad.read_h5ad, backed="r")),
    "lazy h5ad": ("h5ad", ad.experimental.read_lazy),
    "lazy zarr": ("zarr", ad.experimental.read_lazy),
    "lazy without names": ("h5ad", partial(ad.experimental.read_lazy, load_annotation_index=False)),
}


def saved(adata, folder, kind):
    getattr(adata, f"write_{kind}")(folder / f"run.{kind}")
    return folder / f"run.{kind}"


def assert_same_run(actual, expected):
    for table in (ssrv.get.results, ssrv.get.scale):
        pd.testing.assert_frame_equal(table(actual), table(expected))
    actual, expected = Run(actual, "ssrv"), Run(expected, "ssrv")
    pd.testing.assert_frame_equal(actual.skipped, expected.skipped)
    assert actual.params == expected.params
    for label in expected.labels:
        np.testing.assert_array_equal(actual.draws(label), expected.draws(label), strict=True)
        np.testing.assert_array_equal(actual.scale_draws(label), expected.scale_draws(label))
        np.testing.assert_array_equal(actual.density(label).upper, expected.density(label).upper)


@pytest.fixture(scope="module")
def run():
    adata = blank()
    adata.var_names = ["twin", "twin", *adata.var_names[2:]]
    skipped = [Skipped(Contrast("d", "a"), "Too few.")]
    return store(adata, fitted("b"), fitted("c", seed=1), skipped=skipped, groups=("b", "c"), covariates=())


@pytest.fixture(scope="module")
def files(run, tmp_path_factory):
    return {kind: saved(run, tmp_path_factory.mktemp(kind), kind) for kind in ("h5ad", "zarr")}


@pytest.mark.parametrize("reader", READERS)
def test_a_reopened_run_reads_the_same_and_can_be_replaced(run, files, reader):
    kind, read = READERS[reader]
    reopened = read(files[kind])
    assert_same_run(reopened, run)
    store(reopened, fitted(seed=2))
    assert_same_run(reopened, store(run.copy(), fitted(seed=2)))
    assert list(reopened.var) == ["length", "ssrv_call", "ssrv_call_lenient", "ssrv_lfc", "ssrv_qvalue"]
    assert list(reopened.varm) == ["ssrv", "ssrv_draws"]


def test_a_subset_of_a_lazy_file_reads_and_takes_a_run(run, files):
    view = ad.experimental.read_lazy(files["h5ad"])[:, 2:8]
    assert_same_run(view, run[:, 2:8])
    with pytest.warns(ad.ImplicitModificationWarning):
        store(view, fitted(n_features=6))
    assert list(view.to_memory().varm["ssrv"].index) == list(run.var_names[2:8])


@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
def test_odd_labels_survive(kind, tmp_path):
    adata = store(blank(), *(fitted(label, "", seed=seed) for seed, label in enumerate(ODD)))
    assert len({name.casefold() for name in [*adata.var, *adata.varm]}) == 1 + 4 * len(ODD)
    reopened = READERS[kind][1](saved(adata, tmp_path, kind))
    assert list(ssrv.get.scale(reopened)["contrast"]) == ODD
    assert_same_run(reopened, adata)


def test_labels_that_read_the_same_are_told_apart():
    contrasts = [fitted("c", "", "a: b"), fitted("b: c", "", "a"), fitted("b: c (2)", "", "a")]
    adata = store(blank(), *contrasts)
    assert list(ssrv.get.scale(adata)["contrast"]) == ["a: b: c", "a: b: c (3)", "a: b: c (2)"]
    unstored = _store.results_table(adata.var_names, contrasts, fdr=0.05)
    pd.testing.assert_frame_equal(unstored, ssrv.get.results(adata))


def test_curves_and_draws_of_any_length_come_back_whole():
    contrasts = [fitted("b"), fitted("c", seed=1), fitted("d", keep_draws=0)]
    contrasts[2] = replace(contrasts[2], posterior=replace(contrasts[2].posterior, density=None))
    run = Run(store(blank(), *contrasts), "ssrv")
    for label, one in zip(run.labels[:2], contrasts, strict=False):
        np.testing.assert_equal(vars(run.density(label)), vars(one.posterior.density))
        np.testing.assert_array_equal(run.scale_draws(label), one.posterior.scale.draws)
    assert run.density("d vs a") is None
    assert run.draws("d vs a").shape == (12, 4)  # None were kept, so they are made.


@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
def test_any_argument_can_be_saved(kind, tmp_path):
    given_and_kept = {
        "reference": (np.int64(3), 3),
        "assume_counts": (np.True_, True),
        "groups": (pd.Categorical(["a", "b/c"]), ["a", "b/c"]),
        "mixed": ((1, "a"), ["1", "a"]),
        "covariates": ((), []),
        "contrast": (np.array([0, 0.5]), [0, 0.5]),
        "ridge": ({"a/b": 1}, "{'a/b': 1}"),
        "design": (pd.DataFrame(np.eye(2)), "<matrix>"),
        "correlation": ([[1, 0], [0, 1]], "<matrix>"),
        "mask": (np.ones(12, dtype=bool), "<array>"),
        "seed": (2**70, "1180591620717411303424"),
        "rng": (np.random.default_rng(0), "<Generator>"),
    }
    adata = store(blank(), fitted(), layer=None, **{name: pair[0] for name, pair in given_and_kept.items()})
    params = Run(READERS[kind][1](saved(adata, tmp_path, kind)), "ssrv").params
    assert params == {"fdr": 0.05, "lfc_threshold": 0} | {
        name: pair[1] for name, pair in given_and_kept.items()
    }


def test_plain_anndata_reads_it(files):
    script = (
        "import sys, anndata; sys.modules['ssrv'] = None; adata = anndata.read_h5ad(sys.argv[1]);"
        "key = adata.uns['ssrv']['contrasts']['key'].iloc[1];"
        "print(adata.var[key + '_call'].iloc[2], adata.varm[key]['lfc'].size)"
    )
    done = subprocess.run([sys.executable, "-c", script, files["h5ad"]], capture_output=True, text=True)
    assert done.stdout == "down 12\n", done.stderr


def test_a_newer_format_is_neither_read_nor_replaced(run):
    adata = run.copy()
    adata.uns["ssrv"] |= {"format_version": 4, "ssrv_version": "9.0"}
    for use in (ssrv.get.results, lambda adata: store(adata, fitted())):
        with pytest.raises(ValueError, match=r"ssrv 9\.0 in format 4.*Upgrade"):
            use(adata)
