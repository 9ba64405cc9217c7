"""The README's cases.

Three cases of the other suites, on which the slower peers get more replicates than they do there.
"""

from collections.abc import Iterator

import pandas as pd

from benchmarks.accuracy import ordinary, planted
from benchmarks.bench import Bench
from benchmarks.cases import splits
from benchmarks.cases.ordinary import ordinary as ordinary_case
from benchmarks.findings import Finding, Values
from benchmarks.peers import ANCOMBC, DESEQ2
from benchmarks.summaries import rates_table

_SLOW = {DESEQ2: 8, ANCOMBC: 10}


def run(bench: Bench) -> Iterator[Finding]:
    if bench.quick:  # There is no target here.
        return
    groups = {
        "Ordinary": ([ordinary_case("pickrell 5 v 5")], ordinary.PLAN),
        "One-sided": ([splits.planted("pickrell", n) for n in (5, 10)], planted.PLAN),
    }
    means = {}
    for name, (cases, plan) in groups.items():
        trials = bench.compare(cases, plan, _SLOW)
        yield rates_table(name, trials, list(trials.plan))
        means[name] = trials.means()
    yield Values("headline", pd.concat(means))
