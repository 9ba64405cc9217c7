"""Random splits of real samples, with real gene sets and with changes planted in or beside them."""

from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from benchmarks.cases import MIN_MEAN, generator, two_groups
from benchmarks.cases.splits import thin
from benchmarks.shared import shared_path, study

Kind = Literal["null", "planted", "one-sided"]
HALLMARKS, WIKIPATHWAYS = "hallmark_human_symbols.gmt", "wikipathways_human_ensembl.gmt"
_SIZES = 15, 500
_N_CHOSEN = 5


class SetSplit(NamedTuple):
    #: Its `var_names` are the genes' positions, and every gene is to be tested.
    adata: AnnData
    #: Sets x genes.
    members: np.ndarray
    #: The five sets that were changed, or kept unchanged.
    chosen: np.ndarray

    @property
    def sets(self) -> dict[str, pd.Index]:
        return {str(row): self.adata.var_names[genes] for row, genes in enumerate(self.members)}


@dataclass(frozen=True)
class SetCase:
    source: Literal["GEUVADIS", "T cells"]
    #: The samples on each side.
    n: int

    def __str__(self) -> str:
        return f"{self.source} {self.n} v {self.n}"

    def build(self, kind: Kind, replicate: int) -> SetSplit:
        rng, (counts, members) = generator(f"gene sets, {self}, {kind}", replicate), _source(self.source)
        counts, treated = rng.choice(counts, 2 * self.n, replace=False), np.arange(2 * self.n) >= self.n
        chosen, lfc = rng.choice(len(members), _N_CHOSEN, replace=False), np.zeros(counts.shape[1])
        if kind == "planted":
            for genes in map(np.flatnonzero, members[chosen]):
                half = rng.choice(genes, genes.size // 2, replace=False)
                lfc[half] = rng.choice([-1, 1]) * rng.uniform(0.5, 1.5, half.size)
        elif kind == "one-sided":
            rises = ~members[chosen].any(axis=0) & (rng.random(lfc.size) < 0.3)
            lfc[rises] = rng.uniform(1, 3, rises.sum())
        return SetSplit(two_groups(thin(counts, treated, lfc, rng), treated, lfc), members, chosen)


def correlated_sets(n: int, correlation: float, replicate: int) -> tuple[SetSplit, np.ndarray]:
    """Simulate 60 sets of 30 among 3,000 genes. Return them, and each set's true LFC.

    The biological noise of the chosen five has this correlation within each set, so they are unlike the rest.
    Two of those, and eight others, change as a whole. So do a fifth of the genes in no set, all upward.
    """
    rng, n_genes, size = generator(f"correlated sets, {n}, {correlation}", replicate), 3000, 30
    members = np.arange(n_genes) // size == np.arange(60)[:, None]
    chosen, treated, true = np.arange(_N_CHOSEN), np.arange(2 * n) >= n, np.zeros(len(members))
    true[3:13] = rng.choice([-1, 1], 10) * rng.uniform(0.5, 1.5, 10)
    lfc = true @ members + ~members.any(axis=0) * (rng.random(n_genes) < 0.2) * rng.uniform(1, 3, n_genes)
    shared = correlation * members[chosen].any(axis=0)
    noise = np.sqrt(1 - shared) * rng.normal(size=(2 * n, n_genes))
    noise += np.sqrt(shared) * (rng.normal(size=(2 * n, _N_CHOSEN)) @ members[chosen])
    amounts = 2 ** (rng.normal(8, 1.5, n_genes) + 0.5 * noise + np.outer(treated, lfc))
    counts = rng.poisson(1e6 * amounts / amounts.sum(axis=1, keepdims=True))
    return SetSplit(two_groups(counts, treated, lfc), members, chosen), true


def patients() -> AnnData:
    """Return the sums of the 13 patients of `covid_t_nk`, by cell type."""
    adata = study("single_cell/covid_t_nk")
    return adata[adata.obs["condition"] != "HC"].copy()


@cache
def _source(name: str) -> tuple[np.ndarray, np.ndarray]:
    if name == "GEUVADIS":
        adata, file = study("bulk/geuvadis_sex"), WIKIPATHWAYS
    else:
        adata, file = patients(), HALLMARKS
        adata = adata[adata.obs["cell_type"] == "Naive CD4+ T"]
    counts = adata.to_df().loc[:, lambda table: table.mean() >= MIN_MEAN]
    lines = shared_path(f"data/gene_sets/{file}").read_text(encoding="utf-8").splitlines()
    sets = (line.split("\t")[2:] for line in lines if not line.startswith("#"))
    members = np.array([counts.columns.isin([gene.partition(".")[0] for gene in genes]) for genes in sets])
    sizes = members.sum(axis=1)
    return counts.to_numpy(), members[(sizes >= _SIZES[0]) & (sizes <= _SIZES[1])]
