"""A library that failed.

Real samples of one condition are split at random, and binomial thinning changes 30% of the genes. One library
is then thinned to 0.2% of its reads. Each study is fitted with that library, and again without it.
"""

from collections.abc import Iterator

import numpy as np
from anndata import AnnData

from benchmarks.bench import Bench
from benchmarks.cases import Case, generator
from benchmarks.cases.splits import planted
from benchmarks.findings import Finding, at_least, at_most
from benchmarks.methods import TIERS
from benchmarks.summaries import LEAST_LEAD, by_case, rates_table

_DEPTH, _N_GENES, _SPLITS = 0.002, 2000, 50


def run(bench: Bench) -> Iterator[Finding]:
    wholes = [planted("yeast", 3), planted("yeast", 6), planted("pickrell", 5)]
    kept, left_out = (
        bench.compare([_with_failure(whole, is_kept) for whole in wholes], dict.fromkeys(TIERS, _SPLITS))
        for is_kept in (True, False)
    )
    yield rates_table("With the library", kept, list(TIERS))
    yield rates_table("Without it", left_out, list(TIERS))
    for tier in TIERS:
        floors = {label: power - LEAST_LEAD for label, power in by_case(left_out, tier, "power").items()}
        target = f"within {LEAST_LEAD} of that without it"
        yield at_least(
            f"{tier.name} power with the library", by_case(kept, tier, "power"), floors, target=target
        )
        yield at_most(f"{tier.name} FDR with the library", by_case(kept, tier, "fdr"), 0.06)


def _with_failure(whole: Case, is_kept: bool) -> Case:
    name = f"{whole.name}, a failed library"

    def build(replicate: int) -> AnnData:
        adata, rng = whole.build(replicate)[:, :_N_GENES].copy(), generator(name, replicate)
        failed = rng.integers(adata.n_obs)
        adata.X[failed] = rng.binomial(adata.X[failed], _DEPTH)
        return adata if is_kept else adata[np.arange(adata.n_obs) != failed].copy()

    return Case(name if is_kept else f"{name} left out", build, short_name=whole.label)
