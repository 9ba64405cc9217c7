"""Cells per donor and type: random donors of one study, with or without planted changes."""

from functools import cache

import numpy as np
import pandas as pd
from anndata import AnnData

from benchmarks.cases import Case, generator, two_groups
from benchmarks.cases.splits import thin
from benchmarks.shared import shared_path

NULL, COMMONEST, TWO = "null", "the commonest rises", "two change"


def donors(n_types: int, n: int, change: str, source: str = "pbmc_ageing") -> Case:
    """Return `n` against `n` donors, in the commonest types."""
    label = f"{n_types} types, {n} v {n}, {change}"

    def build(replicate: int) -> AnnData:
        rng = generator(f"{source}, {label}", replicate)
        counts = rng.choice(_cells(source)[:, :n_types], 2 * n, replace=False)
        treated, lfc = np.arange(2 * n) >= n, np.zeros(n_types)
        if change == COMMONEST:
            lfc[0] = 2
        elif change == TWO:
            lfc[rng.choice(n_types, 2, replace=False)] = rng.choice([-1.5, 1.5], 2)
        return two_groups(thin(counts, treated, lfc, rng), treated, lfc)

    return Case(f"{source}, {label}", build, checks_signs=True, short_name=label)


@cache
def _cells(source: str) -> np.ndarray:
    """Return donors x types, the commonest first."""
    counts = pd.read_csv(shared_path(f"data/composition/{source}.csv")).select_dtypes("number").to_numpy()
    return counts[:, np.argsort(-counts.sum(axis=0), kind="stable")]
