"""What `tl.gene_sets` costs with a collection of the size of the Gene Ontology."""

import tempfile
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np

import ssrv
from benchmarks.bench import Bench
from benchmarks.cases import generator
from benchmarks.findings import Check, at_most
from benchmarks.performance.probes import in_new_process, usage
from benchmarks.shared import study

_N_SETS = 10_000


def gene_set_checks(bench: Bench) -> Iterator[Check]:
    cost, what = bench.time(_measure), f"{_N_SETS:,} gene sets on `airway`, from a GMT file"
    yield at_most(f"{what}: seconds", cost["seconds"], 2, spec=".2f")
    yield at_most(f"{what}: GiB of the whole process", cost["peak"], 1, spec=".2f")


def _measure() -> dict[str, float]:
    return in_new_process(_cost)


def _cost() -> dict[str, float]:
    adata, rng = study("bulk/airway"), generator("many gene sets", 0)
    ssrv.tl.sparse_ssrv(adata, "condition", reference="untreated", sample_key="cell_line")
    genes = adata.var_names[adata.var["ssrv_call"] != "untested"].to_numpy()
    sets = (rng.choice(genes, size, replace=False) for size in np.geomspace(15, 500, _N_SETS, dtype=int))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sets.gmt")
        path.write_text("\n".join("\t".join([f"set {n}", "", *members]) for n, members in enumerate(sets)))
        return asdict(usage(lambda: ssrv.tl.gene_sets(adata, path)))
