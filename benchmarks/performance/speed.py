"""A call in a running process.

Elapsed time of the whole call, warm, with 1,000 draws, all in one run. `ssrv` is given the whole table and
two threads. The others are given only the tested features, and run as they do by default. Only ratios carry
over to another machine.
"""

import statistics
from collections.abc import Iterator

import numpy as np
import pandas as pd
from anndata import AnnData

import ssrv
from benchmarks.bench import Bench, warm_up
from benchmarks.cases import TWO_GROUPS, is_tested, is_treated
from benchmarks.cases.studies import AIRWAY, YEAST
from benchmarks.findings import Finding, Table, Values, Win, at_least, identical, unmeasured
from benchmarks.methods import PUBLISHED, STRICT, Method
from benchmarks.peers import DESEQ2, EDGEPYTHON, EDGER, LIMMA, WILCOXON
from benchmarks.performance.probes import THREADS, seconds
from benchmarks.shared import baseline

_STUDIES = {case.name: case for case in (AIRWAY, YEAST)}
_DEFAULT, _BASELINE = "ssrv", "NumPy baseline"
_PUBLISHED = "ssrv, published"
_PEERS = {peer.name: peer for peer in (LIMMA, EDGER, DESEQ2, EDGEPYTHON, WILCOXON)}
_METHODS = {_DEFAULT: STRICT, _PUBLISHED: PUBLISHED} | _PEERS
_DRAWS = 1000
#: A method is timed again until it has had this many seconds, or this many runs.
_PATIENCE, _MOST_RUNS = 2, 15
#: Who must be faster than whom, and how many times on which study.
_TARGETS = {
    (_DEFAULT, _BASELINE): {AIRWAY.name: 100, YEAST.name: 250},
    (_DEFAULT, LIMMA.name): dict.fromkeys(_STUDIES, 10),
    (_DEFAULT, EDGEPYTHON.name): {AIRWAY.name: 3},
    (_PUBLISHED, _BASELINE): dict.fromkeys(_STUDIES, 8),
}


def run(bench: Bench) -> Iterator[Finding]:
    needed = {name for pair in _TARGETS for name in pair}
    versions = {name: one.version() for name, one in _METHODS.items() if name in needed or not bench.quick}
    present = tuple(name for name, version in versions.items() if version)
    times = {study: bench.time(_whole_calls, study, present, depends_on=versions) for study in _STUDIES}
    yield Values("speed", pd.DataFrame(times))
    rows = [_row(name, times) for name in [*versions, _BASELINE]]
    yield Table("Seconds for one fit, and how many times as long as the default's.", rows)

    for (ours, theirs), limits in _TARGETS.items():
        for study, limit in limits.items():
            what, time = f"{study}: {ours}, times faster than {theirs}", times[study]
            if theirs in time:
                yield at_least(what, time[theirs] / time[ours], limit, spec=".1f")
            else:
                yield unmeasured(what, f"at least {limit}", "absent")
    for study, time in times.items():
        if faster := [
            f"{name} {time[name]:.3g}" for name in _PEERS if time.get(name, np.inf) < time[_DEFAULT]
        ]:
            yield Win(study, "seconds", ", ".join(faster), f"{time[_DEFAULT]:.3g}")
    for method in ("calibrated", "published"):
        yield identical(f"{method}: results of one and two threads", bench.measure(_threads_agree, method))


def _row(name: str, times: dict[str, dict[str, float]]) -> dict[str, str]:
    return {"method": name} | {
        study: f"{time[name]:.3g} ({time[name] / time[_DEFAULT]:.1f})" if name in time else "absent"
        for study, time in times.items()
    }


def _whole_calls(study: str, methods: tuple[str, ...]) -> dict[str, float]:
    adata = _STUDIES[study].build(0)
    times = {name: _time(_METHODS[name], adata) for name in methods}
    counts = adata.X[:, is_tested(adata)]
    return times | {_BASELINE: seconds(lambda: baseline().fit(counts, is_treated(adata), _DRAWS))}


def _time(method: Method, adata: AnnData) -> float:
    warm_up(method)
    runs = []
    while sum(runs) < _PATIENCE and len(runs) < _MOST_RUNS:
        runs.append(method.run(adata.copy(), TWO_GROUPS, 0, THREADS).seconds)
    return statistics.median(runs)


def _threads_agree(method: str) -> bool:
    adata = AIRWAY.build(0)
    for threads in (1, THREADS):
        ssrv.tl.sparse_ssrv(adata, **TWO_GROUPS, method=method, n_jobs=threads, key_added=f"on_{threads}")
    getters = ssrv.get.results, ssrv.get.draws
    return all(get(adata, key="on_1").equals(get(adata, key=f"on_{THREADS}")) for get in getters)
