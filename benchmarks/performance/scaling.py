"""Scaling and memory.

Simulated tables in which every feature is tested, with two threads. Memory is the rise of a new process's
peak resident size during the call, results and 200 draws included. In the cohorts, each donor has a control
and a treated sample of 2,000 features, and is either a pair (`sample_key`) or a random intercept
(`subject_key`).
"""

from collections.abc import Iterator
from functools import partial

from anndata import AnnData

import ssrv
from benchmarks.bench import Bench
from benchmarks.cases import generator
from benchmarks.cases.designed import cohort, repeated
from benchmarks.findings import Finding, Table, at_most
from benchmarks.performance.probes import THREADS, in_new_process, median_seconds, usage

_SIZES = {"6,000 by 200": (6000, 200), "60,000 by 20": (60_000, 20), "60,000 by 200": (60_000, 200)}
_DONORS = (300, 3000)
_REPEATS = {"pairs": {"sample_key": "donor"}, "subjects": {"subject_key": "donor"}}


def run(bench: Bench) -> Iterator[Finding]:
    times = bench.time(_times_by_size)
    yield Table(
        "Seconds for the default, by features and samples.",
        [{size: f"{time:.3g}" for size, time in times.items()}],
    )
    for what, smaller in {"features": "6,000 by 200", "samples": "60,000 by 20"}.items():
        yield at_most(
            f"ten times the {what}: times as long", times["60,000 by 200"] / times[smaller], 12, spec=".1f"
        )
    for method in ("calibrated", "published"):
        rise = bench.time(_memory, method, "60,000 by 200")
        yield at_most(f"GiB beyond the input, {method}, 60,000 by 200", rise, 1, spec=".2f")

    times = bench.time(_times_by_design)
    for design in ("three covariates", "a random intercept"):
        yield at_most(
            f"{design}: times as long as a plain fit", times[design] / times["plain"], 2, spec=".2f"
        )

    yield from _cohorts(bench)


def _cohorts(bench: Bench) -> Iterator[Finding]:
    costs = {(how, n): bench.time(_cohort, how, n) for how in _REPEATS for n in _DONORS}
    rows = [
        {"design": how, "donors": f"{n:,}"} | {what: f"{amount:.3g}" for what, amount in cost.items()}
        for (how, n), cost in costs.items()
    ]
    yield Table("Cohorts.", rows)
    few, many = _DONORS
    for what, unit in {"time": "seconds", "memory": "GiB"}.items():
        growth = {how: costs[how, many][unit] / costs[how, few][unit] for how in _REPEATS}
        yield at_most(f"ten times the donors: times the {what}", growth, 12, spec=".1f")


def _table(n_features: int, n_samples: int) -> AnnData:
    return ssrv.datasets.simulate(
        n_samples=n_samples, n_features=n_features, depth=1e4 * n_features, noise=0.2
    )


def _fit(adata: AnnData, **options: object) -> None:
    ssrv.tl.sparse_ssrv(adata, "condition", min_mean=0, n_jobs=THREADS, **options)


def _times_by_size() -> dict[str, float]:
    return median_seconds({name: partial(_fit, _table(*size)) for name, size in _SIZES.items()}, 3)


def _times_by_design() -> dict[str, float]:
    rng = generator("cost of designs", 0)
    adata = repeated(rng, within=True, n_features=15_000)
    covariates = {
        "age": rng.normal(size=adata.n_obs),
        "sex": rng.choice(["f", "m"], adata.n_obs),
        "site": rng.choice(["a", "b", "c"], adata.n_obs),
    }
    adata.obs = adata.obs.assign(**covariates)
    designs = {
        "plain": {},
        "three covariates": {"covariates": list(covariates)},
        "a random intercept": {"subject_key": "subject"},
    }
    return median_seconds({name: partial(_fit, adata, **options) for name, options in designs.items()}, 5)


def _memory(method: str, size: str) -> float:
    return in_new_process(_memory_here, method, size)


def _memory_here(method: str, size: str) -> float:
    _fit(_table(100, 10), method=method)
    used = usage(partial(_fit, _table(*_SIZES[size]), method=method, n_draws=200))
    return used.peak - used.before


def _cohort(how: str, n_donors: int) -> dict[str, float]:
    return in_new_process(_cohort_here, how, n_donors)


def _cohort_here(how: str, n_donors: int) -> dict[str, float]:
    _fit(cohort(10, 100), **_REPEATS[how])
    task = partial(_fit, cohort(n_donors, 2000), **_REPEATS[how])
    used = usage(task)
    return median_seconds({"seconds": task}, 2, is_warm=True) | {"GiB": used.peak - used.before}
