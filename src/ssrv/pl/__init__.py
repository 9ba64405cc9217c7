"""Plots of a stored result. Each returns its Matplotlib axes or, of several panels, the first."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from ssrv.pl._abundance import abundance
    from ssrv.pl._compare import compare
    from ssrv.pl._gene_sets import gene_sets
    from ssrv.pl._heatmap import heatmap
    from ssrv.pl._lfc_density import lfc_density
    from ssrv.pl._ma import ma
    from ssrv.pl._posterior import posterior
    from ssrv.pl._replicates import replicates
    from ssrv.pl._samples import samples
    from ssrv.pl._scale import scale
    from ssrv.pl._sensitivity import sensitivity
    from ssrv.pl._volcano import volcano

__all__ = [
    "abundance",
    "compare",
    "gene_sets",
    "heatmap",
    "lfc_density",
    "ma",
    "posterior",
    "replicates",
    "samples",
    "scale",
    "sensitivity",
    "volcano",
]


def __getattr__(name: str) -> object:
    # Plots load on first use, so that the command line can share their wording without Matplotlib.
    if name in __all__:
        return getattr(_import_module(f"ssrv.pl._{name}"), name)
    raise AttributeError(f"module 'ssrv.pl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__]
