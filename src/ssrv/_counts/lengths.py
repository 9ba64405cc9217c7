"""Effective lengths per sample and feature, as salmon, kallisto and RSEM estimate them.

A longer transcript gives more reads per molecule. So where a gene's isoforms differ between samples, its
length joins the offset of its counts (Soneson, Love and Robinson 2015).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ssrv._counts.features import Features
from ssrv._utils.arrays import Floats
from ssrv._utils.elements import feature_names, loaded, row_names
from ssrv._utils.memory import check_room
from ssrv._utils.messages import info, listed, unknown, warn
from ssrv._utils.row_sets import RowSets

_USUAL_LAYER = "effective_length"
#: Where pytximport keeps the lengths, and where it says how it scaled the counts.
_TXIMPORT_LENGTHS, _TXIMPORT_SCALING = "length", "counts_from_abundance"
#: A shallow sample lacks many lengths, but not so many that it has under this share of those of the best.
_LEAST_KNOWN = 0.1


@dataclass(frozen=True)
class Lengths:
    """Rows x columns of the counts: each length over the geometric mean of its feature's."""

    key: str
    relative: Floats

    def of(self, replicates: RowSets) -> Floats:
        """Return replicates x features. Rows that are summed, such as lanes, share their mean length."""
        return (
            np.add.reduceat(self.relative[replicates.rows], replicates.starts[:-1])
            / replicates.sizes[:, None]
        )


def length_scaling(adata: AnnData) -> str | None:
    """Return how tximport made the counts from abundances, or None if they are the reads themselves."""
    scaling = str(loaded(adata.uns.get(_TXIMPORT_SCALING)))
    return None if scaling.lower() in ("none", "no", "") else scaling


def choose_length_key(adata: AnnData, length_key: object) -> str | None:
    """Return the layer or `obsm` entry to use. Counts that are scaled by length already get none."""
    if length_key is None:
        return None
    if not isinstance(length_key, str):
        raise TypeError(
            f"`length_key` must name a layer or an entry of `obsm`, not a {type(length_key).__name__}."
        )
    scaling = length_scaling(adata)
    is_scaled = scaling is not None
    if length_key == "auto":
        if _USUAL_LAYER in adata.layers:
            if not is_scaled:
                info(
                    f"The counts are corrected for the lengths in {_USUAL_LAYER!r}. For 3' tag data, such as "
                    "QuantSeq, whose reads do not grow with length, pass `length_key=None`."
                )
            return None if is_scaled else _USUAL_LAYER
        if not is_scaled and _is_from_tximport(adata):
            warn(
                "The data has effective lengths from pytximport, which are not used. To correct for them, "
                f"pass `length_key={_TXIMPORT_LENGTHS!r}`."
            )
        elif not is_scaled and _TXIMPORT_LENGTHS in adata.layers:
            info(
                f"The layer {_TXIMPORT_LENGTHS!r} is not used. If it holds effective lengths, pass "
                f"`length_key={_TXIMPORT_LENGTHS!r}` to correct for them."
            )
        return None
    if length_key not in adata.layers and length_key not in adata.obsm:
        raise KeyError(unknown("length_key", length_key, [*filter(None, adata.layers), *adata.obsm]))
    if is_scaled:
        warn(f"The counts are corrected for length already ({scaling!r}), so `length_key` is not used.")
        return None
    return length_key


def read_lengths(features: Features, key: str) -> Lengths:
    """Read the lengths. One that is zero or missing, as RSEM gives for absent genes, counts as typical."""
    adata = features.adata
    check_room(24 * adata.n_obs * len(features.names), "The effective lengths", "Pass `length_key=None`.")
    values = _matrix(adata, key)
    is_known = np.isfinite(values) & (values > 0)
    if not is_known.any() or (values < 0).mean() > 0.05:
        raise ValueError(
            f"{key!r} does not hold effective lengths, which are positive. Name another `length_key`."
        )
    n_known = is_known.sum(axis=1)
    if (lacking := np.flatnonzero(n_known < _LEAST_KNOWN * n_known.max())).size:
        warn(
            f"Most lengths in {key!r} are zero or missing for these rows, whose counts are therefore not "
            f"corrected: {listed(row_names(adata)[lacking].tolist())}. Fill in their lengths, or pass "
            "`length_key=None`."
        )
    logs = np.log(np.where(is_known, values, 1))
    logs -= logs.sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
    relative = np.exp(logs * is_known)
    if features.columns is None:
        return Lengths(key, relative)
    of_raw = np.ones((adata.n_obs, len(features.names)))
    of_raw[:, features.columns[features.columns >= 0]] = relative[:, features.columns >= 0]
    return Lengths(key, of_raw)


def carry_lengths(adata: AnnData, replicates: RowSets, summed: AnnData) -> None:
    """Give the sums of these rows their mean lengths, and any note that the counts are scaled by length."""
    if (scaling := length_scaling(adata)) is not None:
        summed.uns[_TXIMPORT_SCALING] = scaling
    if _USUAL_LAYER in adata.layers:
        key = _USUAL_LAYER
    elif _is_from_tximport(adata) and np.shape(adata.obsm[_TXIMPORT_LENGTHS]) == adata.shape:
        key = _TXIMPORT_LENGTHS
    else:
        return
    values = _matrix(adata, key)[replicates.rows]
    is_known = np.isfinite(values) & (values > 0)
    totals, sizes = (
        np.add.reduceat(part, replicates.starts[:-1], dtype=float)
        for part in (np.where(is_known, values, 0), is_known)
    )
    # pytximport's lengths are used only on request, so they do not get the name that is used unasked.
    summed.layers[key] = totals / np.maximum(sizes, 1)


def _is_from_tximport(adata: AnnData) -> bool:
    return _TXIMPORT_LENGTHS in adata.obsm and "abundance" in adata.obsm


def _matrix(adata: AnnData, key: str) -> Floats:
    stored: Any = loaded(adata.layers[key] if key in adata.layers else adata.obsm[key])
    names = feature_names(adata)
    if isinstance(stored, pd.DataFrame) and stored.columns.is_unique and names.isin(stored.columns).all():
        stored = stored[names]
    if np.shape(stored) != adata.shape:
        raise ValueError(
            f"The lengths in {key!r} have the shape {np.shape(stored)}, and the counts {adata.shape}. "
            "Entries of `obsm` do not follow the features when those are filtered: copy the lengths to a "
            "layer first."
        )
    try:
        return np.array(stored.toarray() if sparse.issparse(stored) else stored, dtype=float, order="C")
    except (TypeError, ValueError):
        raise ValueError(f"The lengths in {key!r} are not numbers. Name another `length_key`.") from None
