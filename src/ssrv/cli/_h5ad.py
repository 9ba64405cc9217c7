"""An h5ad file whose counts stay on disk while it is analysed, and while its results are saved."""

import shutil
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import anndata as ad
import h5py
import pandas as pd
from anndata import AnnData
from anndata.io import read_elem, sparse_dataset, write_elem

from ssrv._readers.formats import existing, identify
from ssrv._store import StoredRun
from ssrv._store.record import listed_keys
from ssrv._utils.atomic import ChangedError, Stamp, stamp
from ssrv._utils.elements import with_names
from ssrv.cli._encodings import keep, keep_columns, make_plain

_SPARE_BYTES = 2**20


def can_stay_on_disk(path: Path) -> bool:
    """Tell whether this is an h5ad in the usual layout. Others must be read whole."""
    kind, path = identify(existing(path))
    if kind != "h5ad":
        return False
    with h5py.File(path) as file:
        # On request, anndata 0.14 stores the entries of a mapping under numbers in place of their names.
        mappings = [file[name] for name in ("layers", "obsm", "varm", "uns") if name in file]
        are_named = all(one.attrs.get("encoding-version", "0.1.0") == "0.1.0" for one in mappings)
        return are_named and file.attrs.get("encoding-type") == "anndata"


@contextmanager
def opened(path: Path, fitted: AnnData | None = None) -> Iterator[AnnData]:
    """Yield what a fit and a report need of the file. Unlike `backed="r"`, this does not load the layers.

    With `fitted`, only the matrices come from the file, and the annotations and results are its own.
    """
    with h5py.File(path) as file:
        if fitted is None:
            parts = {part: read_elem(file[part]) for part in ("obs", "var", "varm", "uns") if part in file}
        else:
            parts = {"obs": fitted.obs, "var": fitted.var, "varm": dict(fitted.varm), "uns": dict(fitted.uns)}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* names are not unique")
            adata = AnnData(
                _on_disk(file["X"]) if "X" in file else None,
                layers={name: _on_disk(layer) for name, layer in file.get("layers", {}).items()},
                raw=_raw(file.get("raw")),
                **parts,
            )
            adata.obsm = _lengths(file, adata)
        yield adata


def mend_names(adata: AnnData) -> None:
    """Mend the columns named `_index` that files from SeuratDisk have, which anndata cannot save."""
    adata.obs, adata.var = with_names(adata.obs), with_names(adata.var)
    if adata.raw is not None and (var := with_names(adata.raw.var)) is not adata.raw.var:
        adata.raw = AnnData(adata.raw.X, var=var, varm=dict(adata.raw.varm))


def save_whole(adata: AnnData, target: Path, *, key: str) -> None:
    """Write an AnnData that is in memory."""
    adata.strings_to_categoricals()
    target.write_bytes(_image({"/": adata}).getbuffer())
    _prove_readable(target, adata, key)


def save_copy(
    adata: AnnData,
    source: Path,
    as_read: Stamp,
    target: Path,
    *,
    key: str,
    with_obs: bool,
    is_inplace: bool = True,
) -> None:
    """Copy `source` byte for byte, and write the run `key` of `adata` into the copy.

    A copy that is to replace the source keeps the user's encodings. Any other is made plain throughout.
    """
    shutil.copyfile(source, target)
    if stamp(source) != as_read:
        raise ChangedError(
            f"another process has written '{source}' since it was read, and its work would be lost. Run the "
            "commands one after another, or give each its own file"
        )
    record, varm = adata.uns[key], dict(adata.varm)
    ours = {name: varm.pop(name) for name in listed_keys(record, "varm_keys")}
    parts: dict[str, object] = {"var": adata.var, "varm": ours}
    with h5py.File(target) as file:
        parts |= {f"uns/{key}": record} if "uns" in file else {"uns": {key: record}}
        if with_obs:
            parts["obs"] = adata.obs
            # The metadata may have renamed the rows, and anndata opens no file whose tables disagree on them.
            for name, rows in _rows_of_tables(file).items():
                if not rows.equals(adata.obs_names):
                    parts[f"obsm/{name}"] = read_elem(file["obsm"][name]).set_axis(
                        adata.obs_names.rename(None)
                    )
        image = _image(parts)
        with h5py.File(image, "r+") as changes:
            keep(file.get("varm"), changes["varm"], varm)
            keep_columns(file.get("var"), changes["var"], adata.var, listed_keys(record, "var_keys"))
            if with_obs:
                keep_columns(file.get("obs"), changes["obs"], adata.obs, ())
    _prove_room(target, image.getbuffer().nbytes + _SPARE_BYTES)
    with h5py.File(image) as changes, h5py.File(target, "r+") as file:
        for path in parts:
            if path in file:
                del file[path]
            changes.copy(path, file, name=path)
        if not is_inplace:
            make_plain(file)
    _prove_readable(target, adata, key)


def _rows_of_tables(file: h5py.File) -> dict[str, pd.Index]:
    """Return the row names of each table in `obsm`, where possible without reading its columns."""
    return {
        name: pd.Index(read_elem(table[table.attrs["_index"]]))
        if "_index" in table.attrs
        else read_elem(table).index
        for name, table in file.get("obsm", {}).items()
        if table.attrs.get("encoding-type") == "dataframe"
    }


def _prove_readable(path: Path, written: AnnData, key: str) -> None:
    """Open the file, with all that we wrote or that must agree with it, before it replaces anything."""
    try:
        with opened(path) as saved, h5py.File(path) as file:
            saved.obsm = {name: pd.DataFrame(index=rows) for name, rows in _rows_of_tables(file).items()}
            StoredRun(saved, key)
            if list(saved.obs) != list(written.obs) or list(saved.var) != list(written.var):
                raise ValueError("some columns were lost")
    except Exception as error:
        raise ValueError(
            f"the new file would not open whole ({error}). Save the results with --table"
        ) from error


def _image(parts: Mapping[str, object]) -> BytesIO:
    """Write HDF5 to memory. On a full disk that library crashes, and leaves no chance to tidy up."""
    image = BytesIO()
    with h5py.File(image, "w") as file, ad.settings.override(allow_write_nullable_strings=True):
        for path, value in parts.items():
            folder, _, name = path.rpartition("/")
            write_elem(file.require_group(folder) if folder else file, name or "/", value)
        make_plain(file)
    return image


def _prove_room(path: Path, n_bytes: int) -> None:
    size = path.stat().st_size
    with path.open("ab") as file:
        file.write(bytes(n_bytes))
        file.truncate(size)


def _lengths(file: h5py.File, adata: AnnData) -> dict[str, object]:
    """Return the entries of `obsm` that are wide enough for effective lengths, as pytximport keeps them."""
    found: dict[str, object] = {}
    for name, entry in file.get("obsm", {}).items():
        if isinstance(entry, h5py.Dataset):
            if entry.ndim == 2 and entry.shape[1] >= adata.n_vars:
                found[name] = entry
        elif len(entry.attrs.get("column-order", ())) >= adata.n_vars:
            found[name] = read_elem(entry).set_axis(adata.obs_names)
    return found


def _raw(raw: object) -> dict[str, object] | None:
    if not isinstance(raw, h5py.Group) or "X" not in raw:
        return None
    var = read_elem(raw["var"]) if "var" in raw else None
    return {"X": _on_disk(raw["X"]), "var": var}


def _on_disk(matrix: h5py.Dataset | h5py.Group) -> object:
    return sparse_dataset(matrix) if isinstance(matrix, h5py.Group) else matrix
