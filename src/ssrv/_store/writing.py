"""Store a run in an AnnData, or add a table to it, all or nothing."""

import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData, ImplicitModificationWarning

from ssrv._outcome import ExtraTable, Fitted, Outcome, stacked_tables
from ssrv._store.extras import joint_table, keys_of_table, with_table
from ssrv._store.keys import CALL, CALL_LENIENT, DRAWS, QUICK_COLUMNS, check_free, check_key, contrast_stems
from ssrv._store.layouts import compact_entries, full_entries
from ssrv._store.ownership import checked_varm, own_record, without_run
from ssrv._store.record import find_record, is_compact, make_record
from ssrv._store.tables import STATISTICS, calls
from ssrv._utils.elements import loaded
from ssrv._utils.messages import warn

#: Storing reads `var`, `varm` and `uns` and then replaces them, so of two threads one would lose its run.
_LOCK = threading.RLock()
_MANY_CONTRASTS = 100


def check_writable(adata: AnnData, key: str) -> None:
    """Raise, before the time is spent on a fit, if no run could be stored under `key`."""
    check_key(key)
    if adata.is_view and adata.isbacked:
        raise ValueError(
            "A view of a backed AnnData cannot hold results. Pass `inplace=False`, load it with "
            "`.to_memory()`, or open the file with `anndata.experimental.read_lazy`."
        )
    with _LOCK:
        checked_varm(adata)
        if find_record(adata, key) is None:
            check_free("uns", [key], adata.uns)


def warn_of_many(n_contrasts: int) -> None:
    """Warn where the full layout would be a burden."""
    if n_contrasts > _MANY_CONTRASTS:
        warn(
            f"Each of the {n_contrasts:,} contrasts gets its own entries in `var` and `varm`, which makes "
            "the data slow to save and subset. Pass `store='compact'`: all tables and plots work with it."
        )


def write(adata: AnnData, key: str, outcome: Outcome, params: Mapping[str, object]) -> None:
    """Store a run with at least one fitted contrast, in place of any earlier run under `key`."""
    with _all_or_nothing(adata, key):
        _replace(adata, key, outcome, params)
        if outcome.joint:
            _add(adata, key, "joint", joint_table(outcome.joint, adata.n_vars))


def add_table(adata: AnnData, key: str, name: str, table: ExtraTable) -> None:
    """Add a table to the run under `key`, in place of any earlier one of that name."""
    with _all_or_nothing(adata, key):
        _add(adata, key, name, table)


@contextmanager
def _all_or_nothing(adata: AnnData, key: str) -> Iterator[None]:
    with _LOCK:
        check_writable(adata, key)
        # Storing binds new containers and changes none of the old, so these attributes are the whole undo.
        before = dict(vars(adata))
        try:
            if adata.is_view:
                message = "Storing results in a view, initializing view as actual."
                warnings.warn(message, ImplicitModificationWarning, stacklevel=5)
                adata.var = adata.var.copy()
            yield
        except BaseException:
            adata.__dict__ = before
            raise


def _replace(adata: AnnData, key: str, outcome: Outcome, params: Mapping[str, Any]) -> None:
    fitted = outcome.fitted
    labels = [one.contrast.label for one in fitted]
    var, varm = without_run(adata, key, labels)
    compact = is_compact({"params": params})
    if compact or len(fitted) + len(outcome.skipped) == 1:
        stems = [key] * len(fitted)
    else:
        stems = contrast_stems(key, labels, [*var.columns, *varm])

    record = make_record(adata, outcome, params, stems)
    lay_out = compact_entries if compact else full_entries
    new_varm = lay_out(stems, stacked_tables(fitted), STATISTICS, var.index, record["stamp"])
    new_var: dict[str, Any] = {}
    if not compact:
        new_var = _var_columns(key, stems, fitted, params["fdr"])
        draws = {stem + DRAWS: one.posterior.draws for stem, one in zip(stems, fitted, strict=True)}
        new_varm |= {name: kept for name, kept in draws.items() if kept.shape[1]}
    check_free("var", new_var, [*var.columns, var.index.name or ""])
    check_free("varm", new_varm, varm)
    record |= {"var_keys": np.array([*new_var], object), "varm_keys": np.array([*new_varm], object)}

    # Each is assigned once: adding contrasts one by one would take quadratic time, in pandas and anndata.
    adata.var = _with_columns(var, new_var)
    _set(adata, key, record, varm | new_varm)


def _add(adata: AnnData, key: str, name: str, table: ExtraTable) -> None:
    record = loaded(own_record(adata, key))
    replaced = set(keys_of_table(record, name))
    varm = {entry: values for entry, values in adata.varm.items() if entry not in replaced}
    adata.var = loaded(adata.var)
    record, entries = with_table(record, key, name, table, adata.var.index, varm)
    _set(adata, key, record, varm | entries)


def _set(adata: AnnData, key: str, record: Mapping[str, Any], varm: Mapping[str, Any]) -> None:
    uns = copy(adata.uns)
    uns[key] = record
    adata.varm = varm
    adata.uns = uns


def _var_columns(key: str, stems: Sequence[str], fitted: Sequence[Fitted], fdr: float) -> dict[str, Any]:
    new: dict[str, Any] = {}
    for stem, one in zip(stems, fitted, strict=True):
        columns = one.posterior.features
        new[stem + CALL] = calls(columns.lfc, columns.qvalue, fdr)
        new[stem + CALL_LENIENT] = calls(columns.lfc, columns.qvalue_lenient, fdr)
        if stem == key:
            new |= {f"{key}_{column}": getattr(columns, column).copy() for column in QUICK_COLUMNS}
    return new


def _with_columns(var: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
    if not columns:
        return var
    unnamed = var.copy(deep=False)
    unnamed.index = pd.RangeIndex(len(var))  # Spares pandas from comparing and copying the names.
    joined = pd.concat([unnamed, pd.DataFrame(columns, copy=False)], axis=1)
    joined.index, joined.columns.name, joined.attrs = var.index, var.columns.name, var.attrs
    return joined
