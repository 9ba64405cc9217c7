"""How kernels are compiled. Importing this module loads Numba, which takes longer than an ordinary fit.

Kernels release the GIL and run on plain Python threads. Numba's own `parallel=True` would tie results
to a threading layer that is not always safe to fork or to call from several threads.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from ssrv._utils.kernel_cache import KernelCache
from ssrv._utils.threads import run_each as run_each

_Function = TypeVar("_Function", bound=Callable[..., Any])
#: Sums may be reordered, so that loops use vector instructions. NaN and infinity keep their meaning.
_REORDERED = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: _Function) -> _Function:
    """Compile a function at its first call, and keep the result on disk wherever that is possible."""
    # Without inlining, a kernel calls another copy of its helpers when it comes from the cache than when it
    # was just compiled, and the two round differently.
    compiled = numba.njit(nogil=True, fastmath=_REORDERED, error_model="numpy", forceinline=True)(function)
    compiled._cache = KernelCache(function)  # type: ignore[attr-defined]
    return cast(_Function, compiled)
