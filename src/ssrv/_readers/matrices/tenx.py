"""Cell Ranger's matrices. Only genes are kept: antibody and guide counts have totals of their own."""

import csv
import io
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from anndata import AnnData
from scipy.io import mminfo, mmread
from scipy.sparse import csr_matrix

from ssrv._readers.formats import MATRIX
from ssrv._readers.tables.decoding import as_utf8, unpacked
from ssrv._utils.memory import check_room
from ssrv._utils.messages import info, listed, unknown

#: What Cell Ranger adds to a sample's name, as a regular expression.
ENDINGS = r"mtx|matrix|(sample_)?((filtered|raw)_)?(feature|gene|peak|probe)_bc_matri(x|ces)(_h5)?"
_LISTS = (("features", "genes"), ("barcodes",))
_BYTES_PER_ENTRY = 16


def read_h5(path: Path, genome: str | None) -> AnnData:
    """Read the HDF5 file of any version of Cell Ranger."""
    # scanpy has a reader too, but it takes seconds to import, and fails to where no folder is writable.
    with h5py.File(path) as file:
        # Before version 3, each genome had a matrix of its own.
        genomes = [] if "matrix" in file else [name for name in file if "barcodes" in _members(file[name])]
        chosen = choose_genome(genomes, genome, path) if genomes else None
        try:
            adata = _from_group(file[chosen or "matrix"])
        except (KeyError, OSError, TypeError, ValueError) as error:
            raise ValueError(f"'{path.name}' is not a whole 10x matrix ({error}). Copy it again.") from error
    return _genes(adata, path, None if chosen else genome)


def choose_genome(genomes: list[str], genome: str | None, path: Path) -> str:
    """Return the user's choice among the genomes of a file or folder, or else the only one."""
    if genome is not None and genome not in genomes:
        raise KeyError(unknown("genome", genome, genomes))
    if genome is None and len(genomes) > 1:
        raise ValueError(
            f"'{path.name}' has a matrix for each of {listed(genomes)}. Choose one with `genome`."
        )
    return genome or genomes[0]


def read_mtx(matrix: Path, encoding: str | None, genome: str | None) -> AnnData:
    """Read a matrix and the two lists beside it, compressed or not, and with any prefix, as GEO adds one."""
    # scanpy's reader takes a gene named NA for missing, and its older versions insist on gzip.
    features, barcodes = (_read_list(matrix, kinds, encoding) for kinds in _LISTS)
    n_features, n_cells, n_entries = _parsed(mminfo, matrix)[:3]
    if (n_cells, n_features) != (len(barcodes), len(features)):
        raise ValueError(
            f"'{matrix.name}' has {n_cells:,} cells and {n_features:,} features, but the lists "
            f"beside it have {len(barcodes):,} and {len(features):,}. Use the three files of one run."
        )
    check_room(n_entries * _BYTES_PER_ENTRY, f"'{matrix.name}'", "Read the filtered matrix, or fewer cells.")
    counts = _parsed(mmread, matrix).T.tocsr()
    var = features.rename(columns={0: "gene_ids", 2: "feature_types"}).filter(["gene_ids", "feature_types"])
    var.index = pd.Index(features.get(1, features[0]).tolist())
    return _genes(AnnData(counts, obs=pd.DataFrame(index=barcodes[0].tolist()), var=var), matrix, genome)


def lists_beside(matrix: Path) -> list[Path]:
    """Return the lists of features and barcodes that belong to a matrix, as far as they exist."""
    return [path for kinds in _LISTS if (path := _find_list(matrix, kinds))]


def _from_group(group: h5py.Group) -> AnnData:
    """Read a matrix of features x cells, with the names that scanpy gives its annotations."""
    parts = group["data"][...].astype(np.float32), group["indices"][...], group["indptr"][...]
    counts = csr_matrix(parts, shape=tuple(group["shape"][...][::-1]))
    counts.check_format()
    if "features" in group:
        lists = {name: one for name, one in group["features"].items() if isinstance(one, h5py.Dataset)}
        lists.pop("_all_tag_keys", None)
    else:
        lists = {"name": group["gene_names"], "id": group["genes"]}
    ids = {"gene_id": "gene_ids", "id": "probe_ids"} if "gene_id" in lists else {"id": "gene_ids"}
    var = pd.DataFrame(index=_contents(lists.pop("name")))
    for name, column in (ids | {"feature_type": "feature_types"}).items():
        if name in lists:
            var[column] = _contents(lists.pop(name))
    obs = pd.DataFrame(index=_contents(group["barcodes"]))
    if "filtered_barcodes" in group:
        obs["filtered_barcodes"] = group["filtered_barcodes"][...].astype(bool)
    return AnnData(counts, obs=obs, var=var.assign(**{name: _contents(one) for name, one in lists.items()}))


def _contents(dataset: h5py.Dataset) -> np.ndarray:
    return dataset.asstr("utf-8")[...] if h5py.check_string_dtype(dataset.dtype) else dataset[...]


def _members(item: h5py.Group | h5py.Dataset) -> list[str]:
    return list(item) if isinstance(item, h5py.Group) else []


def _parsed(parse: Callable[[Path], Any], matrix: Path) -> Any:
    try:
        return parse(matrix)
    except (EOFError, OSError, OverflowError, ValueError, zlib.error) as error:
        raise ValueError(f"'{matrix.name}' is damaged or cut short ({error}). Copy it again.") from error


def _list_name(matrix: Path, kind: str) -> str:
    return MATRIX.sub(rf"\g<before>{kind}\g<after>.tsv", matrix.name)


def _find_list(matrix: Path, kinds: tuple[str, ...]) -> Path | None:
    paths = (matrix.with_name(_list_name(matrix, kind) + ending) for kind in kinds for ending in ("", ".gz"))
    return next((path for path in paths if path.is_file()), None)


def _read_list(matrix: Path, kinds: tuple[str, ...], encoding: str | None) -> pd.DataFrame:
    path = _find_list(matrix, kinds)
    if path is None:
        name = _list_name(matrix, kinds[0])
        raise ValueError(f"'{matrix.name}' needs '{name}' in its folder. Put it there, gzipped or not.")
    text = io.BytesIO(as_utf8(unpacked(path), path.name, encoding))
    try:
        return pd.read_csv(text, sep="\t", header=None, dtype=str, na_filter=False, quoting=csv.QUOTE_NONE)
    except (pd.errors.EmptyDataError, pd.errors.ParserError) as error:
        raise ValueError(f"'{path.name}' is empty or has uneven rows. Copy it again.") from error


def _genes(adata: AnnData, path: Path, genome: str | None) -> AnnData:
    var = adata.var
    kept = np.ones(len(var), dtype=bool)
    if "feature_types" in var and (is_gene := (var["feature_types"] == "Gene Expression").to_numpy()).any():
        kept = is_gene
        if others := var["feature_types"][~is_gene].unique().tolist():
            info(f"Only the genes of '{path.name}' were kept, and not its features of {listed(others)}.")
    if genome is not None:
        # With several genomes, Cell Ranger starts each gene's ID with the name of its own.
        genomes = var["genome"] if "genome" in var else var["gene_ids"].str.extract(r"^(.+?)_+ENS")[0]
        choose_genome(genomes[kept].dropna().unique().tolist(), genome, path)
        kept = kept & (genomes == genome).to_numpy()
    return adata if kept.all() else adata[:, kept].copy()
