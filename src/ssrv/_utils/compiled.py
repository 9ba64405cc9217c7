"""How kernels are compiled and spread over threads.

Kernels release the GIL and run on plain Python threads. Numba's own `parallel=True` would tie results
to a threading layer that is not always safe to fork or to call from several threads.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from ssrv._utils.kernel_cache import guard_cache
from ssrv._utils.messages import announce
from ssrv._utils.threads import run_blocks as run_blocks
from ssrv._utils.threads import run_each as run_each

_Function = TypeVar("_Function", bound=Callable[..., Any])
_REORDERED = frozenset({"reassoc", "contract", "arcp", "nsz"})
#: Without inlining, a kernel calls another copy of its helpers when it comes from the cache than when it was
#: just compiled, and the two round differently.
_ALWAYS = {"error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": True}


class _FirstCompilation(event.Listener):
    """Explains the wait, once. Numba sends this event only for what it does not find in its cache."""

    is_announced = False

    def on_start(self, started: event.Event) -> None:
        if not self.is_announced and str(started.data["dispatcher"].py_func.__module__).startswith("ssrv."):
            self.is_announced = True
            announce("Compiling for this machine, which can take a minute. Later runs reuse the result.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _FirstCompilation())


@cache
def _sources_digest(package: str) -> str:
    sources = (path.read_bytes() for path in sorted((Path(__file__).parents[1] / package).rglob("*.py")))
    return hashlib.sha256(b"".join(source for source in sources if b"kernel\ndef " in source)).hexdigest()[:8]


def _compile(function: _Function, **options: Any) -> _Function:
    # Numba renews a cached kernel when its own file changes, but not when a kernel that it calls does.
    # The cache's files are named after the function, so this keeps an upgrade from running old code.
    function.__qualname__ += f"_{_sources_digest(function.__module__.split('.')[1])}"
    options |= {"nogil": True, **_ALWAYS}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return cast(_Function, numba.njit(**options)(function))
    guard_cache(compiled)
    return cast(_Function, compiled)


def kernel(function: _Function) -> _Function:
    """Compile with exact floating-point rules, cached on disk wherever that is possible."""
    return _compile(function)


def vector_kernel(function: _Function) -> _Function:
    """Compile like `kernel`, but let sums be reordered so that loops use vector instructions."""
    return _compile(function, fastmath=set(_REORDERED))


def inner_kernel(function: _Function, **options: Any) -> _Function:
    """Compile like `vector_kernel` a function that only kernels call, which takes half the time."""
    options |= {"fastmath": set(_REORDERED), "no_cpython_wrapper": True, **_ALWAYS}
    return cast(_Function, register_jitable(**options)(function))


def leaf_kernel(function: _Function) -> _Function:
    """Compile like `inner_kernel` a function that makes no array, and so need not count references to any."""
    return inner_kernel(function, _nrt=False)
