"""Lineages such as `k__Bacteria|p__Bacillota` and `Bacteria(100);Bacillota(98);`, and their ranks."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import pandas as pd

from ssrv._readers.tables.numbers import is_missing
from ssrv._readers.tables.vocabulary import bare

RANKS = ("domain", "kingdom", "phylum", "class", "order", "family", "genus", "species", "strain")
_CODES = {rank[0]: rank for rank in RANKS[:-1]} | {"sk": "domain", "t": "strain", "s1": "strain"}
_SPELLINGS = {rank: rank for rank in RANKS} | _CODES | {"superkingdom": "domain", "subspecies": "strain"}
#: The ranks of a lineage that does not state them.
BY_POSITION = ("domain", *RANKS[2:])
#: A rank's letter, or its position as SILVA 132 writes it.
PREFIX = re.compile(r"(?P<code>[a-z]|sk)__|D_(?P<position>\d+)__")
_CONFIDENCE = re.compile(r"\(\d+(\.\d+)?\)$")
_LINEAGE_COLUMNS = ("taxonomy", "lineage", "consensuslineage", "taxon")


class Taxon(NamedTuple):
    """One step of a lineage. `label` is as the file writes it, and `name` lacks the prefix."""

    rank: str | None
    label: str
    name: str


def rank_named(text: str) -> str | None:
    """Return the rank that a word or one of Kraken's codes stands for, or None for one in between."""
    return _SPELLINGS.get(text.casefold())


def present_as(rank: str, ranks: Collection[str | None]) -> str | None:
    """Find a rank among others. Databases call the highest one either domain or kingdom."""
    synonym = {"domain": "kingdom", "kingdom": "domain"}.get(rank, rank)
    return next((name for name in (rank, synonym) if name in ranks), None)


def parse(lineage: str) -> list[Taxon]:
    """Split a lineage into its steps, from the highest rank down."""
    labels = [
        _CONFIDENCE.sub("", label.strip(' "')).strip('"') for label in re.split("[|;]", lineage.rstrip('; "'))
    ]
    prefixes = [PREFIX.match(label) for label in labels]
    taxa = []
    for position, (label, prefix) in enumerate(zip(labels, prefixes, strict=True)):
        if prefix and prefix["code"]:
            rank = rank_named(prefix["code"])
        elif prefix or not any(prefixes):
            rank = BY_POSITION[position] if position < len(BY_POSITION) else None
        else:
            rank = None
        name = label[prefix.end() if prefix else 0 :].strip("_")
        taxa.append(Taxon(rank, label, "" if is_missing(name) else name))
    return taxa


def of_features(var: pd.DataFrame) -> list[list[Taxon]] | None:
    """Find each feature's lineage: in a column for each rank, in one column, or in the features' names."""
    columns = {
        bare(str(name)): ["" if pd.isna(cell) else str(cell) for cell in var[name]] for name in var.columns
    }
    ranks = [rank for rank in RANKS if rank in columns]
    candidates = [*(columns[name] for name in _LINEAGE_COLUMNS if name in columns), var.index.tolist()]
    lineages = next(filter(_are_lineages, candidates), None)
    if len(ranks) > 1 or (ranks and lineages is None):
        steps = [[parse(cell)[-1]._replace(rank=rank) for cell in columns[rank]] for rank in ranks]
        return [list(taxa) for taxa in zip(*steps, strict=True)]
    return None if lineages is None else [parse(lineage) for lineage in lineages]


def _are_lineages(cells: Sequence[str]) -> bool:
    n_lineages = sum(";" in cell or bool(PREFIX.match(cell)) or "|" in cell for cell in cells)
    return 2 * n_lineages > len([cell for cell in cells if cell])
