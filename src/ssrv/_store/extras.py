"""A run's further tables: the joint test, gene sets and comparisons are all stored in this one way."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ssrv._outcome import ExtraTable, Joint
from ssrv._store.keys import contrast_stems
from ssrv._store.layouts import compact_entries, full_entries
from ssrv._store.params import storable_params
from ssrv._store.record import is_compact, listed_keys, plain_table
from ssrv._store.stamps import stamp_of
from ssrv._store.tables import JOINT_COLUMNS


def joint_table(tests: Sequence[Joint], n_features: int) -> ExtraTable:
    """Return the joint tests, with a row for each split."""
    rows = {
        "split": [one.split for one in tests],
        **{
            name: [getattr(one.test, name) if one.test else 0 for one in tests]
            for name in ("n_contrasts", "n_tested", "n_calls")
        },
        "reason": [one.reason for one in tests],
    }
    untested = np.full((len(JOINT_COLUMNS), n_features), np.nan)
    values = np.stack([one.test.table if one.test else untested for one in tests], axis=1)
    return ExtraTable(pd.DataFrame(rows), dict(zip(JOINT_COLUMNS, values, strict=True)))


def keys_of_table(record: Mapping[str, Any], name: str) -> list[str]:
    """Return the entries of `varm` that belong to the table of this name, if there is one."""
    return listed_keys(record.get("tables", {}).get(name, {}), "varm_keys")


def with_table(
    record: Mapping[str, Any],
    key: str,
    name: str,
    table: ExtraTable,
    features: pd.Index,
    present: Iterable[str],
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a record that has this table, and its entries for `varm`, which avoid the names `present`."""
    statistics = list(table.per_feature)
    about: dict[str, Any] = {"run_stamp": record["stamp"], "params": storable_params(table.params)}
    rows, entries = {str(column): values.to_numpy() for column, values in table.rows.items()}, {}
    if statistics:
        values = np.stack(list(table.per_feature.values()), axis=1)
        if is_compact(record):
            suffixes = [f"_{statistic}" for statistic in statistics]
            lay_out, stems = compact_entries, contrast_stems(key, [name], present, suffixes) * len(values)
        else:
            labels = [f"{name} {label}" for label in table.rows.iloc[:, 0]]
            lay_out, stems = full_entries, contrast_stems(key, labels, present)
        stems = ["" if np.isnan(one).all() else stem for stem, one in zip(stems, values, strict=True)]
        stamp = stamp_of(np.nansum(values, axis=2), record["stamp"] % 2**16)
        entries = lay_out(stems, values, statistics, features, stamp)
        rows["key"] = np.array(stems, object)
        about |= {
            "statistics": np.array(statistics, object),
            "stamp": stamp,
            "varm_keys": np.array(list(entries), object),
        }
    replaced = set(keys_of_table(record, name))
    kept = [entry for entry in listed_keys(record, "varm_keys") if entry not in replaced]
    changes = {
        name: plain_table(rows),
        "tables": {**record.get("tables", {}), name: about},
        "varm_keys": np.array([*kept, *entries], object),
    }
    return {**record, **changes}, entries
