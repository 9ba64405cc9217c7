"""Which format a file is in, by its content wherever that tells. `tools` tells one table from another."""

import os
import re
import zipfile
from pathlib import Path
from typing import Literal

import h5py

from ssrv._readers.tables import limits
from ssrv._readers.tables.decoding import first_bytes, is_compressed

Format = Literal[
    "h5ad", "zarr", "folder", "10x h5", "10x mtx", "kallisto h5", "biom hdf5", "biom json", "qza", "table"
]

#: A 10x matrix. GEO adds the sample's name before the word, and now and then after it.
MATRIX = re.compile(r"(?P<before>.*)matrix(?P<after>.*)\.mtx(\.gz)?")
_FROM_R = (
    "is in a format of R. Convert it there: x <- {}; write.csv(as.matrix(x), 'counts.csv'). For a "
    "SummarizedExperiment, write assay(x) in place of x, and for a DGEList x$counts."
)
#: Files that hold no counts which could be read: what they are, and the way forward.
_UNSUITABLE_NAMES = {
    (".h5ad", ".h5"): "is not HDF5 inside. Unpack it if it is compressed, or copy it again.",
    (".rds",): _FROM_R.format("readRDS({name})"),
    (".rdata", ".rda"): _FROM_R.format("get(load({name})[1])"),
    (".mtx",): "has no names. Name it matrix.mtx, beside features.tsv and barcodes.tsv.",
    (".qza", ".qzv"): "is named like a QIIME 2 file, but is damaged or cut short. Copy it again.",
    (".cel", ".idat"): "holds microarray intensities, not counts of reads. Analyse it with limma.",
}
_UNSUITABLE_STARTS = {
    rb"@[^\n]*\n[ACGTUNacgtun.]+\r?\n\+": "holds sequencing reads (FASTQ)",
    rb">[^\n]*\n[A-Za-z*-]{10,}\r?\n": "holds sequences (FASTA)",
    rb"BAM\x01|CRAM[\x01-\x04]|@(HD\tVN|SQ\tSN):": "holds aligned reads",
}
#: The same for HDF5 files, by the members that give them away.
_UNSUITABLE_HDF5 = {
    ("mod",): "is a MuData file. Save one of its modalities as h5ad.",
    ("row_attrs", "col_attrs"): (
        "is a loom file. Install loompy, and convert it: "
        "python -c \"import anndata; anndata.io.read_loom({name}).write_h5ad('counts.h5ad')\""
    ),
    ("assays", "cell.names"): "is an h5Seurat file. Convert it to h5ad, with SeuratDisk's Convert().",
    ("umi", "count"): "is Cell Ranger's list of molecules. Name filtered_feature_bc_matrix.h5 beside it.",
}


def existing(path: object) -> Path:
    """Check that the user has named a file or a folder."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"Expected the path of a file, not {type(path).__name__}.")
    found = Path(path).expanduser()
    if not found.exists():
        raise FileNotFoundError(f"There is no file '{path}'. Check its name and the current folder.")
    if not found.is_file() and not found.is_dir():
        raise ValueError(f"'{path}' is a device or a pipe. Save its content to a file first.")
    return found


def is_zarr(path: Path) -> bool:
    """Tell whether a path is the folder of a zarr store."""
    return (path / ".zgroup").exists() or (path / "zarr.json").exists()


def artifact_folder(path: Path) -> str | None:
    """Return the one folder inside a QIIME 2 artifact, or None for any other file."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except zipfile.BadZipFile:
        return None
    return next((name.split("/")[0] for name in names if re.fullmatch(r"[^/]+/metadata\.yaml", name)), None)


def identify(path: Path) -> tuple[Format, Path]:
    """Return the format of a path, and the path. A file that is known to hold no counts is refused."""
    return _identify_folder(path) if path.is_dir() else _identify_file(path), path


def _identify_folder(path: Path) -> Format:
    if not is_zarr(path):
        return "folder"
    if (path / "mod").exists() or not (path / "obs").exists():
        raise ValueError(
            f"'{path}' is a zarr store, but not one AnnData. If it holds some, as those of SpatialData "
            "and MuData do, name the folder of one."
        )
    return "zarr"


def _identify_file(path: Path) -> Format:
    if MATRIX.fullmatch(path.name):
        return "10x mtx"
    if h5py.is_hdf5(path):
        return _identify_hdf5(path)
    start = first_bytes(path)
    if start.startswith(b"PK\x03\x04") and artifact_folder(path):
        return "qza"
    for endings, reason in _UNSUITABLE_NAMES.items():
        if path.name.lower().removesuffix(".gz").endswith(endings):
            raise _unsuitable(path, reason)
    for pattern, content in _UNSUITABLE_STARTS.items():
        if re.match(pattern, start):
            limit = f" It was not unpacked: the limit for a table is {limits.unpacked_limit()}."
            raise ValueError(
                f"'{path.name}' {content}, not a table of counts.{limit if is_compressed(path) else ''} "
                "Count the reads first, for instance with salmon, featureCounts, Kraken or QIIME 2."
            )
    if start.startswith(b"<Header>") and b"<Code_Summary>" in start:
        raise ValueError(
            f"'{path.name}' is a NanoString RCC or DCC file, with the sections of one sample. Export the raw "
            "counts of all samples as one table, with nSolver, or R's NanoStringNCTools or GeomxTools."
        )
    if start[257:262] == b"ustar":
        raise ValueError(f"'{path.name}' is a tar archive. Unpack it, and name the folder.")
    if start.startswith(b"\x89HDF"):
        raise ValueError(f"'{path.name}' is a compressed HDF5 file. Unpack it first.")
    return "biom json" if start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{") else "table"


def _unsuitable(path: Path, reason: str) -> ValueError:
    return ValueError(f"'{path.name}' {reason.format(name=repr(path.as_posix()))}")


def _identify_hdf5(path: Path) -> Format:
    try:
        file = h5py.File(path)
    except OSError as error:
        raise ValueError(f"'{path.name}' is damaged, cut short or being written ({error}).") from error
    with file:
        for members, reason in _UNSUITABLE_HDF5.items():
            if all(member in file for member in members):
                raise _unsuitable(path, reason)
        if "obs" in file and "var" in file:
            return "h5ad"
        if "observation" in file and "sample" in file:
            return "biom hdf5"
        if "est_counts" in file:
            return "kallisto h5"
        if any(isinstance(group, h5py.Group) and "barcodes" in group for group in file.values()):
            return "10x h5"
    raise ValueError(f"'{path.name}' is HDF5, but not from AnnData, BIOM or Cell Ranger. Convert it to h5ad.")
