"""Cell-type composition.

Random donors of a study of blood (Huang et al. 2021), in its commonest cell types. Thinning makes the
commonest type rise fourfold, or two random types change by a log2 fold change of 1.5 either way. Ten mice of
a study of the intestine (Haber et al. 2017) are split at random too, whatever their infection. The peers are
limma's moderated t test on logit proportions, as in propeller, and on centred log ratios. The floors on power
lie 0.03 below that of a prototype of the method.
"""

from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.cases.composition import COMMONEST, NULL, TWO, donors
from benchmarks.findings import Finding, Table, at_least, at_most
from benchmarks.methods import LENIENT, TIERS
from benchmarks.proportions import CLR, LOGIT
from benchmarks.summaries import by_case, power_wins, rates_table

_LEAST_POWER = {
    donors(6, 8, COMMONEST): 0.97,
    donors(6, 8, TWO): 0.63,
    donors(10, 4, COMMONEST): 0.96,
    donors(10, 4, TWO): 0.43,
}
_NULLS = [donors(3, 8, NULL), donors(6, 8, NULL), donors(10, 4, NULL), donors(8, 5, NULL, "haber_intestine")]
#: With so few features, the two tiers are the same.
_PLAN = dict.fromkeys([*TIERS, LOGIT, CLR], 400)
_MOST_FDR = 0.06


def run(bench: Bench) -> Iterator[Finding]:
    planted, nulls = bench.compare(_LEAST_POWER, _PLAN), bench.compare(_NULLS, _PLAN)
    yield rates_table("Planted changes", planted, list(_PLAN))
    yield at_most("FDR in every case", by_case(planted, LENIENT, "fdr"), _MOST_FDR)
    floors = {case.label: floor for case, floor in _LEAST_POWER.items()}
    yield at_least("power", by_case(planted, LENIENT, "power"), floors, target="each case's floor")
    yield from power_wins(planted, _MOST_FDR)

    rows = [
        {"case": case.name}
        | {
            f"{method.name} ({n})": nulls.lack(case, method)
            or f"{nulls.mean(case, method, 'any_call').value:.3f}"
            for method, n in nulls.plan.items()
        }
        for case in _NULLS
    ]
    yield Table("The share of null splits with a call, with the number of splits in brackets.", rows)
    yield at_most("share of null splits with a call", by_case(nulls, LENIENT, "any_call"), 0.07)
