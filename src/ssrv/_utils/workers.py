"""Lend each thread a process of its own, for work on small arrays, where NumPy mostly holds the GIL.

`multiprocessing` would fork a process that has threads, or run the user's script again. A worker here is a
plain Python process that answers pickled calls on a pipe, and ends when that closes.
"""

import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from ssrv._utils.threads import one_blas_thread

_Result = TypeVar("_Result")
_START = "import sys; sys.path[:] = sys.argv[1:]; from ssrv._utils.workers import serve; serve()"


class Workers:
    """Calls functions in other processes, until the `with` block ends."""

    def __init__(self) -> None:
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        # In a program that embeds Python, the executable may be that program.
        self._is_open = Path(sys.executable or "").name.lower().startswith("python")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._is_open = False
        for process in self._processes.values():
            with suppress(OSError), process:
                process.kill()

    def call(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        """Return `function(*arguments)`, which must have no other effect.

        Whatever goes wrong, this thread does the work itself, and so raises any error in the usual way.
        """
        with suppress(Exception):
            if (process := self._own_process()) and process.stdin and process.stdout:
                pickle.dump((function, arguments), process.stdin, pickle.HIGHEST_PROTOCOL)
                process.stdin.flush()
                result: _Result = pickle.load(process.stdout)
                return result
        self._is_open = False
        return function(*arguments)

    def _own_process(self) -> "subprocess.Popen[bytes] | None":
        with self._lock:
            if not self._is_open:
                return None
            if (thread := threading.get_ident()) not in self._processes:
                self._processes[thread] = subprocess.Popen(
                    [sys.executable, "-c", _START, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )
            return self._processes[thread]


def serve() -> None:
    """Answer calls, until an error or the end of the input ends the process."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    # Once it has freed so large a block, glibc keeps smaller ones, and each call need not fault them in anew.
    bytes(2**25 - 2**16)
    while True:
        function, arguments = pickle.load(sys.stdin.buffer)
        with one_blas_thread():
            pickle.dump(function(*arguments), answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()
