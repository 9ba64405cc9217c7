"""Other programs, each run as its manual says on the tested features. None is a dependency of ssrv."""

import atexit
import inspect
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData
from formulaic import model_matrix
from scipy.stats import false_discovery_control, mannwhitneyu

from benchmarks.cases import is_tested, is_treated
from benchmarks.methods import Method, Stopwatch
from benchmarks.scoring import Answer
from benchmarks.store import digest

_SCRIPT = Path(__file__).with_name("peers.R")


class PeerError(Exception):
    """A peer could not analyse this table."""


def _in_r(name: str, package: str, test: str) -> Method:
    def run(adata: AnnData, options: Mapping[str, object], seed: int, threads: int) -> Answer:
        design, n_tested = _design(adata.obs, options)
        counts, totals = adata.X[:, is_tested(adata)], adata.obs.get("load", np.full(adata.n_obs, np.nan))
        worker = _r_worker(package)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "table"
            np.column_stack([totals, design, counts]).astype(float).tofile(path)
            print(
                test, *counts.shape, design.shape[1], n_tested, path, sep="\t", file=worker.stdin, flush=True
            )
            reply = worker.stdout.readline().strip()
            if not reply:
                raise RuntimeError(f"R stopped while running {name}.")
            if reply != "done":
                raise PeerError(reply)
            numbers = np.fromfile(path)
        qvalue, lfc = numbers[2:].reshape(2, -1)
        return Answer(qvalue, numbers[0], numbers[1], lfc=lfc if n_tested == 1 else None)

    return Method(name, run, partial(_r_version, package), digest(_SCRIPT.read_bytes()), is_peer=True)


def _design(obs: pd.DataFrame, options: Mapping[str, object]) -> tuple[np.ndarray, int]:
    """Return the design that ssrv is given, with the tested coefficients last, and their number.

    Pairs get a coefficient each. The reference is the first level, as in every case here.
    """
    formula = options.get("design") or f"~ {options.get('sample_key', 1)} + {options['groupby']}"
    matrix = model_matrix(formula, obs)
    tested = matrix.model_spec.get_term_indices([options.get("contrast") or options["groupby"]])
    others = [column for column in range(matrix.shape[1]) if column not in tested]
    return matrix.to_numpy(float)[:, others + tested], len(tested)


@cache
def _r_worker(package: str) -> subprocess.Popen:
    """Start R once, so that its start-up is never timed.

    Each package has its own process: what DESeq2 loads would slow the others' garbage collection.
    """
    worker = subprocess.Popen(
        [_rscript(package), _SCRIPT], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )
    atexit.register(worker.communicate)
    return worker


def _rscript(package: str) -> str:
    """Debian lacks LinDA's package, so `LINDA_RSCRIPT` may name another R that has it."""
    return os.environ.get("LINDA_RSCRIPT", "Rscript") if package == "MicrobiomeStat" else "Rscript"


@cache
def _r_version(package: str) -> str | None:
    if not shutil.which(_rscript(package)):
        return None
    command = [_rscript(package), "-e", f"cat(format(packageVersion('{package}')))"]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout or None


def _in_python(name: str, package: str, test: Callable[..., pd.DataFrame]) -> Method:
    def run(adata: AnnData, options: Mapping[str, object], seed: int, threads: int) -> Answer:
        counts = adata[:, is_tested(adata)].to_df()
        try:
            with Stopwatch() as watch:
                table = test(counts, adata.obs[["condition"]].copy(), seed, threads)
        except (ValueError, ArithmeticError) as error:
            raise PeerError(str(error)) from error
        table = table.loc[counts.columns]
        lfc = table["lfc"].to_numpy(float) if "lfc" in table else None
        return Answer(table["qvalue"].to_numpy(float), watch.cpu_seconds, watch.seconds, lfc=lfc)

    return Method(name, run, partial(python_version, package), digest(inspect.getsource(test)), is_peer=True)


@cache
def python_version(package: str) -> str | None:
    """Return the version of a Python package, or None where it is not installed."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _pydeseq2(counts: pd.DataFrame, obs: pd.DataFrame, seed: int, threads: int) -> pd.DataFrame:
    from pydeseq2.dds import DeseqDataSet
    from pydeseq2.ds import DeseqStats

    common = {"n_cpus": threads, "quiet": True}
    data = DeseqDataSet(counts=counts, metadata=obs, size_factors_fit_type="poscounts", **common)
    data.deseq2()
    stats = DeseqStats(data, contrast=["condition", "treated", "control"], **common)
    stats.summary()
    return stats.results_df.rename(columns={"padj": "qvalue"})


def _edgepython(counts: pd.DataFrame, obs: pd.DataFrame, seed: int, threads: int) -> pd.DataFrame:
    import edgepython

    design = np.column_stack([np.ones(len(obs)), obs["condition"] == "treated"])
    data = edgepython.calc_norm_factors(edgepython.make_dgelist(counts.to_numpy().T))
    table = edgepython.glm_ql_ftest(edgepython.glm_ql_fit(data, design), coef=1)["table"]
    return pd.DataFrame({"qvalue": false_discovery_control(table["PValue"])}, counts.columns)


def _ancombc(counts: pd.DataFrame, obs: pd.DataFrame, seed: int, threads: int) -> pd.DataFrame:
    from skbio.stats.composition import ancombc

    table = ancombc(counts + 1, obs, "condition", p_adjust="bh")
    columns = {"qvalue": table["qvalue"], "lfc": table["Log(FC)"] / np.log(2)}
    return pd.DataFrame(columns).xs("condition[T.treated]", level=1)


def _dirmult(counts: pd.DataFrame, obs: pd.DataFrame, seed: int, threads: int) -> pd.DataFrame:
    from skbio.stats.composition import dirmult_ttest

    return dirmult_ttest(counts, obs["condition"], "treated", "control", p_adjust="bh", seed=seed)


def _wilcoxon(counts: pd.DataFrame, obs: pd.DataFrame, seed: int, threads: int) -> pd.DataFrame:
    import scanpy as sc

    adata = AnnData(counts.astype(float), obs=obs)
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata)
    sc.tl.rank_genes_groups(adata, "condition", groups=["treated"], reference="control", method="wilcoxon")
    return (
        sc.get.rank_genes_groups_df(adata, "treated")
        .set_index("names")
        .rename(columns={"pvals_adj": "qvalue"})
    )


def _wilcoxon_on_proportions(
    adata: AnnData, options: Mapping[str, object], seed: int, threads: int
) -> Answer:
    """Unlike scanpy's by default, SciPy's test allows for ties, of which absent taxa have many."""
    with Stopwatch() as watch:
        shares, treated = (
            (adata.X / adata.X.sum(axis=1, keepdims=True))[:, is_tested(adata)],
            is_treated(adata),
        )
        test = mannwhitneyu(shares[treated], shares[~treated])
    direction = test.statistic - treated.sum() * (~treated).sum() / 2
    return Answer(
        false_discovery_control(test.pvalue), watch.cpu_seconds, watch.seconds, lfc=np.sign(direction)
    )


LIMMA = _in_r("limma-voom", "limma", "limma")
LIMMA_WITH_TOTALS = _in_r("limma, true totals", "limma", "limma_totals")
EDGER = _in_r("edgeR", "edgeR", "edgeR")
DESEQ2 = _in_r("DESeq2", "DESeq2", "DESeq2")
PYDESEQ2 = _in_python("PyDESeq2", "pydeseq2", _pydeseq2)
EDGEPYTHON = _in_python("edgepython", "edgepython", _edgepython)
ANCOMBC = _in_python("ANCOM-BC", "scikit-bio", _ancombc)
DIRMULT = _in_python("dirmult_ttest", "scikit-bio", _dirmult)
WILCOXON = _in_python("Wilcoxon", "scanpy", _wilcoxon)
WILCOXON_ON_PROPORTIONS = Method(
    "Wilcoxon",
    _wilcoxon_on_proportions,
    partial(python_version, "scipy"),
    digest(inspect.getsource(_wilcoxon_on_proportions)),
    is_peer=True,
)
LINDA = _in_r("LinDA", "MicrobiomeStat", "linda")
#: The peers whose calls are scored. edgepython, a port of edgeR, and illico are only timed.
PEERS = (LIMMA, EDGER, DESEQ2, PYDESEQ2, ANCOMBC, DIRMULT, WILCOXON)


def versions() -> dict[str, str | None]:
    """Return the version of every peer's package, or None where it is not installed."""
    return {peer.name: peer.version() for peer in (*PEERS, EDGEPYTHON)} | {"illico": python_version("illico")}
