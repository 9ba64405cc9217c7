"""How much the calls depend on the scale."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike

from ssrv._utils.arrays import Floats
from ssrv.get._run import Run
from ssrv.tl._shifted_calls import ShiftedCalls


class Sensitivity(NamedTuple):
    """The two tables of `sensitivity`."""

    calls: pd.DataFrame
    curve: pd.DataFrame


def sensitivity(
    adata: AnnData,
    contrast: str | Iterable[str] | None = None,
    *,
    key: str = "ssrv",
    shifts: ArrayLike | None = None,
) -> Sensitivity:
    """Find how far the scale would have to be wrong to lose each call, and count the calls at other scales.

    A shift is added to the scale, and so to every log2 fold change, while their uncertainty stays as it is.
    The run's `fdr` and `lfc_threshold` apply, and Benjamini-Hochberg is redone at each shift. Nothing is
    refitted, and no counts or draws are needed.

    The calls are those of the strict tier, by the fit's own formulas, and a shift of zero gives the stored
    ones. Other shifts are approximate for features that were tested by ranks, which move less than the
    scale, for `method="published"`, and for runs that were stored before format 3. Features dropped since the
    fit are not reported, but still count in the correction for multiple tests, with their original calls.

    Parameters
    ----------
    adata
        Holds a run of :func:`ssrv.tl.sparse_ssrv`. It is not changed.
    contrast
        One or more labels of contrasts, or names of their groups or splits. By default all.
    key
        The `key_added` of that run.
    shifts
        Where to count the calls, in log2 units. By default -2 to 2 in steps of 0.05. Zero is always added.

    Returns
    -------
    calls : pandas.DataFrame
        A row for each stored call, with `contrast`, `feature`, `call`, `lfc`, `qvalue` and:

        `shift_to_lose`
            The shift nearest zero at which the call is lost, whatever `shifts` is. -1 means that it is lost
            if the total's fold change is really half of the estimate.
        `margin`
            The size of that shift.
    curve : pandas.DataFrame
        A row for each contrast and shift, with `contrast`, `shift`, the resulting `scale`, `n_up`, `n_down`
        and `n_calls`.

    See Also
    --------
    ssrv.pl.sensitivity : The curve as a plot.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> calls, curve = ssrv.tl.sensitivity(adata, shifts=[-1, 1])
    >>> sturdy = calls.query("margin > 1")  # These survive a twofold error.
    >>> curve["shift"].tolist()
    [-1.0, 0.0, 1.0]
    >>> bool(curve["n_calls"][1] == len(calls))
    True
    """
    run = Run(adata, key)
    grid = _checked(shifts)
    calls, curves = zip(*(_of_contrast(run, label, grid) for label in run.choose(contrast)), strict=True)
    return Sensitivity(pd.concat(calls, ignore_index=True), pd.concat(curves, ignore_index=True))


def _checked(shifts: ArrayLike | None) -> Floats:
    if shifts is None:
        return np.arange(-40, 41) / 20
    values = np.asarray(shifts)
    if values.dtype.kind not in "iuf" or values.ndim > 1 or not np.isfinite(values).all():
        raise ValueError("shifts must be a list of finite numbers in log2 units, such as [-1, -0.5, 0.5, 1].")
    return np.union1d(values, [0.0])


def _of_contrast(run: Run, label: str, shifts: Floats) -> Sensitivity:
    fit, shifted = run.about(label), ShiftedCalls(run, label)
    tested = run.results([label]).query("call != 'untested'")
    to_lose = shifted.shift_to_lose()
    calls = tested.loc[tested["call"] != "ns", ["contrast", "feature", "call", "lfc", "qvalue"]]
    calls = calls.astype({"contrast": str}).assign(shift_to_lose=to_lose, margin=np.abs(to_lose))
    n_up, n_down = np.transpose([shifted.counts(shift) for shift in shifts])
    curve = {
        "contrast": label,
        "shift": shifts,
        "scale": fit["scale"] + shifts,
        "n_up": n_up,
        "n_down": n_down,
    }
    return Sensitivity(calls, pd.DataFrame({**curve, "n_calls": n_up + n_down}))
