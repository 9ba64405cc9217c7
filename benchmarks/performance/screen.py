"""Screens.

A Perturb-seq screen of 500 targets with 100 cells each and 10,000 control cells, in four batches, by 8,000
genes, with 1,000 stored counts a cell. Each target is tested against the controls with `store="compact"`,
either by batch (`sample_key="batch"`) or in random pools of cells. The peer is illico's Wilcoxon test, which
takes cells for replicates. Both have two threads unless the table says otherwise. Memory is the rise of a new
process's peak resident size during the call, results included.
"""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

import pandas as pd
from anndata import AnnData

import ssrv
from benchmarks.bench import Bench
from benchmarks.cases.screen import CONTROL, screen
from benchmarks.findings import Finding, Table, Values, Win, at_least, at_most, identical, unmeasured
from benchmarks.peers import python_version
from benchmarks.performance.probes import THREADS, in_new_process, median_seconds, usage

_TARGETS = 500
_REPLICATES = {"by batch": {"sample_key": "batch"}, "pooled": {}}
_LEAST_SPEED = {"by batch": 1, "pooled": 0.5}


def run(bench: Bench) -> Iterator[Finding]:
    illico = python_version("illico")
    times, are_same = bench.time(_side_by_side, 1 if bench.quick else 2, bool(illico), depends_on=illico)
    yield Values("screen", pd.DataFrame({"seconds": times}))
    yield Table(f"Seconds for {_TARGETS} targets.", [{name: f"{time:.3g}" for name, time in times.items()}])
    for how, limit in _LEAST_SPEED.items():
        what, ours = f"{how}: times as fast as illico", times[f"ssrv, {how}"]
        if not illico:
            yield unmeasured(what, f"at least {limit}", "absent")
            continue
        yield at_least(what, times["illico"] / ours, limit, spec=".2f")
        if times["illico"] < ours:
            yield Win(f"{_TARGETS} targets, {how}", "seconds", f"illico {times['illico']:.1f}", f"{ours:.1f}")
    gains = {how: times[f"ssrv, {how}, one thread"] / times[f"ssrv, {how}"] for how in _REPLICATES}
    yield at_least("two threads, times faster than one", gains, 1.7, spec=".2f")
    yield identical("results of one and two threads", are_same)

    small, large = (bench.time(_alone, n) for n in (_TARGETS, 10 * _TARGETS))
    what = f"ten times the targets, by batch ({large['seconds']:.0f} s): times as long"
    yield at_most(what, large["seconds"] / small["seconds"], 12, spec=".1f")
    rise = large["peak"] - large["before"]
    yield at_most(f"{10 * _TARGETS:,} targets: GiB beyond the counts", rise, 8, spec=".2f")


def _fit(adata: AnnData, how: str, threads: int = THREADS, key: str = "ssrv") -> None:
    ssrv.tl.sparse_ssrv(
        adata, "target", reference=CONTROL, store="compact", n_jobs=threads, key_added=key, **_REPLICATES[how]
    )


def _illico(adata: AnnData) -> None:
    from illico import asymptotic_wilcoxon

    asymptotic_wilcoxon(adata, is_log1p=False, group_keys="target", reference=CONTROL, n_threads=THREADS)


def _side_by_side(repeats: int, has_illico: bool) -> tuple[dict[str, float], bool]:
    """Return the seconds of each call, and whether the threads leave the results unchanged."""
    calls = {"illico": _illico} if has_illico else {}
    for how in _REPLICATES:
        calls[f"ssrv, {how}"] = partial(_fit, how=how, key=f"{how}, two")
        calls[f"ssrv, {how}, one thread"] = partial(_fit, how=how, threads=1, key=f"{how}, one")
    small, adata = screen(4), screen(_TARGETS)
    for call in calls.values():
        call(small)
    times = median_seconds(
        {name: partial(call, adata) for name, call in calls.items()}, repeats, is_warm=True
    )
    are_same = all(
        ssrv.get.results(adata, key=f"{how}, one").equals(ssrv.get.results(adata, key=f"{how}, two"))
        for how in _REPLICATES
    )
    return times, are_same


def _alone(n_targets: int) -> dict[str, float]:
    return in_new_process(_usage_here, n_targets)


def _usage_here(n_targets: int) -> dict[str, float]:
    _fit(screen(4), "by batch")
    return asdict(usage(partial(_fit, screen(n_targets), "by batch")))
