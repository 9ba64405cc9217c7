"""limma's tests that take more than a design: camera, fry, and an interaction with donors as blocks."""

import inspect
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.bench import Bench
from benchmarks.peers import LIMMA
from benchmarks.scoring import LEVEL
from benchmarks.store import digest, source_digest

_SCRIPT = Path(__file__).with_name("limma.R")


def measure(bench: Bench, function: Callable[..., Any], *args: object) -> Any:
    """Return `function(*args)`, or None where limma is absent. R is slow, so a change to ssrv keeps it."""
    if not (version := LIMMA.version()):
        return None
    cases, module = source_digest(_SCRIPT.with_name("cases")), inspect.getsource(inspect.getmodule(function))
    stamp = digest(version, _SCRIPT.read_bytes(), cases, module)
    key = f"{function.__module__}.{function.__name__}{args}"
    return bench.store.recall(key, stamp, partial(function, *args), afresh=bench.afresh)


def calls(test: str, studies: Iterable[Mapping[str, np.ndarray]]) -> list[np.ndarray]:
    """Run a function of the script on each study's tables. Return its methods x features of 1, -1 or 0."""
    with tempfile.TemporaryDirectory() as root:
        folders = []
        for tables in studies:
            folders.append(Path(root, str(len(folders))))
            folders[-1].mkdir()
            for name, table in tables.items():
                np.savetxt(folders[-1] / f"{name}.csv", table, fmt="%.10g", delimiter=",")
        subprocess.run(["Rscript", _SCRIPT, test, root], check=True, stdout=subprocess.DEVNULL)
        answers = [np.loadtxt(folder / "answers.csv", delimiter=",").T for folder in folders]
    return [(answer[::2] < LEVEL) * np.sign(answer[1::2]) for answer in answers]
