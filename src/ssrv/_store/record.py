"""A run's entry in `uns`: everything that is not per feature."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._outcome import Fitted, Outcome, Skipped
from ssrv._store.designs import pack_designs
from ssrv._store.params import storable_params
from ssrv._store.replicates import membership, replicate_columns
from ssrv._store.stamps import stamp_of
from ssrv._store.tables import contrast_names, contrast_words
from ssrv._utils.arrays import Floats
from ssrv._utils.elements import loaded
from ssrv._version import __version__

FORMAT_VERSION = 3
CURVES = ("grid", "height", "lower", "upper")
LEFT_OUT_COLUMNS = ["split", "replicate", "reason"]
#: The entries that each format added, and that every record of it has.
_ENTRIES_BY_FORMAT = (
    ("params", "contrasts", "skipped", "scale_draws", "density", "var_keys", "varm_keys"),
    ("replicates", "membership"),
    ("stamp", "left_out", "designs"),
)

# Columns are named here, not taken from the dataclasses, so that the format cannot change by accident.
_SCALE_COLUMNS = ("scale", "scale_lower", "scale_upper")
_PEAK_COLUMNS = (
    "mode",
    "bandwidth",
    "peak_width",
    "peak_share",
    "rival_mode",
    "rival_height",
    "switch_rate",
    "null_spread",
)
_SHAPE_COLUMNS = ("laplace_width", "laplace_df", "peak_span")
_CURVATURE_COLUMNS = ("curvature_width", "curvature_df")
_ERROR_COLUMNS = ("error_width", "error_df", "has_totals")
_CALL_COLUMNS = ("n_calls", "n_calls_lenient", "n_up_lenient", "n_down_lenient")
_REPLICATE_COLUMNS = ("n_replicates", "n_group", "n_reference", "n_pairs")
#: Two runs that agree in all of these, and in the sum of their LFCs, are the same analysis.
_FINGERPRINT = [
    *(*_SCALE_COLUMNS, *_PEAK_COLUMNS, *_CALL_COLUMNS),
    *("n_tested", "least_lfc", "residual_df", "noise_df", "draws_key"),
]


def is_record(entry: object) -> bool:
    """Tell a run's entry in `uns` from anything else."""
    return isinstance(entry, Mapping) and "format_version" in entry and "ssrv_version" in entry


def find_record(adata: AnnData, key: str) -> Mapping[str, Any] | None:
    """Return the record under `key`, if there is one. Refuse one of a newer format."""
    record = adata.uns.get(key)
    if not is_record(record):
        return None
    if record["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"`uns[{key!r}]` was written by ssrv {record['ssrv_version']} in format "
            f"{record['format_version']}, and ssrv {__version__} knows formats up to {FORMAT_VERSION}. "
            "Upgrade ssrv."
        )
    return record


def listed_keys(record: Mapping[str, Any], entry: str) -> list[str]:
    """Return a record's `var_keys` or `varm_keys`."""
    return np.atleast_1d(loaded(record.get(entry, []))).tolist()  # R saves a list of one name as that name.


def is_whole(record: Mapping[str, Any]) -> bool:
    """Tell a record from what `anndata.concat` leaves of several: the entries in which they agree."""
    added = _ENTRIES_BY_FORMAT[: int(record["format_version"])]
    return all(entry in record for entries in added for entry in entries)


def is_compact(record: Mapping[str, Any]) -> bool:
    """Say whether a run has a matrix for each statistic, and not a table for each contrast."""
    return bool(record["params"].get("store") == "compact")


def copied_from(adata: AnnData, key: str) -> str | None:
    """Return the key of the run that owns what the record under `key` lists, if that is another."""
    record = adata.uns[key]
    origin = str(loaded(record.get("params", {}).get("key_added", key)))
    if origin == key or not is_record(other := adata.uns.get(origin)):
        return None
    return origin if set(listed_keys(record, "varm_keys")) & set(listed_keys(other, "varm_keys")) else None


def make_record(
    adata: AnnData, outcome: Outcome, params: Mapping[str, Any], stems: Sequence[str]
) -> dict[str, Any]:
    """Describe a run, but for its lists of keys. Row `i` of each array belongs to the contrast in row `i`."""
    fitted, densities = outcome.fitted, [one.posterior.density for one in outcome.fitted]
    contrasts = _contrast_table(fitted, stems)
    return {
        "format_version": FORMAT_VERSION,
        "ssrv_version": __version__,
        "params": storable_params({"lfc_threshold": 0.0, **params}),
        "contrasts": contrasts,
        "skipped": _skipped_table(outcome.skipped),
        "left_out": plain_table(
            {column: [getattr(one, column) for one in outcome.left_out] for column in LEFT_OUT_COLUMNS}
        ),
        "scale_draws": _padded([one.posterior.scale.draws for one in fitted]),
        "density": {
            curve: _padded([getattr(density, curve) if density else np.empty(0) for density in densities])
            for curve in CURVES
        },
        "replicates": plain_table(replicate_columns(outcome, contrasts["contrast"].tolist())),
        "membership": membership(adata, outcome),
        "designs": pack_designs([one.replicates.design for one in fitted]),
        "stamp": stamp_of(contrasts[_FINGERPRINT], [np.nansum(one.posterior.features.lfc) for one in fitted]),
    }


def _contrast_table(fitted: Sequence[Fitted], stems: Sequence[str]) -> pd.DataFrame:
    contrasts, rows = [one.contrast for one in fitted], [_contrast_row(one) for one in fitted]
    names = contrast_names(contrasts)
    return plain_table(
        {
            **names,
            **{column: [row[column] for row in rows] for column in rows[0]},
            "key": stems,
            **{column: [getattr(one.posterior.calls, column) for one in fitted] for column in _CALL_COLUMNS},
            "least_lfc": [one.posterior.least_lfc for one in fitted],
            **{name: [getattr(one.posterior.scale, name) for one in fitted] for name in _CURVATURE_COLUMNS},
            "noise_df": [one.posterior.noise_df for one in fitted],
            "draws_key": [one.posterior.draws_key for one in fitted],
            **contrast_words(contrasts, names["contrast"]),
            "n_shared_subjects": [one.replicates.n_shared_subjects for one in fitted],
            "n_factors": [one.replicates.n_factors for one in fitted],
            **{name: [getattr(one.posterior.scale, name) for one in fitted] for name in _ERROR_COLUMNS},
        }
    )


def _skipped_table(skipped: Sequence[Skipped]) -> pd.DataFrame:
    contrasts = [one.contrast for one in skipped]
    names = contrast_names(contrasts)
    titles = contrast_words(contrasts, names["contrast"])["title"]
    return plain_table({**names, "reason": [one.reason for one in skipped], "title": titles})


def _contrast_row(fitted: Fitted) -> dict[str, object]:
    posterior, replicates = fitted.posterior, fitted.replicates
    return {
        **{column: float(getattr(posterior.scale, column)) for column in _SCALE_COLUMNS},
        "verdict": posterior.peak.verdict,
        "reason": posterior.peak.reason,
        **{column: float(getattr(posterior.peak, column)) for column in _PEAK_COLUMNS},
        "arm": posterior.scale.arm,
        "residual_df": float(posterior.residual_df),
        **{column: float(getattr(posterior.scale, column)) for column in _SHAPE_COLUMNS},
        "cautions": "\n".join(posterior.cautions),
        **{column: int(getattr(posterior.calls, column)) for column in ("n_tested", "n_up", "n_down")},
        "replicates": replicates.kind,
        **{column: int(getattr(replicates, column)) for column in _REPLICATE_COLUMNS},
        "against_rest": bool(fitted.contrast.against_rest),
    }


def plain_table(columns: Mapping[str, Any]) -> pd.DataFrame:
    """Make a table whose text is saved as plain strings, which older readers and R know, on any pandas."""
    rows = pd.Index(list(map(str, range(len(next(iter(columns.values())))))), dtype=object)

    def column(values: Sequence[Any]) -> Any:
        is_numeric = isinstance(values, np.ndarray) and values.dtype != object
        is_text = not is_numeric and (not len(values) or isinstance(values[0], str))
        return pd.Index(values, dtype=object) if is_text else np.array(values)

    return pd.DataFrame({name: column(values) for name, values in columns.items()}, index=rows, copy=False)


def _padded(rows: Sequence[Floats]) -> Floats:
    """Stack rows of any lengths, ending the shorter ones in NaN. Not every reader takes zero columns."""
    stacked = np.full((len(rows), max(1, *map(len, rows))), np.nan)
    for target, row in zip(stacked, rows, strict=True):
        target[: len(row)] = row
    return stacked
