"""Rows of a table that are no features, and features that cannot be told apart."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from anndata import AnnData
from anndata.io import read_elem
from scipy import sparse

from ssrv._readers.tables import vocabulary
from ssrv._utils.arrays import Bools, Floats
from ssrv._utils.messages import info, listed, warn

_SAMPLED_SAMPLES = 8
_ROWS_AT_ENDS = 5
_SHARES = {1: "proportions", 100: "percentages", 1e6: "copies per million"}
#: Annotations give a few genes the same symbol. More repeats than these mean that the names are no names.
_FEW_REPEATS, _SHARE_OF_REPEATS = 5, 0.1


def are_tallies(names: pd.Index) -> Bools:
    """Find the names under which a tool tallies the reads that belong to no feature."""
    found = names.isin(vocabulary.TALLIES)
    # On its own, "ambiguous" may well be a taxon.
    return found & (names[found].tolist() != ["ambiguous"])


def has_tallies(path: Path) -> bool:
    """Tell whether an h5ad file has tallies among its features, without reading its counts."""
    with h5py.File(path) as file:
        var = file["var"]
        return bool(are_tallies(pd.Index(read_elem(var[var.attrs["_index"]]))).any())


def without_tallies(adata: AnnData, source: str) -> AnnData:
    """Leave out the reads that belong to no feature."""
    is_tally = are_tallies(adata.var_names)
    if not is_tally.any():
        return adata
    if is_tally.all():
        raise ValueError(
            f"{source} has only summary rows, like those of STAR, and no features. Count the reads again."
        )
    info(f"The rows {listed(adata.var_names[is_tally].tolist())} are no features, and were left out.")
    return adata[:, ~is_tally].copy()


def refuse_shares(whole: AnnData, source: str, remedy: str) -> None:
    """Refuse a table that was divided by its totals. Once it has lost rows, the fit could not tell."""
    values = _first_samples(whole)
    if values.min(initial=0) < 0:
        raise ValueError(f"{source} holds negative values, such as log ratios, and not counts. {remedy}")
    if not (values % 1).any():
        return
    is_outermost = np.array(["|" not in name for name in whole.var_names.tolist()])
    for rows in (slice(None), is_outermost, is_outermost & ~are_tallies(whole.var_names)):
        sums = values[:, rows].sum(axis=1)
        for total, unit in _SHARES.items():
            if sums.any() and np.allclose(sums[sums > 0], total, rtol=1e-4):
                raise ValueError(
                    f"{source} is normalised: it holds {unit}, which add up to {total:,.0f} in each sample, "
                    f"and not counts. {remedy}"
                )


def without_total(adata: AnnData, source: str) -> AnnData:
    """Leave out a row that is the sum of all others, whatever its name and wherever it stands."""
    if adata.n_vars <= _FEW_REPEATS:
        return adata
    values = _first_samples(adata)
    row, sums = int(values.sum(axis=0).argmax()), values.sum(axis=1)
    # Small counts, or those of one sample, may add up by chance.
    is_telling = np.prod(np.clip(sums, 1, 1e6)) >= 1e4
    if not is_telling or not np.allclose(2 * values[:, row], sums, rtol=1e-7):
        return adata
    warn(f"The row {adata.var_names[row]!r} of {source} is the total of all others, and was left out.")
    return adata[:, np.arange(adata.n_vars) != row].copy()


def repeat_often(names: pd.Index | pd.Series) -> bool:
    """Tell a column of classes from one of names, of which a few may repeat."""
    return not names.is_unique and names.duplicated().sum() > max(1, _SHARE_OF_REPEATS * len(names))


def check_names(names: pd.Index, source: str) -> None:
    """Point out features that share their names."""
    if names.is_unique:
        return
    repeats = names[names.duplicated()]
    say = warn if len(repeats) > _FEW_REPEATS and repeat_often(names) else info
    say(
        f"In {source}, {len(repeats):,} features have the name of another, such as {repeats[0]!r}. They stay "
        "apart. To tell them apart in the results, give the table a first column of distinct names."
    )


def check_rest(adata: AnnData, source: str) -> None:
    """Point out a row that seems to collect what fits no feature, in words that may also name a taxon."""
    names = adata.var_names
    # Tools put such a row first or last, also where they sort by abundance.
    ends = dict.fromkeys([*names[:_ROWS_AT_ENDS], *names[-_ROWS_AT_ENDS:]])
    if found := list(filter(vocabulary.names_rest, ends)):
        info(
            f"In {source}, {listed(found)} seems to collect the reads that belong to no feature. It was "
            "kept: remove it unless you want it tested."
        )


def _first_samples(adata: AnnData) -> Floats:
    values = adata.X[:_SAMPLED_SAMPLES]
    return values.toarray() if sparse.issparse(values) else np.asarray(values)
