"""What belongs to a run: whether its record may be read, and which entries a new run replaces."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from anndata import AnnData

from ssrv._store.keys import CALL, CALL_LENIENT, DRAWS, QUICK_COLUMNS, contrast_stems
from ssrv._store.record import copied_from, find_record, is_record, is_whole, listed_keys
from ssrv._store.stamps import STAMP
from ssrv._store.tables import CALLS, COLUMNS_IN_1, STATISTICS
from ssrv._utils.elements import loaded
from ssrv._utils.messages import unknown


def own_record(adata: AnnData, key: str) -> Mapping[str, Any]:
    """Return the record under `key`, unless it is absent or cannot be that of this AnnData."""
    if not isinstance(adata, AnnData):
        raise TypeError(f"Expected an AnnData with results of ssrv, not {type(adata).__name__}.")
    record = find_record(adata, key)
    if record is None:
        if keys := [name for name, entry in adata.uns.items() if is_record(entry)]:
            raise KeyError(unknown("key of ssrv results", key, keys))
        raise KeyError(f"There are no results under the key {key!r}. Run `ssrv.tl.sparse_ssrv` first.")
    if not is_whole(record):
        raise KeyError(
            f"uns[{key!r}] holds only part of a run, as after anndata.concat of data that were fitted "
            "apart. Run `ssrv.tl.sparse_ssrv` again."
        )
    if origin := copied_from(adata, key):
        raise KeyError(
            f"uns[{key!r}] is a copy of uns[{origin!r}], but not of that run's results in `var` and "
            f"`varm`. To keep a run beside another, run `ssrv.tl.sparse_ssrv` with `key_added={key!r}`."
        )
    n_fitted = int(loaded(record.get("membership", {}).get("n_obs", adata.n_obs)))
    if adata.n_obs > n_fitted:
        raise KeyError(
            f"The run {key!r} was fitted to {n_fitted:,} rows, and the data now has {adata.n_obs:,}, as "
            "after anndata.concat. Its results do not describe these rows: run `ssrv.tl.sparse_ssrv` again."
        )
    return record


def without_run(adata: AnnData, key: str, labels: Sequence[str]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return `var` and `varm` without what a run of `labels` under `key` replaces. Nothing is changed."""
    var, varm = loaded(adata.var), dict(adata.varm)
    record = find_record(adata, key)
    var_keys, varm_keys = _remains(key, labels, var, varm, adata.uns)
    if record and not copied_from(adata, key):
        var_keys += listed_keys(record, "var_keys")
        varm_keys += listed_keys(record, "varm_keys")
    for name in varm_keys:
        varm.pop(name, None)
    return var.drop(columns=var_keys, errors="ignore") if var_keys else var, varm


def _remains(
    key: str, labels: Sequence[str], var: pd.DataFrame, varm: Mapping[str, Any], uns: Mapping[str, Any]
) -> tuple[list[str], list[str]]:
    """Recognise a run that has lost its record: summing cells drops `uns`, and `.raw` outlives it."""
    records = [entry for entry in uns.values() if is_record(entry)]
    owned = {
        name for one in records for place in ("var_keys", "varm_keys") for name in listed_keys(one, place)
    }
    var_keys, varm_keys = [], []
    if list(getattr(varm.get(key), "columns", ())) == [STAMP]:  # A compact run.
        varm_keys += [name for name in (key, *(f"{key}_{one}" for one in STATISTICS)) if name not in owned]
    for stem in (key, *contrast_stems(key, labels, ())):
        call, quick = stem + CALL, [f"{stem}_{column}" for column in QUICK_COLUMNS]
        if call not in var.columns or call in owned or not var[call].isin(CALLS.categories).all():
            continue
        # A run of one contrast has the quick columns. Under a longer stem, they mark another key's run.
        if all(name in var.columns for name in quick) == (stem == key):
            var_keys += [call, *quick] if stem == key else [call]
            if stem + CALL_LENIENT in var.columns and var[stem + CALL_LENIENT].isin(CALLS.categories).all():
                var_keys.append(stem + CALL_LENIENT)
            if set(getattr(varm.get(stem), "columns", ())) >= set(COLUMNS_IN_1):
                varm_keys += [stem, stem + DRAWS]
    return var_keys, varm_keys


def checked_varm(adata: AnnData) -> Mapping[str, Any]:
    """Return `varm`. anndata 0.12 refuses to, once its tables and `var` name the features differently."""
    try:
        return adata.varm
    except ValueError as error:
        raise ValueError(
            "The tables in `varm` do not match `var`. If you renamed the features by setting "
            "`adata.var.index`, run `adata.var_names = adata.var.index`, which renames them in `varm` too."
        ) from error
