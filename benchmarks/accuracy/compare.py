"""Differences between cell types.

Twelve patients of `covid_t_nk` are split at random. A tenth of the genes change by 1 to 3 in all cell types,
and some change by that much more in the naive CD4 T cells. The calls are those of `tl.compare` for that type,
and one of the wrong sign is false. limma tests the interaction of that type with the condition after `voom`
with TMM, with the donors as fixed blocks, or as random ones by `duplicateCorrelation`.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from anndata import AnnData

import ssrv
from benchmarks import limma
from benchmarks.bench import Bench
from benchmarks.cases import TWO_GROUPS, is_treated
from benchmarks.cases.cell_types import SPECIFIC, TypeCase
from benchmarks.findings import Finding, Table, at_least, at_most
from benchmarks.scoring import LEVEL
from benchmarks.summaries import fdr_and_power

_PLANTED = [TypeCase(n_types, *changes) for n_types in (2, 4) for changes in ((0.1, 0.5), (0.3, 1))]
_NULLS = [TypeCase(2, 0), TypeCase(4, 0)]
_SPLITS, _NULL_SPLITS = 6, 60
_PEERS = ("limma, fixed blocks", "limma, random blocks")


def run(bench: Bench) -> Iterator[Finding]:
    n_splits = bench.replicates(_SPLITS)
    scores = {"ssrv": {str(case): bench.measure(_ours, case, n_splits) for case in _PLANTED}}
    theirs = {str(case): limma.measure(bench, _theirs, case, n_splits) for case in _PLANTED}
    if all(theirs.values()):
        scores |= {peer: {case: each[peer] for case, each in theirs.items()} for peer in _PEERS}
    fdr, power = (
        pd.DataFrame(
            {method: {case: each[score] for case, each in cases.items()} for method, cases in scores.items()}
        )
        for score in ("fdr", "power")
    )
    rows = [
        {"case": case} | {method: fdr_and_power(fdr[method][case], power[method][case]) for method in scores}
        for case in fdr.index
    ]
    yield Table(f"Genes that respond differently in one cell type: FDR / power in {n_splits} splits.", rows)
    yield at_most("compare: FDR", fdr["ssrv"].to_dict(), LEVEL)
    floors = (power.drop(columns="ssrv").max(axis=1).dropna() - 0.03).to_dict()
    ours = {case: power["ssrv"][case] for case in floors}
    yield at_least("compare: power", ours, floors, target="at least that of the better limma, less 0.03")

    n_splits = bench.replicates(_NULL_SPLITS)
    nulls = {str(case): bench.measure(_null_calls, case, n_splits) for case in _NULLS}
    yield at_most(f"compare: share of {n_splits} splits with a call by `qvalue_any`", nulls, 0.07)


def _compared(adata: AnnData, seed: int) -> pd.DataFrame:
    options = {"sample_key": "donor", "split_by": "cell_type", "min_mean": 0, "keep_draws": 0}
    ssrv.tl.sparse_ssrv(adata, **TWO_GROUPS, **options, n_jobs=1, rng=seed)
    ssrv.tl.compare(adata)
    return ssrv.get.compare(adata, SPECIFIC)


def _score(studies: list[AnnData], calls: np.ndarray) -> dict[str, float]:
    """Score studies x genes of 1, -1 or 0."""
    truth = np.array([adata.var["difference"] for adata in studies])
    n_true, n_calls = np.sum(calls * truth > 0, axis=1), np.count_nonzero(calls, axis=1)
    return {
        "fdr": np.mean((n_calls - n_true) / np.maximum(n_calls, 1)),
        "power": np.mean(n_true / np.count_nonzero(truth, axis=1)),
    }


def _ours(case: TypeCase, n_splits: int) -> dict[str, float]:
    studies = list(map(case.build, range(n_splits)))
    tables = map(_compared, studies, range(n_splits))
    return _score(studies, np.array([(one["qvalue"] < LEVEL) * np.sign(one["difference"]) for one in tables]))


def _theirs(case: TypeCase, n_splits: int) -> dict[str, dict[str, float]]:
    studies = list(map(case.build, range(n_splits)))
    by_peer = np.swapaxes(limma.calls("interaction", map(_for_limma, studies)), 0, 1)
    return {peer: _score(studies, calls) for peer, calls in zip(_PEERS, by_peer, strict=True)}


def _for_limma(adata: AnnData) -> dict[str, np.ndarray]:
    types, donors = (pd.get_dummies(adata.obs[name], dtype=float) for name in ("cell_type", "donor"))
    treated = is_treated(adata)
    interaction = types[SPECIFIC] * treated
    return {
        "counts": adata.X,
        "donors": donors.to_numpy().argmax(axis=1),
        "design": np.column_stack([types, treated, interaction]),
        "blocked": np.column_stack([donors, types.iloc[:, 1:], interaction]),
    }


def _null_calls(case: TypeCase, n_splits: int) -> float:
    return np.mean(
        [(_compared(case.build(seed), seed)["qvalue_any"] < LEVEL).any() for seed in range(n_splits)]
    )
