"""Gene sets.

Random splits of real samples, with sets of 15 to 500 genes: WikiPathways in `geuvadis_sex`, and MSigDB's
hallmarks in the naive CD4 T cells of the patients of `covid_t_nk`. In the planted cases, half of the genes of
five sets change one way by 0.5 to 1.5. A call is false if its set has no gene that changed that way. In the
one-sided cases, 30% of the genes outside five sets rise by 1 to 3, and those five must not be called. camera
and fry follow `voom` with TMM.

Intervals are checked in those real splits on the sets without a changed gene, and in simulations where five
of 60 sets have a correlation between their genes.
"""

from collections.abc import Iterator
from typing import get_args

import numpy as np
import pandas as pd

import ssrv
from benchmarks import limma
from benchmarks.bench import Bench
from benchmarks.cases import TWO_GROUPS, is_treated
from benchmarks.cases.gene_sets import HALLMARKS, Kind, SetCase, SetSplit, correlated_sets
from benchmarks.findings import Check, Finding, Table, at_least, at_most
from benchmarks.performance.gene_set_cost import gene_set_checks
from benchmarks.scoring import LEVEL
from benchmarks.shared import shared_path, study
from benchmarks.summaries import fdr_and_power

#: Each case with the power that a prototype of the test had.
_CASES = {SetCase("GEUVADIS", 3): 0.80, SetCase("GEUVADIS", 8): 0.95, SetCase("T cells", 6): 0.91}
_SPLITS = {"null": 200, "planted": 60, "one-sided": 20}
_PEER_SPLITS = {"null": 8, "planted": 4, "one-sided": 3}
_PEERS = ("camera", "camera, correlation estimated", "fry")
_SIMULATIONS = 50


def run(bench: Bench) -> Iterator[Finding]:
    ours, rows = {kind: {} for kind in get_args(Kind)}, []
    for case in _CASES:
        for kind, by_case in ours.items():
            n_splits, n_for_peers = bench.replicates(_SPLITS[kind]), _PEER_SPLITS[kind]
            by_case[str(case)] = scores = pd.DataFrame(bench.measure(_ours, case, kind, n_splits)).mean()
            cells = dict.fromkeys(_PEERS, "absent")
            if theirs := limma.measure(bench, _theirs, case, kind, n_for_peers):
                cells = {peer: _cell(kind, pd.DataFrame(theirs[peer]).mean()) for peer in _PEERS}
            splits = f"{n_splits} ({n_for_peers})"
            rows.append({"case": f"{case}, {kind}", "splits": splits, "ssrv": _cell(kind, scores)} | cells)
    yield Table(
        "Null: the share of splits with a call. Planted: FDR / power. One-sided: the share of the five "
        "unchanged sets that is called. The peers have fewer splits, whose number is in brackets.",
        rows,
    )

    def figures(kind: Kind, score: str) -> dict[str, float]:
        return {case: scores[score] for case, scores in ours[kind].items()}

    yield at_most("gene sets: share of null splits with a call", figures("null", "any_call"), 0.07)
    yield at_most("gene sets: FDR", figures("planted", "fdr"), LEVEL)
    floors = {str(case): power - 0.03 for case, power in _CASES.items()}
    target = "at least the prototype's, less 0.03"
    yield at_least("gene sets: power", figures("planted", "power"), floors, target=target)
    yield at_most("gene sets: unchanged sets called beside a rise", figures("one-sided", "chosen"), LEVEL)

    coverage = {
        f"{case}, {kind}": value for kind in ours for case, value in figures(kind, "coverage").items()
    }
    for n in (3, 8):
        correlated, others = bench.measure(_coverage, n, bench.replicates(_SIMULATIONS))
        coverage[f"simulated {n} v {n}, correlation 0.5"] = correlated
        coverage[f"simulated {n} v {n}, no correlation"] = others
    rows = [{"case": case, "coverage": f"{value:.3f}"} for case, value in coverage.items()]
    yield Table("The share of the sets' 95% intervals that hold the truth.", rows)
    yield at_least("gene sets: coverage of the 95% interval", coverage, 0.93)
    yield from bench.checks(_interferon)
    yield from gene_set_checks(bench)


def _cell(kind: Kind, scores: pd.Series) -> str:
    if kind == "planted":
        return fdr_and_power(scores["fdr"], scores["power"])
    return f"{scores['any_call' if kind == 'null' else 'chosen']:.2f}"


def _test(split: SetSplit, seed: int) -> pd.DataFrame:
    ssrv.tl.sparse_ssrv(split.adata, **TWO_GROUPS, min_mean=0, keep_draws=0, n_jobs=1, rng=seed)
    ssrv.tl.gene_sets(split.adata, sets := split.sets)
    return ssrv.get.gene_sets(split.adata).set_index("set").loc[list(sets)]


def _score(split: SetSplit, calls: np.ndarray) -> dict[str, float]:
    """Score a call of 1, -1 or 0 for each set."""
    lfc = split.adata.var["true_lfc"].to_numpy()
    is_false = (calls != 0) & ~(split.members & (np.outer(calls, lfc) > 0)).any(axis=1)
    return {
        "any_call": float(calls.any()),
        "fdr": is_false.sum() / max(np.count_nonzero(calls), 1),
        "power": np.mean((calls * np.sign(split.members @ lfc))[split.chosen] > 0),
        "chosen": np.mean(calls[split.chosen] != 0),
    }


def _ours(case: SetCase, kind: Kind, n_splits: int) -> list[dict[str, float]]:
    scores = []
    for seed in range(n_splits):
        table = _test(split := case.build(kind, seed), seed)
        calls = np.where(table["call"] == "ns", 0, np.sign(table["lfc"]))
        unchanged = table[~(split.members & split.adata.var["changed"].to_numpy()).any(axis=1)]
        scores.append(_score(split, calls) | {"coverage": _covers(unchanged, 0).mean()})
    return scores


def _theirs(case: SetCase, kind: Kind, n_splits: int) -> dict[str, list[dict[str, float]]]:
    splits = [case.build(kind, seed) for seed in range(n_splits)]
    studies = (
        {"counts": adata.X, "design": np.vander(is_treated(adata), 2, True), "members": np.argwhere(members)}
        for adata, members, _ in splits
    )
    by_peer = np.swapaxes(limma.calls("sets", studies), 0, 1)
    return {peer: list(map(_score, splits, calls)) for peer, calls in zip(_PEERS, by_peer, strict=True)}


def _covers(table: pd.DataFrame, truth: np.ndarray | float) -> np.ndarray:
    return ((table["lfc_lower"] <= truth) & (truth <= table["lfc_upper"])).to_numpy()


def _coverage(n: int, n_simulations: int) -> list[float]:
    """Return the coverage of the correlated sets, and of the others."""
    covered = []
    for seed in range(n_simulations):
        split, truth = correlated_sets(n, 0.5, seed)
        covered.append(_covers(_test(split, seed), truth))
    by_set = np.mean(covered, axis=0)
    return [by_set[split.chosen].mean(), np.delete(by_set, split.chosen).mean()]


def _interferon() -> Iterator[Check]:
    cells = study("single_cell/kang_muscat")
    ssrv.tl.sparse_ssrv(cells, "condition", reference="ctrl", sample_key="donor", split_by="cell_type")
    leaders = {HALLMARKS: "HALLMARK_INTERFERON_(ALPHA|GAMMA)_RESPONSE", "dorothea_human.csv": "STAT1"}
    for (file, pattern), most in zip(leaders.items(), (2, 3), strict=True):
        ssrv.tl.gene_sets(cells, shared_path(f"data/gene_sets/{file}"))
        table = ssrv.get.gene_sets(cells)
        table["rank"] = (table.groupby("contrast", observed=True).cumcount() + 1).where(table["call"] == "up")
        ranks = table[table["set"].str.fullmatch(pattern)].groupby("contrast", observed=False)["rank"]
        what = "interferon's two hallmarks" if file == HALLMARKS else "STAT1 among the transcription factors"
        worst = ranks.agg(lambda rank: rank.max(skipna=False)).to_dict()
        yield at_most(f"kang_muscat: rank of {what}, called up in every cell type", worst, most, spec=".0f")
