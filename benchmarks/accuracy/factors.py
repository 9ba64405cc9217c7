"""Hidden batches.

Samples of fibroblasts (Kremer et al. 2017) or of GEUVADIS, with up to 800 genes of a mean count of 20 or
more. Binomial thinning changes a tenth of the genes by a log2 fold change of 0.2 to 1, 80% of them upward. In
the first case, the samples above and below the median of the first principal component are shared 75 to 25
between the groups. "With factors" is `n_factors="auto"`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import ssrv
from benchmarks.bench import Bench
from benchmarks.cases.batches import cohort_split
from benchmarks.findings import Finding, Table, Values, at_least, at_most
from benchmarks.methods import TIERS, variant
from benchmarks.peers import LIMMA
from benchmarks.summaries import by_case, rates_table

_STRICT = variant("strict with factors", n_factors="auto")
_LENIENT = replace(_STRICT, name="lenient with factors", lenient_tier_of=_STRICT)
_CONFOUNDED = cohort_split("kremer_fibroblasts", 25, is_confounded=True)
#: The FDR and power of the prototype's factors, in the lenient tier.
_PROTOTYPE = {
    _CONFOUNDED: (0.04, 0.71),
    cohort_split("kremer_fibroblasts", 55): (0.02, 0.87),
    cohort_split("geuvadis_sex", 8): (0.04, 0.59),
}
_BY_LABEL = {case.label: case for case in _PROTOTYPE}
_NULLS = [
    cohort_split(source, n, share_changed=0)
    for source, n in (("kremer_fibroblasts", 25), ("geuvadis_sex", 8), ("pickrell", 3))
]
_SPLITS, _NULL_SPLITS, _PEER_SPLITS = 100, 200, 8


def run(bench: Bench) -> Iterator[Finding]:
    ours = (*TIERS, _STRICT, _LENIENT)
    trials = bench.compare(_PROTOTYPE, dict.fromkeys(ours, _SPLITS), {LIMMA: _PEER_SPLITS})
    quoted = {case.label: rates for case, rates in _PROTOTYPE.items()}
    yield Values("factors", trials.means())
    yield rates_table("Planted changes", trials, list(trials.plan))
    yield rates_table("Beside the prototype", trials, [_LENIENT], {"prototype": quoted})
    yield at_most("lenient FDR with factors", by_case(trials, _LENIENT, "fdr"), 0.06)
    floors = {label: power - 0.03 for label, (_, power) in quoted.items()}
    powers = by_case(trials, _LENIENT, "power")
    yield at_least("lenient power with factors", powers, floors, target="within 0.03 of the prototype's")

    nulls = bench.compare(_NULLS, dict.fromkeys((_STRICT, _LENIENT), _NULL_SPLITS))
    shares = {method.name: by_case(nulls, method, "any_call") for method in nulls.plan}
    rows = [
        {"case": one.label} | {name: f"{of[one.label]:.3f}" for name, of in shares.items()} for one in _NULLS
    ]
    yield Table(f"Shares of {nulls.plan[_STRICT]} null splits with any call.", rows)
    yield at_most("null splits with a lenient call, with factors", shares[_LENIENT.name], 0.07)

    warned = {label: bench.measure(_share_warned, label, bench.replicates(_SPLITS)) for label in _BY_LABEL}
    rows = [{"case": label, "share that warn": f"{share:.2f}"} for label, share in warned.items()]
    yield Table("The warning of a hidden factor, without `n_factors`.", rows)
    yield at_least("splits that warn where a batch follows the groups", warned.pop(_CONFOUNDED.label), 0.8)
    yield at_most("random splits that warn of a hidden factor", warned, 0.1)


def _share_warned(label: str, n_splits: int) -> float:
    case, warned = _BY_LABEL[label], []
    for replicate in range(n_splits):
        adata = case.build(replicate)
        ssrv.tl.sparse_ssrv(adata, **case.options, keep_draws=0, n_jobs=1)
        warned.append("hidden factor" in ssrv.get.scale(adata)["cautions"].item())
    return float(np.mean(warned))
