"""Real counts: random splits of one condition, with or without a planted truth."""

from dataclasses import replace
from functools import cache

import numpy as np
from anndata import AnnData

from benchmarks.cases import Case, generator, two_groups
from benchmarks.shared import study

#: Samples that no known effect divides: the study, and its one condition.
SOURCES = {
    "yeast": ("yeast_snf2", "snf2"),
    "yeast wild type": ("yeast_snf2", "WT"),
    "pickrell": ("pickrell", "female"),
}
_MOST_GENES = 6000
_LEAST_MEAN, _WELL_COUNTED = 20, 200


def null_split(source: str, n: int) -> Case:
    """Return `n` against `n` samples, drawn at random and left alone."""
    name = f"{source} {n} v {n}"
    return replace(_split(f"{name}, null", source, n, share_changed=0), short_name=name)


def planted(source: str, n: int) -> Case:
    """Return `n` against `n` samples, drawn at random, with 30% of genes changed by thinning."""
    return _split(f"{source} {n} v {n}", source, n, share_changed=0.3)


def few_changes(n: int) -> Case:
    """Return `n` against `n` yeast samples, in which ten well-counted genes change fourfold."""
    name = f"yeast {n} v {n}, ten genes"

    def build(replicate: int) -> AnnData:
        rng = generator(name, replicate)
        counts, treated = rng.choice(_one_condition("yeast"), 2 * n, replace=False), np.arange(2 * n) >= n
        lfc = np.zeros(counts.shape[1])
        lfc[rng.choice(np.flatnonzero(counts.mean(axis=0) >= _WELL_COUNTED), 10, replace=False)] = [2, -2] * 5
        return two_groups(thin(counts, treated, lfc, rng), treated, lfc)

    return Case(name, build, checks_signs=True)


def draw_changes(
    n_features: int, share_changed: float, share_up: float, rng: np.random.Generator
) -> np.ndarray:
    """Return log2 fold changes of 1 + 2 Beta(1, 3) for a share of the features, and zero for the rest."""
    n_changed = round(share_changed * n_features)
    signs = np.where(np.arange(n_changed) < round(share_up * n_changed), 1, -1)
    return rng.permutation(np.pad(signs * (1 + 2 * rng.beta(1, 3, n_changed)), (0, n_features - n_changed)))


def thin(counts: np.ndarray, treated: np.ndarray, lfc: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Plant log2 fold changes by dropping reads, at random, from the group that is to be lower."""
    fall = np.where(treated[:, None], np.minimum(lfc, 0), -np.maximum(lfc, 0))
    return rng.binomial(counts, 2.0**fall)


def _split(name: str, source: str, n: int, share_changed: float) -> Case:
    def build(replicate: int) -> AnnData:
        rng = generator(name, replicate)
        counts = rng.choice(_one_condition(source), 2 * n, replace=False)
        treated = np.arange(2 * n) >= n
        lfc = draw_changes(counts.shape[1], share_changed, 0.9, rng)
        return two_groups(thin(counts, treated, lfc, rng), treated, lfc)

    return Case(name, build)


@cache
def _one_condition(source: str) -> np.ndarray:
    name, condition = SOURCES[source]
    adata = study(f"bulk/{name}")
    counts = adata.X[(adata.obs["condition"] == condition).to_numpy()]
    expressed = np.flatnonzero(counts.mean(axis=0) >= _LEAST_MEAN)
    return counts[:, np.sort(generator(source, 0).permutation(expressed)[:_MOST_GENES])]
