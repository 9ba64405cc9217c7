"""The numbers that the page's script works with, packed small to be unpacked when they are looked at."""

import base64
import gzip
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ssrv._report.headings import held_results
from ssrv._utils.arrays import Floats, Ints
from ssrv.pl._drawing.replicates import Replicates
from ssrv.pl._drawing.source import Panel

_SCALE_QUANTILES = (np.arange(200) + 0.5) / 200


def pack_results(panel: Panel, kept: Ints | None) -> str:
    """Pack a contrast's table, or the rows at the `kept` positions."""
    results = held_results(panel).drop(columns="lfc_se", errors="ignore")  # The intervals tell it.
    return pack_table(results if kept is None else results.iloc[kept], kept, posterior=_posterior(panel))


def pack_table(table: pd.DataFrame, kept: Ints | None, **more: object) -> str:
    """Pack the columns of a table, with the positions of its features unless it has all."""
    columns = _object({str(name): _column(column) for name, column in table.items()})
    others = {name: _json(value) for name, value in {"kept": kept, **more}.items()}
    return _pack(_object({"columns": columns, **others}))


def pack_annotations(columns: list[pd.Series]) -> str:
    """Pack columns of `var`. Numbers stay numbers, unrounded, and all else becomes text."""
    return _pack(_json([[_annotation(value) for value in column] for column in columns]))


def pack_replicates(replicates: Replicates, most: int) -> str:
    """Pack where a contrast's replicates are drawn, and their counts of at most `most` features."""
    table, placement, kept = replicates.table, replicates.placement, strongest(replicates.panel, most)
    chosen = slice(None) if kept is None else kept
    packed = {
        "kept": kept,
        "names": table["replicate"].tolist(),
        "flags": table["flag"].tolist(),
        **vars(placement),
        "pairs": replicates.pairs,
        "baseline": replicates.baseline_weights,
        "counts": _compact(replicates.counts[:, chosen]),
    }
    # The script makes the abundances as `get.abundance` does, unless each feature has its own lengths.
    if "length_key" in replicates.panel.run.params:
        packed["logs"] = _compact(replicates.logs[:, chosen])
    else:
        packed["sizes"] = (table["depth"] / 2 ** table["log_total"] / 1e6).to_numpy()
    return _pack(_json(packed))


def strongest(panel: Panel, most: int) -> Ints | None:
    """Return the positions of the features to keep, or None for all."""
    if len(panel.results) <= most:
        return None
    untested = panel.results.index[panel.results["call"] == "untested"]
    return np.sort(np.append(panel.ranked.index, untested)[:most])


def _posterior(panel: Panel) -> dict[str, Any]:
    """Return what `_model/draws.py` needs beside a feature's interval to make its posterior."""
    about = panel.about
    return {
        "scales": np.quantile(panel.run.scale_draws(panel.label), _SCALE_QUANTILES),
        "critical": stdtrit(max(about["noise_df"], 1), 0.975),
        **{name: about[name] for name in ("scale_lower", "scale_upper", "peak_span", "noise_df")},
    }


def _annotation(value: Any) -> str | float | None:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    # A browser holds whole numbers exactly only up to 2^53.
    is_number = pd.api.types.is_float(value) or pd.api.types.is_integer(value)
    return value if is_number and -(2**53) < value < 2**53 else str(value)


def _compact(values: Floats) -> list[float]:
    """List replicates x features, one feature after another, to two decimals."""
    flat = np.nan_to_num(values.T.ravel()).round(2)
    return (flat.astype(np.int64) if np.array_equal(flat, flat.round()) else flat).tolist()


def _column(values: pd.Series) -> str:
    if values.dtype == bool or not pd.api.types.is_numeric_dtype(values):
        return _json(values.tolist())
    return f"[{','.join([f'{value:.5g}' if math.isfinite(value) else 'null' for value in values.tolist()])}]"


def _object(entries: Mapping[str, str]) -> str:
    return "{" + ",".join(f'"{name}":{value}' for name, value in entries.items()) + "}"


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False, default=lambda array: array.tolist())


def _pack(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=5, mtime=0)).decode()
