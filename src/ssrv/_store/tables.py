"""The columns of the results, and the long table over contrasts and features."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ssrv._model.posterior import FeatureColumns
from ssrv._outcome import Contrast, Fitted
from ssrv._utils.arrays import Floats

CHECKSUM = "count_checksum"
#: What is stored for each contrast and feature. A test keeps the format from changing by accident.
STATISTICS = [*FeatureColumns._fields, CHECKSUM]
JOINT_COLUMNS = ["statistic", "pvalue", "qvalue"]

NAME_COLUMNS = ["contrast", "group", "reference", "split"]
COLUMNS_IN_1 = ["lfc", "lfc_sd", "lfc_lower", "lfc_upper", "lfc_relative", "pvalue", "qvalue", "mean_count"]
ADDED_IN_3 = ["lfc_se", "lfc_lower_lenient", "lfc_upper_lenient", "prevalence_group", "prevalence_reference"]
#: The columns of `get.results`, each format's after those of the one before.
RESULT_COLUMNS = [
    *("feature", *NAME_COLUMNS, *COLUMNS_IN_1, "call"),
    *("pvalue_lenient", "qvalue_lenient", "call_lenient"),
    *ADDED_IN_3,
]
SHOWN_STATISTICS = [
    name for name in RESULT_COLUMNS if name not in ("feature", *NAME_COLUMNS, "call", "call_lenient")
]
CALLS = pd.CategoricalDtype(["up", "down", "ns", "untested"])


def add_column(table: pd.DataFrame, name: str, values: np.ndarray) -> None:
    """Add a column before those of format 3, so that it stands where earlier releases put it."""
    place = next((at for at, column in enumerate(table) if column in ADDED_IN_3), table.shape[1])
    table.insert(place, name, values)


def calls(lfc: Floats, qvalue: Floats, fdr: float) -> pd.Categorical:
    """Apply the rule for calls: q under `fdr`, in the direction of the LFC."""
    codes = np.full(len(lfc), 2, dtype=np.int8)
    codes += np.isnan(qvalue)
    called = np.flatnonzero(qvalue < fdr)
    codes[called] = lfc[called] < 0
    return pd.Categorical.from_codes(codes, dtype=CALLS, validate=False)


def contrast_names(contrasts: Sequence[Contrast]) -> dict[str, list[str]]:
    """List the `NAME_COLUMNS` of the contrasts. Labels that would read the same get a number."""
    spelt = {contrast.label for contrast in contrasts}
    labels: dict[str, None] = {}
    for contrast in contrasts:
        label, number = contrast.label, 1
        while label in labels or (number > 1 and label in spelt):
            number += 1
            label = f"{contrast.label} ({number})"
        labels[label] = None
    parts = {part: [getattr(contrast, part) for contrast in contrasts] for part in NAME_COLUMNS[1:]}
    return {"contrast": list(labels), **parts}


def contrast_words(contrasts: Sequence[Contrast], labels: Sequence[str]) -> dict[str, list[str]]:
    """List what readers are told of the contrasts. A title gets the number that its label got."""
    return {
        "title": [
            one.title + label.removeprefix(one.label) for one, label in zip(contrasts, labels, strict=True)
        ],
        "meaning": [one.meaning for one in contrasts],
        "up_means": [one.up_and_down[0] for one in contrasts],
        "down_means": [one.up_and_down[1] for one in contrasts],
    }


def long_table(
    features: pd.Index, names: pd.DataFrame, values: Floats, fdr: float, *, has_lenient: bool = True
) -> pd.DataFrame:
    """Stack the `SHOWN_STATISTICS` x contrasts x features, each contrast under its row of `names`."""
    columns: dict[str, Any] = {name: one.ravel() for name, one in zip(SHOWN_STATISTICS, values, strict=True)}
    columns["feature"] = np.tile(features.to_numpy(dtype=object), len(names))
    columns |= {part: in_order(names[part].tolist()).repeat(len(features)) for part in NAME_COLUMNS}
    columns |= {
        f"call{tier}": calls(columns["lfc"], columns[f"qvalue{tier}"], fdr) for tier in ("", "_lenient")
    }
    if not has_lenient:
        columns["call_lenient"][:] = np.nan
    return pd.DataFrame({name: columns[name] for name in RESULT_COLUMNS}, copy=False)


def in_order(names: list[Any]) -> pd.Categorical:
    """Return the names as categories in the order in which they first come."""
    return pd.Categorical(names, categories=list(dict.fromkeys(names)))


def results_table(feature_names: pd.Index, fitted: Sequence[Fitted], *, fdr: float) -> pd.DataFrame:
    """Make the table of `get.results` from a run that is not stored."""
    names = pd.DataFrame(contrast_names([one.contrast for one in fitted]))
    values = np.empty((len(SHOWN_STATISTICS), len(fitted), len(feature_names)))
    for row, one in enumerate(fitted):
        columns = one.posterior.features
        for target, name in zip(values[:, row], SHOWN_STATISTICS, strict=True):
            target[:] = getattr(columns, name)
    return long_table(feature_names, names, values, fdr)
