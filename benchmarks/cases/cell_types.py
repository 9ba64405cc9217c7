"""Real patients in random halves, with changes planted in all of their cell types and others in one."""

from dataclasses import dataclass
from functools import cache

import pandas as pd
from anndata import AnnData

from benchmarks.cases import MIN_MEAN, generator
from benchmarks.cases.gene_sets import patients
from benchmarks.cases.splits import draw_changes, thin

_TYPES = ("Naive CD4+ T", "Effector memory CD4+ T", "Naive CD8+ T", "CD56dim CD16+ NK")
_N_DONORS = 12
_SHARE_IN_ALL = 0.1
#: The type that has changes of its own.
SPECIFIC = _TYPES[0]


@dataclass(frozen=True)
class TypeCase:
    n_types: int
    #: The share of genes with a further change in one type, and the share of those that rise.
    share_specific: float
    share_up: float = 0.5

    def __str__(self) -> str:
        changes = f"{self.share_specific:.0%} differ{', all upward' if self.share_up == 1 else ''}"
        return f"{self.n_types} types, {changes if self.share_specific else 'none differs'}"

    def build(self, replicate: int) -> AnnData:
        """Return donors by types in rows. `var["difference"]` is the further change in the first type."""
        rng, adata = generator(f"cell types, {self}", replicate), _types(self.n_types)
        donors = rng.permutation(adata.obs["donor"].unique().tolist())[:_N_DONORS]
        adata = adata[adata.obs["donor"].isin(donors)]
        obs = adata.obs[["donor", "cell_type"]].astype(str)
        treated, is_specific = obs["donor"].isin(donors[::2]).to_numpy(), obs["cell_type"] == SPECIFIC
        in_all = draw_changes(adata.n_vars, _SHARE_IN_ALL, 0.5, rng)
        difference = draw_changes(adata.n_vars, self.share_specific, self.share_up, rng)
        counts = thin(adata.to_df().to_numpy(), treated, in_all, rng)
        counts[is_specific] = thin(counts[is_specific], treated[is_specific], difference, rng)
        obs["condition"] = pd.Categorical.from_codes(treated.astype(int), ["control", "treated"])
        return AnnData(counts, obs=obs, var={"difference": difference})


@cache
def _types(n_types: int) -> AnnData:
    """Keep the genes that every type counts well enough to test."""
    adata = patients()
    adata = adata[adata.obs["cell_type"].isin(_TYPES[:n_types])]
    means = adata.to_df().groupby(adata.obs["cell_type"], observed=True).mean()
    return adata[:, (means >= MIN_MEAN).all()].copy()
