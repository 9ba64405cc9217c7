"""Real 16S cohorts, and few changes in few replicates.

Random samples of a stool cohort (Kim et al. 2020) or of colon biopsies (Kostic et al. 2012) get arbitrary
labels. In the planted cases a fifth of the taxa change by 1 to 3 log2 units, 80% of them upward: the lower
side loses reads, or for "carriers" whole counts. A call of the wrong sign is false. The covariate is the
first principal component, and pairs are neighbours on it. Wilcoxon's test is SciPy's, on proportions.

The vaginal cohort (Ravel et al. 2011) keeps its own labels. In the last table, ten well-counted yeast genes
change fourfold, and nothing else does.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import ssrv
from benchmarks.accuracy.intervals import LEAST_COVERAGE
from benchmarks.bench import Bench
from benchmarks.cases import MIN_MEAN, Case
from benchmarks.cases.cohorts import COHORTS, null_cohort, planted_cohort, swapped_pairs
from benchmarks.cases.splits import few_changes
from benchmarks.findings import Check, Finding, Table, Values, at_least, at_most
from benchmarks.methods import LENIENT, STRICT, TIERS
from benchmarks.peers import ANCOMBC, DESEQ2, EDGER, LIMMA, LINDA, WILCOXON_ON_PROPORTIONS
from benchmarks.shared import study
from benchmarks.summaries import by_case, power_wins, rates_table, ratios

_NULL_SPLITS, _PLANTED_SPLITS = 200, 100
_NULLS = [((20, 20), 1), ((60, 60), 1), ((60, 60), 0.1), ((110, 10), 1)]
_PLANTED = [
    planted_cohort(cohort, n, in_carriers=in_carriers)
    for cohort in COHORTS
    for n, in_carriers in [(20, False), (60, False), (60, True)]
]
#: The power of a prototype of the rank test in these cases, which was measured on other splits.
_PROTOTYPE = [0.10, 0.27, 0.62, 0.12, 0.45, 0.86]
_PREVALENCES = [0, 0.25, 0.5, 0.75, 1]


def run(bench: Bench) -> Iterator[Finding]:
    yield from _planted(bench)
    yield from _estimates(bench)
    yield from _nulls(bench)
    yield from bench.checks(_vaginosis)
    trials = bench.compare([few_changes(2), few_changes(3)], dict.fromkeys([*TIERS, LIMMA], 40))
    yield rates_table("Ten genes change", trials, list(trials.plan))
    floors = {case: power - 0.1 for case, power in by_case(trials, LIMMA, "power").items()}
    power = {case: value for case, value in by_case(trials, LENIENT, "power").items() if case in floors}
    yield at_least("ten genes change: lenient power", power, floors, target="within 0.1 of limma-voom's")


def _planted(bench: Bench) -> Iterator[Finding]:
    plan = dict.fromkeys([*TIERS, WILCOXON_ON_PROPORTIONS], _PLANTED_SPLITS)
    trials = bench.compare(_PLANTED, plan | {LIMMA: 40, ANCOMBC: 10, LINDA: 20}, {EDGER: 10, DESEQ2: 4})
    yield Values("cohorts", trials.means())
    yield rates_table("Planted changes", trials, list(trials.plan))
    for tier in TIERS:
        yield at_most(f"FDR, {tier.name}", by_case(trials, tier, "fdr"), 0.06)
    power = by_case(trials, LENIENT, "power")
    floors = {
        "at least Wilcoxon's": by_case(trials, WILCOXON_ON_PROPORTIONS, "power"),
        "within 0.03 of the prototype's": dict(zip(power, np.array(_PROTOTYPE) - 0.03, strict=True)),
    }
    for target, floor in floors.items():
        yield at_least("power, lenient", power, floor, target=target)
    yield at_least(
        "strict power as a share of lenient", ratios(by_case(trials, STRICT, "power"), power), 0.75
    )
    yield from power_wins(trials)


def _estimates(bench: Bench) -> Iterator[Finding]:
    n_splits = bench.replicates(40)
    found = {case.label: bench.measure(_of_estimates, i, n_splits) for i, case in enumerate(_PLANTED)}
    rows = [{"case": case} | {name: f"{x:.3f}" for name, x in one.items()} for case, one in found.items()]
    caption = (
        "Mean LFC over the planted one, and the intervals' coverage of unchanged taxa by their prevalence."
    )
    yield Table(caption, rows)
    ratio = {case: one.pop("LFC ratio") for case, one in found.items()}
    yield at_least("mean LFC over the planted change", ratio, 0.7)
    yield at_most("mean LFC over the planted change", ratio, 1.5)
    coverage = {f"{case}, {name}": share for case, one in found.items() for name, share in one.items()}
    yield at_least("coverage of unchanged taxa at every prevalence", coverage, LEAST_COVERAGE)


def _of_estimates(position: int, n_splits: int) -> dict[str, float]:
    table = pd.concat(_with_truth(_PLANTED[position], seed) for seed in range(n_splits))
    changed, unchanged = table.query("truth != 0"), table.query("truth == 0")
    is_covered = (unchanged["lfc_lower"] <= 0) & (unchanged["lfc_upper"] >= 0)
    prevalence = pd.cut((unchanged["prevalence_group"] + unchanged["prevalence_reference"]) / 2, _PREVALENCES)
    coverage = is_covered.groupby(prevalence, observed=True).mean()
    ratio = (changed["lfc"] * np.sign(changed["truth"])).sum() / changed["truth"].abs().sum()
    return {"LFC ratio": ratio} | {f"up to {bin.right:.0%}": share for bin, share in coverage.items()}


def _with_truth(case: Case, seed: int) -> pd.DataFrame:
    adata = case.build(seed)
    table = ssrv.tl.sparse_ssrv(adata, **case.options, min_mean=MIN_MEAN, rng=seed, n_jobs=1, inplace=False)
    return table.assign(truth=adata.var["true_lfc"].to_numpy()).dropna(subset="lfc")


def _nulls(bench: Bench) -> Iterator[Finding]:
    peers = {LIMMA: 40, WILCOXON_ON_PROPORTIONS: _NULL_SPLITS, ANCOMBC: 10, LINDA: 20}
    for adjustment in ("", "with a covariate", "in pairs"):
        cases = [
            null_cohort(cohort, sizes, depth=depth, adjustment=adjustment)
            for cohort in COHORTS
            for sizes, depth in _NULLS
        ]
        cases += map(swapped_pairs, (20, 86) if adjustment == "in pairs" else ())
        trials = bench.compare(cases, dict.fromkeys(TIERS, _NULL_SPLITS) | ({} if adjustment else peers))
        if not adjustment:
            yield Values("cohort_nulls", trials.means())
        rows = [
            {"case": case.label}
            | {
                f"{method.name} ({n})": trials.lack(case, method)
                or f"{trials.mean(case, method, 'any_call').value:.1%}"
                for method, n in trials.plan.items()
            }
            for case in cases
        ]
        yield Table("Nothing changes: splits with any call, with the number of splits in brackets.", rows)
        for tier in TIERS:
            what = " ".join(filter(None, [f"share of null splits with a {tier.name} call", adjustment]))
            yield at_most(what, by_case(trials, tier, "any_call"), 0.07)


def _vaginosis() -> Iterator[Check]:
    adata = study("microbiome/ravel_bv").copy()
    ssrv.tl.sparse_ssrv(adata, "condition", groups=["bacterial_vaginosis"], reference="healthy")
    table = ssrv.get.results(adata).assign(known=adata.var["taxon_annotation"].to_numpy())
    calls = table.query("call != 'untested'").groupby("known", observed=True)["call_lenient"]
    falling = (calls.get_group("hv-associated") == "down").mean()
    yield at_least("ravel_bv: share of the health-associated lactobacilli that fall", falling, 1)
    rising = (calls.get_group("bv-associated") == "up").sum()
    yield at_least("ravel_bv: vaginosis-associated taxa that rise, lenient", rising, 4, spec=".0f")
    verdict = ssrv.get.scale(adata)["verdict"].item()
    yield Check("ravel_bv: the verdict", verdict, "doubtful", verdict == "doubtful")
