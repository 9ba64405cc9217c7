"""Effective lengths, from the files of salmon and from the AnnData of pytximport."""

import re

import anndata as ad
import numpy as np
import pandas as pd
import pytest

import ssrv
from ssrv._counts.lengths import choose_length_key
from tests.studies import assert_same, quietly, refuses, results

CONDITION = list("aaaabbbb")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Twenty genes switch to an isoform three times as long, and no gene's molecules change."""
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("salmon")
    molecules, paths = np.exp(rng.normal(6, 1, 300)), []
    for i in range(8):
        length = np.where(np.arange(300) < 20, 1000.0 if i < 4 else 3000.0, 2000.0)
        length *= np.linspace(0.5, 2, 300) ** 0.7
        reads = rng.poisson(rng.gamma(50, molecules * length / 2000 / 50))
        columns = {"Name": [f"t{j}" for j in range(300)], "Length": length + 200, "EffectiveLength": length}
        columns |= {"TPM": 1e6 * reads / length / np.sum(reads / length), "NumReads": reads}
        paths.append(folder / f"s{i}" / "quant.sf")
        paths[-1].parent.mkdir()
        pd.DataFrame(columns).to_csv(paths[-1], sep="\t", index=False)
    return paths


@pytest.fixture
def adata(files):
    return ssrv.io.read_counts(
        files, pd.DataFrame({"sample": [f"s{i}" for i in range(8)], "condition": CONDITION})
    )


def switched(adata, **options):
    return results(adata, "condition", **options)["lfc"][:20].median()


def test_lengths_are_used_unless_declined(adata):
    assert switched(adata) == pytest.approx(0, abs=0.1)
    assert switched(adata, method="published") == pytest.approx(0, abs=0.1)
    assert switched(adata, scale_model=ssrv.scale.Controls(["t0", "t1", "t2", "t3"])) == pytest.approx(
        0, abs=0.2
    )
    assert switched(adata, length_key=None) == pytest.approx(np.log2(3), abs=0.1)


def test_abundances_are_corrected_too(adata):
    quietly(adata, "condition")
    assert adata.uns["ssrv"]["params"]["length_key"] == "effective_length"
    logs = ssrv.get.abundance(adata).X[:, :20]
    assert logs[4:].mean() - logs[:4].mean() == pytest.approx(0, abs=0.1)
    del adata.layers["effective_length"]
    with pytest.raises(ValueError, match=r"'effective_length', which were removed"):
        ssrv.get.abundance(adata)


def test_lanes_raw_and_files_on_disk(adata, tmp_path):
    expected = results(adata, "condition")
    lanes = ad.concat([adata, adata], index_unique="-")
    lanes.X, lanes.obs["library"] = lanes.X / 2, list(adata.obs_names) * 2
    assert_same(results(lanes, "condition", sample_key="library", assume_counts=True), expected, 1e-6)
    adata.write_h5ad(tmp_path / "a.h5ad")
    assert_same(results(ad.experimental.read_lazy(tmp_path / "a.h5ad"), "condition"), expected)
    adata.raw = adata.copy()
    assert switched(adata[:, :30].copy(), use_raw=True) == pytest.approx(0, abs=0.1)


def test_missing_lengths_count_as_typical(adata):
    expected = results(adata, "condition")
    adata.layers["effective_length"][0, 50], adata.layers["effective_length"][:, 51] = 0, np.nan
    assert_same(results(adata, "condition"), expected, 1e-6)


def test_a_sample_without_lengths_is_named(adata):
    adata.layers["effective_length"][5] = np.nan
    with pytest.warns(UserWarning, match=r"zero or missing for these rows.*'s5'"):
        ssrv.tl.sparse_ssrv(adata, "condition")


def test_pseudobulk_keeps_the_mean_lengths(adata):
    lanes = ad.concat([adata, adata], index_unique="-")
    lanes.obs["library"] = list(adata.obs_names) * 2
    lanes.layers["effective_length"][8:] *= 3
    summed = ssrv.pp.pseudobulk(lanes, "library", min_cells=1)
    np.testing.assert_allclose(summed.layers["effective_length"], 2 * adata.layers["effective_length"], 1e-6)
    assert switched(summed, min_cells=1) == pytest.approx(0, abs=0.1)


def test_bad_lengths(adata):
    adata.obsm["short"], adata.layers["negative"] = np.ones((8, 5)), -np.ones(adata.shape)
    refuses(adata, KeyError, "Did you mean 'effective_length'", "condition", length_key="effective_lengths")
    refuses(adata, ValueError, "do not follow the features", "condition", length_key="short")
    refuses(adata, ValueError, "does not hold effective lengths", "condition", length_key="negative")


@pytest.mark.parametrize("scaling", [None, "scaled_tpm", "length_scaled_tpm"])
def test_the_anndata_of_pytximport(files, scaling, tmp_path):
    pytximport = pytest.importorskip("pytximport")
    genes = pd.DataFrame(
        {"transcript_id": [f"t{j}" for j in range(300)], "gene_id": [f"g{j:03}" for j in range(300)]}
    )
    adata = pytximport.tximport(list(map(str, files)), "salmon", genes, counts_from_abundance=scaling)
    adata.obs["condition"] = CONDITION
    adata.write_h5ad(tmp_path / "genes.h5ad")
    adata.obs["library"] = list("stuvwxyz")
    summed = ssrv.pp.pseudobulk(adata, "library", min_cells=1)
    for one in (adata, summed, ad.read_h5ad(tmp_path / "genes.h5ad")):
        assert switched(one, length_key="length", min_cells=1) == pytest.approx(0, abs=0.1)
    with pytest.warns(
        UserWarning, match="corrected for length already" if scaling else "length_key='length'"
    ):
        ssrv.tl.sparse_ssrv(adata, "condition", length_key="length" if scaling else "auto")


def test_the_log_says_what_to_pass(adata, caplog):
    caplog.set_level("INFO", "ssrv")
    assert choose_length_key(adata, "auto") == "effective_length"
    assert re.search("3' tag data.*length_key=None", caplog.text)
    adata.layers["length"] = adata.layers.pop("effective_length")
    assert choose_length_key(adata, "auto") is None
    assert "length_key='length'" in caplog.text
