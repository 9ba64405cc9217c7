"""A stored run in the form that scanpy's marker gene functions read."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._store import is_record
from ssrv._utils.columns import as_text
from ssrv._utils.messages import listed, unknown, warn
from ssrv.get._run import Run

# What says "no evidence" in each of scanpy's numeric columns.
_P_COLUMNS = ("pvals", "pvals_adj", "pvals_lenient", "pvals_adj_lenient")
_NEUTRAL = {"scores": 0.0, "logfoldchanges": 0.0, **dict.fromkeys(_P_COLUMNS, 1.0)}
_DTYPES = {"names": "O", "scores": "f4", "logfoldchanges": "f4", **dict.fromkeys(_P_COLUMNS, "f8")}
#: The ending of each tier's columns.
_TIERS = {"strict": "", "lenient": "_lenient"}


def to_rank_genes_groups(
    adata: AnnData,
    key: str = "ssrv",
    *,
    split: str | None = None,
    key_added: str = "rank_genes_groups",
    tier: Literal["strict", "lenient"] = "strict",
) -> None:
    """Copy a run to where `scanpy.get.rank_genes_groups_df` and the `rank_genes_groups` plots look.

    scanpy allows no gaps. So untested features get a score and a log fold change of 0 and p-values of 1, as
    do all features of a category with no contrast of its own, such as the reference. Such a category lists
    first the features that are lowest in the tested ones.

    Parameters
    ----------
    adata
        Holds a run of :func:`ssrv.tl.sparse_ssrv`.
    key
        The `key_added` of that run.
    split
        For a run with `split_by`, the level whose groups to copy. Without it the levels themselves become
        scanpy's groups, which needs the same single comparison in each.
    key_added
        The key in `uns` to write, which is the `key` of scanpy's functions.
    tier
        Whose p-values and q-values scanpy sees. The lenient tier answers the question of DESeq2.

    Returns
    -------
    None
        Sets `adata.uns[key_added]`: `params`, and the record arrays `names`, `scores` (`lfc / lfc_sd`),
        `logfoldchanges` (`lfc`), `pvals` (`pvalue`) and `pvals_adj` (`qvalue`), with a field per group,
        sorted by falling score. `pvals_lenient` and `pvals_adj_lenient` always hold the lenient tier, in the
        same order. With `tier="lenient"`, the scores leave out the spread of the peak.

    See Also
    --------
    scanpy.get.rank_genes_groups_df : Reads the copy as a table.

    Examples
    --------
    >>> import scanpy as sc
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> ssrv.tl.to_rank_genes_groups(adata)
    >>> list(sc.get.rank_genes_groups_df(adata, group=None))
    ['group', 'names', 'scores', 'logfoldchanges', 'pvals', 'pvals_adj']
    """
    run = Run(adata, key)
    if tier not in _TIERS:
        raise ValueError(unknown("tier", tier, _TIERS))
    if tier == "lenient" and not run.has_replicates:
        raise ValueError(
            f"The run {key!r} was stored by an earlier version of ssrv, with one tier. Fit it again."
        )
    if is_record(adata.uns.get(key_added)):
        raise ValueError(
            f"uns[{key_added!r}] holds a run of ssrv, which would be lost. Pass another key_added."
        )
    contrasts, part = _chosen(run, split)
    if contrasts[part].duplicated().any():
        raise ValueError(
            "scanpy holds one comparison for each group, and this run compares a group with several others. "
            "Fit it with one `reference`, or read it with `ssrv.get.results`."
        )
    groupby = run.params.get("split_by" if part == "split" else "groupby", "")
    first = contrasts.iloc[0]

    tables = {
        name: _scanpy_table(run, label, tier)
        for name, label in zip(contrasts[part], contrasts["contrast"], strict=True)
    }
    has_reference = part == "group" and not first["against_rest"]
    tables = _for_all(_categories(adata, groupby), tables, first["reference"] if has_reference else None)
    ranked = {
        name: table.sort_values("scores", ascending=False, kind="stable") for name, table in tables.items()
    }

    reference = first["reference"] or "0"  # A design's coefficient is compared with zero.
    if part == "split":
        reference = f"{reference} (effect of {first['group']})"
    params = {"groupby": groupby, "reference": reference, "method": "sparse_ssrv", "use_raw": False}
    adata.uns[key_added] = {
        "params": {**params, "corr_method": "benjamini-hochberg", "tier": tier},
        **{
            column: np.rec.fromarrays(
                [table[column].to_numpy(dtype) for table in ranked.values()],
                dtype=[(name, dtype) for name in ranked],
            )
            for column, dtype in _DTYPES.items()
            if run.has_replicates or not column.endswith("_lenient")
        },
    }


def _chosen(run: Run, split: str | None) -> tuple[pd.DataFrame, str]:
    """Return the contrasts to copy, and the part of their names that tells them apart."""
    contrasts = run.contrasts
    splits = [level for level in contrasts["split"].unique() if level]
    if split is not None:
        if str(split) not in splits:
            raise KeyError(unknown("tested level of split_by", split, splits))
        return contrasts[contrasts["split"] == str(split)], "group"
    if splits and len(contrasts.drop_duplicates(["group", "reference"])) == 1:
        return contrasts, "split"
    if len(splits) > 1:
        raise ValueError(
            "scanpy holds one grouping at a time, and this run has several comparisons in several levels of "
            f"split_by. Choose a level, such as split={splits[0]!r}."
        )
    return contrasts, "group"


def _scanpy_table(run: Run, label: str, tier: str) -> pd.DataFrame:
    results, suffix = run.results([label]), _TIERS[tier]
    errors = results["lfc_sd"] if tier == "strict" else run.standard_errors(label)
    columns = {
        "names": results["feature"],
        "scores": results["lfc"] / np.maximum(errors, 1e-12),
        "logfoldchanges": results["lfc"],
        "pvals": results[f"pvalue{suffix}"],
        "pvals_adj": results[f"qvalue{suffix}"],
        "pvals_lenient": results["pvalue_lenient"],
        "pvals_adj_lenient": results["qvalue_lenient"],
    }
    return pd.DataFrame(columns).fillna(_NEUTRAL)


def _categories(adata: AnnData, column: str) -> list[str]:
    if column not in adata.obs.columns:
        return []
    labels = adata.obs[column]
    levels = pd.Categorical(getattr(labels, "values", labels)).categories
    if not all(isinstance(level, str) for level in levels):
        warn(
            f"The labels in obs[{column!r}] are not text, so scanpy's dot, matrix and heatmap plots will "
            "fail or cut them into bins. For those, convert them with .astype(str) before the fit."
        )
    return as_text(levels)


def _for_all(
    categories: list[str], tables: Mapping[str, pd.DataFrame], reference: str | None
) -> dict[str, pd.DataFrame]:
    """Add neutral tables for the categories without one: scanpy's plots look up every category."""
    if untested := [name for name in categories if name not in tables and name != reference]:
        warn(
            f"Not tested: {listed(untested)}. The features that scanpy lists for these categories are "
            "placeholders. Pass the tested ones as groups= to its plots."
        )
    lowest_first = np.argsort(np.sum([table["scores"] for table in tables.values()], axis=0), kind="stable")
    neutral = next(iter(tables.values())).iloc[lowest_first].assign(**_NEUTRAL)
    return {**dict.fromkeys(categories, neutral), **tables}
