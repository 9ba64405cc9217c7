"""The samples of several files in one AnnData."""

from collections.abc import Sequence
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._readers.checks.features import are_tallies
from ssrv._readers.matching import SAMPLE_COLUMN
from ssrv._readers.tables import limits
from ssrv._readers.tables.columns import repeated
from ssrv._utils.messages import info, listed, warn


def share_annotations(part: AnnData, first: AnnData) -> None:
    """Let a file use the first one's copy of the same names and annotations, which saves much memory."""
    if part.var_names.equals(first.var_names) and not part.varm:
        part.var = first.var[
            [name for name in first.var if name in part.var and part.var[name].equals(first.var[name])]
        ]


def label_cells(parts: Sequence[AnnData], samples: Sequence[str]) -> None:
    """Record the sample of each matrix's cells, and add it to their barcodes if those recur."""
    if twice := repeated(samples):
        raise ValueError(f"Several matrices are of a sample named {listed(twice)}. Name one for each sample.")
    recur = parts[0].obs_names.append([part.obs_names for part in parts[1:]]).has_duplicates
    for part, sample in zip(parts, samples, strict=True):
        part.obs[SAMPLE_COLUMN] = pd.Categorical([sample] * part.n_obs, categories=sorted(samples))
        if recur:
            part.obs_names = [f"{sample}_{barcode}" for barcode in part.obs_names]
    info(f"Each cell's sample ({listed(samples)}) is in the column {SAMPLE_COLUMN!r}.")


def join(parts: Sequence[AnnData], paths: Sequence[Path], *, omits_zeros: bool) -> AnnData:
    """Stack the samples. The files must list the same features, unless their tool `omits_zeros`."""
    first, *others = parts
    if not others:
        return first
    if twice := repeated([name for part in parts for name in part.obs_names]):
        raise ValueError(f"Several files have a sample named {listed(twice)}. Give each its own name.")
    if omits_zeros:
        return _with_zeros(parts, paths)
    for part, path in zip(others, paths[1:], strict=True):
        if part.var_names.equals(first.var_names):
            continue
        if not _features(part).equals(_features(first)):
            raise ValueError(
                f"'{path}' and '{paths[0]}' list different features, {len(_features(part)):,} and "
                f"{len(_features(first)):,} of them. Check that neither is cut short, and count all samples "
                "in one way."
            )
        if part.var_names.has_duplicates:
            raise ValueError(
                f"'{path}' and '{paths[0]}' repeat names of features, in different orders. Sort them alike."
            )
    scalings = {part.uns.get("counts_from_abundance") for part in parts}
    if len(scalings) > 1:
        raise ValueError(
            "The files' counts are not all scaled for length in the same way. Name files of one kind."
        )
    if len({"effective_length" in part.layers for part in parts}) > 1:
        warn("Only some of the files have effective lengths, so none were kept.")
    names = first.var_names
    if names.has_duplicates:  # As the symbols of every 10x matrix are. anndata cannot align those.
        for part in parts:
            part.var_names = pd.RangeIndex(len(names)).astype(str)
    joined = ad.concat(parts, join="inner", merge="same")
    if names.has_duplicates:
        joined.var_names = names
    if scaling := scalings.pop():
        joined.uns["counts_from_abundance"] = scaling
    return joined


def _features(part: AnnData) -> pd.Index:
    return part.var_names[~are_tallies(part.var_names)].sort_values()


def _with_zeros(parts: Sequence[AnnData], paths: Sequence[Path]) -> AnnData:
    for part, path in zip(parts, paths, strict=True):
        if part.var_names.has_duplicates:
            raise ValueError(
                f"'{path}' lists {listed(repeated(part.var_names))} twice. Rename them, or add them up."
            )
    filled = [part.var for part in parts if part.n_vars] or [parts[0].var]
    var = pd.concat(filled, join="inner")
    var = var[~var.index.duplicated()]
    obs = pd.concat([part.obs for part in parts])
    limits.check_cells(len(var), len(obs), "The joined table")
    counts = np.zeros((len(obs), len(var)), np.result_type(np.int64, *{part.X.dtype for part in parts}))
    for part, end in zip(parts, np.cumsum([part.n_obs for part in parts]), strict=True):
        counts[end - part.n_obs : end, var.index.get_indexer(part.var_names)] = part.X
    if any(part.n_vars < len(var) for part in parts):
        info("A feature that a sample's file does not list was given a count of 0 there.")
    return AnnData(counts, obs=obs, var=var)
