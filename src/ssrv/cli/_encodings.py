"""How an h5ad file is encoded: ours plainly, so that anndata 0.10 and R open it, and the user's as it was."""

from collections.abc import Collection, Iterable

import h5py
import numpy as np
import pandas as pd
from anndata.io import read_elem, write_elem

_NULLABLE = "nullable-string-array"
#: In tables of this version, each column stands by itself under its name.
_TABLE_VERSION = "0.2.0"


def make_plain(file: h5py.File) -> None:
    """Rewrite what older readers refuse: an absent part such as `raw`, and the strings of pandas 3."""
    found: dict[str, str] = {}

    def note(path: str, element: h5py.HLObject) -> None:
        if (encoding := element.attrs.get("encoding-type")) in ("null", _NULLABLE):
            found[path] = encoding

    file.visititems(note)
    for path, encoding in found.items():
        group, name = file[path].parent, path.rpartition("/")[2]  # anndata 0.14 takes no path for a name.
        text = np.asarray(read_elem(group[name]), object)
        del group[name]
        if encoding == _NULLABLE:
            write_elem(group, name, _with_gaps(text) if pd.isna(text).any() else text)


def _with_gaps(text: np.ndarray) -> pd.Categorical:
    """Return categories, the only kind of text that older readers know to have missing values."""
    codes, categories = pd.factorize(text)
    return pd.Categorical.from_codes(codes, pd.Index(categories, dtype=object))


def keep_columns(old: h5py.Group, new: h5py.Group, table: pd.DataFrame, ours: Collection[str]) -> None:
    """Put the `old` index and columns of a table in place of the `new`, where their values are the same."""
    if not all(getattr(group, "attrs", {}).get("encoding-version") == _TABLE_VERSION for group in (old, new)):
        return
    before, shared = read_elem(old), set(old) & set(new)
    same = [str(name) for name in table if name in before and before[name].array.equals(table[name].array)]
    if before.index.equals(table.index):
        same.append(old.attrs["_index"])
    keep(old, new, [name for name in same if name in shared and name not in ours])


def keep(old: h5py.Group, new: h5py.Group, names: Iterable[str]) -> None:
    """Copy these elements byte for byte."""
    for name in dict.fromkeys(names):
        new.pop(name, None)
        old.copy(name, new)
