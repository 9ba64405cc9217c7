"""Screens.

A Perturb-seq screen of 500 targets with 100 cells each and 10,000 control cells, in four batches, by 8,000
genes, with 1,000 stored counts a cell. Each target is tested against the controls with `store="compact"`,
either by batch (`sample_key="batch"`) or in random pools of cells. The peer is illico's Wilcoxon test, which
takes cells for replicates. Both have two cores unless the table says otherwise, and `ssrv`'s time includes
starting its two worker processes. Memory is the rise of a new process's peak resident size during the call,
with the results and without the workers, which hold one contrast each.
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
from benchmarks.performance.probes import THREADS, in_new_process, seconds, usage

_TARGETS, _MANY_TARGETS = 500, 2000
_REPLICATES = {"by batch": {"sample_key": "batch"}, "pooled": {}}
_LEAST_SPEED = {"by batch": 1, "pooled": 0.5}


def run(bench: Bench) -> Iterator[Finding]:
    illico = python_version("illico")
    times, are_same = bench.time(_side_by_side, bool(illico), depends_on=illico)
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
    gain = times["ssrv, by batch, one core"] / times["ssrv, by batch"]
    yield at_least("by batch: two cores, times faster than one", gain, 1.7, spec=".2f")
    yield identical("results of one and two cores", are_same)
    if bench.quick:
        return

    large, factor = bench.time(_alone, _MANY_TARGETS), _MANY_TARGETS / _TARGETS
    what = f"{_MANY_TARGETS:,} targets by batch ({large['seconds']:.0f} s)"
    growth = large["seconds"] / times["ssrv, by batch"] / factor
    yield at_most(f"{what}: times as long for each target", growth, 1.2, spec=".2f")
    rise = (large["peak"] - large["before"]) * 1000 / _MANY_TARGETS
    yield at_most(f"{what}: GiB beyond the counts for each 1,000 targets", rise, 1.6, spec=".2f")


def _fit(adata: AnnData, how: str, threads: int = THREADS, key: str = "ssrv") -> None:
    ssrv.tl.sparse_ssrv(
        adata, "target", reference=CONTROL, store="compact", n_jobs=threads, key_added=key, **_REPLICATES[how]
    )


def _illico(adata: AnnData) -> None:
    from illico import asymptotic_wilcoxon

    asymptotic_wilcoxon(adata, is_log1p=False, group_keys="target", reference=CONTROL, n_threads=THREADS)


def _side_by_side(has_illico: bool) -> tuple[dict[str, float], bool]:
    """Return the seconds of each call, and whether the cores leave the results unchanged."""
    calls = {"illico": _illico} if has_illico else {}
    calls |= {f"ssrv, {how}": partial(_fit, how=how, key=how) for how in _REPLICATES}
    calls["ssrv, by batch, one core"] = partial(_fit, how="by batch", threads=1, key="alone")
    small, adata = screen(4), screen(_TARGETS)
    for call in calls.values():
        call(small)
    times = {name: seconds(partial(call, adata)) for name, call in calls.items()}
    return times, ssrv.get.results(adata, key="alone").equals(ssrv.get.results(adata, key="by batch"))


def _alone(n_targets: int) -> dict[str, float]:
    return in_new_process(_usage_here, n_targets)


def _usage_here(n_targets: int) -> dict[str, float]:
    _fit(screen(4), "by batch")
    return asdict(usage(partial(_fit, screen(n_targets), "by batch")))
