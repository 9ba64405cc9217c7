"""What a user waits for.

A whole process reads `airway` as a TSV file with a sample sheet, and writes the table of results. A first run
has an empty cache of compiled code, as in a new container; Python's bytecode is compiled beforehand. The
screen has 2,000 targets of 100 cells by 500 genes, and is fitted by batch. The cohorts have 1,000 samples and
numeric covariates. Their yardstick is eight steps of weighted least squares for each feature in NumPy, and
both have one thread; it is timed on a fifth of the features and scaled up. Only ratios carry over to another
machine.
"""

import compileall
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd

import ssrv
from benchmarks.bench import Bench
from benchmarks.cases import generator
from benchmarks.cases.screen import CONTROL, screen
from benchmarks.cases.studies import AIRWAY
from benchmarks.findings import Check, Finding, Table, Values, Win, at_most, unmeasured
from benchmarks.peers import EDGEPYTHON, EDGER
from benchmarks.performance.probes import THREADS, in_new_process, median_seconds, seconds
from benchmarks.store import source_digest

_SCRIPTS = Path(__file__).with_name("from_file")
_FILES = ("counts.tsv", "samples.csv", "results.tsv")
_OURS = f"-m ssrv run {_FILES[0]} --metadata {_FILES[1]} --groupby condition --table {_FILES[2]}"
_COMMANDS = {
    "ssrv": [sys.executable, *_OURS.split()],
    EDGER.name: ["Rscript", _SCRIPTS / "with_edger.R", *_FILES],
    EDGEPYTHON.name: [sys.executable, _SCRIPTS / "with_edgepython.py", *_FILES],
}
#: The most that each of our runs may take, as a multiple of a peer's.
_LIMITS = {
    ("first", EDGEPYTHON.name): 0.5,
    ("first", EDGER.name): 1,
    ("later", EDGEPYTHON.name): 1,
    ("later", EDGER.name): 1,
}
_UNNEEDED = {"matplotlib", "numba", "scanpy", "scipy.stats"}
_TARGETS, _GENES = 2000, 500
_SAMPLES = 1000
#: For each number of covariates, enough features that the trial fits are a small part, as in a real study.
_FEATURES = {50: 4000, 200: 1200}
#: The least squares take the same time for every feature, so they are timed on one in this many.
_ONE_IN = 5
_STEPS, _BATCH = 8, 8


def run(bench: Bench) -> Iterator[Finding]:
    source = source_digest(without=())
    versions = {"ssrv": source} | {peer.name: peer.version() for peer in (EDGER, EDGEPYTHON)}
    present = tuple(name for name, version in versions.items() if version)
    times = bench.time(_whole_processes, present, 1 if bench.quick else 3, depends_on=versions)
    yield Values("waiting", pd.DataFrame(times))
    rows = [{"": name} | {f"{run} run": f"{one[run]:.1f}" for run in one} for name, one in times.items()]
    yield Table("Seconds from the file of `airway` to its table of results.", rows)
    for (which, peer), limit in _LIMITS.items():
        what, ours = f"airway, {which} run: times as long as {peer}'s", times["ssrv"][which]
        if peer not in times:
            yield unmeasured(what, f"at most {limit:g}", "absent")
            continue
        yield at_most(what, ours / times[peer][which], limit, spec=".2f")
        if times[peer][which] < ours:
            yield Win(f"airway, {which} run", "seconds", f"{peer} {times[peer][which]:.1f}", f"{ours:.1f}")
    imported = bench.time(_imported, depends_on=source)
    none = "none of Numba, scanpy, Matplotlib and scipy.stats"
    yield Check("imported by that run", ", ".join(imported) or "none", none, not imported)

    times = bench.time(_compact_screen, depends_on=source)
    row = {step: f"{spent:.2f}" for step, spent in times.items()}
    yield Table(f'Seconds for {_TARGETS:,} targets with `store="compact"`, saved without the cells.', [row])
    share = (times["save"] + times["reopen"]) / times["fit"]
    yield at_most("compact screen: saving and reopening, as a share of the fit", share, 0.5, spec=".2f")

    times = {n: bench.time(_with_covariates, n) for n in _FEATURES}
    rows = [
        {"covariates": str(n), "features": f"{_FEATURES[n]:,}"} | {name: f"{one[name]:.2f}" for name in one}
        for n, one in times.items()
    ]
    yield Table(f"Seconds for {_SAMPLES:,} samples.", rows)
    for n, one in times.items():
        what = f"{n} covariates: times as long as the least squares"
        yield at_most(what, one["ssrv"] / one["least squares"], 2, spec=".2f")
    yield at_most("200 covariates: seconds from Ctrl-C to the prompt", bench.time(_to_stop), 1, spec=".2f")


def _write_airway(folder: Path) -> None:
    adata = AIRWAY.build(0)
    adata.obs_names, adata.var_names = "sample_" + adata.obs_names, "gene_" + adata.var_names
    adata.to_df().T.astype(int).rename_axis("gene").to_csv(folder / _FILES[0], sep="\t")
    adata.obs[["condition"]].rename_axis("sample").to_csv(folder / _FILES[1])


def _whole_processes(names: tuple[str, ...], repeats: int) -> dict[str, dict[str, float]]:
    with tempfile.TemporaryDirectory() as temporary:
        _write_airway(folder := Path(temporary))

        def call(name: str, command: list) -> None:
            environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / name)}
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True, check=False
            )
            if done.returncode:
                raise RuntimeError(f"{name} failed:\n{done.stderr}")

        # Bytecode and the libraries' files are then at hand, as after an installation.
        compileall.compile_dir(Path(ssrv.__file__).parent, quiet=2)
        for name in names:
            is_slow = name == EDGEPYTHON.name
            call("untimed", [sys.executable, "-c", "import edgepython"] if is_slow else _COMMANDS[name])
        tasks = {name: partial(call, name, _COMMANDS[name]) for name in names}
        first = median_seconds(tasks, 1, is_warm=True)
        later = median_seconds(tasks, repeats, is_warm=True)
    return {name: {"first": first[name], "later": later[name]} for name in names}


def _imported() -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        _write_airway(Path(folder))
        command = [sys.executable, "-X", "importtime", *_OURS.split()]
        log = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stderr
    return sorted(_UNNEEDED & {line.rpartition("|")[2].strip() for line in log.splitlines()})


def _compact_screen() -> dict[str, float]:
    options = {"reference": CONTROL, "sample_key": "batch", "store": "compact", "n_jobs": THREADS}
    adata = screen(_TARGETS, _GENES)
    ssrv.pp.pseudobulk(adata, "batch")  # Loads the kernels.
    fit = seconds(partial(ssrv.tl.sparse_ssrv, adata, "target", **options))
    adata.X = None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "screen.h5ad")
        save = seconds(partial(adata.write_h5ad, path))
        reopen = seconds(lambda: ssrv.get.results(ad.read_h5ad(path), contrast=f"target 0 vs {CONTROL}"))
    return {"fit": fit, "save": save, "reopen": reopen}


def _cohort(n_covariates: int, n_features: int) -> tuple[ad.AnnData, list[str]]:
    adata = ssrv.datasets.simulate(n_samples=_SAMPLES, n_features=n_features, depth=1e4 * n_features)
    values = generator("covariates", 0).normal(size=(_SAMPLES, n_covariates))
    covariates = pd.DataFrame(values, adata.obs_names).add_prefix("x")
    adata.obs = adata.obs.join(covariates)
    return adata, list(covariates)


def _with_covariates(n_covariates: int) -> dict[str, float]:
    adata, covariates = _cohort(n_covariates, _FEATURES[n_covariates])
    design = np.column_stack([np.ones(_SAMPLES), adata.obs["condition"] == "treated", adata.obs[covariates]])
    tasks = {
        "ssrv": partial(ssrv.tl.sparse_ssrv, adata, "condition", covariates=covariates, min_mean=0, n_jobs=1),
        "least squares": partial(_least_squares, design, adata.X.T[::_ONE_IN] + 0.5),
    }
    times = median_seconds(tasks, 1, is_warm=True)
    return times | {"least squares": times["least squares"] * _ONE_IN}


def _least_squares(design: np.ndarray, counts: np.ndarray) -> None:
    """Fit the logs of features x samples, with weights that follow the fit, a few features at a time."""
    for batch in np.split(counts, range(_BATCH, len(counts), _BATCH)):
        logs, expected = np.log(batch)[..., None], batch
        for _ in range(_STEPS):
            weighted = design.T / (0.1 + 1 / expected[:, None])
            expected = np.exp(np.linalg.solve(weighted @ design, weighted @ logs)[..., 0] @ design.T)


def _to_stop() -> float:
    return in_new_process(_to_stop_here)


def _to_stop_here() -> float:
    """Return the longest wait for a fit to stop, of Ctrl-C in its first seconds and in its long middle."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background ignores it.
    adata, covariates = _cohort(200, 20_000)
    waits = []
    for delay in (0.5, 2, 8):
        timer, start = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)), time.perf_counter()
        timer.start()
        try:
            ssrv.tl.sparse_ssrv(adata, "condition", covariates=covariates, n_jobs=THREADS)
            timer.cancel()
        except KeyboardInterrupt:
            waits.append(time.perf_counter() - start - delay)
    return max(waits)
