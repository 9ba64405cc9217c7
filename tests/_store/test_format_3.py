"""Files of format 3 must read the same for ever: never remake format_3.h5ad, nor change these values."""

from pathlib import Path

import anndata as ad
import h5py
import pytest

import ssrv
from tests.studies import quietly

FILE = Path(__file__).with_name("format_3.h5ad")
MANUAL = Path(__file__).parents[2] / "docs" / "stored-format.md"
#: The file has the same analysis in each layout, under its name.
LAYOUTS = ("full", "compact")
NUMBERS = {
    "lfc": 2.68935,
    "qvalue": 1.79967e-05,
    "lfc_upper_lenient": 2.97222,
    "prevalence_group": 1.0,
    "scale": 0.00167806,
    "draw": 2.63898,
    "factor": -0.405408,
    "abundance": 12.9264,
    "joint": 225.051,
    "set": 2.43507,
    "difference": 2.96616,
}


def analyse(adata):
    question = {"reference": "a", "sample_key": "subject", "n_factors": 1, "joint": True, "min_cells": 1}
    for key in LAYOUTS:
        quietly(adata, "condition", **question, keep_draws=2, store=key, key_added=key)
        ssrv.tl.gene_sets(adata, {"first": adata.var_names[:10].tolist()}, key=key)
        ssrv.tl.compare(adata, key=key)


@pytest.fixture
def adata():
    return ad.read_h5ad(FILE)


@pytest.mark.parametrize("key", LAYOUTS)
def test_its_numbers(adata, key):
    assert numbers(adata, key) == pytest.approx(NUMBERS, rel=1e-4, abs=0)


def numbers(adata, key):
    first = ssrv.get.results(adata, key).iloc[0]
    return {
        **first[["lfc", "qvalue", "lfc_upper_lenient", "prevalence_group"]],
        "scale": ssrv.get.scale(adata, key)["scale"][1],
        "draw": ssrv.get.draws(adata, "b", key).iloc[0, 1],
        "factor": ssrv.get.replicates(adata, key)["factor_1"][0],
        "abundance": ssrv.get.abundance(adata, "b", key=key).X[0, 0],
        "joint": ssrv.get.joint(adata, key)["statistic"][0],
        "set": ssrv.get.gene_sets(adata, key=key)["lfc"][0],
        "difference": ssrv.get.compare(adata, key=key)["difference"][0],
    }


def test_what_is_written_today_has_the_same_elements_and_types(adata, tmp_path):
    def elements(path):
        with h5py.File(path) as file:
            file.visit((names := []).append)
            return {
                name: (file[name].attrs["encoding-type"], getattr(file[name], "dtype", None))
                for name in names
                if name.startswith(("uns/", "varm/")) and "/params/" not in name
            }

    analyse(adata)
    with ad.settings.override(allow_write_nullable_strings=False):
        adata.write_h5ad(tmp_path / "today.h5ad")
    assert elements(tmp_path / "today.h5ad") == elements(FILE)


def test_the_manual_names_all_that_is_stored(adata):
    run, manual = adata.uns["full"], MANUAL.read_text(encoding="utf-8")
    stored = {*run, *run["designs"], *run["membership"], *adata.varm["full_b_vs_a"]}
    stored |= {*run["contrasts"], *run["replicates"]}
    described = manual + "".join(
        one.__doc__ for one in (ssrv.get.results, ssrv.get.scale, ssrv.get.replicates)
    )
    assert [name for name in stored if f"`{name}`" not in described] == []
