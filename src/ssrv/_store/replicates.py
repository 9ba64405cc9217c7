"""The stored replicates: a table that describes them, and which rows of the AnnData each was summed from."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._model.posterior import FLAGS
from ssrv._outcome import Outcome
from ssrv._utils.elements import row_names
from ssrv._utils.row_sets import RowSets

#: The columns of `get.replicates`. The others serve `get.abundance` and the plots.
PUBLIC_COLUMNS = ["contrast", "replicate", "group", "n_rows", "depth", "weight", "flag"]
_NAMES_IN_DIGEST = 1000


def replicate_columns(outcome: Outcome, labels: Sequence[str]) -> dict[str, np.ndarray]:
    """Return the columns of the table, with the replicates of one contrast after another."""
    described = [one.replicates for one in outcome.fitted]
    checked = [one.posterior.replicates for one in outcome.fitted]

    def joined(parts: Sequence[Any], field: str) -> np.ndarray:
        return np.concatenate([getattr(part, field) for part in parts])

    factors = np.full(
        (sum(one.n_replicates for one in described), max(one.n_factors for one in described)), np.nan
    )
    ends = np.cumsum([one.n_replicates for one in described])
    for one, end in zip(described, ends, strict=True):
        if one.factors is not None:
            factors[end - one.n_replicates : end, : one.n_factors] = one.factors
    subjects = [
        np.full(one.n_replicates, "", object) if one.subjects is None else one.subjects for one in described
    ]
    return {
        "contrast": np.repeat(np.array(labels, object), [one.n_replicates for one in described]),
        "replicate": joined(described, "names"),
        "group": joined(described, "groups"),
        "n_rows": joined(described, "n_rows"),
        "depth": joined(checked, "depth"),
        "weight": joined(checked, "weight"),
        "flag": np.array(FLAGS, object)[joined(checked, "flag")],
        "pair": joined(described, "pairs"),
        "predictor": joined(described, "predictor"),
        "contrast_weight": joined(checked, "contrast_weight"),
        "log_total": joined(checked, "log_total"),
        "subject": np.concatenate(subjects),
        **dict(zip(factor_names(factors.shape[1]), factors.T, strict=True)),
    }


def factor_names(n_factors: int) -> list[str]:
    """Name the columns of the hidden factors."""
    return [f"factor_{number}" for number in range(1, n_factors + 1)]


def membership(adata: AnnData, outcome: Outcome) -> dict[str, Any]:
    """Return what was summed into each row of the table of replicates."""
    members = [one.replicates.members for one in outcome.fitted]
    entry = {
        "starts": np.append(0, np.concatenate([one.sizes for one in members]).cumsum()),
        "members": np.concatenate([one.rows for one in members], dtype=np.int32, casting="same_kind"),
        "n_obs": adata.n_obs,
        "digest": _digest(adata),
    }
    if outcome.units is not None:
        entry["unit_of_row"] = unit_of_row = np.full(adata.n_obs, -1, np.int32)
        unit_of_row[outcome.units.rows] = outcome.units.targets
    return entry


def stored_members(entry: Mapping[str, Any], table: pd.DataFrame) -> RowSets:
    """Return the rows or units of the replicates in `table`, whose index is their place in the store."""
    starts = np.asarray(entry["starts"])[table.index[0] : table.index[-1] + 2]
    return RowSets(starts - starts[0], np.asarray(entry["members"][starts[0] : starts[-1]], np.int64))


def stored_rows(adata: AnnData, entry: Mapping[str, Any], table: pd.DataFrame, kind: str) -> RowSets:
    """Return the rows that the same replicates have in the AnnData now."""
    members = stored_members(entry, table)
    if kind == "rows":  # Such replicates are found by name, wherever they stand now.
        names = row_names(adata).astype(str)
        if names.is_unique and (positions := names.get_indexer(pd.Index(table["replicate"]))).min() >= 0:
            return RowSets.singly(positions)
    if adata.n_obs != entry["n_obs"] or _digest(adata) != entry["digest"]:
        raise ValueError(
            f"The rows were removed, renamed or reordered since the fit, which had {entry['n_obs']:,} of "
            "them, so its replicates cannot be summed again. Use the data as it was fitted, or fit it again."
        )
    if "unit_of_row" not in entry:
        return members
    unit_of_row = np.asarray(entry["unit_of_row"], np.int64)
    return RowSets.of(np.flatnonzero(unit_of_row >= 0), unit_of_row[unit_of_row >= 0]).merged(members)


def _digest(adata: AnnData) -> str:
    """Return a fingerprint of some of the rows' names: hashing a million would slow the fit."""
    names = row_names(adata)[:: max(adata.n_obs // _NAMES_IN_DIGEST, 1)]
    return hashlib.sha256("\n".join(map(str, names)).encode(errors="replace")).hexdigest()[:16]
