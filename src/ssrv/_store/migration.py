"""Read records of earlier formats as if they were of the present one. Nothing stored is changed."""

from typing import Any

import numpy as np
import pandas as pd

from ssrv._outcome import Contrast
from ssrv._store.record import LEFT_OUT_COLUMNS
from ssrv._store.tables import JOINT_COLUMNS, contrast_words

#: What formats 1 and 2 did not know of a contrast.
_UNKNOWN_IN_1 = (
    "n_calls_lenient",
    "n_up_lenient",
    "n_down_lenient",
    "least_lfc",
    "curvature_width",
    "curvature_df",
)
_UNKNOWN_IN_2 = {
    **dict.fromkeys(("n_shared_subjects", "error_width", "error_df"), np.nan),
    "n_factors": 0,
    "has_totals": False,
}
#: The prior's degrees of freedom in format 1, and the most that a feature's noise had.
_PRIOR_DF_IN_1, _MOST_DF_IN_1 = 6, 30


def upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """Return a loaded record in the present format. What it never knew stays absent or empty."""
    for step in (_from_1, _from_2)[int(record["format_version"]) - 1 :]:
        record = record | step(record)
    return record


def _from_1(record: dict[str, Any]) -> dict[str, Any]:
    contrasts = record["contrasts"]
    contrasts = contrasts.assign(
        n_calls=contrasts["n_up"] + contrasts["n_down"],
        **dict.fromkeys(_UNKNOWN_IN_1, np.nan),
        noise_df=np.minimum(contrasts["residual_df"] + _PRIOR_DF_IN_1, _MOST_DF_IN_1),
        draws_key=np.arange(1, len(contrasts) + 1),
    )
    return {"contrasts": contrasts}


def _from_2(record: dict[str, Any]) -> dict[str, Any]:
    contrasts, skipped = record["contrasts"], record["skipped"]
    parts = contrasts[["group", "reference", "split", "against_rest"]].itertuples(index=False)
    words = contrast_words([Contrast(*one) for one in parts], contrasts["contrast"].tolist())
    changes = {
        "contrasts": contrasts.assign(**words, **_UNKNOWN_IN_2),
        "skipped": skipped.assign(title=skipped["contrast"]),
        "left_out": pd.DataFrame(columns=LEFT_OUT_COLUMNS, dtype=object),
        "tables": {"joint": {"statistics": JOINT_COLUMNS}} if "joint" in record else {},
    }
    if "replicates" in record:
        changes["replicates"] = record["replicates"].assign(subject="")
    return changes
