"""What a run found, as the plots, the report and the command line all put it. This needs no Matplotlib."""

import re

import numpy as np
import pandas as pd

from ssrv._utils.messages import fold_change
from ssrv._utils.scale_models import BUILT_IN
from ssrv.get._run import Run

#: The stored "clear" would read as proof, which no plot of counts can give.
_ON_PEAK = {"clear": "one peak", "doubtful": "doubtful peak", "unknown": "too few features for a peak"}
_ON_MAJORITY = {"clear": "most features agree", "doubtful": "features disagree"}


def scale_source(about: pd.Series) -> str:
    """Name what the scale in a row of `get.scale` was taken from."""
    return BUILT_IN[about["arm"]].source if about["arm"] in BUILT_IN else "a custom model"


def rests_on(about: pd.Series) -> str | None:
    """Return what the verdict is on: "mode", "peaks" or "majority". With None, it does not matter."""
    return BUILT_IN[about["arm"]].rests_on if about["arm"] in BUILT_IN else None


def is_from_mode(about: pd.Series) -> bool:
    """Tell whether the scale is the mode of the relative LFCs with its sign reversed."""
    return rests_on(about) == "mode"


def rests_on_peak(about: pd.Series) -> bool:
    """Tell whether the scale was taken from a peak."""
    return rests_on(about) in ("mode", "peaks")


def has_other_mode(about: pd.Series) -> bool:
    """Tell whether there is a mode that would have given another scale."""
    return rests_on(about) not in ("mode", "majority") and bool(np.isfinite(about["mode"]))


def is_doubtful(about: pd.Series) -> bool:
    """Tell whether the scale rests on an assumption that the counts speak against."""
    return rests_on(about) is not None and about["verdict"] == "doubtful"


def verdict(about: pd.Series) -> str:
    """Give the verdict on the scale's assumption, or else say what the scale was taken from."""
    if rests_on(about) is None:
        return f"from {scale_source(about)}"
    return (_ON_PEAK if rests_on_peak(about) else _ON_MAJORITY)[about["verdict"]]


def has_two_tiers(run: Run) -> bool:
    """Tell whether a run's tiers can differ. They cannot in format 1, or with no peak's width to clear."""
    contrasts = run.contrasts
    if not run.has_replicates or run.params.get("method") == "published":
        return False
    return bool(
        (contrasts["laplace_width"].notna() | (contrasts["n_calls_lenient"] > contrasts["n_calls"])).any()
    )


def is_basis_coefficient(label: str) -> bool:
    """Tell whether a contrast is one coefficient of a spline or polynomial, such as "bs(day, df=3)[1]"."""
    return re.search(r"\)\[\d+\]", label) is not None and "C(" not in label


def is_slope(run: Run, label: str) -> bool:
    """Tell whether a contrast's LFCs are changes per unit of a continuous predictor."""
    if not run.has_replicates or "groupby" in run.params or is_basis_coefficient(label):
        return False
    # The levels of a factor, and differences between them, give the predictor one size or zero.
    sizes = np.abs(run.replicates([label])["predictor"].to_numpy())
    return not np.allclose(sizes[sizes > 1e-9 * sizes.max()], sizes.max(), rtol=1e-6, atol=0)


def change_size(lfc: float, is_slope: bool) -> str:
    """Write the size of a log2 fold change, as in "1.8-fold" or "0.3% per unit"."""
    # A change per day or per milligram can be so small that two decimals would read "1.00-fold".
    size = fold_change(lfc) if lfc >= 0.02 else f"{np.expm1(lfc * np.log(2)) * 100:.2g}%"
    return size + (" per unit" if is_slope else "")


def smallest_strict_change(about: pd.Series, is_slope: bool) -> str:
    """Write the smallest change that the strict tier could call, as in "1.8-fold"."""
    return change_size(about["least_lfc"], is_slope)


def flagged(run: Run, labels: list[str]) -> dict[tuple[str, str], list[str]]:
    """Return, for each flagged replicate's name and flag, the labels of the contrasts that flag it."""
    found: dict[tuple[str, str], list[str]] = {}
    if run.has_replicates:
        table = run.replicates(labels)
        for label, name, flag in table.loc[table["flag"] != "", ["contrast", "replicate", "flag"]].to_numpy():
            found.setdefault((name, flag), []).append(label)
    return found


def with_most_calls(contrasts: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return the rows of `get.scale` with the most strict and then the most lenient calls, in their order."""
    order = np.lexsort((-contrasts["n_calls_lenient"].fillna(0), -contrasts["n_calls"]))
    return contrasts.iloc[np.sort(order[:count])]
