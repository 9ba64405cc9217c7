"""The test for transformed values, both ways, on made-up and on public counts."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from ssrv._counts.matrix import CountOptions, find_counts
from ssrv.datasets import simulate
from tests.studies import bulk, cells, table

PUBLIC = [
    "bulk/airway",
    "bulk/pickrell",
    "bulk/yeast_snf2",
    "microbiome/mcmurrough2014",
    "microbiome/oral_mouthwash",
    "microbiome/vandeputte2017",
    "single_cell/pbmc3k",
    "single_cell/tal1_chimera",
]


def per(counts, total):
    return counts / counts.sum(axis=1, keepdims=True) * total


def tpm(counts):
    return per(counts / np.random.default_rng(0).lognormal(0, 0.7, counts.shape[1]), 1e6)


TRANSFORMS = {
    "proportions": lambda counts: per(counts, 1),
    "percent": lambda counts: per(counts, 100),
    "cpm": lambda counts: per(counts, 1e6),
    "normalize_total": lambda counts: per(counts, np.median(counts.sum(axis=1))),
    "log1p": np.log1p,
    "log2": lambda counts: np.log2(counts + 1),
    "log10": lambda counts: np.log10(counts + 1),
    "log-normalised": lambda counts: np.log1p(per(counts, 1e4)),
    "log2 cpm": lambda counts: np.log2(per(counts, 1e6) + 1),
    "scaled": lambda counts: (counts - counts.mean(axis=0)) / (counts.std(axis=0) + 1e-9),
}


def quantified(counts, rng, decimals):
    """Share the reads of half of the features with a neighbour, as a quantifier does."""
    moved = counts * rng.beta(1, 4, counts.shape) * (rng.random(counts.shape[1]) < 0.5)
    moved[moved < 0.3] = 0
    return np.round(counts - moved + np.roll(moved, 1, axis=1), decimals)


FRACTIONAL = {
    "salmon": lambda counts, rng: quantified(counts, rng, 3),
    "rsem": lambda counts, rng: quantified(counts, rng, 2),
    "shallow": lambda counts, rng: quantified(
        rng.binomial(counts.astype(int), min(3 / counts.mean(), 1)), rng, 3
    ),
    "length-scaled": lambda counts, rng: counts * rng.lognormal(0, 0.1, counts.shape),
    "no whole number": lambda counts, rng: counts + rng.random(counts.shape) * (counts > 0),
    "pseudo-count": lambda counts, rng: counts + 0.5,
    "halves": lambda counts, rng: counts + rng.integers(2, size=counts.shape) / 2,
}


@pytest.fixture(scope="module", params=["bulk", "cells", "simulate", *PUBLIC])
def counts(request):
    if request.param in PUBLIC:
        matrix = request.getfixturevalue("study")(request.param).X[:40]
    else:
        matrix = {"bulk": bulk, "cells": cells, "simulate": simulate}[request.param](n_features=200).X[:40]
    matrix = matrix.toarray() if sparse.issparse(matrix) else matrix
    return matrix[:, :: max(matrix.shape[1] // 5000, 1)].astype(float)


def is_accepted(values):
    try:
        find_counts(table(values.astype(np.float32)), CountOptions(), units=None, n_jobs=1)
    except ValueError:
        return False
    return True


def subsets(counts):
    by_mean = np.argsort(-counts.mean(axis=0))
    return {"all": slice(None), "half": slice(None, None, 2), "top": by_mean[: max(by_mean.size // 10, 20)]}


def test_transformed_values_are_refused_also_after_subsetting(counts):
    accepted = [
        (name, subset)
        for name, transform in TRANSFORMS.items()
        for subset, features in subsets(counts).items()
        if is_accepted(transform(counts)[:, features])
    ]
    assert not accepted


def test_fractional_counts_are_accepted(counts):
    refused = [
        (name, subset)
        for name, blur in FRACTIONAL.items()
        for subset, features in subsets(counts).items()
        if not is_accepted(blur(counts, np.random.default_rng(0))[:, features])
    ]
    assert not refused


@pytest.mark.parametrize("name", ["airway", "pasilla", "pickrell", "yeast_snf2"])
def test_tpm_and_rounded_tables_are_refused(study, name):
    counts = study(f"bulk/{name}").X[:12].astype(float)
    expressed = counts.mean(axis=0) >= 5
    for values in (tpm(counts), per(counts, 1e6).round(2), np.log2(tpm(counts) + 1).round(3)):
        assert not is_accepted(values)
        assert not is_accepted(values[:, expressed])
        assert not is_accepted(values[:, ::2])


def test_rarefied_counts_are_accepted():
    counts = np.random.default_rng(0).multinomial(10_000, np.full(50, 0.02), size=12)
    assert is_accepted(counts)


def test_real_salmon_counts_are_accepted(shared_path):
    counts = pd.read_table(shared_path("data/formats/salmon.merged.gene_counts.tsv")).iloc[:, 2:].to_numpy().T
    assert (counts % 1).any()
    assert is_accepted(counts)


@pytest.mark.parametrize("decimals", [2, 6])
def test_rpkm_is_refused_but_not_reads_per_kilobase(decimals):
    rng = np.random.default_rng(1)
    reads = rng.poisson(rng.lognormal(6, 2, 2000) * rng.lognormal(0, 0.6, (8, 2000)))
    per_kilobase = reads / rng.lognormal(0, 0.8, 2000)
    assert is_accepted(per_kilobase.round(decimals))
    assert not is_accepted((1e6 * per_kilobase / reads.sum(axis=1, keepdims=True)).round(decimals))
