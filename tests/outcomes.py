"""Made-up outcomes of a run, so that storing and reading are tested apart from the model."""

from dataclasses import replace

import anndata as ad
import numpy as np
import pandas as pd
from scipy import stats

from ssrv import _store
from ssrv._model.posterior import (
    CallCounts,
    Density,
    FeatureColumns,
    PeakVerdict,
    Posterior,
    ReplicateChecks,
    ScaleSummary,
)
from ssrv._model.problem import Design
from ssrv._outcome import Contrast, Fitted, Outcome, Replicates
from ssrv._utils.row_sets import RowSets

PEAK = PeakVerdict("clear", "One peak.", -0.5, 0.125, 0.25, 0.75, np.nan, 0.0, 0.0, 0.0625)


def blank(n_features=12):
    names = [f"g{number}" for number in range(n_features)]
    var = pd.DataFrame({"length": np.arange(n_features)}, index=names)
    return ad.AnnData(np.ones((4, n_features), dtype=np.float32), var=var)


def contents(adata):
    """Everything that a run may touch, in a form that `==` compares."""
    return adata.var.to_csv(), {name: repr(value) for name, value in adata.varm.items()}, repr(adata.uns)


def fitted(group="b", reference="a", split="", *, n_features=12, seed=0, keep_draws=3, df=6, threshold=0):
    """Give Student t posteriors to all features but the second. Of every six, one is up and one down."""
    rng = np.random.default_rng(seed)
    tested = np.arange(n_features) != 1
    lfc = (np.resize([4, 0, -4, 0, 0, 0], n_features) + rng.normal(0, 0.2, n_features))[tested]
    posterior = stats.t(df, lfc, rng.uniform(0.2, 0.5, len(lfc)))
    pvalue = np.minimum(1, 2 * np.minimum(posterior.cdf(threshold), posterior.sf(-threshold)))
    draws = np.full((n_features, keep_draws), np.nan, dtype=np.float32)
    draws[tested] = posterior.rvs((keep_draws, len(lfc)), random_state=rng).T
    grid = np.linspace(-2, 2, 5 + seed % 3)
    height = stats.norm.pdf(grid, -0.5)
    qvalue, sd = stats.false_discovery_control(pvalue), posterior.std()
    lower, upper = posterior.interval(0.95)
    columns = {"lfc": lfc, "lfc_sd": sd, "lfc_se": sd, "lfc_relative": lfc - 0.5, "noise_df": df}
    columns |= {"prevalence_group": 1, "prevalence_reference": 1, "outlier_df": df, "scale_gain": 1}
    for name, values in {"lfc_lower": lower, "lfc_upper": upper, "pvalue": pvalue, "qvalue": qvalue}.items():
        columns[name] = columns[f"{name}_lenient"] = values
    table = np.full((len(FeatureColumns._fields), n_features), np.nan)
    for row, name in zip(table, FeatureColumns._fields, strict=True):
        row[tested] = columns.get(name, 0)
    FeatureColumns(*table).mean_count[:] = rng.uniform(5, 100, n_features)
    sides = np.array([0.0, 0, 1, 1])
    return Fitted(
        Contrast(group, reference, split),
        replicates("rows", [reference] * 2 + [group] * 2),
        Posterior(
            table,
            draws,
            ScaleSummary(0.5, 0.25, 0.75, rng.normal(0.5, 0.125, 4 + seed % 3), "hybrid"),
            CallCounts(len(lfc), 0, 0, 0, 0),
            least_lfc=0.5,
            residual_df=2.0,
            noise_df=float(np.mean(df)),
            draws_key=1,
            density=Density(grid, height, 0.9 * height, 1.1 * height),
            peak=PEAK,
            replicates=ReplicateChecks(
                np.full(4, 12.0), np.ones(4), np.zeros(4, np.int8), sides / 2, sides - 0.5
            ),
        ),
        np.full(n_features, np.nan),
    )


def replicates(kind, groups=("a", "a", "b", "b"), n_pairs=0):
    names, pairs = np.array(list("0123"), object), np.full(4, "", object)
    members = RowSets.singly(np.arange(4))
    sides = np.array([0.0, 0, 1, 1])
    design = Design(np.column_stack([np.ones(4), sides]), np.array([0.0, 1]))
    return Replicates(
        kind, names, np.array(groups, object), pairs, sides, np.ones(4, int), members, design, 2, 2, n_pairs
    )


def store(adata, *contrasts, key="ssrv", skipped=(), **params):
    params = {"fdr": 0.05, **params}
    _store.write(
        adata, key, Outcome([_counted(one, params["fdr"]) for one in contrasts], list(skipped), []), params
    )
    return adata


def _counted(outcome, fdr):
    features = outcome.posterior.features
    tiers, sides = (features.qvalue, features.qvalue_lenient), (features.lfc > 0, features.lfc < 0)
    counts = [int(np.sum((qvalue < fdr) & side)) for qvalue in tiers for side in sides]
    calls = CallCounts(outcome.posterior.calls.n_tested, *counts)
    return replace(outcome, posterior=replace(outcome.posterior, calls=calls))
