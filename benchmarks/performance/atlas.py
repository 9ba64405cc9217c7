"""Atlases.

Sparse tables of 20,000 genes with 500 stored counts a cell, with two threads. In memory, 200,000 cells in
10 groups are each tested against the rest. On disk, cells are summed by 16 donors and tested in 10 cell
types; the file has just been written, so it is read from the system's cache.
"""

import importlib.util
import tempfile
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path

import anndata as ad
import pandas as pd

import ssrv
from benchmarks.bench import Bench
from benchmarks.cases import cells
from benchmarks.findings import Finding, Table, Values, at_least, at_most
from benchmarks.performance.probes import THREADS, in_new_process, median_seconds, seconds, usage

_IN_MEMORY = 200_000
#: Wilcoxon ranks each gene on its own, so its time is proportional to their number.
_SHARE_OF_GENES = 0.05
_ON_DISK = (100_000, 1_000_000)
_READERS = {"backed": partial(ad.read_h5ad, backed="r"), "read_lazy": ad.experimental.read_lazy}


def run(bench: Bench) -> Iterator[Finding]:
    times = bench.time(_against_scanpy, _SHARE_OF_GENES, 1 if bench.quick else 3)
    note = f" Wilcoxon takes minutes, so it is timed on {_SHARE_OF_GENES:.0%} of the genes and scaled up."
    yield Table(
        f"Seconds on {_IN_MEMORY:,} cells in memory.{note}",
        [{name: f"{time:.3g}" for name, time in times.items()}],
    )
    yield at_least(
        "summing, times faster than scanpy", times["scanpy's aggregate"] / times["pseudobulk"], 1, spec=".1f"
    )
    yield at_least(
        "whole call, times faster than Wilcoxon", times["Wilcoxon"] / times["sparse_ssrv"], 10, spec=".1f"
    )
    # A copy of the values alone, without their indices, would be half.
    yield at_most(
        "in memory: rise of the peak, as a share of the matrix",
        bench.time(_share_copied),
        0.49,
        spec=".2f",
    )

    has_lazy = not bench.quick and all(map(importlib.util.find_spec, ["dask", "xarray"]))
    readers = ("backed", "read_lazy") if has_lazy else ("backed",)
    small, large = (bench.time(_from_disk, n_cells, readers) for n_cells in _ON_DISK)
    rows = [
        {
            "opened with": reader,
            "cells": f"{n_cells:,}",
            "seconds": f"{used['seconds']:.2f}",
            "peak GiB": f"{used['peak']:.2f}",
        }
        for n_cells, by_reader in zip(_ON_DISK, (small, large), strict=True)
        for reader, used in by_reader.items()
    ]
    yield Values("atlas", pd.DataFrame(large))
    yield Table("On disk. The peak is that of the whole process.", rows)
    yield at_most(
        "a million cells on disk: peak GiB", {r: large[r]["peak"] for r in readers}, 1.5, spec=".2f"
    )
    growth = {reader: large[reader]["seconds"] / small[reader]["seconds"] for reader in readers}
    yield at_most("ten times the cells: times as long", growth, 12, spec=".1f")


def _markers(adata: ad.AnnData, **options: object) -> None:
    ssrv.tl.sparse_ssrv(adata, "cell_type", n_jobs=THREADS, **options)


def _by_donor(adata: ad.AnnData) -> None:
    ssrv.tl.sparse_ssrv(adata, "condition", sample_key="donor", split_by="cell_type", n_jobs=THREADS)


def _against_scanpy(share_of_genes: float, repeats: int) -> dict[str, float]:
    import scanpy as sc

    adata = cells.in_memory(_IN_MEMORY)
    tasks = {
        "pseudobulk": partial(ssrv.pp.pseudobulk, adata, "donor", split_by="cell_type", n_jobs=THREADS),
        "scanpy's aggregate": partial(sc.get.aggregate, adata, ["donor", "cell_type"], "sum"),
        "sparse_ssrv": partial(_markers, adata),
    }
    times = median_seconds(tasks, repeats)
    logged = ad.AnnData(adata.X[:, : int(share_of_genes * adata.n_vars)].log1p(), obs=adata.obs)
    sc.settings.n_jobs = THREADS
    wilcoxon = partial(sc.tl.rank_genes_groups, groupby="cell_type", method="wilcoxon")
    wilcoxon(logged[:1000, :100].copy())
    return times | {"Wilcoxon": seconds(partial(wilcoxon, logged)) / share_of_genes}


def _share_copied() -> float:
    return in_new_process(_share_copied_here)


def _share_copied_here() -> float:
    _markers(cells.in_memory(10_000), keep_draws=0)
    adata = cells.in_memory(_IN_MEMORY)
    used = usage(partial(_markers, adata, keep_draws=0))
    return (used.peak - used.before) * 2**30 / (adata.X.data.nbytes + adata.X.indices.nbytes)


def _from_disk(n_cells: int, readers: tuple[str, ...]) -> dict[str, dict[str, float]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cells.h5ad"
        cells.write_h5ad(path, n_cells)
        return {reader: in_new_process(_from_disk_here, path, reader) for reader in readers}


def _from_disk_here(path: Path, reader: str) -> dict[str, float]:
    _by_donor(cells.in_memory(10_000))
    return asdict(usage(lambda: _by_donor(_READERS[reader](path))))
