"""Real cohorts with unrecorded batches, in which small changes are planted."""

from functools import cache

import numpy as np
from anndata import AnnData

from benchmarks.cases import Case, generator, two_groups
from benchmarks.cases.splits import thin
from benchmarks.shared import study

_N_GENES, _LEAST_MEAN = 800, 20
_SHARE_UP, _CHANGES = 0.8, (0.2, 1.0)
#: The share of each group that comes from its own half of the cohort, where a batch follows the groups.
_LOYAL = 0.75


def cohort_split(source: str, n: int, *, is_confounded: bool = False, share_changed: float = 0.1) -> Case:
    """Return `n` against `n` samples: at random, or mostly from either end of the first component."""
    label = f"{source}, {n} v {n}" + (", a batch follows the groups" if is_confounded else "")
    name = f"batches, {label}, {share_changed:.0%} changed"

    def build(replicate: int) -> AnnData:
        rng, (counts, is_high) = generator(name, replicate), _cohort(source)
        rows = rng.permutation(len(counts))
        if is_confounded:
            high, low, n_loyal = rows[is_high[rows]], rows[~is_high[rows]], round(_LOYAL * n)
            rows = np.concatenate([low[:n_loyal], high[n_loyal:n], high[:n_loyal], low[n_loyal:n]])
        treated, n_genes = np.arange(2 * n) >= n, counts.shape[1]
        n_changed = round(share_changed * n_genes)
        signs = np.where(np.arange(n_changed) < _SHARE_UP * n_changed, 1, -1)
        lfc = rng.permutation(np.pad(signs * rng.uniform(*_CHANGES, n_changed), (0, n_genes - n_changed)))
        return two_groups(thin(counts[rows[: 2 * n]], treated, lfc, rng), treated, lfc)

    return Case(name, build, checks_signs=True, short_name=label)


@cache
def _cohort(source: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the counts of some expressed genes, and which samples lie high on their first component."""
    counts = np.rint(study(f"bulk/{source}").X).astype(np.int64)
    expressed = np.flatnonzero(counts.mean(axis=0) >= _LEAST_MEAN)
    counts = counts[:, np.sort(generator(source, 0).permutation(expressed)[:_N_GENES])]
    logs = np.log(counts + 0.5)
    logs -= logs.mean(axis=0)
    first = np.linalg.svd(logs - logs.mean(axis=1, keepdims=True), full_matrices=False)[0][:, 0]
    first *= np.sign(first[0])  # The sign is arbitrary, and differs between builds of LAPACK.
    return counts, first > np.median(first)
