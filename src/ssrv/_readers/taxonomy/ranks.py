"""Keep one rank of rows that contain one another, or add up features to a rank."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ssrv._readers.options import Options
from ssrv._readers.tables.vocabulary import bare
from ssrv._readers.taxonomy import lineages
from ssrv._readers.taxonomy.lineages import RANKS, present_as
from ssrv._utils.messages import info, listed, unknown, warn

_RANK_COLUMNS = ("rank", "taxrank", "taxonomylvl", "lvltype")
_SAMPLED_NAMES = 200
READS_OF_TAXA = (
    "MetaPhlAn writes percentages by default: run it with `-t rel_ab_w_read_stats`, and name those profiles "
    "or their folder. From another tool, export the counts of reads."
)


def choose_rank(adata: AnnData, options: Options) -> AnnData:
    """Keep one rank if the features contain one another, or else add them up to the rank that was asked."""
    names = _clade_names(adata.var)
    parents = _parents(names)
    if parents is not None and _hold_their_children(adata, parents):
        return _keep_rank_of_lineages(adata, names, options.rank)
    if parents is not None:
        info("Some lineages continue others, but the counts show that they do not contain one another.")
    ranks = _stated_ranks(adata.var)
    if options.rank is not None and any(ranks) and lineages.of_features(adata.var) is None:
        return keep_rank(adata, ranks, options.rank)
    if options.rank is None and len(set(ranks) - {None}) > 1:
        warn(
            "The features are taxa of several ranks. If the higher ones include the reads of the lower, "
            "keep only the rows of one rank."
        )
    return adata if options.rank is None else sum_to_rank(adata, options.rank)


def choose_rank_if_asked(adata: AnnData, options: Options) -> AnnData:
    """Leave an AnnData as its owner saved it, unless a rank was asked for."""
    return adata if options.rank is None else choose_rank(adata, options)


def choose_rank_of_clades(adata: AnnData, options: Options) -> AnnData:
    """Do as `choose_rank` for a tool, such as MetaPhlAn, whose rows are known to hold whole clades."""
    names = adata.var_names.tolist()
    if _parents(names) is not None:
        return _keep_rank_of_lineages(adata, names, options.rank)
    _refuse_percentages(adata)
    return choose_rank_if_asked(adata, options)


def keep_rank(adata: AnnData, ranks: Sequence[str | None], rank: str | None) -> AnnData:
    """Keep the features of one rank, by default the finest. Each holds the reads of all its descendants."""
    totals = _totals(adata, ranks)
    chosen = _finest(totals) if rank is None else present_as(checked(rank), totals)
    if chosen is None:
        raise ValueError(
            f"The table has no taxa of the rank {rank!r}. Set `rank` to one of {listed(list(totals))}."
        )
    kept = np.array([own == chosen for own in ranks])
    if kept.all():
        return adata
    share = totals[chosen] / (max(totals.values()) or 1)
    message = (
        f"The {kept.sum():,} taxa of the rank {chosen!r} were kept, with {share:.0%} of the classified reads."
    )
    if rank is None and len(totals) > 1:
        warn(
            f"The rows are taxa of several ranks, which contain one another. {message} "
            "`rank` chooses another."
        )
    else:
        info(message)
    return adata[:, kept].copy()


def sum_to_rank(adata: AnnData, rank: str) -> AnnData:
    """Add up the features of each taxon. Unassigned ones are summed by the lineage that they have."""
    rank, found = checked(rank), lineages.of_features(adata.var)
    if found is None:
        raise ValueError(
            "`rank` needs the features' lineages, in their names, in a column named taxonomy or in a column "
            "for each rank. For a QIIME 2 table, run `qiime taxa collapse` first."
        )
    named = {taxon.rank for taxa in found for taxon in taxa if taxon.name}
    chosen = present_as(rank, named)
    if chosen is None:
        present = [name for name in RANKS if name in named]
        raise ValueError(f"The lineages name no {rank}. Set `rank` to one of {listed(present)}.")
    above = RANKS[: RANKS.index(chosen) + 1]
    labels, names = [], {}
    for taxa in found:
        known = [taxon for taxon in taxa if taxon.name and taxon.rank in above]
        is_assigned = bool(known) and known[-1].rank == chosen
        # QIIME 2 marks the unassigned in the same way.
        labels.append(";".join([taxon.label for taxon in known] + ([] if is_assigned else ["__"])))
        names[labels[-1]] = known[-1].name if is_assigned else "unassigned"
    summed = sum_features(adata, labels)
    summed.var[rank] = [names[label] for label in summed.var_names]
    info(
        f"The {adata.n_vars:,} features were summed to {summed.n_vars:,} taxa of the rank {rank!r}, "
        f"such as {summed.var_names[0]!r}."
    )
    return summed


def sum_features(adata: AnnData, labels: Sequence[str]) -> AnnData:
    """Add up the features that have the same label, which becomes the name of their sum."""
    codes, names = pd.factorize(np.array(labels, dtype=object))
    ones = np.ones(len(codes), dtype=float if adata.X.dtype.kind == "f" else np.int64)
    members = sparse.csr_matrix((ones, (np.arange(len(codes)), codes)))
    return AnnData(adata.X @ members, obs=adata.obs, var=pd.DataFrame(index=names), obsm=dict(adata.obsm))


def checked(rank: str) -> str:
    """Return the usual name of a rank that the user has asked for."""
    if rank == "gene":
        raise ValueError("`rank` is for taxa. To add up the transcripts of each gene, use pytximport.")
    name = lineages.rank_named(rank)
    if name is None:
        raise ValueError(unknown("`rank`", rank, RANKS))
    return name


def _refuse_percentages(adata: AnnData) -> None:
    values = adata.X.data if sparse.issparse(adata.X) else adata.X
    if values.max(initial=0) <= 100.01 and (values % 1).any():
        raise ValueError(
            f"The table holds percentages or proportions of taxa, and not counts. {READS_OF_TAXA}"
        )


def _keep_rank_of_lineages(adata: AnnData, names: list[str], rank: str | None) -> AnnData:
    _refuse_percentages(adata)
    steps = [[taxon.rank for taxon in lineages.parse(name)] for name in names]
    # Now and then a species lies within another.
    ranks = [None if last in above else last for *above, last in steps]
    if any(lineages.PREFIX.match(name) for name in names):  # Then UNCLASSIFIED is no domain.
        ranks = [
            rank if lineages.PREFIX.match(name) else None for name, rank in zip(names, ranks, strict=True)
        ]
    if rank is None or present_as(checked(rank), ranks):
        return keep_rank(adata, ranks, rank)
    return sum_to_rank(keep_rank(adata, ranks, _finest(_totals(adata, ranks))), rank)


def _totals(adata: AnnData, ranks: Sequence[str | None]) -> dict[str, float]:
    reads = pd.Series(np.asarray(adata.X.sum(axis=0)).ravel()).groupby(np.array(ranks, dtype=object)).sum()
    if reads.empty:
        raise ValueError(
            "No read was assigned to a taxon of any usual rank. Check the classifier's database."
        )
    return {rank: reads[rank] for rank in RANKS if rank in reads}


def _finest(totals: dict[str, float]) -> str:
    *coarser, finest = totals
    # Most databases divide only some species into strains, and the others would be lost.
    return (
        coarser[-1]
        if finest == "strain" and coarser and totals[finest] < 0.99 * totals[coarser[-1]]
        else finest
    )


def _stated_ranks(var: pd.DataFrame) -> list[str | None]:
    column = next((name for name in var.columns if bare(str(name)) in _RANK_COLUMNS), None)
    return [] if column is None else [lineages.rank_named(str(cell)) for cell in var[column]]


def _clade_names(var: pd.DataFrame) -> list[str]:
    """Return the features' names, or else a column that gives each its own lineage in MetaPhlAn's style."""
    for name in var.columns:
        last = str(var[name].iloc[-1]) if len(var) else ""
        if lineages.PREFIX.match(last) and var[name].is_unique:
            cells = var[name].map(str).tolist()
            if any("|" in cell for cell in cells):
                return cells
    return var.index.tolist()


def _parents(names: list[str]) -> np.ndarray | None:
    """Give each lineage the position of the longest other one that it continues, or -1.

    Returns None unless the names are lineages, and some continue others.
    """
    sample = "".join(names[:: max(1, len(names) // _SAMPLED_NAMES)])
    mark = max("|;", key=sample.count)
    if mark not in sample:
        return None
    positions = {name.rstrip("; "): position for position, name in enumerate(names)}
    parents = np.full(len(names), -1)
    for name, position in positions.items():
        while (name := name.rpartition(mark)[0].rstrip()) and name not in positions:
            pass
        parents[position] = positions[name] if name else -1
    # A few names such as "HBA1;HBA2" beside "HBA1" are groups of genes.
    is_taxonomy = 2 * (parents >= 0).sum() >= len(names) or any(map(lineages.PREFIX.match, names))
    return parents if is_taxonomy and parents.max() >= 0 else None


def _hold_their_children(adata: AnnData, parents: np.ndarray) -> bool:
    """Tell totals of clades from rows for the reads that could not be assigned any further."""
    children = np.flatnonzero(parents >= 0)
    members = sparse.csr_matrix((np.ones(len(children)), (children, parents[children])), (len(parents),) * 2)
    counts = sparse.csr_matrix(adata.X)
    below = counts @ members
    n_exceeding = ((0.95 * below - counts) > 0).sum()  # Estimated counts are rounded.
    return bool(n_exceeding <= 0.1 * below.count_nonzero())
