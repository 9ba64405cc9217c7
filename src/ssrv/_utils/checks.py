"""Checks of arguments that several public functions share."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from anndata import AnnData
from scipy import sparse

from ssrv._utils.threads import available_cores

_MOST_THREADS = 64


def check_adata(adata: object) -> None:
    """Refuse anything but an AnnData with rows and features."""
    if not isinstance(adata, AnnData):
        raise TypeError(
            f"`adata` must be an AnnData, not {type(adata).__name__}. `ssrv.io.read_counts` makes one from "
            "a count table."
        )
    if 0 in adata.shape:
        raise ValueError(f"`adata` is empty: it has {adata.n_obs} rows and {adata.n_vars} features.")


def check_switches(**switches: object) -> None:
    """Refuse anything but True and False: the text "False" would count as true."""
    for name, value in switches.items():
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"`{name}` must be True or False, not {value!r}.")


def check_sparse(name: str, matrix: Any) -> None:
    """Refuse a sparse matrix whose indices would crash SciPy."""
    if sparse.issparse(matrix) and matrix.format in ("csr", "csc"):
        try:
            matrix.check_format(full_check=True)
        except ValueError as error:
            raise ValueError(f"`{name}` is a damaged sparse matrix: {error}. Build it again.") from None


def count_threads(n_jobs: Any) -> int:
    """Return the number of threads. None and -1 mean all cores, or `NUMBA_NUM_THREADS` where it is set."""
    if n_jobs is None or (isinstance(n_jobs, Integral) and n_jobs == -1):
        n_jobs = available_cores()
    return min(whole_number("n_jobs", n_jobs, least=1), _MOST_THREADS)


def number(name: str, value: Any) -> float:
    """Return a finite number that is not negative."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"`{name}` must be a number, not {value!r}.")
    if not 0 <= float(value) < math.inf:
        raise ValueError(f"`{name}` must be finite and not negative, not {value!r}.")
    return float(value)


def whole_number(name: str, value: Any, *, least: int) -> int:
    """Return an integer of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"`{name}` must be a whole number, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"`{name}` must be at least {least}, not {value!r}.")
    return int(value)
