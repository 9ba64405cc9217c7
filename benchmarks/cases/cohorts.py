"""Real 16S cohorts, with their absent taxa: random samples of one cohort, under arbitrary labels."""

from functools import cache
from typing import Literal

import numpy as np
from anndata import AnnData

from benchmarks.cases import TWO_GROUPS, Case, generator, two_groups
from benchmarks.cases.splits import thin
from benchmarks.shared import study

COHORTS = ("kim_adenomas", "kostic_crc")
Adjustment = Literal["", "with a covariate", "in pairs"]
_OPTIONS = {"": {}, "with a covariate": {"covariates": "covariate"}, "in pairs": {"sample_key": "pair"}}


def null_cohort(
    cohort: str, sizes: tuple[int, int], *, depth: float = 1, adjustment: Adjustment = ""
) -> Case:
    """Return samples that are left alone, but for one side that keeps only a share of its `depth`."""
    shallow = "" if depth == 1 else f"one side at {depth:g} of the depth"
    name = ", ".join(filter(None, [f"{cohort} {sizes[0]} v {sizes[1]}", shallow, adjustment]))

    def build(replicate: int) -> AnnData:
        rng = generator(f"{name}, null", replicate)
        counts, treated, annotations = _draw(cohort, sizes, adjustment, rng)
        counts = rng.binomial(counts, np.where(treated, depth, 1)[:, None])
        adata = two_groups(counts, treated, np.zeros(counts.shape[1]))
        adata.obs = adata.obs.assign(**annotations)
        return adata[counts.any(axis=1)].copy()

    return Case(f"{name}, null", build, TWO_GROUPS | _OPTIONS[adjustment], short_name=name)


def swapped_pairs(n_pairs: int) -> Case:
    """Return patients of `kostic_crc`, whose tumour and healthy tissue swap their labels at random."""
    name = f"kostic_crc, {n_pairs} real pairs"

    def build(replicate: int) -> AnnData:
        rng, whole = generator(name, replicate), study("microbiome/kostic_crc")
        patients = np.array(list(whole.obs.groupby("subject", observed=True).indices.values()))
        rows = rng.permuted(rng.permutation(patients)[:n_pairs], axis=1).T.ravel()
        adata = two_groups(np.asarray(whole.X)[rows], np.arange(rows.size) >= n_pairs, np.zeros(whole.n_vars))
        adata.obs["pair"] = np.tile(np.arange(n_pairs), 2).astype(str)
        return adata

    return Case(f"{name}, null", build, TWO_GROUPS | _OPTIONS["in pairs"], short_name=name)


def planted_cohort(cohort: str, n: int, *, in_carriers: bool = False) -> Case:
    """Return samples in which a fifth of the taxa change by 1 to 3 log2 units, 80% of them upward.

    The lower side loses reads at random, or with `in_carriers` whole counts.
    """
    name = f"{cohort} {n} v {n}" + (", carriers" if in_carriers else "")

    def build(replicate: int) -> AnnData:
        rng = generator(name, replicate)
        counts, treated, _ = _draw(cohort, (n, n), "", rng)
        n_changed = counts.shape[1] // 5
        changes = rng.uniform(1, 3, n_changed) * np.where(rng.random(n_changed) < 0.8, 1, -1)
        lfc = rng.permutation(np.pad(changes, (0, counts.shape[1] - n_changed)))
        if in_carriers:
            return two_groups(counts * thin(np.ones_like(counts), treated, lfc, rng), treated, lfc)
        return two_groups(thin(counts, treated, lfc, rng), treated, lfc)

    return Case(name, build, checks_signs=True)


def _draw(
    cohort: str, sizes: tuple[int, int], adjustment: Adjustment, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """Draw the control samples and then the treated ones, with any annotation to adjust for.

    The covariate is the cohort's first principal component, so it matters. Pairs are neighbours on it. Where
    the groups differ in size, the further samples of the larger one have no partner.
    """
    counts, component = _cohort(cohort)
    rows, treated = rng.permutation(len(counts))[: sum(sizes)], np.arange(sum(sizes)) >= sizes[0]
    if adjustment != "in pairs":
        return counts[rows], treated, {"covariate": component[rows]}
    n_single = sizes[0] - sizes[1]
    single, paired = np.split(rows, [n_single])
    pairs = rng.permuted(paired[np.argsort(component[paired])].reshape(-1, 2), axis=1)
    names = np.append(np.arange(sizes[0]), np.arange(n_single, sizes[0])).astype(str)
    return counts[np.append(single, pairs.T)], treated, {"pair": names}


@cache
def _cohort(cohort: str) -> tuple[np.ndarray, np.ndarray]:
    counts = np.asarray(study(f"microbiome/{cohort}").X, np.int64)
    roots = np.sqrt(counts / counts.sum(axis=1, keepdims=True))
    component = np.linalg.svd(roots - roots.mean(axis=0), full_matrices=False)[0][:, 0]
    return counts, np.round(component / component.std() * np.sign(component[0]), 6)
