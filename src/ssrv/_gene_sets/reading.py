"""Gene sets from a GMT file, a mapping or a long table."""

import io
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ssrv._readers.tables.decoding import as_utf8, unpacked
from ssrv._utils.messages import listed, warn

_NO_DESCRIPTION = re.compile(r"(https?://\S*|na|n/a|none|null|\W*)", re.IGNORECASE)


@dataclass(frozen=True)
class GeneSets:
    """Named sets of genes, each gene with a weight that is 1 unless the user gave another."""

    names: pd.Index
    genes: pd.Index
    #: Sets x genes.
    weights: sparse.csr_array
    #: What a GMT file says of each set in words, or "".
    descriptions: np.ndarray


Sets = str | os.PathLike | Mapping[Any, Any] | pd.DataFrame | GeneSets


def read_sets(sets: Sets) -> GeneSets:
    """Check the sets, and give them one form."""
    if isinstance(sets, GeneSets):
        return sets
    if isinstance(sets, str | os.PathLike):
        return _from_file(Path(sets).expanduser())
    if isinstance(sets, pd.DataFrame):
        return _from_table(sets)
    if isinstance(sets, Mapping):
        return _from_mapping(sets)
    raise TypeError(
        "`sets` must be the path of a GMT file, a mapping such as {'my set': ['STAT1', 'IRF7']}, or a table "
        f"with the columns 'source' and 'target', not {type(sets).__name__}."
    )


def as_names(values: Iterable[Any]) -> pd.Index:
    """Spell names as text. A column of Entrez IDs with gaps holds floats, and 7157.0 must read "7157"."""
    return pd.Index([(one if type(one) is str else _spelt(one)).strip() for one in values], dtype=object)


def _spelt(value: Any) -> str:
    if pd.isna(value):
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _from_file(path: Path) -> GeneSets:
    if not path.is_file():
        raise FileNotFoundError(f"There is no file of gene sets at '{path}'.")
    text = as_utf8(unpacked(path), path.name, None).decode()
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    separator = "\t" if lines and "\t" in lines[0] else ","
    if lines and {"source", "target"} <= {cell.strip('" ') for cell in lines[0].split(separator)}:
        table = io.StringIO("\n".join(lines))
        return _from_table(pd.read_csv(table, sep=separator, dtype=str, keep_default_na=False))
    rows = [line.split("\t") for line in lines]
    if not any(len(row) > 2 for row in rows):
        raise ValueError(
            f"'{path.name}' holds no gene sets. A GMT file has a line for each set, with its name, a "
            "description and its genes, separated by tabs. A table needs the columns 'source' and 'target'."
        )
    names = as_names(row[0] for row in rows)
    if names.has_duplicates:
        repeated = names[names.duplicated()].unique().tolist()
        warn(f"'{path.name}' has several lines for {listed(repeated)}, which were merged.")
    descriptions = {name: row[1].strip() for name, row in zip(names, rows, strict=True) if len(row) > 1}
    genes = list(chain.from_iterable(row[2:] for row in rows))
    return _collect(names.repeat([len(row[2:]) for row in rows]), genes, np.ones(len(genes)), descriptions)


def _from_table(table: pd.DataFrame) -> GeneSets:
    if not {"source", "target"} <= set(table.columns):
        raise ValueError(
            "A table of gene sets needs the columns 'source' (the set) and 'target' (the gene), and may have "
            f"'weight'. This one has {listed(list(table.columns))}. Rename its columns."
        )
    # Earlier versions of decoupler, and DoRothEA in R, call the weight the mode of regulation.
    weights = table.get("weight", table.get("mor", np.ones(len(table))))
    return _collect(table["source"], table["target"], weights, {})


def _from_mapping(sets: Mapping[Any, Any]) -> GeneSets:
    names, genes = [], []
    weights: list[float] = []
    for name, members in sets.items():
        if isinstance(members, str | bytes) or not isinstance(members, Iterable):
            raise TypeError(f"The set {name!r} must be a list of genes, not {type(members).__name__}.")
        # A Series is a list of genes, unless it holds the weights of the genes that index it.
        if isinstance(members, pd.Series) and members.dtype.kind in "if" and members.index.dtype.kind == "O":
            members = members.to_dict()
        own = list(members)
        names += [name] * len(own)
        genes += own
        weights += members.values() if isinstance(members, Mapping) else [1.0] * len(own)
    return _collect(names, genes, weights, {})


def _collect(names: Any, genes: Any, weights: Any, descriptions: Mapping[str, str]) -> GeneSets:
    """Take an entry for each set and gene. A gene that a set repeats counts once, with its mean weight."""
    (rows, set_names), (columns, gene_names) = _coded(names), _coded(genes)
    numbers = np.asarray(pd.to_numeric(np.asarray(weights), errors="coerce"), dtype=float)
    is_named = (rows >= 0) & (columns >= 0)
    rows, columns, numbers = rows[is_named], columns[is_named], numbers[is_named]
    if not numbers.size:
        raise ValueError("`sets` is empty. Give at least one set, with its genes.")
    if (bad := np.flatnonzero(~np.isfinite(numbers))).size:
        raise ValueError(
            f"The weight of {gene_names[columns[bad[0]]]!r} in the set {set_names[rows[bad[0]]]!r} is not a "
            "finite number. Drop such rows, or give them a weight of 1 or -1."
        )
    shape = len(set_names), len(gene_names)
    matrix, repeats = (
        sparse.coo_array((values, (rows, columns)), shape=shape).tocsr()  # It sums the repeats.
        for values in (numbers, np.ones(numbers.size))
    )
    matrix.data /= repeats.data
    words = [descriptions.get(name, "") for name in set_names]
    words = [
        "" if text == name or _NO_DESCRIPTION.fullmatch(text) else text
        for name, text in zip(set_names, words, strict=True)
    ]
    return GeneSets(set_names, gene_names, matrix, np.array(words, dtype=object))


def _coded(values: Any) -> tuple[np.ndarray, pd.Index]:
    """Return codes into the distinct names, with -1 where a name is missing."""
    codes, distinct = pd.factorize(pd.Series(values, dtype=object))
    spelt = as_names(distinct)
    names = spelt[spelt != ""].unique()
    return np.append(names.get_indexer(spelt), -1)[codes], names
