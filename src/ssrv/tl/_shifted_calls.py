"""One contrast's calls if its scale were another: the fit's own formulas, on the numbers that it stored."""

import numpy as np
import pandas as pd

from ssrv._model.calibrated import Error, distance_to_null, lenient_tier, strict_tier
from ssrv._model.scale import LaplaceArm, Student
from ssrv._model.tails import benjamini_hochberg
from ssrv._utils.arrays import Floats, Ints
from ssrv.get._run import Run

_STEPS = 40
_LEAST_P = 1e-300
#: For runs that stored only their intervals, these columns give a plain Student's t.
_PLAIN = {"lfc_se": 1.0, "imbalance": 0.0, "outlier_weight": 0.0, "outlier_df": 1.0, "scale_gain": 1.0}
_NORMAL_DF = 1000.0


class ShiftedCalls:
    """The strict tier's calls of a contrast's tested features, at any shift of the scale."""

    def __init__(self, run: Run, label: str) -> None:
        fit, table = run.about(label), run.statistics(label).dropna(subset="pvalue")
        self._fdr, self._n_tested = run.params["fdr"], fit["n_tested"]
        self._stored = (np.sign(table["lfc"]) * (table["qvalue"] < self._fdr)).to_numpy()
        # Features dropped since the fit still count for Benjamini-Hochberg, with the calls that they had.
        n_dropped_calls = max(fit["n_calls"] - np.count_nonzero(self._stored), 0)
        self._dropped = (np.arange(self._n_tested - len(table)) >= n_dropped_calls).astype(float)

        is_published, is_plain = run.params.get("method") == "published", table["noise_df"].isna().all()
        if is_plain:
            ends = {f"{end}_lenient": table[end] for end in ("lfc_lower", "lfc_upper")}
            table = table.assign(**_PLAIN, **ends, noise_df=_NORMAL_DF if is_published else fit["noise_df"])
        # The formulas are in standard units.
        self._unit = unit = 1.0 if is_plain else run.replicates([label])["contrast_weight"].abs().sum() / 2
        self._threshold, self._gain = run.params["lfc_threshold"] / unit, table["scale_gain"].to_numpy()
        self._error, self._lowest, self._highest = _posteriors(table, fit["peak_span"], unit)
        self._is_ranked = table["is_ranked"].to_numpy() == 1
        self._laplace = _laplace_arm(fit, 0.0 if is_plain else fit["null_spread"], unit)

        pvalue, self._by_formula = table["pvalue"].to_numpy(), _depth(self._unanchored(0.0))
        # Of a p of 0 it is known only that it is well under the cutoff.
        least = np.maximum(self._by_formula, _depth(self._cutoff(fit["n_calls"]) / 2))
        self._as_stored = np.where(pvalue < _LEAST_P, least, _depth(pvalue))

    def counts(self, shift: float) -> tuple[int, int]:
        """Count the calls up and down."""
        calls = self._stored
        if shift:
            is_called = self._qvalues(self._pvalues(shift)) < self._fdr
            calls = is_called * np.sign(self._middle(shift))
        return int(np.sum(calls > 0)), int(np.sum(calls < 0))

    def shift_to_lose(self) -> Floats:
        """For each stored call, in order, find the shift nearest zero that ends it."""
        calls = np.flatnonzero(self._stored)
        if not len(calls):
            return np.empty(0)
        # No call outlasts the shift that takes its estimate to zero.
        reach = self._unit * np.abs(self._middle(0.0) / self._gain)[calls].max()
        path = reach * np.linspace(0, 1, _STEPS + 1) ** 2
        falling, rising = self._first_loss(calls, -path), self._first_loss(calls, path)
        return np.where(falling < rising, -falling, rising)

    def _first_loss(self, calls: Ints, path: Floats) -> Floats:
        """Walk out from zero, and interpolate the distance at which each call's slack runs out."""
        distance = np.full(len(calls), np.inf)
        before = np.maximum(self._slack(calls, 0.0), 1e-12)
        for start, stop in zip(np.abs(path), path[1:], strict=False):
            after = self._slack(calls, stop)
            lost = (after <= 0) & np.isinf(distance)
            distance[lost] = start + (abs(stop) - start) * before[lost] / (before[lost] - after[lost])
            before = after
        return distance

    def _slack(self, calls: Ints, shift: float) -> Floats:
        """Return how far the calls' p-values lie beyond the cutoff, in the direction of each call."""
        pvalues = self._pvalues(shift)
        cutoff = self._cutoff(np.sum(self._qvalues(pvalues) < self._fdr) + np.sum(self._dropped == 0))
        return (_depth(pvalues) * self._stored * np.sign(self._middle(shift)))[calls] - _depth(cutoff)

    def _cutoff(self, n_calls: float) -> float:
        return self._fdr * max(n_calls, 1) / self._n_tested

    def _qvalues(self, pvalues: Floats) -> Floats:
        return benjamini_hochberg(np.append(pvalues, self._dropped))[: pvalues.size]

    def _middle(self, shift: float) -> Floats:
        return (self._lowest + self._highest) / 2 + self._gain * shift / self._unit

    def _pvalues(self, shift: float) -> Floats:
        """Bend the formulas to meet the stored p-values, where a run stored too little to meet them."""
        depth, at_zero = _depth(self._unanchored(shift)), np.maximum(self._by_formula, 1e-9)
        depth += (self._as_stored - self._by_formula) * np.minimum(depth / at_zero, 1)
        return np.exp(-depth * depth / 2)

    def _unanchored(self, shift: float) -> Floats:
        move, error = self._gain * shift / self._unit, self._error
        distance = distance_to_null(self._lowest + move, self._highest + move, self._threshold)
        lenient = lenient_tier(distance, error)
        return strict_tier(lenient, distance, error, self._laplace, self._is_ranked)[3]


def _posteriors(table: pd.DataFrame, peak_span: float, unit: float) -> tuple[Error, Floats, Floats]:
    """Return the lenient tier's errors, and the lowest and the highest estimates that they lie around."""
    se, lower, upper = table[["lfc_se", "lfc_lower_lenient", "lfc_upper_lenient"]].to_numpy().T / unit
    df, imbalance, *outliers = table[["noise_df", "imbalance", "outlier_weight", "outlier_df"]].to_numpy().T
    error = Error(se * se, df, imbalance / unit**2, *outliers)
    _, below, above, _ = lenient_tier(np.zeros(se.size), error)
    # With rival peaks, `lfc_se` holds the distance between them too. The interval shows what is left.
    share = np.maximum(upper - lower - table["scale_gain"].to_numpy() * peak_span / unit, 1e-12) / (
        below + above
    )
    return error._replace(variance=(se * share) ** 2), lower + below * share, upper - above * share


def _laplace_arm(fit: pd.Series, null_spread: float, unit: float) -> LaplaceArm | None:
    if np.isnan(fit["laplace_width"]):
        return None
    spread = Student(fit["laplace_width"] / unit, fit["laplace_df"])
    curvature = Student(fit["curvature_width"] / unit, fit["curvature_df"])
    return LaplaceArm(spread, spread if np.isnan(curvature.width) else curvature, (null_spread / unit) ** 2)


def _depth(pvalues: Floats | float) -> Floats:
    """Return a measure that is zero at a p-value of 1, and grows about as a normal deviate does."""
    return np.sqrt(-2 * np.log(np.clip(pvalues, _LEAST_P, 1)))
