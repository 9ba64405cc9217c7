"""h5ad files as atlases and Seurat's converters write them."""

from pathlib import Path

import anndata as ad
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ssrv
from ssrv.cli import _h5ad, main
from tests.studies import assert_same


@pytest.mark.parametrize("layout", [np.array, sparse.csr_matrix])
def test_counts_in_raw(adata, command, layout):
    expected = ssrv.tl.sparse_ssrv(adata, "condition", inplace=False)
    adata.raw = ad.AnnData(layout(adata.X), var=adata.var)
    adata.X = np.log1p(adata.X)
    adata[:, 20:].copy().write_h5ad("study.h5ad")
    said = command("run study.h5ad --groupby condition", status=1).err
    assert 0 < said.index("--use-raw") < said.index("--assume-counts")
    assert "only .raw has" in command("run study.h5ad --groupby condition --use-raw --inplace").out
    saved = ad.read_h5ad("study.h5ad")
    assert_same(ssrv.get.results(saved), expected[20:])
    assert saved.raw.shape == adata.shape


def test_a_rank_sums_the_features(adata, command):
    adata.var["Family"] = [f"f{j // 6}" for j in range(adata.n_vars)]
    adata.var["Genus"] = [f"g{j // 2}" for j in range(adata.n_vars)]
    adata.write_h5ad("study.h5ad")
    command("run study.h5ad --groupby condition --rank genus -o genera.h5ad")
    genera = ad.read_h5ad("genera.h5ad")
    assert genera.n_vars == 60
    np.testing.assert_array_equal(genera.X.sum(axis=1), adata.X.sum(axis=1))
    assert "-o" in command("run study.h5ad --groupby condition --rank genus --inplace", status=1).err


def test_metadata_that_renames_the_samples(adata, command):
    names, adata.obs_names = adata.obs_names.tolist(), [f"/bam/{name}.sorted.bam" for name in adata.obs_names]
    adata.obsm["qc"] = pd.DataFrame({"depth": adata.X.sum(axis=1)}, adata.obs_names)
    adata.write_h5ad("study.h5ad")
    command("run study.h5ad --metadata samples.csv --groupby condition --inplace")
    saved = ad.read_h5ad("study.h5ad")
    assert saved.obsm["qc"]["depth"].to_dict() == dict(zip(names, adata.X.sum(axis=1), strict=True))


@pytest.mark.parametrize("flags", ["study.h5ad --inplace", "counts.tsv -o study.h5ad"])
@pytest.mark.parametrize("name", ["dose (mg/kg)", ".", "/X", "_index"])
def test_a_column_that_hdf5_would_take_for_a_path_damages_nothing(adata, flags, name):
    pd.DataFrame({"arm": list("ab") * 6, name: np.arange(12)}, adata.obs_names).to_csv("arms.csv")
    before = Path("study.h5ad").read_bytes()
    if main(f"run {flags} --metadata arms.csv --groupby arm".split()):
        assert name in (".", "_index")
        assert Path("study.h5ad").read_bytes() == before
    else:
        saved = ad.read_h5ad("study.h5ad")
        assert saved.obs.iloc[:, -1].tolist() == list(range(12))
        np.testing.assert_array_equal(saved.X, adata.X)


def test_a_file_that_would_not_open_replaces_nothing(adata, command, monkeypatch):
    image, before = _h5ad._image, Path("study.h5ad").read_bytes()
    monkeypatch.setattr(_h5ad, "_image", lambda parts: image(parts | {"var": parts["var"][1:]}))
    assert "would not open whole" in command("run study.h5ad --groupby condition --inplace", status=1).err
    assert Path("study.h5ad").read_bytes() == before


def encodings(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {name: file[name].attrs.get("encoding-type") for name in names}


def test_a_new_file_has_nothing_that_older_readers_refuse(adata, command):
    sheet = adata.obs[["condition"]].assign(note=["late", None, *"abcdefghij"])
    sheet.to_csv("noted.csv")
    command("run counts.tsv --metadata noted.csv --groupby condition -o new.h5ad")
    assert not {"null", "nullable-string-array"} & set(encodings("new.h5ad").values())
    assert ad.read_h5ad("new.h5ad").obs["note"].isna().tolist() == sheet["note"].isna().tolist()


def test_a_copy_is_plain_even_if_its_source_is_not(adata, command):
    adata.var["alias"], adata.uns["log1p"] = pd.array("x" + adata.var_names, "string"), {"base": None}
    with ad.settings.override(allow_write_nullable_strings=True):
        adata.write_h5ad("study.h5ad")
    command("run study.h5ad --groupby condition -o new.h5ad")
    assert {"null", "nullable-string-array"} <= set(encodings("study.h5ad").values())
    assert not {"null", "nullable-string-array"} & set(encodings("new.h5ad").values())
    assert ad.read_h5ad("new.h5ad").var["alias"].tolist() == adata.var["alias"].tolist()


def test_strings_of_pandas_3_are_written_plainly():
    whole, gaps = (pd.array(values, "string") for values in (["a", "b"], ["a", None]))
    table = pd.DataFrame({"whole": whole, "gaps": gaps, "levels": pd.Categorical(whole)}, pd.Index(whole))
    image = _h5ad._image({"table": table, "nothing": None})
    assert set(encodings(image).values()) == {"dataframe", "string-array", "categorical", "array"}
    with h5py.File(image) as file:
        assert ad.io.read_elem(file["table"]).to_csv() == table.to_csv()


@pytest.mark.parametrize("flags", ["", "--metadata arms.csv"])
@pytest.mark.parametrize("dtype", [object, "string"])
def test_the_users_elements_keep_their_encoding(adata, command, flags, dtype):
    pd.DataFrame({"arm": list("ab") * 6}, adata.obs_names).to_csv("arms.csv")
    for table in (adata.obs, adata.var):
        table["alias"] = pd.Series("x" + table.index, table.index, dtype)
    adata.varm["more"] = adata.var[["alias"]]
    with ad.settings.override(allow_write_nullable_strings=True):
        adata.write_h5ad("study.h5ad", compression="gzip")
    before = encodings("study.h5ad")
    command(f"run study.h5ad --groupby condition --inplace {flags}")
    after = encodings("study.h5ad")
    assert {name: after[name] for name in before} == before
    assert "nullable-string-array" not in {after[name] for name in after.keys() - before.keys()}
    with h5py.File("study.h5ad") as file:
        elements = [file[name] for name in before if name.startswith(("obs/", "var/", "varm/"))]
        assert {one.compression for one in elements if isinstance(one, h5py.Dataset)} == {"gzip"}


def write_as_seuratdisk(path, adata, kept):
    """An old layout, in which `raw/var` is no table, so that anndata reads its names as a column."""
    text = h5py.string_dtype()
    with h5py.File(path, "w") as file:
        file["X"], file["raw/X"] = np.log1p(adata.X[:, kept]), adata.X.astype(float)
        file["raw/var/_index"] = np.array(adata.var_names, text)
        file["var/_index"] = file["var/features"] = np.array(adata.var_names[kept], text)
        file["obs/_index"], file["obs/sick"] = (
            np.array(adata.obs_names, text),
            adata.obs["sick"].to_numpy(int),
        )
        for part, column in (("obs", "sick"), ("var", "features")):
            file[part].attrs.update({"_index": "_index", "column-order": [column]})
            file[part].attrs.update({"encoding-type": "dataframe", "encoding-version": "0.1.0"})


@pytest.mark.filterwarnings("ignore::anndata.OldFormatWarning")
def test_a_file_from_seuratdisk(adata, command):
    write_as_seuratdisk("seurat.h5ad", adata, slice(20, None))
    command("run seurat.h5ad --groupby sick --use-raw -o out.h5ad --table out.csv --report out.html")
    saved, expected = ad.read_h5ad("out.h5ad"), ssrv.tl.sparse_ssrv(adata, "sick", inplace=False)[20:]
    assert saved.raw.var_names.tolist() == adata.var_names.tolist()
    assert_same(ssrv.get.results(saved), expected)
    assert pd.read_csv("out.csv")["feature"].tolist() == adata.var_names[20:].tolist()
    unpacked = ad.read_h5ad("seurat.h5ad").raw.to_adata()
    assert (
        ssrv.tl.sparse_ssrv(unpacked, "sick", inplace=False)["feature"].tolist() == adata.var_names.tolist()
    )
    backed = ad.read_h5ad("seurat.h5ad", backed="r")
    assert_same(ssrv.tl.sparse_ssrv(backed, "sick", use_raw=True, inplace=False), expected)
    assert ssrv.pp.pseudobulk(backed, "sick", use_raw=True).var_names.tolist() == adata.var_names.tolist()
