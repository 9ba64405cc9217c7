"""BIOM tables: version 1 in JSON, and version 2 in HDF5, which QIIME 2 keeps inside its artifacts."""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ssrv._readers.formats import artifact_folder
from ssrv._readers.tables import limits
from ssrv._readers.tables.columns import storable, typed
from ssrv._readers.tables.decoding import as_utf8, unpacked


def read_json(path: Path, encoding: str | None) -> AnnData:
    """Read BIOM 1, sparse or dense."""
    text = as_utf8(unpacked(path), path.name, encoding)
    try:
        biom = json.loads(text)
        obs, var = _json_axis(biom["columns"], "metadata"), _json_axis(biom["rows"], "taxonomy")
        data = np.array(biom["data"], dtype=float)
        # R wraps the word in a list. Without it, the biom package takes rows of three for sparse entries.
        if "dense" not in biom.get("matrix_type", "") and data.shape[1:] in ((), (3,)):
            features, samples, values = data.reshape(-1, 3).T
            counts = sparse.csr_matrix(
                (values, (samples.astype(int), features.astype(int))), (len(obs), len(var))
            )
        else:
            counts = sparse.csr_matrix(data.T)
        return AnnData(counts, obs=obs, var=var)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"'{path.name}' is not a whole BIOM table ({error!r}). Export it again.") from error


def read_hdf5(source: Path | io.BytesIO, name: str) -> AnnData:
    """Read BIOM 2, from a file or from its bytes."""
    try:
        with h5py.File(source) as file:
            obs, var = _hdf5_axis(file["sample"]), _hdf5_axis(file["observation"])
            parts = tuple(file["sample/matrix"][part][()] for part in ("data", "indices", "indptr"))
        counts = sparse.csr_matrix(parts, shape=(len(obs), len(var)))
        counts.check_format()
    except (KeyError, OSError, ValueError) as error:
        raise ValueError(f"'{name}' is not a whole BIOM table ({error}). Export it again.") from error
    return AnnData(counts, obs=obs, var=var)


def read_artifact(path: Path) -> AnnData:
    """Read the table of a QIIME 2 artifact, which must be of the type FeatureTable[Frequency]."""
    folder = artifact_folder(path)
    try:
        with zipfile.ZipFile(path) as archive:
            stated = re.search(
                rb"^type: *['\"]?([\w\[\]]+)", _member(archive, f"{folder}/metadata.yaml", path), re.MULTILINE
            )
            kind = stated[1].decode() if stated else "unknown"
            if not re.match(r"FeatureTable\[Frequency\b", kind):
                raise ValueError(
                    f"'{path.name}' is a QIIME 2 file of the type {kind}, which holds no counts. Name the "
                    "FeatureTable[Frequency] that it came from, often table.qza, or a bar plot's CSV."
                )
            table = _member(archive, f"{folder}/data/feature-table.biom", path)
    except (EOFError, KeyError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"'{path.name}' is damaged or cut short ({error}). Copy it again.") from error
    return read_hdf5(io.BytesIO(table), path.name)


def _member(archive: zipfile.ZipFile, name: str, path: Path) -> bytes:
    limits.check_unpacked(archive.getinfo(name).file_size, path.name, "Unzip it, and name its BIOM file.")
    return archive.read(name)


def _json_axis(entries: list[dict], unnamed: str) -> pd.DataFrame:
    records = [entry.get("metadata") or {} for entry in entries]
    # R's biomformat writes the values without their names. For features, they are the lineage.
    records = [record if isinstance(record, dict) else {unnamed: record} for record in records]
    names = dict.fromkeys(name for record in records for name in record)
    columns = {name: [record.get(name) for record in records] for name in names}
    return _frame([entry["id"] for entry in entries], columns)


def _hdf5_axis(group: h5py.Group) -> pd.DataFrame:
    # A slash would start a folder in HDF5, so the biom package writes a word in its place.
    stored = group.get("metadata", {})
    columns = {name.replace("@@SLASH@@", "/"): values[()].tolist() for name, values in stored.items()}
    return _frame(group["ids"][()].tolist(), columns)


def _frame(ids: Sequence[object], columns: Mapping[str, Sequence[object]]) -> pd.DataFrame:
    index = pd.Index([_as_text(name) for name in ids])
    text = {storable(name): [_as_text(value).strip() for value in values] for name, values in columns.items()}
    return pd.DataFrame(
        {name: typed(pd.Series(cells, index, name=name)) for name, cells in text.items()}, index
    )


def _as_text(value: object) -> str:
    if isinstance(value, list):  # A lineage, which `biom convert` joins like this. Empty ranks hold places.
        return "; ".join(_as_text(step).strip('"') for step in value).rstrip("; ")
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)
