"""Peers for cell-type composition: limma's moderated t test on transformed proportions."""

import atexit
import inspect
import subprocess
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

import numpy as np
from anndata import AnnData
from scipy.special import logit

from benchmarks.cases import is_tested, is_treated
from benchmarks.methods import Method, Stopwatch
from benchmarks.peers import LIMMA
from benchmarks.scoring import Answer
from benchmarks.store import digest

_SCRIPT = Path(__file__).with_suffix(".R")


def _moderated(name: str, transform: Callable[[np.ndarray], np.ndarray]) -> Method:
    def run(adata: AnnData, options: Mapping[str, object], seed: int, threads: int) -> Answer:
        counts, worker = adata.X + 0.5, _worker()
        values = transform(counts / counts.sum(axis=1, keepdims=True))[:, is_tested(adata)]
        with Stopwatch() as watch:
            print(adata.n_obs, *is_treated(adata).astype(int), *values.ravel(), file=worker.stdin, flush=True)
            reply = worker.stdout.readline()
        if not reply:
            raise RuntimeError(f"R stopped while running {name}.")
        qvalue, lfc = np.array(reply.split(), float).reshape(2, -1)
        return Answer(qvalue, np.nan, watch.seconds, lfc=lfc / np.log(2))

    code = digest(_SCRIPT.read_bytes(), inspect.getsource(run), inspect.getsource(transform))
    return Method(name, run, LIMMA.version, code, is_peer=True)


@cache
def _worker() -> subprocess.Popen:
    worker = subprocess.Popen(["Rscript", _SCRIPT], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    atexit.register(worker.communicate)
    return worker


def _logits(proportions: np.ndarray) -> np.ndarray:
    return logit(proportions)


def _centred_log_ratios(proportions: np.ndarray) -> np.ndarray:
    logs = np.log(proportions)
    return logs - logs.mean(axis=1, keepdims=True)


LOGIT = _moderated("logit", _logits)
CLR = _moderated("CLR", _centred_log_ratios)
