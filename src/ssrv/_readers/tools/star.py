"""STAR's ReadsPerGene.out.tab and the GDC's version of it, which count one sample in three ways."""

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._readers.counts.count_table import read_columns
from ssrv._readers.counts.roles import Roles
from ssrv._readers.naming import UNNAMED
from ssrv._readers.options import Options
from ssrv._readers.tables.numbers import is_number
from ssrv._readers.tables.table import Table, Text
from ssrv._readers.tables.vocabulary import bare
from ssrv._readers.taxonomy.ranks import choose_rank
from ssrv._readers.tools.tool import table_with
from ssrv._utils.messages import info, listed, warn

#: In the order of STAR's columns 2, 3 and 4.
STRANDS = ("unstranded", "forward", "reverse")
GDC_COLUMNS = ("unstranded", "stranded_first", "stranded_second")
#: The larger strand's share of the reads from which a library is stranded, and up to which it is unstranded.
_STRANDED, _UNSTRANDED = 0.8, 0.6


def is_star(text: Text) -> bool:
    """Recognise STAR's four columns, by its first row or, where that was removed, by the file's name."""
    return _first_row(text) is not None


def read_star(text: Text, options: Options) -> AnnData:
    """Read one sample, with a layer for each strand."""
    return _with_strands(text.table(_first_row(text)).without_header(), Roles(0, [], [1, 2, 3]))


def read_gdc(text: Text, options: Options) -> AnnData:
    """Read one sample, with a layer for each strand. TPM and FPKM are left out."""
    table, columns = table_with(text, *GDC_COLUMNS)
    counts = [columns[bare(name)] for name in GDC_COLUMNS]
    names = columns.get("geneid", 0)
    annotations = [columns[name] for name in ("genename", "genetype") if columns.get(name, names) != names]
    return _with_strands(table, Roles(names, annotations, counts))


def choose_strand(adata: AnnData, options: Options) -> AnnData:
    """Keep the counts that suit the libraries' strand, which is the same for all samples."""
    forward, reverse = (adata.layers[strand].sum(axis=1) for strand in STRANDS[1:])
    shares = pd.Series(forward / np.maximum(forward + reverse, 1), adata.obs_names)[forward + reverse > 0]
    found = {
        "forward": shares.index[shares >= _STRANDED],
        "reverse": shares.index[1 - shares >= _STRANDED],
        "unstranded": shares.index[np.maximum(shares, 1 - shares) <= _UNSTRANDED],
    }
    strand = options.strand
    if strand == "auto":
        strand = _inferred(shares, found)
    elif strand != "unstranded" and len(others := shares.index.difference(found[strand], sort=False)):
        warn(
            f"The {strand} strand has under {_STRANDED:.0%} of the reads of {listed(others.tolist())}, and "
            "the others were left out. Check `strand`."
        )
    counts = adata.X if strand == "unstranded" else adata.layers[strand]
    return choose_rank(AnnData(counts, obs=adata.obs, var=adata.var), options)


def _inferred(shares: pd.Series, found: dict[str, pd.Index]) -> str:
    span = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (shares.min(), shares.max())))
    evidence = f"The forward strand has {span} of each sample's reads."
    for strand, samples in found.items():
        if 0 < len(samples) == len(shares):
            column = STRANDS.index(strand) + 2
            info(
                f"{evidence} So the {strand} counts (STAR's column {column}) were read. "
                "`strand` chooses others."
            )
            return strand
    if shares.empty:
        warn("No read was counted on either strand, so the unstranded counts were read.")
        return "unstranded"
    clear = [name for samples in found.values() for name in samples]
    groups = found | {"unclear": shares.index.difference(clear, sort=False)}
    described = "; ".join(
        f"{strand}: {listed(names.tolist())}" for strand, names in groups.items() if len(names)
    )
    warn(
        f"The libraries have no one clear strand ({described}). {evidence} The unstranded counts were read, "
        "which suit every library. `strand` chooses others."
    )
    return "unstranded"


def _first_row(text: Text) -> int | None:
    for position, row in enumerate(text.rows[:5]):
        name, *counts = row.cells
        is_gene = "ReadsPerGene.out" in text.path.name and all(map(is_number, counts[:3]))
        if len(counts) >= 3 and not any(counts[3:]) and (name == "N_unmapped" or is_gene):
            above = text.rows[position - 1].cells if position else []
            # Under a header of its own, this is a merged table of three samples.
            is_merged = 3 <= len(list(filter(None, above))) <= 4 and "unstranded" not in map(bare, above)
            return None if is_merged else position
    return None


def _with_strands(table: Table, roles: Roles) -> AnnData:
    three = read_columns(table, roles, names=STRANDS)
    layers = {strand: three.X[[row]] for row, strand in enumerate(STRANDS) if row}
    return AnnData(
        three.X[[0]], obs=pd.DataFrame(index=[UNNAMED]), var=three.var, layers=layers, uns=three.uns
    )
