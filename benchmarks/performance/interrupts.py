"""Runs that are terminated.

`ssrv run --inplace` on a file of 40 MB gets SIGTERM at a random moment. Most runs are forked from a process
that has its libraries loaded, so that the signal falls in the reading, the fit or the writing. The others are
new processes, which spend most of their time on imports.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import anndata as ad
import numpy as np

import ssrv
from benchmarks.bench import Bench
from benchmarks.findings import Finding, Table, at_least, at_most
from benchmarks.performance.probes import in_new_process
from benchmarks.shared import UnavailableError
from benchmarks.store import source_digest
from ssrv.cli import main

_RUNS = {"forked": 60, "new process": 12}
_BALLAST = 5_000_000
_SECONDS_TO_STOP = 30

#: A run's process id, and a function that returns its exit status, or None while it runs.
_Started = tuple[int, Callable[[], int | None]]


def run(bench: Bench) -> Iterator[Finding]:
    if not hasattr(os, "fork"):
        raise UnavailableError("it needs fork and POSIX signals")
    source = source_digest(without=())
    found = {how: bench.time(_tally, how, bench.replicates(n), depends_on=source) for how, n in _RUNS.items()}
    yield Table(
        "What became of the runs",
        [{"start": how, **{what: f"{n:g}" for what, n in tally.items()}} for how, tally in found.items()],
    )

    def each(what: str) -> dict[str, float]:
        return {how: tally[what] for how, tally in found.items()}

    share = {how: n / found[how]["runs"] for how, n in each("signalled before the rename").items()}
    yield at_least("share of runs that got the signal before their rename", share, 0.5, spec=".2f")
    yield at_most("of those, runs that exit with 0", each("of those, exit 0"), 0, spec="d")
    yield at_most("damaged files", each("damaged"), 0, spec="d")
    yield at_most("runs that leave a temporary file", each("temporary files"), 0, spec="d")
    yield at_most("seconds from the signal to the exit", each("longest stop (s)"), 5, spec=".2f")


def _tally(how: str, n_runs: int) -> dict[str, float]:
    return in_new_process(_terminate_runs, how, n_runs)


def _terminate_runs(how: str, n_runs: int) -> dict[str, float]:
    start, rng = _fork if how == "forked" else _spawn, np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        original, path = Path(folder, "original.h5ad"), Path(folder, "study.h5ad")
        adata = ssrv.datasets.simulate(n_features=5000)
        adata.obsm["ballast"] = np.ones((adata.n_obs, _BALLAST // adata.n_obs))
        adata.write_h5ad(original)
        words = ["run", str(path), "--groupby", "condition", "--inplace", "--quiet", "--n-jobs", "2"]
        shutil.copyfile(original, path)
        main(words)  # Loads the libraries.
        duration = np.median([_seconds_to_exit(start(words))[0] for _ in range(3)])

        outcomes, stops = [], []
        for delay in rng.uniform(0, duration, n_runs):
            shutil.copyfile(original, path)
            before, started = path.stat().st_ino, start(words)
            time.sleep(delay)
            is_writing = any(Path(folder).glob(".ssrv-*"))
            os.kill(started[0], signal.SIGTERM)
            is_early = path.stat().st_ino == before
            seconds, status = _seconds_to_exit(started)
            left = set(Path(folder).iterdir()) - {original, path}
            is_whole = _is_whole(path, adata, has_run=path.stat().st_ino != before)
            outcomes.append([is_early, is_early and status == 0, is_writing, not is_whole, bool(left)])
            stops.append(seconds)
            for file in left:
                file.unlink()
    names = (
        "signalled before the rename",
        "of those, exit 0",
        "signalled while writing",
        "damaged",
        "temporary files",
    )
    counts = dict(zip(names, np.sum(outcomes, axis=0).tolist(), strict=True))
    return {"runs": n_runs, **counts, "longest stop (s)": round(max(stops), 2)}


def _fork(words: list[str]) -> _Started:
    if not (child := os.fork()):
        try:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            os._exit(main(words))
        finally:
            os._exit(1)

    def poll() -> int | None:
        ended, status = os.waitpid(child, os.WNOHANG)
        return os.waitstatus_to_exitcode(status) if ended else None

    return child, poll


def _spawn(words: list[str]) -> _Started:
    process = subprocess.Popen([sys.executable, "-m", "ssrv", *words], stderr=subprocess.DEVNULL)
    return process.pid, process.poll


def _seconds_to_exit(started: _Started) -> tuple[float, int]:
    (child, poll), since = started, time.perf_counter()
    while (status := poll()) is None:
        if time.perf_counter() - since > _SECONDS_TO_STOP:
            os.kill(child, signal.SIGKILL)
        time.sleep(0.002)
    return time.perf_counter() - since, status


def _is_whole(path: Path, written: ad.AnnData, *, has_run: bool) -> bool:
    try:
        saved = ad.read_h5ad(path)
        has_results = not has_run or len(ssrv.get.results(saved)) == written.n_vars
        return has_results and np.array_equal(saved.X, written.X) and bool(saved.obsm["ballast"].all())
    except Exception:
        return False
