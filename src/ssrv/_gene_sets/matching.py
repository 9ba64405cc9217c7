"""Which features the genes of the sets are, and why few of them may be found."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ssrv._gene_sets.reading import GeneSets, as_names
from ssrv._utils.columns import read_series
from ssrv._utils.elements import feature_names
from ssrv._utils.messages import info, listed, warn

#: Only Ensembl's and RefSeq's IDs lose their versions. In SPAC1002.01 or AC027237.1, the end names the gene.
_VERSIONED = re.compile(r"(ENS[A-Z]+\d+|[NX][MRP]_\d+)\.\d+(_PAR_Y)?")
_KINDS = {"Ensembl IDs": r"ENS[A-Z]+\d+", "Entrez IDs": r"\d+"}
#: Few names match when they are less than this share both of the sets' genes and of the features.
_FEW = 0.1


class Matched(NamedTuple):
    """The sets in terms of an AnnData's features."""

    #: Sets x features.
    weights: sparse.csr_array
    #: What to call each feature: its symbol, or else its name.
    names: np.ndarray


def match_sets(sets: GeneSets, adata: AnnData, gene_symbols: str | None) -> Matched:
    """Find the genes among the symbols and `var_names`, and say how many were found."""
    ids = as_names(feature_names(adata))
    symbols = ids if gene_symbols is None else as_names(read_series(adata, "var", gene_symbols))
    codes, genes = pd.factorize(_unversioned(sets.genes))
    by_id = genes.get_indexer(_unversioned(ids))
    by_symbol = by_id if gene_symbols is None else genes.get_indexer(_unversioned(symbols))
    gene_of_feature = np.where(by_symbol >= 0, by_symbol, by_id)

    n_found = np.unique(gene_of_feature[gene_of_feature >= 0]).size
    found = f"{n_found:,} of the {len(genes):,} names in the gene sets match {_place(gene_symbols)}."
    if not n_found:
        raise ValueError(f"{found} {_likely_cause(genes, symbols, adata, n_found)}")
    if n_found < _FEW * min(len(genes), len(ids)):
        warn(f"Only {found} {_likely_cause(genes, symbols, adata, n_found)}")
    else:
        info(found)

    links = _indicator(codes, len(genes)) @ _indicator(gene_of_feature, len(genes)).T
    weights, is_listed = sets.weights @ links, (sets.weights != 0).astype(float) @ links
    # Two versions of one ID are one gene.
    return Matched(
        sparse.csr_array(weights.multiply(is_listed.power(-1))), np.where(symbols != "", symbols, ids)
    )


def _indicator(codes: np.ndarray, n_codes: int) -> sparse.csr_array:
    rows = np.flatnonzero(codes >= 0)
    return sparse.csr_array((np.ones(rows.size), (rows, codes[rows])), shape=(codes.size, n_codes))


def _unversioned(names: pd.Index) -> pd.Index:
    plain = [found[1] if "." in name and (found := _VERSIONED.fullmatch(name)) else name for name in names]
    return pd.Index(plain, dtype=object)


def _likely_cause(genes: pd.Index, names: pd.Index, adata: AnnData, n_found: int) -> str:
    of_sets, of_features = listed(genes[:2].tolist()), listed(names[:2].tolist())
    cause = f"The sets have names such as {of_sets}, and the features such as {of_features}."
    if (theirs := _kind(genes)) != (ours := _kind(_unversioned(names))):
        cause += f" These look like {theirs} and {ours}."
    columns = {None: feature_names(adata)} | {
        name: read_series(adata, "var", name) for name in adata.var.columns
    }
    spelt = {name: _unversioned(as_names(values)) for name, values in columns.items()}
    exact = {name: genes.isin(values).sum() for name, values in spelt.items()}
    if exact[best := max(exact, key=exact.__getitem__)] > 2 * n_found:
        return f"{cause} Pass gene_symbols={best!r}: that column of `var` matches {exact[best]:,}."
    folded = {name: genes.str.upper().isin(values.str.upper()).sum() for name, values in spelt.items()}
    if folded[best := max(folded, key=folded.__getitem__)] > 2 * n_found:
        return (
            f"{cause} {folded[best]:,} would match {_place(best)} but for their capitals, so the sets are "
            "probably those of another species. Use sets of your own species, or translate them to it."
        )
    return (
        f"{cause} Use sets of your species with the same kind of name, or put matching names in a column of "
        "`var` and pass it as `gene_symbols`."
    )


def _kind(names: pd.Index) -> str:
    kinds = (kind for kind, pattern in _KINDS.items() if np.mean(names.str.fullmatch(pattern)) > 0.5)
    return next(kinds, "gene symbols")


def _place(column: str | None) -> str:
    return "`var_names`" if column is None else f"var[{column!r}]"
