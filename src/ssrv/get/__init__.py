"""Stored results as tables, and the replicates behind them."""

from ssrv.get._abundance import abundance
from ssrv.get._compare import compare
from ssrv.get._draws import draws
from ssrv.get._gene_sets import gene_sets
from ssrv.get._joint import joint
from ssrv.get._replicates import replicates
from ssrv.get._results import results
from ssrv.get._samples import samples
from ssrv.get._scale import scale

__all__ = ["abundance", "compare", "draws", "gene_sets", "joint", "replicates", "results", "samples", "scale"]
